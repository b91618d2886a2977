"""The verdict file: its shape, and writing and reading it. Later formats only add keys."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict, cast, get_args

from pytest_tlc.errors import InputError
from pytest_tlc.text.files import read_bytes
from pytest_tlc.text.replacing import replacing

FORMAT = 1

Decision = Literal["pass", "fail", "incomplete", "error", "aborted"]
RequirementStatus = Literal["passed", "failed", "unverified", "waived", "out_of_reach"]
WaiverState = Literal["applied", "expired", "unknown", "unneeded", "mismatched", "unused"]

WORST_FIRST = ("fail", "error", "aborted", "incomplete", "pass")
"""The order in which boards are listed."""


class RequirementRow(TypedDict):
    id: str
    chip: str
    rig: str
    status: RequirementStatus
    reason: str
    accepted: NotRequired[str]
    cause: NotRequired[str]
    waivable: NotRequired[bool]
    """Of one that is failed or unverified: whether all its cases were reached."""
    notes: NotRequired[list[str]]
    """All that a pass rests on, or leaves out."""
    outputs: NotRequired[list[str]]
    """Those that it failed on."""


class LeftOutRow(TypedDict):
    """An output that the rig file says has no load, so that no case tried it."""

    rig: str
    output: str
    reason: str
    name: NotRequired[str]


class WireRow(TypedDict):
    """Pins that do not reach the adapter, and the requirements that lack nothing else known."""

    rig: str
    chip: str
    pins: list[str]
    requirements: list[str]


class DiagnosisRow(TypedDict):
    rig: str
    chip: str | None
    message: str
    device: NotRequired[int]
    output: NotRequired[str]
    name: NotRequired[str]
    """What the board calls that output, or else that device."""
    others: NotRequired[dict[str, str | None]]
    """Further outputs that this same fault is on, each with what the board calls it."""


class CaseRow(TypedDict):
    id: str
    rig: str | None
    chip: str | None
    suite: bool
    outcome: str
    requirements: list[str]
    needs: list[str]
    message: str
    notes: NotRequired[list[str]]
    outputs: NotRequired[list[str]]


class MeasurementRow(TypedDict):
    key: str
    case: str
    rig: str | None
    chip: str | None
    name: str
    value: float | None
    unit: str
    low: float | None
    high: float | None
    uncertainty: float | None
    status: str
    note: NotRequired[str]


class OpenPointRow(TypedDict):
    id: str
    rig: str
    reading: str


class WaiverRow(TypedDict):
    requirement: str
    rig: str | None
    accept: str
    reason: str
    expires: str
    state: WaiverState
    note: str
    outputs: NotRequired[list[str]]
    dut: NotRequired[str]


class RigRow(TypedDict):
    name: str
    chip: str
    lengths: list[int]
    mode: str
    simulated: bool
    dut: str | None
    file: str | None
    sha256: str | None
    place: NotRequired[str]
    """The labgrid place that it got."""


class RunRow(TypedDict):
    started: str
    finished: str | None
    host: str
    operator: str | None
    firmware: str | None
    seed: int
    defects: list[str]
    waiver_file: str | None
    versions: dict[str, str]


class GateRow(TypedDict):
    passed: bool
    reasons: list[str]


class Verdict(TypedDict):
    format: int
    verdict: Decision
    reason: str
    simulated: bool
    gate: GateRow
    problems: list[str]
    diagnosis: list[DiagnosisRow]
    run: NotRequired[RunRow]
    rigs: list[RigRow]
    left_out: NotRequired[list[LeftOutRow]]
    """Absent where a file does not say, which is not the same as empty."""
    requirements: list[RequirementRow]
    wires: list[WireRow]
    waivers: list[WaiverRow]
    open_points: list[OpenPointRow]
    cases: list[CaseRow]
    measurements: list[MeasurementRow]


def empty_verdict(
    decision: Decision = "aborted", problem: str = "the run did not finish"
) -> Verdict:
    """What the file holds until a run has results to put in it."""
    return Verdict(
        format=FORMAT,
        verdict=decision,
        reason=problem,
        simulated=False,
        gate=GateRow(passed=False, reasons=[problem]),
        problems=[problem],
        diagnosis=[],
        rigs=[],
        requirements=[],
        wires=[],
        waivers=[],
        open_points=[],
        cases=[],
        measurements=[],
    )


def write_verdict(path: Path, verdict: Verdict, option: str = "--tlc-verdict") -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{option}: {path} is not a file; name one, such as verdict.json")
    try:
        with replacing(target, "ascii") as file:
            file.write(_one_row_a_line(verdict))
    except OSError as error:
        _remove_earlier(target)
        raise InputError(
            f"{option}: cannot write {path}: {error.strerror}; choose another path"
        ) from None


def _remove_earlier(path: Path) -> None:
    """With no room or right to make a new file, an earlier pass must still not survive."""
    with suppress(OSError):
        os.truncate(path, 0)
    with suppress(OSError):
        path.unlink()


def _one_row_a_line(verdict: Verdict) -> str:
    """Easy to grep and to diff, and much quicker to make than indented JSON."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def text(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f'  "{key}": {text(each)}' for key, each in verdict.items()) + "\n}\n"


def read_verdict(path: Path) -> Verdict:
    """Keys that a file lacks read as empty, and keys that this release does not know are kept."""
    content = read_bytes(path)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _not_a_verdict(path, f"it is not JSON ({error})") from None
    if not isinstance(data, dict) or data.get("verdict") not in get_args(Decision):
        raise _not_a_verdict(path, "it has no verdict")
    if str(data.get("format")) != str(FORMAT):
        raise InputError(
            f"{path}: has format {data.get('format')!r}, and this release reads format {FORMAT}; "
            "upgrade pytest-tlc"
        )
    verdict: dict[str, Any] = {
        **empty_verdict(),
        "reason": "",
        "problems": [],
        "requirements": None,
        **data,
    }
    for table, columns in _COLUMNS.items():
        rows = verdict.get(table, [])
        if not isinstance(rows, list) or not all(_has(row, columns) for row in rows):
            raise _not_a_verdict(path, f"each of its {table} needs {', '.join(columns)}")
    for table, key, kind in _LISTS:
        if not all(_is_list_of(row.get(key, []), kind) for row in verdict[table]):
            raise _not_a_verdict(path, f"one of its {table} has {key} of the wrong type")
    return cast(Verdict, verdict)


# What readers rely on.
_COLUMNS: dict[str, dict[str, Any]] = {
    "rigs": {"name": str, "chip": str, "simulated": bool},
    "diagnosis": {"rig": str},
    "left_out": {"rig": str, "output": str},
    "requirements": {"id": str, "chip": str, "rig": str, "status": str, "reason": str | None},
    "cases": {"id": str, "rig": str | None, "suite": bool, "requirements": list}
    | {"outcome": str, "message": str},
    "measurements": {"key": str, "rig": str | None, "unit": str}
    | dict.fromkeys(("value", "low", "high", "uncertainty"), int | float | None),
}


_LISTS = (
    ("rigs", "lengths", int),
    ("requirements", "outputs", str),
    ("cases", "requirements", str),
)


def _is_list_of(value: object, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(each, kind) for each in value)


def _has(row: object, columns: dict[str, Any]) -> bool:
    return isinstance(row, dict) and all(
        name in row and isinstance(row[name], kind) for name, kind in columns.items()
    )


def _not_a_verdict(path: Path, why: str) -> InputError:
    return InputError(f"{path}: {why}; give a file that --tlc-verdict wrote")


def serial_numbers(verdict: Verdict) -> str:
    return ", ".join(dict.fromkeys(rig["dut"] for rig in verdict["rigs"] if rig["dut"]))
