"""The marker of a conformance case."""

from collections.abc import Callable, Sequence
from typing import Any

import pytest

from pytest_tlc.chips.circuit import Circuit

Each = tuple[str, Callable[[Circuit], Sequence[Any]]]

EVERY_LENGTH = "each"
CURRENT_SINKS = ("TLC5921", "TLC5922", "TLC5952")


def _pins_with_an_led(circuit: Circuit) -> list[str]:
    fitted = {led.partition(".")[2] for led in circuit.leds}
    return [pin for pin in circuit.chip.outputs if pin in fitted]


EACH_PIN: Each = ("pin", _pins_with_an_led)
EACH_DEVICE: Each = ("device", lambda circuit: range(circuit.length))


def verifies(*requirements: str, each: Each | None = None, **chain: Any) -> pytest.MarkDecorator:
    """Name a case's requirements. `each` parametrises it by the circuit that it runs on."""
    return pytest.mark.tlc(verifies=requirements, _each=each, _conformance=True, **chain)
