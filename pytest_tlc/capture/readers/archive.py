"""What the session files of sigrok and DSView share: a zip of a description and raw samples."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from pytest_tlc.capture.readers.request import parse_rate
from pytest_tlc.capture.signals import Signal
from pytest_tlc.errors import InputError
from pytest_tlc.text.files import decode, guess_note
from pytest_tlc.text.words import quoted

BLOCK_BYTES = 1 << 18
_MAX_DESCRIPTION_BYTES = 10**6
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


@contextmanager
def unpacking(kind: str = "zip") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        reason = str(error).partition("\n")[0][:200] or "it ends early"
        raise InputError(f"the {kind} file is truncated or damaged ({reason})") from None


def description(
    archive: zipfile.ZipFile, member: str, section: str
) -> tuple[dict[str, str], list[str]]:
    """The keys of the first section whose name starts so, and any note on their encoding."""
    if archive.getinfo(member).file_size > _MAX_DESCRIPTION_BYTES:
        raise InputError(f"its {member} is over the limit of 1 MB")
    text, guess = decode(archive.read(member))
    # Not configparser: it takes an indented line, as both programs write, for more of a value.
    for part in re.split(r"(?m)^[ \t\ufeff]*\[", text or "")[1:]:
        if part.startswith(section):
            pairs = (line.partition("=") for line in part.splitlines() if "=" in line)
            # GLib writes a space at either end of a value as \s.
            keys = {key.strip().lower(): text.replace(r"\s", " ").strip() for key, _, text in pairs}
            return keys, [guess_note(guess)] if guess else []
    raise InputError(f"its {member} describes no device")


def stated_rate(keys: dict[str, str]) -> float | None:
    text = keys.get("samplerate", "")
    return None if re.fullmatch(r"(0\s*(hz)?)?", text.lower()) else parse_rate(text)


def numbered(archive: zipfile.ZipFile, stem: str, first: int) -> list[zipfile.ZipInfo]:
    """The members that are named `stem` and a number, in order. A single one may lack it."""
    pattern = re.compile(re.escape(stem) + r"(?:[-/](\d{1,9}))?")
    members = {
        int(found[1] or first): each
        for each in archive.infolist()
        if (found := pattern.fullmatch(each.filename))
    }
    for number in range(first, first + len(members)):
        if number not in members:
            raise InputError(f"it is damaged: the samples of {stem}-{number} are missing")
    if not members:
        raise InputError(f"it holds no samples in {quoted(stem)}")
    return [members[number] for number in sorted(members)]


def samples(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], unit: int
) -> Iterator[NDArray[np.uint8]]:
    """Blocks with a row for each `unit` bytes."""
    rest = b""
    for member in members:
        with archive.open(member) as file:
            while block := file.read(BLOCK_BYTES):
                block = rest + block
                whole = len(block) // unit
                rest = block[whole * unit :]
                if whole:
                    yield np.frombuffer(block, np.uint8, whole * unit).reshape(whole, unit)
    if rest:
        raise InputError("it is truncated: the last sample is incomplete")


class Edges:
    """Gathers one probe's edges. Until the end they are kept small, to save memory."""

    def __init__(self) -> None:
        self._first = 0
        self._last = np.uint8(0)
        self._blocks: list[tuple[int, int, NDArray[np.int32] | bytes]] = []
        """The first sample, the count of edges, and their offsets or a bit for each sample."""
        self.samples = 0
        self.count = 0

    def add(self, levels: NDArray[np.uint8]) -> None:
        if not self.samples:
            self._first, self._last = int(bool(levels[0])), levels[0]
        changed = np.empty(len(levels), np.bool_)
        changed[0], self._last = levels[0] != self._last, levels[-1]
        np.not_equal(levels[1:], levels[:-1], out=changed[1:])
        packed: NDArray[np.int32] | bytes
        if self.count * 32 > self.samples:  # so far, bits would have been smaller than offsets
            packed, count = np.packbits(changed).tobytes(), int(np.count_nonzero(changed))
        else:
            packed = np.flatnonzero(changed).astype(np.int32)
            count = len(packed)
        self._blocks.append((self.samples, count, packed))
        self.samples += len(levels)
        self.count += count

    def signal(self, period_ns: float) -> Signal:
        edges, end = np.empty(self.count), self.count
        while self._blocks:
            start, count, packed = self._blocks.pop()
            block = edges[end - count : end]
            np.add(_offsets(packed), float(start), out=block)
            block *= period_ns
            end -= count
        return Signal(self._first, edges)


def _offsets(packed: NDArray[np.int32] | bytes) -> NDArray[np.int32] | NDArray[np.intp]:
    if isinstance(packed, bytes):
        return np.flatnonzero(np.unpackbits(np.frombuffer(packed, np.uint8)).view(np.bool_))
    return packed
