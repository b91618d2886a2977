"""Output currents that are judged the same way on several chips."""

from collections.abc import Generator
from contextlib import ExitStack
from statistics import fmean, median

from pytest_tlc import Chain, Unverifiable
from pytest_tlc.core.evidence import Diagnosis, Measurement, Rank

from ..support.ammeter import Ammeter, Readings, expect_current, read_outputs
from ..support.case import AMMETER, verifies
from ..support.currents import (
    CHECK_IREF,
    Group,
    by_rail_voltage,
    full_scale_groups,
    has_matching_resistor,
    ideal_milliamps,
    matching_board,
    mismatch_leeway,
    odd_ones,
    rail_if_possible,
    record_mean,
    table_milliamps,
    unmeasured_share,
)
from ..support.diagnosis import fail_with
from ..support.dimming import changes
from ..support.loads import rail_at
from ..support.meters import expect_recorded, odd_currents, out_of_limits, record_each, record_worst
from ..support.rail import Reading
from ..support.seeing import reach
from ..support.sight import reaching
from ..support.survey import Flaw, expect_no_findings, good_leds, surveyed
from ..support.vectors import vectors


@verifies("current", needs="meter", only=lambda circuit, kinds: "meter" in kinds)
def test_no_current_is_past_the_meters_range(tlc_chain: Chain) -> None:
    too_strong = (each for each in surveyed(tlc_chain).findings if each.flaw is Flaw.TOO_STRONG)
    expect_no_findings(tlc_chain, "a current is over every limit", too_strong)
    good_leds(tlc_chain)  # with none left, this is no pass


@verifies("channel-match", needs=AMMETER, _simulate=matching_board)
def test_outputs_match_each_other(tlc_chain: Chain) -> None:
    diagnoses: list[Diagnosis] = []
    for group in full_scale_groups(tlc_chain):
        expect_current(tlc_chain, {x: Reading(*each[:2]) for x, each in group.currents.items()})
        if len(group.currents) < 2:
            tlc_chain.evidence.gap("needs two LEDs in each group, with their currents measured")
        elif _record_channel_error(tlc_chain, group):
            diagnoses += _unlike_the_rest(tlc_chain, group)
    if diagnoses:
        details = out_of_limits(tlc_chain)
        fail_with(tlc_chain, "the channel error is out of limits", diagnoses, details)


def _record_channel_error(chain: Chain, group: Group) -> list[str]:
    errors, leeway = _channel_errors(chain, group)
    limit = vectors(chain)["channel_error_percent"]
    note = "" if has_matching_resistor(chain, group) else "the limit is for another resistor"
    return record_worst(chain, f"{group.prefix}n channel error", "%", limit, errors, leeway, note)


def _channel_errors(chain: Chain, group: Group) -> tuple[Readings, float]:
    """In percent of the measured outputs' mean, and the leeway that the limit has."""
    values = [each.value for each in group.currents.values()]
    mean, mean_doubt = fmean(values), fmean(each.doubt for each in group.currents.values())
    errors = {
        led: Reading((each.value / mean - 1) * 100, (each.doubt + mean_doubt) / mean * 100)
        for led, each in group.currents.items()
    }
    # Outputs that were not measured may move the true mean, at best to the middle of the range.
    to_the_middle = abs((min(values) + max(values)) / 2 / mean - 1)
    unknown = min(to_the_middle, unmeasured_share(chain, group, len(values)))
    return errors, 100 * (mismatch_leeway(chain, group) + unknown)


def _unlike_the_rest(chain: Chain, group: Group) -> list[Diagnosis]:
    """The outputs without which the others would match, the furthest off first."""
    values = {led: each.value for led, each in group.currents.items()}
    if len(values) == 2:
        return _unlike_each_other(chain, group)
    usual = median(values.values())
    furthest = sorted(values, key=lambda led: -abs(values[led] - usual))
    count = max(len(odd_ones(chain, group)), 1)
    while len(values) - count > 2 and _is_mismatched(chain, group, furthest[count:]):
        count += 1
    shares = {led: value / usual for led, value in values.items()}
    return odd_currents(furthest[:count], values.keys(), shares, "what its fellows do")


def _unlike_each_other(chain: Chain, group: Group) -> list[Diagnosis]:
    typical = table_milliamps(chain, group)[1]
    shares = {led: each.value / typical for led, each in group.currents.items()}
    if odd := odd_ones(chain, group):
        return odd_currents(odd, shares.keys(), shares, "its current")
    apart = (max(shares.values()) / min(shares.values()) - 1) * 100
    message = f"the two {group.prefix}n outputs of device {group.device} differ by {apart:.0f} %"
    return [Diagnosis(f"{message}: check both loads, then the chip", group.device, rank=Rank.PART)]


def _is_mismatched(chain: Chain, group: Group, leds: list[str]) -> bool:
    some = group._replace(currents={led: group.currents[led] for led in leds})
    errors, leeway = _channel_errors(chain, some)
    limit = vectors(chain)["channel_error_percent"] + leeway
    return any(abs(value) - doubt > limit for value, doubt in errors.values())


@verifies("device-match", needs=AMMETER, _simulate=matching_board)
def test_each_device_is_near_the_ideal(tlc_chain: Chain) -> None:
    error, wrong = vectors(tlc_chain)["device_error_percent"] / 100, []
    for group in full_scale_groups(tlc_chain):
        if record_mean(tlc_chain, group, ideal_milliamps(tlc_chain, group), error, "the ideal"):
            wrong.append(group.device)
    if wrong:
        diagnoses = [_off_the_ideal(device) for device in dict.fromkeys(wrong)]
        details = out_of_limits(tlc_chain)
        fail_with(tlc_chain, "a device's mean current is out of limits", diagnoses, details)


def _off_the_ideal(device: int) -> Diagnosis:
    """Ranked to give way to a finding that says by how much."""
    message = f"the mean current of device {device} is out of limits: {CHECK_IREF}, then the chip."
    return Diagnosis(message, device, rank=Rank.DEVICE)


@verifies("line-regulation", needs=[AMMETER, "supply"])
def test_current_holds_across_the_supply_range(tlc_chain: Chain) -> None:
    low, high = vectors(tlc_chain)["vcc"]
    tlc_chain.supply.require("vcc", high)
    ammeter, guard = Ammeter(tlc_chain), tlc_chain.pins.guard
    readings: tuple[Readings, Readings] = {}, {}

    def at_both_ends() -> Generator[None]:
        # The logic level suits only the rig's own VCC, so the pins rest low while it moves.
        tlc_chain.pins.set(**{tlc_chain.chip.data_in: 0})
        for vcc in (low, high):
            with tlc_chain.supply.at(vcc=vcc):
                yield

    for vled, leds in by_rail_voltage(tlc_chain, ammeter.leds).items():
        with rail_if_possible(tlc_chain, vled):
            with guard.under(vcc=high):
                groups = guard.groups(leds)
            for group in groups:
                for so_far, more in zip(readings, ammeter.follow(group, at_both_ends), strict=True):
                    so_far.update(more)
    _expect_regulation(tlc_chain, "line", *readings, volts=high - low)


@verifies("load-regulation", needs=[AMMETER, "supply"])
def test_current_holds_from_one_volt_to_three(tlc_chain: Chain) -> None:
    ammeter = Ammeter(tlc_chain)
    classes = by_rail_voltage(tlc_chain, ammeter.leds)
    if classes.pop(None, None):
        tlc_chain.evidence.gap("needs a supply that sets the LED supply of every output")
    if not classes:
        raise Unverifiable("needs a supply that sets vled")
    readings: tuple[Readings, Readings] = {}, {}
    for vled, leds in classes.items():
        assert vled is not None
        tlc_chain.supply.require("vled", vled + 2)
        for so_far, volts in zip(readings, (vled, vled + 2), strict=True):
            with rail_at(tlc_chain, volts):
                # One at a time: 3 V on every output would heat the chip.
                for batch in [leds] if ammeter.is_shared else [[led] for led in leds]:
                    so_far.update(ammeter.read(batch))
    _expect_regulation(tlc_chain, "load", *readings, volts=2)


def _expect_regulation(chain: Chain, kind: str, *readings: Readings, volts: float) -> None:
    before, after = readings
    expect_current(chain, before)
    volts_error = 2 * chain.supply.accuracy.error(5) / volts
    slopes = {
        led: Reading(change / volts, (doubt + abs(change) * volts_error) / volts)
        for led, (change, doubt) in changes(before, after).items()
    }
    limit, name = vectors(chain)[f"{kind}_regulation_percent_per_volt"], f"{kind} regulation"
    expect_recorded(chain, name, record_worst(chain, name, "%/V", limit, slopes))


@verifies("leakage", needs="meter")
def test_an_output_that_is_off_hardly_leaks(tlc_chain: Chain) -> None:
    limit, metered = vectors(tlc_chain)["leakage"], reach(tlc_chain, reaching(tlc_chain, ["meter"]))
    outputs = good_leds(tlc_chain, (led for led in tlc_chain.leds if led in metered))
    tlc_chain.light()
    with ExitStack() as stack:
        # A meter that cannot resolve the limit is no reason to raise the rail.
        if tlc_chain.meter.accuracy.error(0) * 1e6 < limit["max_ua"]:
            try:
                stack.enter_context(rail_at(tlc_chain, limit["volts"]))
            except Unverifiable as lack:
                tlc_chain.evidence.gap(f"the limit is for {limit['volts']} V, which {lack}")
            if any(tlc_chain.circuit.load(x).vled != tlc_chain.circuit.vled for x in outputs):
                tlc_chain.evidence.gap("needs a supply that sets the LED supply of every output")
        leaks = {
            led: Measurement(
                f"leakage of {led}", ma * 1e3, "uA", None, limit["max_ua"], doubt * 1e3
            )
            for led, (ma, doubt) in read_outputs(tlc_chain, outputs).items()
        }
    record_each(tlc_chain, "leakage", leaks, "check for flux residue, and the chip")
