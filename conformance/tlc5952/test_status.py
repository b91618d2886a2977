"""Where the flags are in the status word, and which moment they describe."""

from functools import partial

import pytest

from pytest_tlc import Set, Tlc5952, Wait

from ..support.case import EACH_PIN, verifies
from ..support.outputs import leds_at
from ..support.survey import surveyed
from ..support.timing import expect_within, require_no_coil
from ..support.vectors import on_off_words
from .codes import BOTH_WAYS_TO_TRIP, DATASHEET, HIGH_SUPPLY, select
from .status import expect_status, tripping, with_flags_that_clear, with_good_flags

# The microsecond runs from BLANK's own edge, but after LAT from the change of the outputs: up to
# 45 ns plus 23 steps of 6 ns later ("Switching Characteristics").
_SWITCHING_NS = {"BLANK": 0, "LAT": 183}


@verifies("status-map", each=EACH_PIN, simulate=HIGH_SUPPLY)
def test_a_flag_has_its_outputs_place(tlc5952: Tlc5952, pin: str) -> None:
    with tripping(tlc5952, with_flags_that_clear(tlc5952, leds_at(tlc5952, pin))) as groups:
        for leds in groups:
            tlc5952.light(*leds)
            expect_status(tlc5952, leds, f"with only {pin} on and tripping", on=leds, also=leds)


@verifies("status-off")
def test_outputs_that_are_off_read_zero(tlc5952: Tlc5952) -> None:
    stuck = surveyed(tlc5952).stuck_flags
    for code in range(8):
        select(tlc5952, code)
        tlc5952.light()
        expect_status(tlc5952, [], f"with every output off, under code {code}", also=stuck)


@verifies("status-off", simulate=BOTH_WAYS_TO_TRIP)
def test_an_output_that_would_trip_reads_zero_while_off(tlc5952: Tlc5952) -> None:
    with tripping(tlc5952, with_good_flags(tlc5952)) as groups:
        tlc5952.light()
        leds = [led for group in groups for led in group]
        expect_status(tlc5952, [], "with tripping LEDs off", also=leds)


@verifies("status-before", simulate=BOTH_WAYS_TO_TRIP)
def test_status_describes_the_outputs_before_the_latch(tlc5952: Tlc5952) -> None:
    with tripping(tlc5952) as groups:
        for leds in groups:
            tlc5952.light()
            expect_status(tlc5952, [], "from the write that turns tripping LEDs on", on=leds)
            tlc5952.light(*leds)
            expect_status(tlc5952, leds, "from the write that turns them off again")


@verifies("holder", needs="BLANK", simulate=BOTH_WAYS_TO_TRIP)
def test_the_holder_freezes_while_blank_is_high(tlc5952: Tlc5952) -> None:
    with tripping(tlc5952) as groups:
        for leds in groups:
            tlc5952.light(*leds)
            tlc5952.blank()
            expect_status(tlc5952, leds, "with BLANK high", on=leds)
            expect_status(tlc5952, leds, "with BLANK still high, though the outputs are now off")
            tlc5952.unblank()
            expect_status(tlc5952, [], "with BLANK low again")
            tlc5952.blank()
            tlc5952.write_outputs(*leds)
            expect_status(tlc5952, [], "with tripping LEDs latched on but never lit", on=leds)


@verifies("status-delay", needs="BLANK", simulate=BOTH_WAYS_TO_TRIP)
@pytest.mark.parametrize("after", ["BLANK", "LAT"])
def test_status_is_valid_after_a_microsecond(tlc5952: Tlc5952, after: str) -> None:
    def expect_valid_after(leds: list[str], ns: float) -> None:
        tlc5952.light()
        if after == "BLANK":
            tlc5952.blank()
            tlc5952.write_outputs(*leds)
        else:
            tlc5952.shift(on_off_words(tlc5952, leds))
        lighting = Set("BLANK", 0) if after == "BLANK" else Set("LAT", 1)
        tlc5952.pins.run([Wait(200), lighting, Wait(ns), Set("BLANK", 1), Wait(200), Set("LAT", 0)])
        expect_status(tlc5952, leds, f"frozen {ns:g} ns after {after} lit tripping LEDs", on=leds)

    with tripping(tlc5952) as groups:
        for leds in groups:
            require_no_coil(tlc5952, leds)
            ns = DATASHEET["status_valid_ns"] + _SWITCHING_NS[after]
            expect_within(tlc5952, ns, partial(expect_valid_after, leds))
