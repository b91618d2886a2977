"""`tlc check`: judge firmware from a logic capture."""

import argparse
import gc
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pytest_tlc.errors import InputError
from pytest_tlc.text.words import printable

if TYPE_CHECKING:
    from pytest_tlc.capture.result import CaptureResult
    from pytest_tlc.capture.signals import Progress

BAD_INPUT = 2

_BIG_FILE_BYTES = 100_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("capture", type=Path, nargs="+", help="a capture file, or several of one capture")
    add("--chip", required=True, metavar="NAME")
    add("--length", required=True, type=int, metavar="N", help="devices in the chain")
    add(
        "--map",
        action="append",
        default=[],
        metavar="PIN=CHANNEL,...",
        help="channels that are not named like their pins; also PIN=!CHANNEL for an inverted line, "
        "PIN=low or PIN=high for a tied one, and PIN=nc for an output that is not wired",
    )
    for side, where in (("before", "ahead of device 0"), ("after", "behind the last device")):
        add(f"--{side}", type=int, default=0, metavar="BITS", help=f"another chip's stages {where}")
    add("--strict", action="store_true", help="fail also on a rule that is unjudged and not waived")
    add("--mid-run", action="store_true", help="the chain was running before the capture began")
    add(
        "--waive",
        action="append",
        default=[],
        metavar="RULE,...",
        help="turn the findings of these rules into notes",
    )
    add("--sample-rate", metavar="RATE", help="such as 24MHz, for a file that counts samples")
    add("--threshold", metavar="VOLTS", help="for analogue samples (default: from the data)")
    add("--frames", type=int, default=10, metavar="N", help="how many to decode (default 10)")
    add("--pictures", type=Path, metavar="FOLDER", help="draw the LEDs and findings as SVG files")
    add("--json", action="store_true", help="print JSON instead of text")
    parser.epilog = "Exit code: 0 for PASS, 1 for FAIL, 2 for unusable input."


def run(arguments: argparse.Namespace) -> int:
    # Nothing here multiplies matrices, and numpy would start a busy thread on every core for that.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching numpy as it loads, or many frames, for reference cycles is slow, and frees nothing.
    gc.disable()
    try:
        return _check(arguments)
    finally:
        gc.freeze()  # with unfreeze, it makes all objects old, or they would be searched at once
        gc.unfreeze()
        gc.enable()


def _check(arguments: argparse.Namespace) -> int:
    from pytest_tlc.capture.files import FileCheck
    from pytest_tlc.parts import find_chip, part_of
    from pytest_tlc.report.capture_text import capture_json, capture_lines

    if arguments.frames < 0:
        raise InputError("--frames is a count, and cannot be negative")
    check = FileCheck(
        part_of(find_chip(arguments.chip)).rules,
        arguments.length,
        channels=arguments.map,
        before=arguments.before,
        after=arguments.after,
        mid_run=arguments.mid_run,
        mid_run_option="--mid-run",
        waive=[rule for rules in arguments.waive for rule in rules.split(",")],
        sample_rate=arguments.sample_rate,
        threshold=arguments.threshold,
    )
    with _progress_bar(arguments.capture[0]) as progress:
        result = check.run(arguments.capture, progress)
    if arguments.pictures:
        _draw(result, arguments.pictures)
    if arguments.json:
        _print([capture_json(result)])
    else:
        _print(map(printable, capture_lines(result, arguments.frames, arguments.strict)))
    return 1 if result.errors or (arguments.strict and result.gaps) else 0


@contextmanager
def _progress_bar(path: Path) -> Iterator["Progress"]:
    if not (sys.stderr.isatty() and path.is_file() and path.stat().st_size > _BIG_FILE_BYTES):
        yield lambda share: None
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("checking", total=1)
        yield lambda share: bar.update(task, completed=share)


def _draw(result: "CaptureResult", folder: Path) -> None:
    from pytest_tlc.report.pictures.capture import capture_pictures

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for picture in capture_pictures(result):
            (folder / f"{picture.name}.svg").write_text(picture.body, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write pictures to {str(folder)!r}: {error.strerror}") from None


def _print(lines: Iterable[str]) -> None:
    try:
        print("\n".join(lines), flush=True)
    except BrokenPipeError:
        # The reader, such as head, has had enough. The exit code must still tell the outcome.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
