"""`tlc waivers`: a draft waiver file for what is left unverified. It drives no hardware."""

import argparse
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pytest_tlc.errors import InputError, RigError
from pytest_tlc.rig.file.reading import load_rigs
from pytest_tlc.selftest.child import run_suite
from pytest_tlc.text.files import read_bytes
from pytest_tlc.text.words import counted, printable
from pytest_tlc.verdict.drafting import draft, merged, not_drafted
from pytest_tlc.verdict.file import Verdict, read_verdict
from pytest_tlc.verdict.records import is_record_name
from pytest_tlc.verdict.waiver_file import Draft, read_waivers, waiver_text

_MOST_DAYS = 3650


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        metavar="RIG|VERDICT",
        nargs="+",
        help="a rig file or a run's verdict file, or a folder of rig files or of records",
    )
    parser.add_argument(
        "-o", "--output", metavar="PATH", type=Path, help="a new file (default: print the draft)"
    )
    parser.add_argument(
        "--missing-from",
        metavar="WAIVERS",
        type=Path,
        help="draft only what this waiver file lacks, in a form to append to it",
    )
    parser.add_argument(
        "--days", metavar="N", type=int, default=90, help="how long they hold (default 90)"
    )


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.days <= _MOST_DAYS:
        raise InputError(f"--days is 0 to {_MOST_DAYS}, not {arguments.days}")
    if arguments.output and arguments.output.exists():
        raise InputError(f"{arguments.output} exists, and may hold your reasons; name a new file")
    today, existing = datetime.now(UTC).date(), arguments.missing_from
    held = [each for each in read_waivers(existing) if each.expires >= today] if existing else []
    expires = today + timedelta(days=arguments.days)
    drafts: list[Draft] = []
    remarks: list[str] = []
    for verdict, is_good in _verdicts(arguments.sources):
        drafts += draft(verdict, held, expires, is_good)
        remarks += not_drafted(verdict)
    drafts = list(merged(drafts))
    is_idle = existing and not drafts
    _write("" if is_idle else waiver_text(drafts, to_append=bool(existing)), arguments.output)
    count = sum(each.is_live for each in drafts)
    review = "; review each one" if count else ""
    print(f"tlc: drafted {counted(count, 'waiver')}{review}", file=sys.stderr)
    for waiver, warning, is_live in drafts:
        if warning:
            state = "" if is_live else ", commented out"
            print(printable(f"tlc: {waiver.requirement}{state}: {warning}"), file=sys.stderr)
    for remark in dict.fromkeys(remarks):
        print(f"tlc: none for {remark}", file=sys.stderr)
    return 0


def _verdicts(sources: list[str]) -> Iterator[tuple[Verdict, bool]]:
    """Each with whether its board is known to be good."""
    rigs = []
    for source in sources:
        path = Path(source).expanduser()
        if records := _records_in(path):
            # A bad board's gaps are its own, and say nothing of what the rig can do.
            verdicts = map(read_verdict, records)
            yield from ((each, False) for each in verdicts if each["verdict"] == "incomplete")
        elif _is_verdict_file(path):
            yield _finished_run(path), False
        else:
            rigs.append(source)
    if rigs:
        yield _run_twins(rigs), True


def _records_in(folder: Path) -> list[Path]:
    if any(folder.glob("*.toml")):
        return []
    return sorted(each for each in folder.glob("*.json") if is_record_name(each.name))


def _is_verdict_file(path: Path) -> bool:
    """No TOML starts with a brace."""
    if path.is_dir():
        return False
    return path.suffix.lower() == ".json" or read_bytes(path).lstrip().startswith(b"{")


def _finished_run(path: Path) -> Verdict:
    verdict = read_verdict(path)
    if verdict["verdict"] in ("error", "aborted"):
        raise InputError(
            printable(f"{path}: its verdict is {verdict['verdict']}: {verdict['reason']}")
            + "; draft from a run that went to its end"
        )
    return verdict


def _run_twins(rigs: list[str]) -> Verdict:
    load_rigs(Path(each).expanduser() for each in rigs)  # the child's warnings are not shown
    verdict = run_suite(["--tlc-sim", *(f"--tlc-rig={path}" for path in rigs)])
    if verdict["verdict"] not in ("pass", "incomplete"):
        # What a broken run left unverified says nothing of what the rig can do.
        raise RigError(
            printable(f"the simulated twin ends in {verdict['verdict']}: {verdict['reason']}")
            + "; tlc run --tlc-sim --tlc-rig RIG shows why"
        )
    return verdict


def _write(text: str, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.write(text.encode())  # TOML is UTF-8, whatever the terminal is
        return
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None
