"""How LED flags rise, hold and clear."""

from contextlib import AbstractContextManager

import pytest

from pytest_tlc import Fault, Set, Shift, Tlc6c5816, Unverifiable, Wait
from pytest_tlc.core.script import Step

from ..support.case import SIGHT, verifies
from ..support.outputs import by_device, device_of
from ..support.relays import one_per_device
from ..support.sight import sight_of
from ..support.stimulus import require_own_latch
from ..support.timing import expect_within, longest_pause
from .diagnostics import (
    DEGLITCH_NS,
    DIAG_WIRED,
    diagnose,
    expect_led_flags,
    quiet,
    showing,
    watched,
    wired,
)
from .readback import LED_FLAGS, expect_err, expect_err_idle, flush, settled
from .words import DATASHEET, bits

pytestmark = pytest.mark.parametrize("fault", [Fault.OPEN, Fault.SHORT], ids=str)

# An adapter may stretch a flash, so only the first can fail a part on it. To pass takes both.
_GLITCHES_NS = DEGLITCH_NS[0] / 4, DEGLITCH_NS[0] * 0.95
_GLITCH_TRIES = 5
_GATE_DELAY_NS = DATASHEET["gate_delay_ns"]


def _victims(chain: Tlc6c5816, fault: Fault) -> list[str]:
    leds = quiet(chain, showing(chain, watched(chain), fault))
    if not leds:
        raise Unverifiable("needs LEDs whose vf is clear of both thresholds")
    victims = one_per_device(chain, fault, leds)
    if len(victims) < len(by_device(wired(chain))):
        chain.evidence.gap("needs, on every device, a DIAG pin on an LED that has a fault relay")
    return victims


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
    tlc6c5816.bench.require(["SER_OUT"])
    second_gate = longest_pause(tlc6c5816, 0)

    def expect_flagged_after(ns: float) -> None:
        with _broken(tlc6c5816, leds, fault):
            got = _flags_after_a_flash(tlc6c5816, frame, ns)
        expect_led_flags(got, bits(tlc6c5816, leds, fault), f"after a fault of {ns / 1e3:.3g} us")

    for ns in _GLITCHES_NS:
        with _broken(tlc6c5816, leds, fault):
            # USB may stretch any one flash, but not all of them.
            got = min(_flags_after_a_flash(tlc6c5816, frame, ns) for _ in range(_GLITCH_TRIES))
        if any(got) and longest_pause(tlc6c5816, ns) + second_gate >= DEGLITCH_NS[0]:
            tlc6c5816.evidence.gap("needs a quicker adapter, for a flash that is surely too short")
        else:
            expect_led_flags(got, clear, f"after a fault of {ns / 1e3:.2g} us")
    expect_within(tlc6c5816, DEGLITCH_NS[1] + 1000, expect_flagged_after, second_gate)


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


def _read_and_gate(chain: Tlc6c5816, frame: list[int], clocks: int) -> None:
    """Stop detection so soon after RCK and these clocks that a cleared flag cannot set again."""
    pause, hz = Wait(chain.chip.guard_ns), chain.pins.clock_hz
    script: list[Step] = [pause, Set("RCK", 1), pause, Set("RCK", 0), pause]
    # From the edge that may clear a flag: the rise of RCK, or of the last clock.
    late_ns = longest_pause(chain, pause.ns)
    if clocks:
        script += [Shift(0, clocks, hz, read=False), pause]
        late_ns += 1e9 / hz / 2
    else:
        late_ns *= 2
    if late_ns + longest_pause(chain, 0) + _GATE_DELAY_NS >= DEGLITCH_NS[0]:
        chain.evidence.gap("needs a quicker adapter or clock, to look within the deglitch time")
    chain.shift(frame)
    chain.pins.run([*script, Set("G1", 1), Set("G2", 1)])


@verifies("flag-held", needs=["faults", "G1", "G2", "ERR"], simulate=DIAG_WIRED)
def test_a_read_spares_a_flag_whose_fault_is_present(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    require_own_latch(tlc6c5816)
    # One device at a time, since they share ERR.
    for led in _victims(tlc6c5816, fault):
        flush(tlc6c5816)
        was_released = not tlc6c5816.error()
        with _broken(tlc6c5816, [led], fault):
            for clocks, read in ((0, "loaded"), (DATASHEET["width"], "shifted out")):
                frame = diagnose(tlc6c5816, [led])
                if not (was_released and tlc6c5816.error()):  # other cases are about that
                    raise Unverifiable(f"needs ERR to follow the {fault} flag of {led}")
                _read_and_gate(tlc6c5816, frame, clocks)
                when = f"once the flag of a lasting fault ({fault}) on {led} was {read}"
                expect_err(tlc6c5816, 0, when, device_of(led))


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


@verifies("fault-keeps-output", needs=["faults", SIGHT], simulate=DIAG_WIRED)
def test_a_flagged_channel_stays_on(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    sight = sight_of(tlc6c5816)
    for leds in sight.batches(_victims(tlc6c5816, fault)):
        flush(tlc6c5816)
        with _broken(tlc6c5816, leds, fault):
            got = tlc6c5816.exchange(diagnose(tlc6c5816, leds))
            expect_led_flags(got, bits(tlc6c5816, leds, fault), "with the fault present")
        sight.expect(leds, "once the LEDs are whole again, with no new write")


@verifies("err-sources", needs=["faults", "ERR"], simulate=DIAG_WIRED)
def test_an_led_flag_pulls_err_low(tlc6c5816: Tlc6c5816, fault: Fault) -> None:
    for led in _victims(tlc6c5816, fault):
        expect_err_idle(tlc6c5816)
        with _broken(tlc6c5816, [led], fault):
            diagnose(tlc6c5816, [led])
        expect_err(tlc6c5816, 0, f"after an unread fault ({fault}) on {led}", device_of(led))
