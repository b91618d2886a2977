"""The run in a few lines of plain text, for the terminal and for Allure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pytest_tlc.text.words import (
    counted,
    cut,
    first_line,
    printable,
    section,
    some_of,
    table,
    with_name,
)
from pytest_tlc.verdict.coverage import Coverage
from pytest_tlc.verdict.file import RigRow, RunRow, Verdict, WireRow
from pytest_tlc.verdict.lot.waived import PAST_A_LIMIT, waived_excesses

_COLUMNS = {
    "passed": "verified",
    "failed": "failed",
    "unverified": "unverified",
    "waived": "waived",
    "out_of_reach": "out of reach",
}
_MODES = {
    "simulator": "SIMULATED",
    "twin": "SIMULATED twin",
    "virtual": "SIMULATED twin behind a virtual adapter",
    "fallback": "SIMULATED twin, since the adapter is absent",
    "real": "hardware",
}
_COLOURS = {"pass": "green", "incomplete": "yellow"}
_MOST_LINES = 8
_MOST_NAMES = 6
_MOST_NOTES = 3


class Line(NamedTuple):
    text: str
    colour: str | None = None


def header_lines(record: RunRow, rigs: list[RigRow]) -> list[str]:
    simulated = [rig for rig in rigs if rig["mode"] == "simulator"]
    lines = [f"tlc: {rig['name']}: {describe_rig(rig)}" for rig in rigs if rig not in simulated]
    if simulated:
        chips = ", ".join(rig["chip"] for rig in simulated)
        lines.append(f"tlc: SIMULATED, no hardware: {chips}{_serial(simulated[0])}")
    return [printable(line) for line in (*lines, f"tlc: {_describe_run(record)}")]


def describe_rig(rig: RigRow) -> str:
    lengths = ", ".join(map(str, rig["lengths"]))
    return f"{lengths} x {rig['chip']}, {_MODES.get(rig['mode'], rig['mode'])}{_serial(rig)}"


def _serial(rig: RigRow) -> str:
    return f", board {rig['dut']}" if rig["dut"] else ""


def _describe_run(record: RunRow) -> str:
    parts = [f"seed {record['seed']}"]
    if record["firmware"]:
        parts.append(f"firmware {record['firmware']}")
    if record["defects"]:
        parts.append(f"planted defects: {', '.join(record['defects'])}")
    return ", ".join(parts)


def summary_lines(verdict: Verdict, coverage: list[Coverage], full: bool) -> list[Line]:
    """Unless `full`, long lists are cut."""
    sections = (
        ("Open points observed", None, list(_open_points(verdict))),
        ("Out of reach", None, list(_out_of_reach(coverage)) if full else []),
        ("Left out by the rig file", None, list(_left_out(verdict, full))),
        ("Verified, with a note", None, _notes(coverage, full)),
        ("Waived", None, list(_one_by_one(coverage, "waived")) if full else []),
        ("Failures waived", "yellow", list(waived_failure_lines(verdict))),
        (PAST_A_LIMIT, "yellow", list(map(str, waived_excesses(verdict)))),
        ("Waivers that do not apply", "yellow", list(_idle_waivers(verdict))),
        ("Unverified", "yellow", list(_unverified(coverage, full))),
        ("Your own tests that were skipped", "yellow", list(_own_skips(verdict))),
        ("Worth a wire", None, list(map(_wire, verdict["wires"]))),
        ("Failed", "red", list(_one_by_one(coverage, "failed"))),
        ("Further problems", "red", verdict["problems"][1:]),  # the verdict line has the first
        ("Diagnosis", "red", diagnosis_lines(verdict)),
    )
    lines = [Line(text) for text in _table(verdict)]
    for title, colour, entries in sections:
        texts = section(title, entries, None if full else _MOST_LINES)
        lines += [Line(text, None if text.startswith(" ") else colour) for text in texts]
    lines.append(Line(_verdict_line(verdict), _COLOURS.get(verdict["verdict"], "red")))
    return [Line(printable(text), colour) for text, colour in lines]


def _verdict_line(verdict: Verdict) -> str:
    kind = ["SIMULATED"] if verdict["simulated"] else []
    details = ", ".join([*kind, _describe_run(verdict["run"])])
    return f"Verdict: {verdict['verdict']} ({details}): {verdict['reason']}"


def diagnosis_lines(verdict: Verdict) -> list[str]:
    return [f"{row['rig']}, {row['chip']}: {row['message']}" for row in verdict["diagnosis"]]


def tallies(verdict: Verdict) -> dict[tuple[str, str], dict[str, int]]:
    """For each rig and chip, the count of requirements under each column's heading."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for row in verdict["requirements"]:
        counts[row["rig"], row["chip"]][row["status"]] += 1
    return {
        place: {heading: count[status] for status, heading in _COLUMNS.items()}
        for place, count in counts.items()
    }


def _table(verdict: Verdict) -> list[str]:
    boards = {(rig["name"], rig["chip"]): rig["dut"] for rig in verdict["rigs"]}
    heading = ["rig", "chip", "board" if any(boards.values()) else "", *_COLUMNS.values()]
    rows = [
        [rig, chip, boards.get((rig, chip)) or "", *tally.values()]
        for (rig, chip), tally in tallies(verdict).items()
    ]
    return table([heading, *rows], text_columns=3) if rows else []


def _unverified(coverage: list[Coverage], full: bool) -> Iterable[str]:
    if full:
        return _one_by_one(coverage, "unverified")
    return _by_cause(each for each in coverage if each.status == "unverified")


def _own_skips(verdict: Verdict) -> Iterator[str]:
    """They make a run incomplete, and pytest says why only when asked."""
    skipped = (row for row in verdict["cases"] if row["outcome"] == "skipped" and not row["suite"])
    for why, count in Counter(first_line(row["message"]) for row in skipped).most_common():
        yield f"{counted(count, 'test')}: {why or 'no reason given'}"


def _notes(coverage: list[Coverage], full: bool) -> list[str]:
    noted = [each for each in coverage if each.status == "passed" and each.causes]
    if full:
        return [f"{each.rig}, {each.requirement.id}: {'; '.join(each.causes)}" for each in noted]
    return cut(list(_by_cause(noted)), _MOST_NOTES)


def _by_cause(coverage: Iterable[Coverage]) -> Iterator[str]:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for each in coverage:
        more = ", among other things" if len(each.causes) > 1 else ""
        groups[each.rig, each.causes[0] + more].append(each.requirement.name)
    for (rig, cause), names in sorted(groups.items(), key=lambda group: -len(group[1])):
        listed = some_of(list(dict.fromkeys(names)), _MOST_NAMES)
        yield f"{rig}, {counted(len(names), 'requirement')}: {cause} ({listed})"


def _left_out(verdict: Verdict, full: bool) -> Iterator[str]:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in verdict.get("left_out", []):
        groups[row["rig"], row["reason"]].append(with_name(row["output"], row.get("name")))
    for (rig, reason), outputs in groups.items():
        listed = some_of(outputs, len(outputs) if full else _MOST_NAMES)
        yield f"{rig}, {counted(len(outputs), 'output')}, {reason}: {listed}"


def _wire(row: WireRow) -> str:
    return f"{row['rig']}, {row['chip']}: {worth_a_wire(row)}"


def worth_a_wire(row: WireRow) -> str:
    """A case that gets its pin may yet lack something that it has not come to ask for."""
    pins, more = " and ".join(row["pins"]), counted(len(row["requirements"]), "requirement")
    return f"wiring {pins} to the adapter would add up to {more}"


def waived_failure_lines(verdict: Verdict) -> Iterator[str]:
    for row in verdict["waivers"]:
        if row["state"] == "applied" and row["accept"] == "failure":
            yield f"{row['requirement']}: {row['note']}"


def _one_by_one(coverage: list[Coverage], status: str) -> Iterator[str]:
    for each in coverage:
        if each.status == status:
            yield f"{each.rig}, {each.requirement.id}: {each.row['reason']}"


def _out_of_reach(coverage: list[Coverage]) -> Iterator[str]:
    beyond = dict.fromkeys(each.requirement for each in coverage if each.status == "out_of_reach")
    return (f"{requirement.id}: {requirement.reason}" for requirement in beyond)


def _open_points(verdict: Verdict) -> Iterator[str]:
    seen: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in verdict["open_points"]:
        chip, _, name = row["id"].partition(".")
        seen[row["rig"], chip].append(f"{name}={row['reading']}")
    return (f"{rig}, {chip}: {', '.join(readings)}" for (rig, chip), readings in seen.items())


def _idle_waivers(verdict: Verdict) -> Iterator[str]:
    # A lab's one file holds waivers for many rigs, so those for other rigs share a line.
    elsewhere: Counter[str] = Counter()
    for row in verdict["waivers"]:
        if row["state"] == "unused":
            board = f"board {row['dut']}" if "dut" in row else None
            elsewhere[board or row["rig"] or row["requirement"].partition(".")[0]] += 1
        elif row["state"] != "applied":
            rig = f" on {row['rig']}" if row["rig"] else ""
            yield f"{row['state']}: {row['requirement']}{rig}: {row['note']}"
    for name, count in elsewhere.items():
        yield f"unused: {counted(count, 'waiver')} for {name}, naming nothing in this run"
