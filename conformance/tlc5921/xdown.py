"""The expectation that open-LED and thermal cases share."""

from pytest_tlc import Tlc5921

from ..support.diagnosis import expect_flag_released
from ..support.expect import expect_level

__tracebackhide__ = True


def expect_xdown_idle(chain: Tlc5921) -> None:
    """With every output off. A case that blames a device for XDOWN checks this first."""
    chain.light()
    causes = "it is stuck or has no pull-up, or a device is in thermal shutdown or faulty"
    expect_flag_released(chain, chain.error(), causes)


def expect_xdown(chain: Tlc5921, level: int, when: str, device: int | None = None) -> None:
    expect_level("XDOWN", int(not chain.error()), level, when, device)
