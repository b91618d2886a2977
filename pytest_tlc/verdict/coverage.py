"""From tests' results to the status of each requirement on each rig."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pytest_tlc.core.requirements import Kind, Requirement
from pytest_tlc.parts import CHIPS
from pytest_tlc.text.words import counted, first_line, some_of
from pytest_tlc.verdict.cases import Finished
from pytest_tlc.verdict.file import RequirementRow, RequirementStatus

_MOST_CAUSES = 3
_PARTIAL = "only part of the suite was collected"
_USERS_WORD = "by your own tests alone"


class Failure(NamedTuple):
    message: str
    outputs: tuple[str, ...]
    """Empty unless it is a failure of single outputs and of nothing else."""


@dataclass(frozen=True)
class Coverage:
    requirement: Requirement
    rig: str
    status: RequirementStatus
    extent: str = ""
    """How much was checked, such as "3 of 24 cases ran"."""
    causes: tuple[str, ...] = ()
    """Why it did not pass, or else what its pass rests on."""
    cut_short: bool = False
    """Whether cases were left out, never reached or broke, which no waiver excuses."""
    accepted: str | None = None
    """What its waiver accepts."""
    failures: tuple[Failure, ...] = ()
    lacking_pins: frozenset[str] = frozenset()
    """Empty unless pins that do not reach the adapter are all that kept it unverified."""

    @property
    def cause(self) -> str:
        return some_of(list(self.causes), _MOST_CAUSES, "; ")

    @property
    def failed_outputs(self) -> list[str]:
        return list(dict.fromkeys(output for each in self.failures for output in each.outputs))

    @property
    def row(self) -> RequirementRow:
        row = RequirementRow(
            id=self.requirement.id,
            chip=self.requirement.chip,
            rig=self.rig,
            status=self.status,
            reason="; ".join(filter(None, (self.extent, self.cause))),
        )
        if self.status == "unverified":
            row["cause"] = self.cause
        if self.status in ("unverified", "failed"):
            row["waivable"] = not self.cut_short
        if self.status == "passed" and self.causes:
            row["notes"] = list(self.causes)
        if outputs := self.failed_outputs:
            row["outputs"] = outputs
        if self.accepted:
            row["accepted"] = self.accepted
        return row


class _Say(NamedTuple):
    """What one case says of one requirement."""

    case: Finished
    status: str
    causes: list[str]
    ran: bool = True
    cut_short: bool = False


def judge_requirements(
    cases: list[Finished], suite_on: Iterable[tuple[str, str]], partial: bool
) -> list[Coverage]:
    """`suite_on` holds each rig and chip that owes the whole suite."""
    says: dict[tuple[str, str], list[_Say]] = defaultdict(list)
    owed: dict[tuple[str, str], set[Kind]] = {
        place: {Kind.CHIP, Kind.OUT_OF_REACH} for place in suite_on
    }
    for case in cases:
        if case.rig is None or case.chip is None:
            continue
        kinds = owed.setdefault((case.rig, case.chip), set())
        for name in case.requirements:
            says[case.rig, name].append(_say(case, name))
        chip = CHIPS[case.chip]
        judged = {chip.requirement(name).kind for name in case.result.judged}
        if case.result.has_firmware or Kind.CONTROLLER in judged:
            kinds.add(Kind.CONTROLLER)
    return [
        _judge(each, rig, says[rig, each.id], partial and each.kind is Kind.CHIP)
        for (rig, chip_name), kinds in owed.items()
        for each in CHIPS[chip_name].requirements
        if each.kind in kinds or says[rig, each.id]
    ]


def _say(case: Finished, requirement: str) -> _Say:
    result = case.result
    # A case is also skipped after it has run, if it cannot hold a value to its limit.
    ran = result.outcome != "skipped" or bool(result.measurements)
    if requirement in result.judged:
        status, reason = result.judged[requirement]
        return _Say(case, status, [first_line(reason)], ran, result.blocked)
    match result.outcome:
        case "passed" if result.gaps:
            return _Say(case, "unverified", result.gaps)
        case "passed":
            return _Say(case, "passed", result.notes)
        case "failed":
            return _Say(case, "failed", [first_line(result.message)])
        case "skipped":
            status = "set aside" if result.set_aside and not result.blocked else "unverified"
            causes = [first_line(result.message)]
            return _Say(case, status, causes, ran, result.blocked)
        case "error":
            cause = "a case ended in an error"
        case "not_run":
            cause = "not reached" if case.plan.selected else "deselected"
    return _Say(case, "unverified", [cause], ran=False, cut_short=True)


def _judge(requirement: Requirement, rig: str, says: list[_Say], partial: bool) -> Coverage:
    total = counted(len(says), "case")
    cut_short = partial or any(say.cut_short for say in says)
    if failed := [say for say in says if say.status == "failed"]:
        count = sum(say.ran for say in failed)
        extent = f"{count} of {total} failed" if count > 1 else ""
        failures = tuple(Failure(say.causes[0], tuple(say.case.result.outputs)) for say in failed)
        causes = _causes(failed)[:1]
        return Coverage(requirement, rig, "failed", extent, causes, cut_short, failures=failures)
    if requirement.kind is Kind.OUT_OF_REACH:  # naming it in a marker does not bring it nearer
        return Coverage(requirement, rig, "out_of_reach", causes=(requirement.reason,))
    standing = ("passed", "set aside") if any(say.status == "passed" for say in says) else ()
    unsettled = [say for say in says if say.status not in standing]
    causes = (_PARTIAL, *_causes(unsettled)) if partial else _causes(unsettled)
    if not says:
        causes = causes or ("no test checked it",)
        return Coverage(requirement, rig, "unverified", causes=causes, cut_short=partial)
    if not causes:
        return Coverage(requirement, rig, "passed", causes=_notes(requirement, says))
    extent = f"{sum(say.ran for say in says)} of {total} ran"
    pins = frozenset() if cut_short else _lacking_pins(unsettled)
    return Coverage(requirement, rig, "unverified", extent, causes, cut_short, lacking_pins=pins)


def _notes(requirement: Requirement, says: list[_Say]) -> tuple[str, ...]:
    notes = [note for say in says for note in say.causes if note]
    if not any(say.case.plan.suite or requirement.id in say.case.result.judged for say in says):
        notes.append(_USERS_WORD)
    return tuple(dict.fromkeys(notes))


def _lacking_pins(unsettled: list[_Say]) -> frozenset[str]:
    lacks = [say.case.result.lacking_pins for say in unsettled]
    return frozenset().union(*lacks) if all(lacks) else frozenset()


def _causes(says: Iterable[_Say]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(cause or "no reason given" for say in says for cause in say.causes))
