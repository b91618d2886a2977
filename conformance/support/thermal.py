"""Heating one device past its shutdown limit."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from pytest_tlc.drivers.chain import Chain

from .thresholds import expect_threshold
from .vectors import vectors

__tracebackhide__ = True


def too_hot(chain: Chain) -> float:
    """A temperature at which every good part has shut down."""
    highest: float = vectors(chain)["shutdown_celsius"][1]
    return highest + chain.heater.accuracy.error(highest) + 1


def cool_enough(chain: Chain) -> float:
    """A temperature at which every good part that restarts by itself has done so."""
    limits = vectors(chain)
    lowest: float = limits["shutdown_celsius"][0] - limits["hysteresis_celsius"][1]
    return lowest - chain.heater.accuracy.error(lowest) - 1


def overheated(chain: Chain, device: int) -> AbstractContextManager[None]:
    return chain.heater.at(device, too_hot(chain))


def expect_shutdown_threshold(chain: Chain, device: int, flagged: Callable[[], bool]) -> None:
    def trips(celsius: float) -> list[bool]:
        chain.heater.set(device, celsius)
        return [flagged()]

    limits = vectors(chain)["shutdown_celsius"]
    error = chain.heater.accuracy.error(limits[1])
    expect_threshold(chain, "shutdown temperature", "C", limits, error, device, trips)
