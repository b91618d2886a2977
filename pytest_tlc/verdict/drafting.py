"""Which waivers a verdict calls for, and what stands in its way that none can cover."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from pytest_tlc.text.words import counted, some_of
from pytest_tlc.verdict.file import RequirementRow, Verdict
from pytest_tlc.verdict.lot.waived import excesses
from pytest_tlc.verdict.waiver_file import Draft
from pytest_tlc.verdict.waivers import Waiver

# All that an older file has to show that cases were cut short, besides their outcomes.
_OLDER_SIGNS = ("not run: the chain does not answer", "only part of the suite was collected")
_CUT_SHORT = ("not_run", "deselected", "error")
_GOOD_IS_PAST = "a good board may read past a limit on this rig, so this passes some bad ones too"
_MAY_BE_FAULTY = "which is past a limit and may be faulty"
_MOST_WARNINGS = 3
# One board's reading, as in "current: 18.2 ± 0.06 mA (", must not be quoted for every board.
_READING = re.compile(r": -?\d[\d.e+-]*(?: ± \S+)? [^();:]*\(")


def draft(verdict: Verdict, held: list[Waiver], expires: date, is_good: bool) -> Iterator[Draft]:
    """One for each unverified requirement that a waiver can cover, and none of `held` does.

    Unless the board `is_good`, a value past a limit may be its own fault, and excuses no other.
    """
    boards = {rig["name"]: rig.get("dut") for rig in verdict["rigs"]}
    gaps = [waiver for waiver in held if waiver.accept == "unverified"]
    for row in _unverified(verdict):
        requirement, rig = row["id"], row["rig"]
        is_held = any(waiver.names(requirement, rig, boards.get(rig)) for waiver in gaps)
        if is_held or not _is_waivable(row, verdict):
            continue
        reason = _READING.sub(" (", row["reason"] or "unverified")
        waiver = Waiver(requirement, rig, "unverified", reason, expires)
        if not (past := excesses(verdict, [row])):
            yield Draft(waiver)
        elif is_good:
            yield Draft(waiver, f"{_GOOD_IS_PAST}: {past[0]}")
        else:
            dut = boards.get(rig)
            warning = f"this passes {f'board {dut}' if dut else 'a board'}, {_MAY_BE_FAULTY}"
            yield Draft(replace(waiver, dut=dut), f"{warning}: {past[0]}", is_live=False)


def merged(drafts: Iterable[Draft]) -> Iterator[Draft]:
    """Of several boards. A live draft covers every board, so it takes the others' warnings."""
    alike: dict[object, list[Draft]] = defaultdict(list)
    for each in dict.fromkeys(drafts):
        alike[each.waiver.requirement, each.waiver.rig].append(each)
    for own in alike.values():
        if live := next((each for each in own if each.is_live), None):
            warnings = [each.warning for each in own if each.warning]
            yield Draft(live.waiver, some_of(warnings, _MOST_WARNINGS, "; "))
        else:
            yield from own


def not_drafted(verdict: Verdict) -> list[str]:
    """What would still keep this run from passing."""
    failed = sum(row["status"] == "failed" for row in verdict["requirements"])
    unreached = sum(not _is_waivable(row, verdict) for row in _unverified(verdict))
    own = sum(not case["suite"] and case["outcome"] != "passed" for case in verdict["cases"])
    remarks = (
        (failed, "failed requirement", "waive a failure by hand, if at all"),
        (unreached, "requirement", "no waiver covers cases that were left out or never reached"),
        (own, "test", "no waiver covers one of your own that does not pass"),
    )
    return [f"{counted(count, noun)}: {why}" for count, noun, why in remarks if count]


def _unverified(verdict: Verdict) -> list[RequirementRow]:
    return [row for row in verdict["requirements"] if row["status"] == "unverified"]


def _is_waivable(row: RequirementRow, verdict: Verdict) -> bool:
    if "waivable" in row:
        return row["waivable"]
    return not any(sign in (row["reason"] or "") for sign in _OLDER_SIGNS) and not any(
        case["outcome"] in _CUT_SHORT
        for case in verdict["cases"]
        if case["rig"] == row["rig"] and row["id"] in case["requirements"]
    )
