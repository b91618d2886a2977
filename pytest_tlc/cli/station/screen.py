"""What a station's operator sees and types."""

import io
import os
import re
import select
import shlex
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rich.console import Console

from pytest_tlc.report.banner import banner
from pytest_tlc.report.terminal import waived_failure_lines
from pytest_tlc.text.words import counted, first_line, printable, section
from pytest_tlc.verdict.file import RequirementRow, Verdict
from pytest_tlc.verdict.lot.attempts import failures
from pytest_tlc.verdict.lot.boards import NOT_RETRIED, BoardHistory
from pytest_tlc.verdict.lot.waived import PAST_A_LIMIT, excesses, waived_excesses

_COLOURS = {"pass": "green", "fail": "red", "incomplete": "yellow"}
_NOT_JUDGED_COLOUR = "magenta"
_MOST_LINES = 6
_BAR = 30
_CURSOR_KEY = re.compile(r"\x1b[\[O]([A-DFH]|[134]~)")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, the code of a bad board


class Screen:
    def __init__(self) -> None:
        self._console = _Console(file=sys.stdout, markup=False, highlight=False, emoji=False)
        self._is_live = sys.stdout.isatty()
        self._is_typed = sys.stdin is not None and sys.stdin.isatty()
        self._shown = 0
        if isinstance(sys.stdin, io.TextIOWrapper):
            # A scanner may send any bytes, and two serial numbers must not come out as one.
            with suppress(io.UnsupportedOperation):
                sys.stdin.reconfigure(errors="backslashreplace")

    def _say(self, text: str = "", style: str | None = None, end: str = "\n") -> None:
        self._console.print(printable(text), style=style, end=end, soft_wrap=True)

    def warn(self, text: str) -> None:
        self._say(text, "bold red")

    def welcome(self, rig: str, simulated: bool, records: Path | None) -> None:
        self._say(f"Station on {rig}{' (SIMULATED)' if simulated else ''}", "bold")
        self._say(f"Records: {records or 'none of simulated boards, without --tlc-records DIR'}")
        self._say("Ctrl-D or Ctrl-C ends the shift.")

    def ask(self, switched_off: list[str] | None) -> str | None:
        """The next serial number, or None at the end of the input."""
        self._say()
        if switched_off is None:
            self.warn("The rig does not answer, so the board may be lit and powered.")
            self.warn("Switch its supplies off before you touch it, and check the rig.")
        else:
            self._say(_how_to_swap(switched_off))
        while True:
            self._say("Serial number: ", "bold", end="")
            line = sys.stdin.readline() if sys.stdin else ""
            serial = line.lstrip("\ufeff").strip()
            if not self._is_typed:
                self._say(serial)
            if self._is_typed and _CURSOR_KEY.search(serial):
                self.warn("Cursor keys do not edit here. Type it again, and mend with Backspace.")
            elif serial or not line:
                return serial or None

    def begin(self, serial: str) -> None:
        self._shown = 0
        self._say(f"Testing {serial}; leave it in place")

    def progress(self, done: int, total: int) -> None:
        filled = _BAR * done // total
        if self._is_live:
            text = "\r" + self._whole_line(f"{done} of {total} [{'#' * filled:{_BAR}}]")
        else:
            text = "." * (filled - self._shown)
        self._shown = filled
        self._console.file.write(text)
        self._console.file.flush()

    def _whole_line(self, text: str) -> str:
        """To the last column: a question that a test asks then starts on a line of its own."""
        try:
            columns = os.get_terminal_size(self._console.file.fileno()).columns
        except OSError:
            columns = 0
        columns = (columns or self._console.width) - self._console.legacy_windows
        return text[:columns].ljust(columns)

    def result(self, serial: str, verdict: Verdict, board: BoardHistory) -> None:
        self._say()
        if self._is_typed and _drop_typed_ahead():
            self.warn("What was typed or scanned during the test is ignored.")
        word = verdict["verdict"].upper()
        colour = _COLOURS.get(verdict["verdict"], _NOT_JUDGED_COLOUR)
        ink = "█" if self._console.encoding.startswith("utf") else "#"
        for line in ["", *banner(word, self._console.width, ink), ""]:
            self._say(line, colour)
        remarks = ["SIMULATED"] if verdict["simulated"] else []
        if earlier := board.attempts[:-1]:
            remarks.append(f"retest, attempt {len(earlier) + 1}, after {earlier[-1].verdict}")
        about = f" ({'; '.join(remarks)})" if remarks else ""
        self._say(f"{word}  {serial}{about}: {verdict['reason']}", f"bold {colour}")
        for line in _details(verdict, board):
            self._say(line)

    def running_yield(self, yields: list[str]) -> None:
        for line in yields:
            self._say(line, "bold")

    def goodbye(self, yields: list[str], records: Path | None, powers_on: bool) -> None:
        with suppress(OSError):  # the terminal may be what has gone
            self._say()
            self._say("The shift has ended.")
            if powers_on:
                self.warn("VCC comes back on as the power pin is let go. Switch the supplies off.")
            self.running_yield(yields)
            if records and yields:
                self._say(f"Summary: tlc summary {shlex.quote(str(records))} --html=lot.html")


def _how_to_swap(switched_off: list[str]) -> str:
    if len(switched_off) == 2:
        return "The board is dark and unpowered: swap it now."
    if switched_off:
        return (
            f"The board is dark, with {switched_off[0]} off. Switch the other rail off to swap it."
        )
    # With both rails up, a broken chain or gate keeps outputs on, and the rig may not see that.
    return "The board is dark unless it is faulty. This rig cannot switch it off: do so to swap it."


def _details(verdict: Verdict, board: BoardHistory) -> Iterator[str]:
    if verdict["verdict"] in ("error", "aborted"):
        yield from section("Further problems", verdict["problems"][1:], _MOST_LINES)
        yield "This says nothing about the board, and is not in the yield. Test it again."
        return
    diagnosis = [row["message"] for row in verdict["diagnosis"]]
    yield from section("Diagnosis", diagnosis, _MOST_LINES)
    own = {case["id"] for case in verdict["cases"] if not case["suite"]}
    failed = [
        f"{name}: {why}" for name, why in failures(verdict).items() if name in own or not diagnosis
    ]
    yield from section("Failed", failed, _MOST_LINES)
    yield from section("Failures waived", list(waived_failure_lines(verdict)), _MOST_LINES)
    yield from section(PAST_A_LIMIT, list(map(str, waived_excesses(verdict))), _MOST_LINES // 2)
    yield from section(NOT_RETRIED, board.not_retried, _MOST_LINES // 2)
    if verdict["verdict"] == "incomplete":
        yield from _why_incomplete(verdict)
    elif verdict["verdict"] == "pass" and not (verdict["gate"]["passed"] or verdict["simulated"]):
        yield from section("Not fit for release", verdict["gate"]["reasons"], _MOST_LINES)


def _why_incomplete(verdict: Verdict) -> Iterator[str]:
    unverified = [row for row in verdict["requirements"] if row["status"] == "unverified"]
    unseen = [row for row in unverified if not excesses(verdict, [row])]
    yield from section("Not verified", _gaps(verdict, unseen), _MOST_LINES // 2)
    if past := excesses(verdict, unverified):
        yield from section("Past a limit", list(map(str, past)), _MOST_LINES // 2)
        yield "That may be a fault. Put this board aside, and compare it with a good one."
    else:
        yield "To accept such gaps, draft waivers from the rig file or the records: tlc waivers"


def _gaps(verdict: Verdict, unverified: list[RequirementRow]) -> list[str]:
    causes = Counter(row.get("cause") or row["reason"] for row in unverified)
    skipped = [row for row in verdict["cases"] if row["outcome"] == "skipped" and not row["suite"]]
    return [f"{row['id']}: {first_line(row['message'])}" for row in skipped] + [
        f"{counted(count, 'requirement')}: {cause}" for cause, count in causes.most_common()
    ]


def _drop_typed_ahead() -> bool:
    """A label that was scanned during a test would give its number to the board still in place."""
    was_typed = False
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            was_typed = bool(msvcrt.getwch())
    else:
        import termios

        with suppress(termios.error, OSError):
            was_typed = bool(select.select([sys.stdin], [], [], 0)[0])
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
    return was_typed
