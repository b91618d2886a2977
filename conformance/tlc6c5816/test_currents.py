"""The output switches, and what the logic draws."""

import pytest

from pytest_tlc import Tlc6c5816, Unverifiable
from pytest_tlc.core.evidence import Measurement

from ..support.ammeter import Ammeter, expect_current, read_outputs
from ..support.case import AMMETER, verifies
from ..support.loads import Span, meter_ohms, together
from ..support.meters import record_currents, record_each
from ..support.seeing import reach
from ..support.supply_current import (
    light_for_supply_current,
    measure_supply,
    require_live_supply_meter,
)
from ..support.survey import Flaw, good_leds
from .words import DATASHEET, is_at_vcc

# The rig file gives no tolerance for the series resistor and the LED supply: 5 % for both.
_PARTS_TOLERANCE = 0.05
_ON_OHMS = DATASHEET["on_ohms"]
# The rows are for 25 C, and the one for 125 C is half as high again: this is 10 C either way.
_ON_OHMS_LEEWAY = 0.05


def _allowed_milliamps(chain: Tlc6c5816, led: str) -> Span:
    load = chain.circuit.load(led)
    volts, ohms, spread = load.vled - load.vf, load.resistance(), load.ohms * load.ohms_tolerance
    most_ohms = ohms + spread + meter_ohms(chain) + _ON_OHMS["at_3v3"][1]
    least = (volts - load.vf_tolerance) / most_ohms * (1 - _PARTS_TOLERANCE)
    most = (volts + load.vf_tolerance) / (ohms - spread + _ON_OHMS["at_5v"][0])
    return Span(max(least, 0) * 1e3, most * (1 + _PARTS_TOLERANCE) * 1e3)


@verifies("led-current", needs=AMMETER)
def test_the_series_resistor_sets_the_current(tlc6c5816: Tlc6c5816) -> None:
    ammeter = Ammeter(tlc6c5816, keeping=(Flaw.OPEN, Flaw.DARK))
    currents, shares, spread = {}, {}, 0.0
    for led, (value, doubt) in ammeter.as_surveyed(ammeter.leds).items():
        allowed = _allowed_milliamps(tlc6c5816, led)
        currents[led] = Measurement(f"current of {led}", value, "mA", *allowed, doubt)
        shares[led] = value / allowed.middle
        spread = max(spread, 2 * allowed.half / allowed.middle)
    hint = "check its series resistors, loads and LED supply"
    record_currents(tlc6c5816, currents, shares, spread, hint)


@verifies("on-resistance", needs=["meter", "voltmeter"], simulate=[{"vcc": 3.3}, {"vcc": 5}])
def test_on_resistance(tlc6c5816: Tlc6c5816) -> None:
    leds = good_leds(tlc6c5816)
    rows = [row for row, volts in (("at_3v3", 3.3), ("at_5v", 5)) if is_at_vcc(tlc6c5816, volts)]
    probed = set(reach(tlc6c5816, "meter")).intersection(reach(tlc6c5816, "voltmeter"))
    outputs = [led for led in leds if led in probed]
    if not rows or not outputs:
        raise Unverifiable("needs a VCC of 3.3 V or 5 V, and both meters on one output")
    if len(outputs) < len(leds):
        tlc6c5816.evidence.gap(f"both meters reach {len(outputs)} of {len(leds)} LEDs")
    (low, high), resistances = _ON_OHMS[rows[0]], {}
    conditions = f"the limits are for {DATASHEET['on_ohms_ma']} mA and 25 C"
    tlc6c5816.evidence.note(f"tried at the board's own current and temperature; {conditions}")
    # The row for 5 V is for a single channel.
    for batch in [[led] for led in outputs] if rows[0] == "at_5v" else together(tlc6c5816, outputs):
        tlc6c5816.light(*batch)
        readings = read_outputs(tlc6c5816, batch)
        expect_current(tlc6c5816, readings)
        for led, (milliamps, doubt) in readings.items():
            volts = tlc6c5816.voltmeter.read(led)
            ohms = volts / milliamps * 1e3
            error = tlc6c5816.voltmeter.accuracy.error(volts) * 1e3 + max(ohms, low) * doubt
            name, note = f"on-resistance of {led}", f"at {milliamps:.3g} mA"
            leeway = _ON_OHMS_LEEWAY * (high if ohms > high else low)
            resistances[led] = Measurement(
                name, ohms, "ohm", low, high, error / milliamps, leeway, note
            )
    record_each(tlc6c5816, "on-resistance", resistances, "check its ground and VCC")


@verifies("supply-current", needs="supply_meter")
@pytest.mark.parametrize("state", ["dark", "lit"])
def test_supply_current(tlc6c5816: Tlc6c5816, state: str) -> None:
    if state == "lit":
        light_for_supply_current(tlc6c5816)
    require_live_supply_meter(tlc6c5816)
    measure_supply(tlc6c5816, state, DATASHEET["supply_max_ua"][state], "uA")


@verifies("standby-current", needs=["supply_meter", "EN"])
def test_standby_current(tlc6c5816: Tlc6c5816) -> None:
    require_live_supply_meter(tlc6c5816)
    tlc6c5816.standby()
    limit = DATASHEET["supply_max_ua"]["standby"]
    measure_supply(tlc6c5816, "in standby", limit, "uA", is_awake=False)
