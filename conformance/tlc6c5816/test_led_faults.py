"""Open and short detection on the eight pairs."""

from functools import partial

import pytest

from pytest_tlc import Fault, Tlc6c5816, Unverifiable
from pytest_tlc.errors import ChipFailure

from ..support.case import verifies
from ..support.loads import Span, rail_at, together
from ..support.outputs import leds_at, leds_of, pin_of
from ..support.relays import one_per_device, with_relay
from ..support.thresholds import expect_threshold, on_the_rail
from .diagnostics import (
    DEGLITCH_NS,
    DIAG_WIRED,
    EACH_PAIR,
    EACH_WIRED_DEVICE,
    diagnose,
    expect_led_flags,
    flagged,
    quiet,
    showing,
    watched,
    wired,
)
from .readback import flush
from .words import DATASHEET, NEEDS_SAFE_TAPS, PAIRS, bits, forbidden, is_at_vcc

_BITS_WITH_A_FLAW = {
    "no-diag": ["drain"],
    "no-drain": ["diag"],
    "gated": ["diag", "drain"],
    "command-error": ["diag", "drain", "partner"],
}

# The datasheet gives neither figure. A threshold that they could excuse is unverified.
_VOLTS_AT_ANOTHER_VCC = 0.05
_LEAST_DIVIDER_OHMS = 100e3


def _among_good_ones(chain: Tlc6c5816, faulty: list[str]) -> list[list[str]]:
    """The faulty LEDs in groups, the last filled up with good ones as far as the budget goes."""
    good = quiet(chain, (led for led in watched(chain) if led not in faulty))
    return [group for group in together(chain, faulty + good) if group[0] in faulty]


def _expect_own_flag(chain: Tlc6c5816, pair: str, fault: Fault) -> None:
    faulty = with_relay(chain, fault, showing(chain, watched(chain, leds_at(chain, pair)), fault))
    chain.bench.require(["SER_OUT"])
    pairs = [led for led in chain.leds if pin_of(led) in PAIRS]
    if len(wired(chain)) < len(pairs):  # each pair has flags of its own
        chain.evidence.gap(f"DIAG pins are wired on {len(wired(chain))} of {len(pairs)} pairs")
    with chain.faults.inject(dict.fromkeys(faulty, fault)):
        for leds in _among_good_ones(chain, faulty):
            flush(chain)
            expected = bits(chain, set(leds).intersection(faulty), fault)
            got = chain.exchange(diagnose(chain, leds))
            expect_led_flags(got, expected, f"with a fault ({fault}) on {pair}")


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
    faulty = one_per_device(tlc6c5816, fault, showing(tlc6c5816, watched(tlc6c5816), fault))
    flawed = bits(tlc6c5816, faulty, *_BITS_WITH_A_FLAW[flaw])
    if any(word & never for word, never in zip(flawed, forbidden(tlc6c5816), strict=True)):
        raise Unverifiable(NEEDS_SAFE_TAPS)
    tlc6c5816.bench.require(["SER_OUT"])
    with tlc6c5816.faults.inject(dict.fromkeys(faulty, fault)):
        for leds in _among_good_ones(tlc6c5816, faulty):
            # The other pairs are diagnosed as usual: that must not stand in for this one.
            own = [led for led in leds if led in faulty]
            others = bits(tlc6c5816, set(leds).difference(own), "diag", "drain")
            flawed = bits(tlc6c5816, own, *_BITS_WITH_A_FLAW[flaw])
            frame = [first | second for first, second in zip(flawed, others, strict=True)]
            (tlc6c5816.blank if flaw == "gated" else tlc6c5816.unblank)()
            tlc6c5816.write(frame)
            tlc6c5816.pins.wait(DEGLITCH_NS[1])
            masks = bits(tlc6c5816, own, "open", "short")
            seen = [got & mask for got, mask in zip(tlc6c5816.exchange(frame), masks, strict=True)]
            expect_led_flags(seen, [0] * tlc6c5816.length, f"with faults ({fault}), but {flaw}")


def _expect_anode_threshold(chain: Tlc6c5816, device: int, kind: Fault) -> None:
    # With its LED open, an anode is at the LED supply, less what the DIAG pin's divider draws.
    leds = on_the_rail(chain, Fault.OPEN, watched(chain, leds_of(chain, device)))
    chain.bench.require(["SER_OUT"])

    def trips(volts: float) -> list[bool]:
        with rail_at(chain, volts):
            found = flagged(chain, chain.exchange(diagnose(chain, leds)), leds, kind)
            flush(chain)
        return [led in found for led in leds]

    limits, name = DATASHEET[f"{kind}_volts"], f"{kind} threshold"
    ramp = partial(expect_threshold, chain, name, "V", limits, device=device, trips=trips)
    ramp = partial(ramp, falling=kind is Fault.SHORT, outputs=leds)
    error, leeway = chain.supply.accuracy.error(limits[1]), 0.0
    vcc, stated = chain.circuit.vcc, DATASHEET["threshold_vcc"]
    if not is_at_vcc(chain, stated):
        leeway = _VOLTS_AT_ANOTHER_VCC
        chain.evidence.note(f"tried at a VCC of {vcc:g} V; the limits are given for {stated} V")
    ohms = max(chain.circuit.load(led).resistance() for led in leds)
    with chain.faults.open(*leds):
        try:
            ramp(error)
        except ChipFailure as failure:
            chain.evidence.gap(f"past its limit, but not surely for a fault: {failure}")
            ramp(error + leeway, drop=Span(0, limits[1] * ohms / _LEAST_DIVIDER_OHMS))


@verifies("open-threshold", needs=["faults", "supply"], each=EACH_WIRED_DEVICE, simulate=DIAG_WIRED)
def test_an_anode_reads_open_above_4v3(tlc6c5816: Tlc6c5816, device: int) -> None:
    _expect_anode_threshold(tlc6c5816, device, Fault.OPEN)


@verifies(
    "short-threshold", needs=["faults", "supply"], each=EACH_WIRED_DEVICE, simulate=DIAG_WIRED
)
def test_an_anode_reads_shorted_under_1v22(tlc6c5816: Tlc6c5816, device: int) -> None:
    _expect_anode_threshold(tlc6c5816, device, Fault.SHORT)
