"""DIAG set on a pin that drives an LED.

While off, such a pin sits near the LED supply, as the anode of an open LED does. That false fault
lets a bare rig with no DIAG wiring see its gates and comparators work.
"""

from pytest_tlc import Tlc6c5816, Unverifiable

from ..support.case import verifies
from ..support.expect import device_of, expect_outputs
from .diagnostics import DEGLITCH_NS, bits, diagnose, expect_led_flags
from .readback import DATASHEET, PAIRS, flush

# The pin is not driven, so no one read need show a flag.
_READS = 12


def _unwired_pairs(chain: Tlc6c5816) -> list[str]:
    circuit, fitted = chain.circuit, set(chain.leds)
    if circuit.vled - circuit.vf - circuit.vf_tolerance <= DATASHEET["open_volts"][1]:
        raise Unverifiable("needs a vled that leaves over 4.5 V on an output that is off")
    places = [circuit.locate(led) for led in circuit.on_every_device(list(PAIRS)) if led in fitted]
    leds = [circuit.name(d, bit) for d, bit in places if circuit.name(d, bit + 1) in fitted]
    if not leds:
        raise Unverifiable("needs a pair with an LED on both pins")
    return leds


@verifies("diag-on-output")
def test_every_such_pair_is_flagged(tlc6c5816: Tlc6c5816) -> None:
    leds, flagged = _unwired_pairs(tlc6c5816), set[str]()
    for _ in range(_READS):
        got = tlc6c5816.exchange(diagnose(tlc6c5816, leds))
        for led in leds:
            pair = PAIRS[led.partition(".")[2]]
            if got[device_of(led)] & (pair["open"] | pair["short"]):
                flagged.add(led)
        if len(flagged) == len(leds):
            break
    expect_outputs(flagged, leds, "flagged", "with DIAG set on pins that drive LEDs")


@verifies("diag-on-output")
def test_a_false_fault_is_gated_and_cleared_like_a_real_one(tlc6c5816: Tlc6c5816) -> None:
    leds, clear = _unwired_pairs(tlc6c5816), [0] * tlc6c5816.length
    tlc6c5816.exchange(diagnose(tlc6c5816, leds))
    expect_led_flags(flush(tlc6c5816), clear, "three reads after the false faults ended")
    if tlc6c5816.bench.has("G1") and tlc6c5816.bench.has("G2"):
        frame = bits(tlc6c5816, leds, "diag", "drain")
        tlc6c5816.blank()
        tlc6c5816.write(frame)
        tlc6c5816.pins.wait(DEGLITCH_NS[1])
        expect_led_flags(tlc6c5816.exchange(frame), clear, "with G1 and G2 high")
