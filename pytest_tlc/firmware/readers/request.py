"""What every reader is given, and the limits that they share."""

import codecs
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from pytest_tlc.errors import InputError
from pytest_tlc.firmware.readers.channels import Channel
from pytest_tlc.firmware.signals import Progress

MAX_FILE_BYTES = 2 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9
MAX_EDGES = 200 * 10**6

_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


@dataclass(frozen=True)
class Request:
    path: Path
    choose: Callable[[Sequence[Channel]], dict[str, Channel]]
    """Given the file's channels, returns the one to read for each pin."""
    rate_hz: float | None
    """The sample rate, if the user gave one."""
    progress: Progress


def open_text(path: Path) -> TextIO:
    """Open text in UTF-8, or in UTF-16 or UTF-32 with or without a byte-order mark."""
    with path.open("rb") as file:
        start = file.read(4)
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif start[1::2] == b"\0\0" or start[::2] == b"\0\0":
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return path.open(encoding=encoding, errors="replace")


def parse_rate(text: str | float) -> float:
    """Hertz from `24 MHz`, `24m` or `24e6`. Nothing samples in millihertz: `mHz` is MHz too."""
    pattern = r"(\d+(?:\.\d+)?(?:e\+?\d{1,2})?)\s*([kmg]?)(?:hz|sa?/s|sps)?"
    found = re.fullmatch(pattern, str(text).strip().lower())
    if not found or not 1 <= (hz := float(found[1]) * _PREFIXES[found[2]]) <= 1e12:
        raise InputError(f"{text!r} is not a sample rate, such as '24 MHz'")
    return hz


def check_edges(count: int) -> None:
    if count > MAX_EDGES:
        raise InputError(f"it has over {MAX_EDGES:,} edges, which is the limit; capture less")
