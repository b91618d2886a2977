"""Pairs the measurements of two verdicts, and finds those that moved."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pytest_tlc.verdict.file import MeasurementRow

# Older files have these remarks on the limits in their keys, some with measured figures.
_REMARKS = re.compile(
    r", by limits scaled to this resistor"
    r"|, by an assumed limit,"
    r"|, allowing [\d.]+% for an output voltage off 1 V"
    r"| \(allowing [\d.]+ % for unequal LEDs\)"
)
# How the suite names the worst of a device's errors.
_WORST_OF = re.compile(r"^conformance/.* of device \d+(#\d+)?$")

Rows = list[MeasurementRow]


class Drift(NamedTuple):
    moved: list[str]
    """The largest move first."""
    gone: list[str]


def find_drift(old: Rows, new: Rows, tolerance: float) -> Drift:
    """`tolerance` is the share of its scale by which a measurement may move unreported."""
    pairs: list[tuple[MeasurementRow, MeasurementRow]] = []
    # A case may be renamed or moved, and still measure the same thing.
    for identity in (measured_thing, _by_quantity):
        before, after = _grouped(old, identity), _grouped(new, identity)
        for key in [key for key in after if len(after[key]) == len(before.get(key, ())) == 1]:
            pairs.append((before.pop(key)[0], after.pop(key)[0]))
        old, new = ([row for rows in left.values() for row in rows] for left in (before, after))
    moves = sorted(_moves(pairs, tolerance), reverse=True)
    return Drift([line for _, line in moves], list(map(_title, old)))


def _grouped(rows: Rows, identity: Callable[[MeasurementRow], object]) -> dict[object, Rows]:
    groups = defaultdict(list)
    for row in rows:
        groups[identity(row)].append(row)
    return groups


def measured_thing(row: MeasurementRow) -> object:
    """The same for one measurement on any board, in a file of any release."""
    return without_remarks(row["key"]), row["unit"]


def without_remarks(name: str) -> str:
    return _REMARKS.sub("", name)


def comparable(row: MeasurementRow) -> MeasurementRow:
    """A worst error counts by its size: noise picks the sign when two are about as large."""
    value, high = row["value"], row["high"]
    if high and row["low"] == -high and _WORST_OF.match(without_remarks(row["key"])):
        return {**row, "value": value and abs(value), "low": None}
    return row


def _by_quantity(row: MeasurementRow) -> object:
    """Without the file and function of its case, but with the case's parameters."""
    parameters = str(row.get("case")).partition("[")[2]
    quantity = row["key"].removeprefix(f"{row.get('case')}::")
    return row["rig"], parameters, without_remarks(quantity), row["unit"]


def _moves(
    pairs: list[tuple[MeasurementRow, MeasurementRow]], tolerance: float
) -> Iterator[tuple[float, str]]:
    for earlier, row in pairs:
        was, now = earlier["value"], row["value"]
        if was is None or now is None:
            continue
        change = abs((comparable(row)["value"] or 0) - (comparable(earlier)["value"] or 0))
        doubt = (row["uncertainty"] or 0) + (earlier["uncertainty"] or 0)
        scale = _scale(earlier["low"], earlier["high"], was) or change
        if change > max(doubt, tolerance * scale):
            yield (
                change / scale,
                f"{_title(row)}: from {was:.4g} to {now:.4g} {row['unit']}".strip(),
            )


def _scale(low: float | None, high: float | None, value: float) -> float:
    """The room between the limits, or else the one limit, or else the value."""
    if low is None or high is None:
        return abs(high or low or value)
    # Wide limits must not hide the move of a quantity that is never near zero, such as a current.
    return min(high - low, abs(value)) if low > 0 else high - low


def _title(row: MeasurementRow) -> str:
    """Its key, with the board's names."""
    if "case" not in row or "name" not in row:
        return row["key"]
    repeat = re.search(r"#\d+$", row["key"])
    suffix = repeat[0] if repeat and not str(row["name"]).endswith(repeat[0]) else ""
    return f"{row['case']}::{row['name']}{suffix}"
