"""What a lot shows: its yield, its faults ranked, and the spread of each measurement."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pytest_tlc.text.words import some_of, with_name
from pytest_tlc.verdict.drift import comparable, measured_thing
from pytest_tlc.verdict.file import Verdict
from pytest_tlc.verdict.lot.attempts import Attempt
from pytest_tlc.verdict.lot.boards import NOT_RETRIED, BoardHistory, Yield, yield_of
from pytest_tlc.verdict.lot.spread import Spread
from pytest_tlc.verdict.lot.waived import PAST_A_LIMIT

# One fault has other figures on each board: "draws 28.3 mA".
_NUMBER = r"-?\d[\d.,]*(?:e[-+]?\d+)?"
_UNIT = r"(?:%|[munkM]?(?:A|V|Hz|s|W)\b)"
_FIGURE = re.compile(rf"(?<![\w.]){_NUMBER}(?=(?: (?:±|to) {_NUMBER})? ?{_UNIT})")
_MOST_NAMES = 60

_Key = tuple[tuple[str, ...], Hashable]
_Findings = Iterator[tuple[Hashable, str]]


class Ranked(NamedTuple):
    text: str
    boards: int


@dataclass(frozen=True)
class Summary:
    """Of real boards, or of simulated ones."""

    boards: Sequence[BoardHistory]
    yields: Yield
    faults: list[Ranked]
    places: list[Ranked]
    failed: list[Ranked]
    """Requirements, and the users' own tests."""
    unchecked: list[Ranked]
    spreads: list[Spread]
    """Those of most concern first."""

    @property
    def attempts(self) -> int:
        return sum(len(board.attempts) for board in self.boards)


def sum_up(boards: Sequence[BoardHistory]) -> Summary:
    spreads: dict[object, Spread] = {}
    unchecked: Counter[tuple[str, str]] = Counter()
    # Each board once, as it stands: one that was retested must not weigh more.
    for board in (each for each in boards if each.judged):
        verdict = board.standing.read()
        _add_measurements(spreads, board, verdict)
        unchecked.update(dict.fromkeys(_unchecked(board, verdict), 1))
    return Summary(
        boards,
        yield_of(boards),
        _ranked(boards, _faults),
        _ranked(boards, _places),
        _ranked(boards, lambda attempt: ((name, name) for name in attempt.failed)),
        _by_cause(unchecked),
        sorted(spreads.values(), key=lambda each: each.concern),
    )


def _ranked(
    boards: Sequence[BoardHistory], findings: Callable[[Attempt], _Findings]
) -> list[Ranked]:
    """A board counts once for each, on whichever attempt: a mended fault was still made."""
    counts: Counter[_Key] = Counter()
    texts: dict[_Key, str] = {}
    for board in boards:
        found = {
            (attempt.chips, key): text
            for attempt in board.judged
            for key, text in findings(attempt)
        }
        counts.update(found.keys())
        for key, text in found.items():
            # One board's figure must not stand for all.
            texts[key] = text if texts.get(key, text) == text else _FIGURE.sub("…", text)
    several_designs = len({board.latest.chips for board in boards}) > 1
    return [
        Ranked(texts[key] + (f" [{', '.join(key[0])}]" if several_designs else ""), count)
        for key, count in counts.most_common()
    ]


def _faults(attempt: Attempt) -> _Findings:
    for row in attempt.diagnosis:
        yield (row.get("chip"), _FIGURE.sub("", row["message"])), row["message"]
    if attempt.verdict == "fail" and not attempt.diagnosis:
        yield from ((name, f"{name} failed") for name in attempt.failed)


def _places(attempt: Attempt) -> _Findings:
    for row in attempt.diagnosis:
        device = row.get("device")
        first = row.get("output") or ("the whole chain" if device is None else f"device {device}")
        chip = f"{row.get('chip')}: " if len(attempt.chips) > 1 else ""
        for place, name in {first: row.get("name"), **(row.get("others") or {})}.items():
            yield (row.get("chip"), place), chip + with_name(place, name)


def _add_measurements(spreads: dict[object, Spread], board: BoardHistory, verdict: Verdict) -> None:
    for row in map(comparable, verdict["measurements"]):
        thing = board.latest.chips, measured_thing(row)
        if thing not in spreads:
            spreads[thing] = Spread(row)
        spreads[thing].add(row)


def _unchecked(board: BoardHistory, verdict: Verdict) -> Iterator[tuple[str, str]]:
    """Why, and what."""
    yield from ((NOT_RETRIED.lower(), name) for name in board.not_retried)
    yield from ((PAST_A_LIMIT.lower(), name) for name in board.standing.waived_excesses)
    for row in verdict["requirements"]:
        if row["status"] == "unverified":
            cause = _FIGURE.sub("…", str(row.get("cause") or row["reason"]))
            yield f"unverified, {cause}", row["id"]
        elif row["status"] == "waived":
            yield f"waived {row.get('accepted', '')}".strip(), row["id"]
    for left_out in verdict.get("left_out", []):
        yield "left out by the rig file", with_name(left_out["output"], left_out.get("name"))


def _by_cause(unchecked: Counter[tuple[str, str]]) -> list[Ranked]:
    """One line for all that has one cause, on as many boards."""
    names: dict[tuple[str, int], list[str]] = defaultdict(list)
    for (why, name), boards in unchecked.most_common():
        names[why, boards].append(name)
    return [Ranked(f"{why}: {some_of(each, _MOST_NAMES)}", n) for (why, n), each in names.items()]
