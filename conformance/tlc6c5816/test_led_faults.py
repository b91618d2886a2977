"""Open and short detection on the eight pairs."""

import pytest

from pytest_tlc import Fault, Tlc6c5816, Unverifiable

from ..support.case import EVERY_LENGTH, verifies
from ..support.diagnosis import expect_no_bad_leds
from ..support.expect import device_of
from ..support.stimulus import one_per_device, with_relay
from ..support.thresholds import expect_threshold
from .diagnostics import (
    DEGLITCH_NS,
    DIAG_WIRED,
    EACH_PAIR,
    EACH_WIRED_DEVICE,
    bits,
    diagnose,
    expect_led_flags,
    good_led_is_clear_of,
    require_visible,
    watched,
)
from .readback import DATASHEET, PAIRS, flush, never_on

_BITS_WITH_A_FLAW = {
    "no-diag": ["drain"],
    "no-drain": ["diag"],
    "gated": ["diag", "drain"],
    "command-error": ["diag", "drain", "partner"],
}


def _scan(chain: Tlc6c5816, fault: Fault, state: str) -> None:
    leds = watched(chain)
    require_visible(chain, fault)
    if not good_led_is_clear_of(chain, fault):
        raise Unverifiable(f"needs LEDs whose vf is clear of the {fault} threshold")
    if len(leds) < len(chain.leds):
        chain.evidence.gap(f"DIAG pins watch {len(leds)} of {len(chain.leds)} LEDs")
    # A flag that is set with its output off is the chip's fault, not an LED's.
    chain.unblank()
    expect_led_flags(flush(chain, bits(chain, leds, "diag")), [0] * chain.length, "with LEDs off")
    got = chain.exchange(diagnose(chain, leds))
    flagged = [led for led in leds if got[device_of(led)] & PAIRS[led.partition(".")[2]][fault]]
    expect_no_bad_leds(chain, flagged, leds, state)


@verifies("leds-not-open", length=EVERY_LENGTH, simulate=DIAG_WIRED)
def test_no_led_is_open(tlc6c5816: Tlc6c5816) -> None:
    _scan(tlc6c5816, Fault.OPEN, "open")


@verifies("leds-not-shorted", length=EVERY_LENGTH, simulate=DIAG_WIRED)
def test_no_led_is_shorted(tlc6c5816: Tlc6c5816) -> None:
    _scan(tlc6c5816, Fault.SHORT, "shorted")


def _expect_own_flag(chain: Tlc6c5816, pair: str, fault: Fault) -> None:
    require_visible(chain, fault)
    leds = watched(chain)
    faulty = with_relay(chain, fault, [led for led in leds if led.endswith(f".{pair}")])
    among_good = all(good_led_is_clear_of(chain, kind) for kind in (Fault.OPEN, Fault.SHORT))
    with chain.faults.inject(dict.fromkeys(faulty, fault)):
        got = chain.exchange(diagnose(chain, leds if among_good else faulty))
    expect_led_flags(got, bits(chain, faulty, fault), f"with a fault ({fault}) on {pair}")


@verifies("open-detect", needs="faults", each=EACH_PAIR, simulate=DIAG_WIRED)
def test_an_open_led_sets_its_own_flag(tlc6c5816: Tlc6c5816, pair: str) -> None:
    _expect_own_flag(tlc6c5816, pair, Fault.OPEN)


@verifies("short-detect", needs="faults", each=EACH_PAIR, simulate=DIAG_WIRED)
def test_a_shorted_led_sets_its_own_flag(tlc6c5816: Tlc6c5816, pair: str) -> None:
    _expect_own_flag(tlc6c5816, pair, Fault.SHORT)


@verifies("detect-conditions", needs="faults", simulate=DIAG_WIRED)
@pytest.mark.parametrize("fault", [Fault.OPEN, Fault.SHORT], ids=str)
@pytest.mark.parametrize("flaw", ["no-diag", "no-drain", "gated", "command-error"])
def test_detection_needs_every_condition(tlc6c5816: Tlc6c5816, fault: Fault, flaw: str) -> None:
    require_visible(tlc6c5816, fault)
    faulty = one_per_device(tlc6c5816, fault, watched(tlc6c5816))
    frame = bits(tlc6c5816, faulty, *_BITS_WITH_A_FLAW[flaw])
    if any(word & off for word, off in zip(frame, never_on(tlc6c5816), strict=True)):
        raise Unverifiable("needs a safe load on every DIAG pin")
    # The other pairs are diagnosed as usual: that must not stand in for this one.
    others = bits(tlc6c5816, set(watched(tlc6c5816)).difference(faulty), "diag", "drain")
    frame = [own | other for own, other in zip(frame, others, strict=True)]
    with tlc6c5816.faults.inject(dict.fromkeys(faulty, fault)):
        (tlc6c5816.blank if flaw == "gated" else tlc6c5816.unblank)()
        tlc6c5816.write(frame)
        tlc6c5816.pins.wait(DEGLITCH_NS[1])
        got = tlc6c5816.exchange(frame)
    own_flags = bits(tlc6c5816, faulty, "open", "short")
    seen = [word & mask for word, mask in zip(got, own_flags, strict=True)]
    expect_led_flags(seen, [0] * tlc6c5816.length, f"with faults ({fault}), but {flaw}")


def _expect_anode_threshold(chain: Tlc6c5816, device: int, kind: Fault) -> None:
    # With its LED open, an anode is at the LED supply's voltage exactly.
    own = [led for led in watched(chain) if device_of(led) == device]
    leds = with_relay(chain, Fault.OPEN, own, each=False)

    def flagged(volts: float) -> list[bool]:
        with chain.supply.at(vled=volts):
            word = chain.exchange(diagnose(chain, leds))[device]
            flush(chain)
        return [bool(word & PAIRS[led.partition(".")[2]][kind]) for led in leds]

    limits, name = DATASHEET[f"{kind}_volts"], f"{kind} threshold"
    error = chain.supply.accuracy.error(limits[1])
    with chain.faults.open(*leds):
        falling = kind is Fault.SHORT
        expect_threshold(chain, name, "V", limits, error, device, flagged, falling=falling)


@verifies("open-threshold", needs=["faults", "supply"], each=EACH_WIRED_DEVICE, simulate=DIAG_WIRED)
def test_an_anode_reads_open_above_4v3(tlc6c5816: Tlc6c5816, device: int) -> None:
    _expect_anode_threshold(tlc6c5816, device, Fault.OPEN)


@verifies(
    "short-threshold", needs=["faults", "supply"], each=EACH_WIRED_DEVICE, simulate=DIAG_WIRED
)
def test_an_anode_reads_shorted_under_1v22(tlc6c5816: Tlc6c5816, device: int) -> None:
    _expect_anode_threshold(tlc6c5816, device, Fault.SHORT)
