"""The expectation that open-LED and thermal cases share."""

from pytest_tlc import Tlc5921

from ..support.expect import expect_level

__tracebackhide__ = True


def expect_xdown(chain: Tlc5921, level: int, when: str, device: int | None = None) -> None:
    expect_level("XDOWN", int(not chain.error()), level, when, device)
