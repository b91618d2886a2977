"""What a waiver lets through that speaks against the board, which a `pass` alone would hide."""

from collections.abc import Iterable

from pytest_tlc.core.evidence import Measurement
from pytest_tlc.verdict.file import RequirementRow, Verdict
from pytest_tlc.verdict.lot.spread import number

PAST_A_LIMIT = "Past a limit, and waived"


def waived_failures(verdict: Verdict) -> list[str]:
    return [row["id"] for row in verdict["requirements"] if row.get("accepted") == "failure"]


def waived_excesses(verdict: Verdict) -> list[Measurement]:
    return excesses(verdict, (row for row in verdict["requirements"] if row["status"] == "waived"))


def excesses(verdict: Verdict, requirements: Iterable[RequirementRow]) -> list[Measurement]:
    """Too near their limits to fail, they are unverified, like what the rig cannot see at all."""
    wanted = {(row["rig"], row["id"]) for row in requirements}
    cases = {
        case["id"]
        for case in verdict["cases"]
        if any((case["rig"], name) in wanted for name in case["requirements"])
    }
    doubtful = [
        Measurement(
            row["name"],
            value,
            row["unit"],
            low=number(row["low"]),
            high=number(row["high"]),
            uncertainty=number(row["uncertainty"]) or 0.0,
            note=str(row.get("note") or ""),
        )
        for row in verdict["measurements"]
        if row["status"] == "unverified"
        and row["case"] in cases
        and (value := number(row["value"])) is not None
    ]
    return [each for each in doubtful if each.is_past_a_limit]
