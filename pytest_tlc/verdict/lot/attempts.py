"""One board's share of a verdict file, and the little of it that a lot keeps in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from sys import intern
from typing import Any, NamedTuple, cast

from pytest_tlc.errors import InputError
from pytest_tlc.text.words import first_line
from pytest_tlc.verdict.file import Decision, DiagnosisRow, RigRow, Verdict, read_verdict
from pytest_tlc.verdict.lot.waived import waived_excesses, waived_failures
from pytest_tlc.verdict.records import rigs_by_board

JUDGED = ("pass", "fail", "incomplete")
"""The verdicts that speak of the board. The others speak of the rig or the run."""

_TABLES_BY_RIG = (
    *("diagnosis", "left_out", "requirements", "wires"),
    *("waivers", "open_points", "cases", "measurements"),
)
# What a lot relies on, beyond what every reader of a verdict does.
_COLUMNS: dict[str, dict[str, Any]] = {
    "rigs": {"dut": str | None, "lengths": list, "mode": str},
    "diagnosis": {"message": str, "chip": str | None, "output": str | None}
    | {"device": int | None, "name": str | None, "others": dict | None},
    "requirements": {"notes": list | None},
    "waivers": {"requirement": str, "state": str, "rig": str | None, "outputs": list | None},
    "open_points": {"id": str, "reading": str, "rig": str},
    "measurements": {"name": str, "status": str, "case": str},
}


class Source(NamedTuple):
    path: Path
    share: int
    """Which of the file's boards."""


@dataclass(frozen=True, slots=True)
class Attempt:
    dut: str | None
    simulated: bool
    chips: tuple[str, ...]
    rig: str
    verdict: Decision
    reason: str
    started: datetime | None
    diagnosis: list[DiagnosisRow]
    failed: tuple[str, ...]
    """Requirements, and the users' own tests."""
    tried: tuple[str, ...]
    """Those of which some case ran or measured."""
    unverified: tuple[str, ...]
    left_out: tuple[str, ...]
    waived_failures: tuple[str, ...]
    waived_excesses: tuple[str, ...]
    """The names of those measurements."""
    source: Source | None = None

    @property
    def board(self) -> tuple[object, ...]:
        """A pass on a twin, or on the board's other kind of chip, is no retest of a failure."""
        return self.dut or self.source, self.simulated, self.chips

    def read(self) -> Verdict:
        assert self.source
        shares = read_shares(self.source.path)
        if self.source.share >= len(shares):
            raise InputError(f"{self.source.path} changed while it was read; try again")
        return shares[self.source.share]


def attempt_of(verdict: Verdict, source: Source | None = None) -> Attempt:
    rigs, rows = verdict["rigs"], verdict["requirements"]
    return Attempt(
        dut=next((rig.get("dut") for rig in rigs), None),
        simulated=verdict["simulated"] or any(rig["simulated"] for rig in rigs),
        chips=tuple(sorted(intern(rig["chip"]) for rig in rigs)),
        rig=intern(", ".join(dict.fromkeys(rig["name"] for rig in rigs))),
        verdict=verdict["verdict"],
        reason=intern(verdict["reason"]),
        started=_started(verdict),
        diagnosis=verdict["diagnosis"],
        failed=_shared(*failures(verdict)),
        tried=_shared(*_tried(verdict)),
        unverified=_shared(*(row["id"] for row in rows if row["status"] == "unverified")),
        left_out=_shared(*(row["output"] for row in verdict.get("left_out", []))),
        waived_failures=_shared(*waived_failures(verdict)),
        waived_excesses=_shared(*(each.name for each in waived_excesses(verdict))),
        source=source,
    )


@lru_cache(maxsize=256)
def _shared(*names: str) -> tuple[str, ...]:
    """Most boards of a lot have the same lists, and one copy serves them all."""
    return tuple(map(intern, dict.fromkeys(names)))


def _tried(verdict: Verdict) -> Iterator[str]:
    measuring = {row["case"] for row in verdict["measurements"]}
    for case in verdict["cases"]:
        if case["outcome"] in ("passed", "failed") or case["id"] in measuring:
            yield from case["requirements"]
            if not case["suite"]:
                yield case["id"]


def failures(verdict: Verdict) -> dict[str, str]:
    """Each requirement and each test of the user's that failed, with why."""
    requirements = [row for row in verdict["requirements"] if row["status"] == "failed"]
    own = [row for row in verdict["cases"] if row["outcome"] == "failed" and not row["suite"]]
    return {row["id"]: row["reason"] or "" for row in requirements} | {
        row["id"]: first_line(row["message"]) for row in own
    }


def _started(verdict: Verdict) -> datetime | None:
    try:
        started = datetime.fromisoformat(verdict["run"]["started"])
        return started.astimezone(UTC) if started.tzinfo else started.replace(tzinfo=UTC)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def read_shares(path: Path) -> list[Verdict]:
    """A verdict for each board in the file: --tlc-verdict writes one for all the rigs of a run."""
    verdict = read_verdict(path)
    if damaged := _damaged_key(cast(dict[str, Any], verdict)):
        raise InputError(f"{path}: its key {damaged!r} is damaged; restore the file")
    if not verdict["rigs"] and not verdict["cases"]:
        raise InputError(f"{path}: names no board: {verdict['reason'] or 'nothing ran'}")
    boards = rigs_by_board(verdict["rigs"])
    return [_share(verdict, rigs) for rigs in boards] if len(boards) > 1 else [verdict]


def _damaged_key(verdict: dict[str, Any]) -> str | None:
    for key, kind in (("reason", str), ("simulated", bool), ("run", dict | None), ("gate", dict)):
        if not isinstance(verdict.get(key), kind):
            return key
    for table, columns in _COLUMNS.items():
        rows = verdict[table]
        if not isinstance(rows, list) or not all(
            isinstance(row, dict) and isinstance(row.get(name), kind)
            for row in rows
            for name, kind in columns.items()
        ):
            return table
    return None


def _share(whole: Verdict, rigs: list[RigRow]) -> Verdict:
    others = [rig["name"] for rig in whole["rigs"] if rig not in rigs]
    own = {
        table: [row for row in rows if isinstance(row, dict) and row.get("rig") not in others]
        for table, rows in whole.items()
        if table in _TABLES_BY_RIG and isinstance(rows, list)
    }
    share = cast(Verdict, {**whole, **own, "rigs": rigs})
    share["simulated"] = any(rig["simulated"] for rig in rigs)
    share["verdict"] = _decision(share, whole)
    why = "" if share["verdict"] in JUDGED else f": {whole['reason']}"
    share["reason"] = f"one of several boards in a run whose verdict was {whole['verdict']}{why}"
    return share


def _decision(share: Verdict, whole: Verdict) -> Decision:
    outcomes = {case["outcome"] for case in share["cases"]}
    is_others_error = "error" not in outcomes and any(
        case["outcome"] == "error" for case in whole["cases"]
    )
    decision = whole["verdict"]
    if decision in ("pass", "aborted") or (decision == "error" and not is_others_error):
        return decision
    if failures(share):
        return "fail"
    statuses = {row["status"] for row in share["requirements"]}
    own = {case["outcome"] for case in share["cases"] if not case["suite"]}
    has_gaps = "unverified" in statuses or "skipped" in own or "not_run" in outcomes
    has_unexplained_failure = "failed" in outcomes and "waived" not in statuses
    if has_gaps or has_unexplained_failure or "passed" not in (statuses | own):
        return "incomplete"
    return "pass"
