"""The eight detection codes, against good, open, shorted and grounded LEDs."""

import pytest

from pytest_tlc import Fault, Tlc5952
from pytest_tlc.parts.tlc5952.facts import BRIGHTNESS_ZERO

from ..support.case import EACH_DEVICE, EACH_PIN, verifies
from ..support.expect import observe
from ..support.loads import rail_at, together
from ..support.outputs import leds_at, leds_of
from ..support.relays import one_per_device, with_relay
from ..support.thresholds import expect_threshold, shorted_probes
from ..support.vectors import on_off_words
from .codes import (
    BOTH_WAYS_TO_TRIP,
    OPEN_CODES,
    SHORT_CODES,
    read_status,
    select,
    sorted_by_trip,
    threshold_volts,
)
from .status import expect_status, tripping, with_flags_that_clear, with_good_flags


@verifies("detect-healthy", simulate=BOTH_WAYS_TO_TRIP)
def test_good_leds_trip_a_code_only_past_its_voltage(tlc5952: Tlc5952) -> None:
    leds = with_good_flags(tlc5952)
    for code in range(8):
        expected = sorted_by_trip(tlc5952, leds, code)
        if expected[None]:
            tlc5952.evidence.gap(f"needs a vled that leaves the outputs clear of code {code}")
        select(tlc5952, code)
        for batch in together(tlc5952, expected[True] + expected[False]):
            tlc5952.light(*batch)
            when = f"under code {code}, going by vled, vf and vf_tolerance"
            expect_status(
                tlc5952, set(batch).intersection(expected[True]), when, on=batch, also=batch
            )


@verifies("detect-healthy")
def test_the_silence_of_good_leds_means_something(tlc5952: Tlc5952) -> None:
    with tripping(tlc5952) as groups:
        for leds in groups:
            tlc5952.light(*leds)
            expect_status(tlc5952, leds, "with outputs past a code's voltage", on=leds)


def _expect_every_code(chain: Tlc5952, leds: list[str], fault: Fault) -> None:
    """Light the faulty LEDs among good ones, and hold each code to what the voltages say."""
    faulty = with_relay(chain, fault, leds)
    others = [led for led in with_good_flags(chain) if led not in faulty]
    chain.bench.require(["SOUT"])
    with chain.faults.inject(dict.fromkeys(faulty, fault)):
        for code in range(8):
            expected = sorted_by_trip(chain, faulty, code, fault)
            if expected[None]:
                chain.evidence.gap(f"needs a vled clear of code {code}'s limits")
            judged = expected[True] + expected[False]
            quiet = sorted_by_trip(chain, others, code)[False]
            select(chain, code)
            for batch in together(chain, judged + quiet):
                if batch[0] in judged:
                    chain.light(*batch)
                    when = f"under code {code}, with a fault ({fault}) on some outputs"
                    tripped = set(batch).intersection(expected[True])
                    expect_status(chain, tripped, when, on=batch, also=judged)
                    expect_status(chain, [], f"{when} but those off")


@verifies("open-detect", needs="faults", each=EACH_PIN)
def test_an_open_led_trips_the_open_codes(tlc5952: Tlc5952, pin: str) -> None:
    _expect_every_code(tlc5952, with_flags_that_clear(tlc5952, leds_at(tlc5952, pin)), Fault.OPEN)


@verifies("ground-detect", needs="faults", each=EACH_PIN)
def test_a_grounded_output_reads_as_open(tlc5952: Tlc5952, pin: str) -> None:
    _expect_every_code(tlc5952, with_good_flags(tlc5952, leds_at(tlc5952, pin)), Fault.GROUND)


@verifies("short-detect", needs="faults", each=EACH_PIN)
def test_a_shorted_led_trips_the_short_codes(tlc5952: Tlc5952, pin: str) -> None:
    leds = with_flags_that_clear(tlc5952, leds_at(tlc5952, pin))
    if len(sorted_by_trip(tlc5952, leds, SHORT_CODES[0], Fault.SHORT)[True]) < len(leds):
        tlc5952.evidence.gap("needs a vled above a short threshold")
    _expect_every_code(tlc5952, leds, Fault.SHORT)


@verifies("open-detect", needs="faults")
def test_detection_comes_back_from_brightness_zero(tlc5952: Tlc5952) -> None:
    broken = one_per_device(tlc5952, Fault.OPEN, with_good_flags(tlc5952))
    tlc5952.bench.require(["SOUT"])
    with tlc5952.faults.open(*broken):
        select(tlc5952, 0, step=0)
        tlc5952.light(*broken)
        status = tlc5952.exchange(on_off_words(tlc5952, broken))
        reports = tlc5952.circuit.names(status).issuperset(broken)
        observe(tlc5952, BRIGHTNESS_ZERO, reports, not reports)
        select(tlc5952, 0)
        expect_status(tlc5952, broken, "back at full brightness", on=broken)


def _expect_code_threshold(chain: Tlc5952, device: int, code: int) -> None:
    limits, is_open = threshold_volts(chain, code), code in OPEN_CODES
    good = with_good_flags(chain, leds_of(chain, device))
    leds, drop = shorted_probes(chain, good, starved=is_open)
    chain.bench.require(["SOUT"])

    def flagged(volts: float) -> list[bool]:
        flags = []
        with rail_at(chain, volts):
            for batch in together(chain, leds):
                chain.light(*batch)
                named = chain.circuit.names(read_status(chain, batch))
                flags += [led in named for led in batch]
        return flags

    # A short threshold is a share of VCC, so both rails' errors count.
    error = chain.supply.accuracy.error(limits[1]) * (1 if is_open else 2)
    select(chain, code)
    with chain.faults.short(*leds):
        name = f"code {code} threshold"
        expect_threshold(
            chain,
            name,
            "V",
            limits,
            error,
            device,
            flagged,
            falling=is_open,
            drop=drop,
            outputs=leds,
        )


@verifies("open-threshold", needs=["faults", "supply"], each=EACH_DEVICE)
@pytest.mark.parametrize("code", OPEN_CODES)
def test_an_open_code_trips_at_its_voltage(tlc5952: Tlc5952, device: int, code: int) -> None:
    _expect_code_threshold(tlc5952, device, code)


@verifies("short-threshold", needs=["faults", "supply"], each=EACH_DEVICE)
@pytest.mark.parametrize("code", SHORT_CODES)
def test_a_short_code_trips_at_its_share_of_vcc(tlc5952: Tlc5952, device: int, code: int) -> None:
    _expect_code_threshold(tlc5952, device, code)
