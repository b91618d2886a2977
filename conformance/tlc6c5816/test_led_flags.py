"""How LED flags rise, hold and clear."""

from contextlib import AbstractContextManager

import pytest

from pytest_tlc import Fault, Set, Tlc6c5816, Unverifiable, Wait

from ..support.case import verifies
from ..support.expect import device_of, expect_lit
from ..support.stimulus import one_per_device
from .diagnostics import (
    DEGLITCH_NS,
    DIAG_WIRED,
    bits,
    diagnose,
    expect_led_flags,
    good_led_is_clear_of,
    require_visible,
    watched,
)
from .readback import LED_FLAGS, expect_err, expect_err_idle, flush, settled

pytestmark = pytest.mark.parametrize("fault", [Fault.OPEN, Fault.SHORT], ids=str)

# Well under the shortest deglitch, since an adapter can only promise to be no quicker.
_GLITCH_NS = DEGLITCH_NS[0] / 4
_GLITCH_TRIES = 5


def _victims(chain: Tlc6c5816, fault: Fault) -> list[str]:
    require_visible(chain, fault)
    if not all(good_led_is_clear_of(chain, kind) for kind in (Fault.OPEN, Fault.SHORT)):
        raise Unverifiable("needs LEDs whose vf is clear of both thresholds")
    return one_per_device(chain, fault, watched(chain))


def _broken(chain: Tlc6c5816, leds: list[str], fault: Fault) -> AbstractContextManager[None]:
    return chain.faults.inject(dict.fromkeys(leds, fault))


def _flags_after_a_flash(chain: Tlc6c5816, frame: list[int], ns: float) -> list[int]:
    flush(chain, frame)
    chain.pins.run([Set("G1", 0), Set("G2", 0), Wait(ns), Set("G1", 1), Set("G2", 1)])
    return [word & LED_FLAGS for word in chain.exchange(frame)]


@verifies("deglitch", needs=["faults", "G1", "G2"], simulate=DIAG_WIRED)
def test_a_fault_must_outlast_the_deglitch(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    leds, clear = _victims(tlc6c5816, fault), [0] * tlc6c5816.length
    frame = bits(tlc6c5816, leds, "diag", "drain")
    with _broken(tlc6c5816, leds, fault):
        # USB may stretch any one flash, but not all of them.
        tries = [_flags_after_a_flash(tlc6c5816, frame, _GLITCH_NS) for _ in range(_GLITCH_TRIES)]
        expect_led_flags(min(tries), clear, f"after a fault of {_GLITCH_NS / 1e3:.2g} us")
        got = _flags_after_a_flash(tlc6c5816, frame, DEGLITCH_NS[1] + 1000)
    expect_led_flags(got, bits(tlc6c5816, leds, fault), "after a fault of 141 us")


@verifies("flag-held", needs=["faults", "G1", "G2"], simulate=DIAG_WIRED)
def test_a_flag_holds_until_gone_and_read(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    leds = _victims(tlc6c5816, fault)
    flags = bits(tlc6c5816, leds, fault)
    with _broken(tlc6c5816, leds, fault):
        frame = diagnose(tlc6c5816, leds)
        for read in ("first", "second"):
            tlc6c5816.pins.wait(DEGLITCH_NS[1])
            expect_led_flags(tlc6c5816.exchange(frame), flags, f"on the {read} read of a fault")
        tlc6c5816.pins.wait(DEGLITCH_NS[1])
    tlc6c5816.blank()
    tlc6c5816.unblank()
    when = "on the first read after the fault went and the gates were cycled"
    expect_led_flags(tlc6c5816.exchange(frame), flags, when)
    expect_led_flags(settled(tlc6c5816, frame)[0], [0] * tlc6c5816.length, "two reads later")


@verifies("flag-reset", needs="faults", simulate=DIAG_WIRED)
@pytest.mark.parametrize("pin", ["CLR", "EN"])
def test_a_reset_clears_a_flag_unread(tlc6c5816: Tlc6c5816, fault: Fault, pin: str) -> None:
    tlc6c5816.bench.require([pin])
    leds, zeros = _victims(tlc6c5816, fault), [0] * tlc6c5816.length
    with _broken(tlc6c5816, leds, fault):
        got = tlc6c5816.exchange(diagnose(tlc6c5816, leds))
        expect_led_flags(got, bits(tlc6c5816, leds, fault), "before the reset")
    tlc6c5816.pins.pulse(pin)
    tlc6c5816.wake()
    expect_led_flags(tlc6c5816.exchange(zeros), zeros, f"after a pulse on {pin}")


@verifies("fault-keeps-output", needs=["faults", "sense"], simulate=DIAG_WIRED)
def test_a_flagged_channel_stays_on(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    leds = _victims(tlc6c5816, fault)
    with _broken(tlc6c5816, leds, fault):
        got = tlc6c5816.exchange(diagnose(tlc6c5816, leds))
        expect_led_flags(got, bits(tlc6c5816, leds, fault), "with the fault present")
    expect_lit(tlc6c5816, leds, "once the LEDs are whole again, with no new write")


@verifies("err-sources", needs=["faults", "ERR"], simulate=DIAG_WIRED)
def test_an_led_flag_pulls_err_low(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    for led in _victims(tlc6c5816, fault):
        expect_err_idle(tlc6c5816)
        with _broken(tlc6c5816, [led], fault):
            diagnose(tlc6c5816, [led])
        expect_err(tlc6c5816, 0, f"after an unread fault ({fault}) on {led}", device_of(led))
        flush(tlc6c5816)
