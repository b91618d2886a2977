"""Waivers: a named, dated decision to accept what a run could not verify, or found failing."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.labels import labelled
from pytest_tlc.errors import InputError, nearest_hint
from pytest_tlc.parts import CHIPS
from pytest_tlc.text.words import some_of
from pytest_tlc.verdict.coverage import Coverage, Failure
from pytest_tlc.verdict.file import WaiverRow, WaiverState

Accept = Literal["unverified", "failure"]

_ACCEPTED_STATUS = {"unverified": "unverified", "failure": "failed"}
_MOST_FAILURES = 8


@dataclass(frozen=True)
class Waiver:
    requirement: str
    rig: str | None
    accept: Accept
    reason: str
    expires: date
    """The last day on which it holds."""
    outputs: tuple[str, ...] = ()
    """As the user wrote them: pins, patterns or the board's names. With none, any failure."""
    dut: str | None = None

    def names(self, requirement: str, rig: str, dut: str | None) -> bool:
        return (
            self.requirement == requirement and self.rig in (None, rig) and self.dut in (None, dut)
        )


class OnRig(NamedTuple):
    """The board under test."""

    dut: str | None = None
    circuit: Circuit | None = None


@dataclass(frozen=True)
class _Claim:
    """One requirement on one board, as waivers see it."""

    coverage: Coverage
    board: OnRig

    def is_named_by(self, waiver: Waiver) -> bool:
        return waiver.names(self.coverage.requirement.id, self.coverage.rig, self.board.dut)

    def fitting(self, waivers: list[Waiver]) -> list[Waiver]:
        """Those that accept some of what is open."""
        coverage = self.coverage
        return [
            waiver
            for waiver in waivers
            if self.is_named_by(waiver)
            and coverage.status == _ACCEPTED_STATUS[waiver.accept]
            and (not waiver.outputs or self.outputs_of(waiver) & set(coverage.failed_outputs))
        ]

    def accepting(self, waivers: list[Waiver]) -> list[Waiver]:
        """Those that between them accept all that is open."""
        fitting = self.fitting(waivers)
        return [] if self.coverage.cut_short or self.beyond(fitting) else fitting

    def within(self, waiver: Waiver) -> list[Failure]:
        """One waiver's share of the failures."""
        if not waiver.outputs:
            return list(self.coverage.failures)
        waived = self.outputs_of(waiver)
        return [Failure("", (each,)) for each in self.coverage.failed_outputs if each in waived]

    def beyond(self, fitting: list[Waiver]) -> list[Failure]:
        """What is left of the failures once these waivers have had their share."""
        if any(not waiver.outputs for waiver in fitting):
            return []
        waived = {output for waiver in fitting for output in self.outputs_of(waiver)}
        return [
            Failure(message, tuple(each for each in outputs if each not in waived))
            for message, outputs in self.coverage.failures
            if not (outputs and waived.issuperset(outputs))
        ]

    def outputs_of(self, waiver: Waiver) -> set[str]:
        """One file may serve many boards, so a name that this one lacks stands for nothing."""
        found: set[str] = set()
        for name in waiver.outputs:
            with suppress(InputError):
                found.update(self.expand(name))
        return found

    def expand(self, name: str) -> list[str]:
        return self.board.circuit.expand([name]) if self.board.circuit else [name]

    def describe(self, failures: list[Failure]) -> str:
        found = [
            [labelled(self.board.circuit, output) for output in outputs] or [message]
            for message, outputs in failures
        ]
        texts = list(dict.fromkeys(text for each in found for text in each))
        board = f", board {self.board.dut}" if self.board.dut else ""
        return f"{some_of(texts, _MOST_FAILURES)} on {self.coverage.rig}{board}"


def apply_waivers(
    waivers: list[Waiver],
    coverage: list[Coverage],
    boards: Mapping[tuple[str, str], OnRig],
    today: date,
) -> tuple[list[Coverage], list[WaiverRow]]:
    """The coverage with waived requirements marked, and what became of each waiver.

    `boards` is by rig and chip.
    """
    in_force = [waiver for waiver in waivers if waiver.expires >= today]
    claims = [
        _Claim(each, boards.get((each.rig, each.requirement.chip), OnRig())) for each in coverage
    ]
    rows = [_row(waiver, *_state(waiver, claims, in_force)) for waiver in waivers]
    return [_waived(claim.coverage, claim.accepting(in_force)) for claim in claims], rows


def _waived(coverage: Coverage, waivers: list[Waiver]) -> Coverage:
    if not waivers:
        return coverage
    waivers = [each for each in waivers if not each.outputs][:1] or waivers
    accept, was = waivers[0].accept, coverage.row["reason"]
    terms = "; ".join(f"{accept} accepted until {each.expires}: {each.reason}" for each in waivers)
    causes = () if was == waivers[0].reason else (f"in this run: {was}",)
    return replace(coverage, status="waived", extent=terms, causes=causes, accepted=accept)


def _state(waiver: Waiver, claims: list[_Claim], in_force: list[Waiver]) -> tuple[WaiverState, str]:
    known = [each.id for chip in CHIPS.values() for each in chip.requirements]
    if waiver.requirement not in known:
        hint = nearest_hint(waiver.requirement, known)
        return "unknown", hint or "tlc requirements lists the ids"
    if waiver not in in_force:
        return "expired", f"it ended on {waiver.expires}; renew it or delete it"
    named = [claim for claim in claims if claim.is_named_by(waiver)]
    if not named:
        board = f", board {waiver.dut}" if waiver.dut else ""
        return "unused", f"its rig{board} or requirement is not in this run"
    if applied := [claim for claim in named if waiver in claim.accepting(in_force)]:
        return "applied", _what_it_covered(waiver, applied)
    if mistake := _unknown_output(waiver, named):
        return "unknown", mistake
    open_ones = [claim for claim in named if claim.coverage.status in _ACCEPTED_STATUS.values()]
    if not open_ones:
        status = named[0].coverage.status.replace("_", " ")
        return "unneeded", f"the requirement is {status}; delete it"
    return _why_not(waiver, open_ones[0], in_force)


def _what_it_covered(waiver: Waiver, claims: list[_Claim]) -> str:
    if waiver.accept != "failure":
        return ""
    covered = "; ".join(claim.describe(claim.within(waiver)) for claim in claims)
    any_failure = "" if waiver.outputs else "; it names no outputs, so any failure would do"
    return f"it covered {covered}{any_failure}"


def _unknown_output(waiver: Waiver, named: list[_Claim]) -> str | None:
    """Of a name that no board of the run has."""
    for name in waiver.outputs:
        mistakes = []
        for claim in named:
            try:
                claim.expand(name)
            except InputError as error:
                mistakes.append(str(error))
        if len(mistakes) == len(named):
            return mistakes[0]
    return None


def _why_not(waiver: Waiver, claim: _Claim, in_force: list[Waiver]) -> tuple[WaiverState, str]:
    coverage = claim.coverage
    if coverage.cut_short:
        return "mismatched", "no waiver covers cases that were left out, never reached or broke"
    if coverage.status != _ACCEPTED_STATUS[waiver.accept]:
        return "mismatched", f"it accepts {waiver.accept}, but the requirement is {coverage.status}"
    if beyond := claim.beyond(claim.fitting(in_force)):
        return "mismatched", f"its outputs do not cover {claim.describe(beyond)}"
    return "unneeded", "its outputs did not fail; delete it"


def _row(waiver: Waiver, state: WaiverState, note: str) -> WaiverRow:
    row = WaiverRow(
        requirement=waiver.requirement,
        rig=waiver.rig,
        accept=waiver.accept,
        reason=waiver.reason,
        expires=waiver.expires.isoformat(),
        state=state,
        note=note,
    )
    if waiver.outputs:
        row["outputs"] = list(waiver.outputs)
    if waiver.dut:
        row["dut"] = waiver.dut
    return row
