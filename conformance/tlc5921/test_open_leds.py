"""LED open detection, on the XDOWN pin that the chain shares."""

from pytest_tlc import Fault, Sample, Set, Tlc5921, Unverifiable, Wait

from ..support.case import EACH_DEVICE, EACH_PIN, EVERY_LENGTH, verifies
from ..support.diagnosis import expect_no_bad_leds
from ..support.expect import device_of, expect_level, fail, in_order, listed
from ..support.stimulus import leds_at, leds_of, one_per_device, with_relay
from ..support.thresholds import expect_threshold
from ..support.vectors import datasheet
from .xdown import expect_xdown, expect_xdown_idle

DATASHEET = datasheet("TLC5921")


def _require_headroom(chain: Tlc5921) -> None:
    circuit = chain.circuit
    if circuit.vled - circuit.vf - circuit.vf_tolerance <= DATASHEET["open_volts"][1]:
        raise Unverifiable("needs vled to leave over 0.4 V, or a good LED may read as open")


@verifies("xdown-idle", needs="XDOWN")
def test_xdown_is_released_with_nothing_lit(tlc5921: Tlc5921) -> None:
    expect_xdown_idle(tlc5921)
    if tlc5921.bench.has("BLANK"):
        tlc5921.blank()
        tlc5921.write_outputs(*tlc5921.leds)
        expect_xdown(tlc5921, 1, "with every output blanked")


@verifies("leds-not-open", needs="XDOWN", length=EVERY_LENGTH)
def test_no_led_is_open(tlc5921: Tlc5921) -> None:
    _require_headroom(tlc5921)
    expect_xdown_idle(tlc5921)
    expect_no_bad_leds(tlc5921, tlc5921.find_open_leds(), tlc5921.leds, "open")


@verifies("open-detect", needs=["XDOWN", "faults"], each=EACH_PIN)
def test_an_open_led_pulls_xdown_low(tlc5921: Tlc5921, pin: str) -> None:
    for led in with_relay(tlc5921, Fault.OPEN, leds_at(tlc5921, pin)):
        with tlc5921.faults.open(led):
            tlc5921.light(led)
            expect_xdown(tlc5921, 0, f"with {led} open and on", device_of(led))


@verifies("open-needs-on", needs=["XDOWN", "faults"], each=EACH_PIN)
def test_an_open_led_that_is_not_on_goes_unseen(tlc5921: Tlc5921, pin: str) -> None:
    _require_headroom(tlc5921)
    broken = with_relay(tlc5921, Fault.OPEN, leds_at(tlc5921, pin))
    with tlc5921.faults.open(*broken):
        tlc5921.light(*set(tlc5921.leds).difference(broken))
        expect_xdown(tlc5921, 1, f"with {pin} open but off")
        tlc5921.light(*broken)
        tlc5921.blank()
        expect_xdown(tlc5921, 1, f"with {pin} open but blanked")


@verifies("open-delay", needs=["XDOWN", "BLANK", "faults"])
def test_xdown_is_valid_a_microsecond_after_blank_falls(tlc5921: Tlc5921) -> None:
    for led in one_per_device(tlc5921, Fault.OPEN, tlc5921.leds):
        with tlc5921.faults.open(led):
            tlc5921.write_outputs(led)
            valid = Wait(DATASHEET["xdown_valid_ns"])
            [xdown] = tlc5921.pins.run([Set("BLANK", 0), valid, Sample("XDOWN")])
            tlc5921.blank()
        expect_level("XDOWN", xdown, 0, f"1 us after lighting the open {led}", device_of(led))


@verifies("open-threshold", needs=["XDOWN", "faults", "supply"], each=EACH_DEVICE)
def test_open_detection_trips_under_0v4(tlc5921: Tlc5921, device: int) -> None:
    # With its LED shorted, an output is at the LED supply's voltage exactly.
    leds = with_relay(tlc5921, Fault.SHORT, leds_of(tlc5921, device), each=False)

    def trips(volts: float) -> list[bool]:
        with tlc5921.supply.at(vled=volts):
            tlc5921.light(*leds)
            flagged = tlc5921.error()
            expect_xdown_idle(tlc5921)
        return [flagged]

    limits, error = DATASHEET["open_volts"], tlc5921.supply.accuracy.error(0.4)
    with tlc5921.faults.short(*leds):
        expect_threshold(tlc5921, "open threshold", "V", limits, error, device, trips, falling=True)


@verifies("open-scan", needs=["XDOWN", "faults"])
def test_table_1(tlc5921: Tlc5921) -> None:
    _require_headroom(tlc5921)
    broken = with_relay(tlc5921, Fault.OPEN, tlc5921.leds, each=False)
    broken = list(dict.fromkeys([broken[0], broken[-1]]))
    good = [led for led in tlc5921.leds if led not in broken]
    if len(broken) < 2 or len(good) < 2:
        raise Unverifiable("needs four LEDs, two of them with fault relays (open)")
    by_number = {1: good[0], 2: broken[0], 3: good[1], 4: broken[1]}
    with tlc5921.faults.open(*broken):
        for row in DATASHEET["table_1"]:
            tlc5921.light(*(by_number[number] for number in row["on"]))
            expect_xdown(tlc5921, row["xdown"], f"with LEDs {row['on']} of Table 1 on")


@verifies("open-scan", needs=["XDOWN", "faults"])
def test_the_scan_finds_an_open_led_on_each_device(tlc5921: Tlc5921) -> None:
    _require_headroom(tlc5921)
    broken = one_per_device(tlc5921, Fault.OPEN, tlc5921.leds)
    with tlc5921.faults.open(*broken):
        found = tlc5921.find_open_leds()
    if found != set(broken):  # XDOWN is shared, so a wrong find says nothing of which device
        fail(
            "the scan went wrong", [f"opened {listed(broken)}", f"found {listed(in_order(found))}"]
        )
