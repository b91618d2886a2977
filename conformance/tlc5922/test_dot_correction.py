"""Seven bits of current for each output."""

from collections.abc import Sequence

from pytest_tlc import Tlc5922

from ..support.case import EACH_PIN, verifies
from ..support.dimming import SetStep, expect_linear, expect_own_field
from ..support.expect import expect_lit
from ..support.stimulus import leds_at
from ..support.vectors import datasheet

DATASHEET = datasheet("TLC5922")
LSB = dict(zip(DATASHEET["outputs"], DATASHEET["dot_correction_lsb"], strict=True))


def _dimmer(chain: Tlc5922, pins: Sequence[str]) -> SetStep:
    """Writes a step to these pins' fields on every device, and 0 to the others."""
    one_in_each_field = sum(1 << LSB[pin] for pin in pins)

    def set_step(step: int) -> None:
        if not chain.pins.level("MODE"):
            chain.pins.set(MODE=1)
        chain.write([step * one_in_each_field] * chain.length)

    return set_step


@verifies("dot-map", needs="meter", each=EACH_PIN)
def test_each_bit_has_its_weight_on_its_own_output(tlc5922: Tlc5922, pin: str) -> None:
    expect_own_field(tlc5922, leds_at(tlc5922, pin), _dimmer(tlc5922, [pin]), f"{pin} step")


@verifies("dot-map", needs="sense", each=EACH_PIN)
def test_a_field_of_zero_darkens_its_own_output(tlc5922: Tlc5922, pin: str) -> None:
    tlc5922.light(*tlc5922.leds)
    _dimmer(tlc5922, [other for other in LSB if other != pin])(127)
    expect_lit(
        tlc5922, set(tlc5922.leds).difference(leds_at(tlc5922, pin)), f"with {pin} at step 0"
    )


@verifies("dot-steps", needs="meter")
def test_current_follows_all_128_steps(tlc5922: Tlc5922) -> None:
    every_pin = _dimmer(tlc5922, DATASHEET["outputs"])
    expect_linear(tlc5922, tlc5922.leds, every_pin, "dot correction", table={})
