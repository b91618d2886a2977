"""Measuring constant-current outputs against the datasheet's table.

The table holds at 1 V on the output, and its matching limits for one resistor. Where a board
differs, a part past a limit is unverified for as far as that could explain it, and then fails.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from math import hypot, log
from statistics import fmean, median
from typing import NamedTuple

from pytest_tlc.core.datasheet import Chip
from pytest_tlc.core.evidence import Measurement
from pytest_tlc.core.loads import Load
from pytest_tlc.drivers.chain import Chain
from pytest_tlc.errors import Unverifiable

from .ammeter import Ammeter
from .loads import (
    Span,
    dimmed_share,
    meter_ohms,
    milliamps,
    moves_with_the_rail,
    over_budget,
    own_volts,
    rail_at,
    supply_doubt,
)
from .meters import record_currents
from .outputs import device_of, group_of, pin_of
from .survey import Flaw, surveyed
from .vectors import datasheet, vectors

__tracebackhide__ = True

CHECK_IREF = "check its IREF resistor and LED supply"

_NO_CURRENT = (Flaw.OPEN, Flaw.DARK)


class Current(NamedTuple):
    """Of one output, in milliamps at full scale."""

    value: float
    doubt: float
    volts: Span
    """On the output, if its supply is exact."""
    under: float
    over: float
    """The shares by which it may be under or over what it would be at the table's conditions."""


class Group(NamedTuple):
    """The measured outputs of one device that share a limit."""

    device: int
    prefix: str
    currents: dict[str, Current]
    size: int
    """How many such outputs the chip has."""

    @property
    def label(self) -> str:
        return f"{self.device}.{self.prefix}n"


def table_boards(chip: str, *tables: str) -> list[dict[str, float]]:
    """A simulated board for each reference resistor in these tables."""
    resistors = {row["r_iref"] for table in tables for row in datasheet(chip)[table]}
    return [{"r_iref": ohms} for ohms in sorted(resistors)]


def by_rail_voltage(chain: Chain, leds: Iterable[str]) -> dict[float | None, list[str]]:
    """The LEDs by the rail that leaves them the table's 1 V; None for those that it cannot set."""
    alike: dict[Load, list[str]] = {}
    for led in leds:
        alike.setdefault(chain.circuit.load(led), []).append(led)
    classes: dict[float | None, list[str]] = {}
    for own in alike.values():
        vled = None
        if moves_with_the_rail(chain, own[0]):
            # A little more is better than too little.
            least = min(_volts_on(chain, led, None).low for led in own)
            sag = meter_ohms(chain) * max(milliamps(chain, led).high for led in own) / 1e3
            vled = round(chain.circuit.vled - least + sag + 1, 6)
        classes.setdefault(vled, []).extend(own)
    return classes


def _volts_on(chain: Chain, led: str, vled: float | None) -> Span:
    """By the rig file, and more closely where a voltmeter has seen the load."""
    volts, drop = own_volts(chain, led, vled), surveyed(chain).drops.get(led)
    if drop is None:
        return volts
    left = (vled or chain.circuit.load(led).vled) - drop.value
    return Span(max(volts.low, left - drop.doubt), min(volts.high, left + drop.doubt))


@contextmanager
def rail_if_possible(chain: Chain, vled: float | None) -> Iterator[float | None]:
    """Yields the voltage, or None if the rail stays as it is."""
    with ExitStack() as stack:
        reached = None
        with suppress(Unverifiable):
            stack.enter_context(rail_at(chain, vled))
            reached = vled
        yield reached


def full_scale_groups(chain: Chain, keeping: tuple[Flaw, ...] = ()) -> list[Group]:
    ammeter, learnt = Ammeter(chain, keeping=keeping), chain.bench.learnt
    known: dict[str, Current] = learnt.setdefault("currents", {})
    for wanted, leds in by_rail_voltage(chain, (x for x in ammeter.leds if x not in known)).items():
        with rail_if_possible(chain, wanted) as vled:
            readings = ammeter.read(leds) if vled else ammeter.as_surveyed(leds)
        known |= {led: _at_full_scale(chain, led, *readings[led], vled) for led in leds}
    if dimmed := [led for led in ammeter.leds if dimmed_share(chain, led) < 1]:
        chain.evidence.gap(over_budget(chain, dimmed[0]))
    members: dict[str, dict[str, Current]] = {}
    for led in ammeter.leds:
        members.setdefault(group_of(led), {})[led] = known[led]
    size = len(chain.chip.outputs) // len(vectors(chain)["current"][0]["ma"])
    return [Group(device_of(name), pin_of(name), own, size) for name, own in members.items()]


def _at_full_scale(
    chain: Chain, led: str, value: float, doubt: float, vled: float | None
) -> Current:
    volts, supply = _volts_on(chain, led, vled), supply_doubt(chain, led, vled)
    low = volts.low - supply - meter_ohms(chain) * milliamps(chain, led).high / 1e3
    over = load_allowance(chain, max(volts.high + supply - 1, 1 - low))
    # Under 1 V an output may be no better than a resistor.
    under = over + min(max(1 - low, 0), 1)
    share = dimmed_share(chain, led)
    dimming = 0 if share == 1 else vectors(chain)["channel_error_percent"] / 100 / share
    return Current(value / share, doubt / share, volts, under + dimming, over + dimming)


def table_milliamps(chain: Chain, group: Group) -> list[float]:
    """Least, typical and most, from the table's nearest row: current goes with 1 / R."""
    ohms = chain.circuit.r_iref_of(group.device)
    row = min(vectors(chain)["current"], key=lambda row: abs(log(row["r_iref"] / ohms)))
    return [ma * row["r_iref"] / ohms for ma in row["ma"][group.prefix]]


def ideal_milliamps(chain: Chain, group: Group) -> Span:
    """An equation may give another figure than the table, and either may hold."""
    ideals, data = [table_milliamps(chain, group)[1]], vectors(chain)
    if "equation_volts" in data:
        ideals.append(data["equation_volts"] * 1e3 / chain.circuit.r_iref_of(group.device))
    return Span(min(ideals), max(ideals))


def unmeasured_share(chain: Chain, group: Group, measured: int) -> float:
    """How far the group's other outputs, each within the channel error, could move its mean."""
    error: float = vectors(chain)["channel_error_percent"] / 100
    return min(group.size / measured - 1, 1) * error


def load_allowance(chain: Chain, volts: float) -> float:
    """The share by which the load regulation lets a current move over so many volts."""
    return float(vectors(chain)["load_regulation_percent_per_volt"] * round(volts, 9) / 100)


def _matching_ohms(chip: Chip) -> float:
    data = datasheet(chip.name)
    return float(data.get("matching_r_iref", data["current"][0]["r_iref"]))


def matching_board(chip: Chip) -> list[dict[str, float]]:
    """A simulated board with the resistor that the datasheet's matching limits are for."""
    ohms = round(_matching_ohms(chip))
    return [{} if ohms == chip.typical_board["r_iref"] else {"r_iref": ohms}]


def has_matching_resistor(chain: Chain, group: Group) -> bool:
    return abs(chain.circuit.r_iref_of(group.device) / _matching_ohms(chain.chip) - 1) <= 0.02


def mismatch_leeway(chain: Chain, group: Group) -> float:
    """The share by which good outputs of a group may differ beyond the channel error."""
    currents = group.currents.values()
    spread = max(each.volts.high for each in currents) - min(each.volts.low for each in currents)
    starved = max(each.under - each.over for each in currents)
    dimmed = min(dimmed_share(chain, led) for led in group.currents) < 1
    is_stated = has_matching_resistor(chain, group) and not dimmed
    other_resistor = 0 if is_stated else vectors(chain)["channel_error_percent"] / 100
    return float(load_allowance(chain, spread) + starved + other_resistor)


def odd_ones(chain: Chain, group: Group) -> list[str]:
    """Outputs that are further from the group's median than any two good ones are apart."""
    usual = median(each.value for each in group.currents.values())
    apart = 2 * vectors(chain)["channel_error_percent"] / 100 + mismatch_leeway(chain, group)
    if len(group.currents) == 2:
        first, second = (each.value for each in group.currents.values())
        return _alone_outside_the_table(chain, group) if abs(first - second) > apart * usual else []
    return [
        led
        for led, each in group.currents.items()
        if abs(each.value - usual) > apart * usual + 2 * each.doubt
    ]


def _alone_outside_the_table(chain: Chain, group: Group) -> list[str]:
    """Of two that differ, either may be the wrong one, unless the table tells."""
    low, _, high = table_milliamps(chain, group)
    outside = [
        led
        for led, each in group.currents.items()
        if not low * (1 - each.under) <= each.value <= high * (1 + each.over)
    ]
    return outside if len(outside) == 1 else []


def _leeway(other_volts: float, other_resistor: float) -> float:
    """Each is a worst case with a cause of its own. Their plain sum would hide a wrong resistor."""
    return hypot(other_volts, other_resistor)


def record_mean(chain: Chain, group: Group, ideal: Span, error: float, against: str) -> bool:
    """Of the outputs that are like their fellows. Returns whether it is out of limits."""
    odd = odd_ones(chain, group)
    currents = [each for led, each in group.currents.items() if led not in odd]
    currents = currents or list(group.currents.values())
    mean = fmean(each.value for each in currents)
    missing = unmeasured_share(chain, group, len(currents))
    low, high = ideal.low * (1 - error), ideal.high * (1 + error)
    conditions = fmean(each.under if mean < low else each.over for each in currents)
    is_stated = has_matching_resistor(chain, group)
    other_resistor = 0 if is_stated else error * ideal.high
    measurement = Measurement(
        f"mean current of {group.label} against {against}",
        mean,
        "mA",
        low,
        high,
        uncertainty=fmean(each.doubt for each in currents) + missing * mean,
        leeway=_leeway(conditions * (low if mean < low else high), other_resistor),
        note="" if is_stated else "the limit is for another resistor",
    )
    chain.evidence.measurements.append(measurement)
    return measurement.status == "failed"


def _beyond_the_table(chain: Chain, group: Group, limits: Span) -> Span:
    """How far under and over its scaled limits an output is at twice the device error."""
    data, ideal = vectors(chain), ideal_milliamps(chain, group)
    device, channel = data.get("device_error_percent", 0) / 100, data["channel_error_percent"] / 100
    least = ideal.low * (1 - 2 * device) * (1 - channel)
    most = ideal.high * (1 + 2 * device) * (1 + channel)
    return Span(max(limits.low - least, 0), max(most - limits.high, 0))


def expect_table_currents(chain: Chain) -> None:
    measurements, shares, spread = {}, {}, 0.0
    for group in full_scale_groups(chain, keeping=_NO_CURRENT):
        low, typical, high = table_milliamps(chain, group)
        ohms = chain.circuit.r_iref_of(group.device)
        in_table = any(row["r_iref"] == ohms for row in vectors(chain)["current"])
        note = "" if in_table else "by limits scaled to this resistor"
        beyond = Span(0, 0) if in_table else _beyond_the_table(chain, group, Span(low, high))
        for led, each in group.currents.items():
            # However starved, an output that is on carries something.
            under = min(_leeway(each.under * low, beyond.low), 0.9 * low)
            leeway = under if each.value < low else _leeway(each.over * high, beyond.high)
            name = f"current of {led}"
            how = "scaled up from a dimmed reading" if dimmed_share(chain, led) < 1 else note
            measurements[led] = Measurement(
                name, each.value, "mA", low, high, each.doubt, leeway, how
            )
            shares[led] = each.value / typical
        spread = max(spread, mismatch_leeway(chain, group))
    spread += 2 * vectors(chain)["channel_error_percent"] / 100
    record_currents(chain, measurements, shares, spread, CHECK_IREF)
