"""Checks an AVR ELF file before the emulator, which trusts what it is given, reads it."""

import re
import struct
from pathlib import Path

from pytest_tlc.errors import InputError

_MAGIC = b"\x7fELF\x01\x01"  # 32 bits, little-endian
_AVR = 83
_HEADER = struct.Struct("<18xH8xII6xHHHH2x")
_SEGMENT = struct.Struct("<4xI8xI12x")
_SECTION = struct.Struct("<4xI8xII16x")
_NO_BITS = 8
# avr-libc's start-up code leaves a note that ends with the part's name.
_PART_NOTE = re.compile(rb"AVR\0.{32,33}?(at\w+|avr\w+)\0", re.DOTALL)


def check_elf(path: Path) -> str | None:
    """Return the part that the file was built for, if it says."""
    __tracebackhide__ = True
    try:
        image = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; give an ELF file's path") from None
    if not image.startswith(_MAGIC) or image[18:20] != _AVR.to_bytes(2, "little"):
        raise InputError(f"{path} is no AVR ELF file; give what avr-gcc links, not a .hex or .bin")
    try:
        whole = _is_whole(image)
    except struct.error:
        whole = False
    if not whole:
        raise InputError(f"{path} is cut short, damaged or not linked; build it again")
    note = _PART_NOTE.search(image)
    return note[1].decode() if note else None


def _is_whole(image: bytes) -> bool:
    _, segments_at, sections_at, *sizes = _HEADER.unpack_from(image)
    segment_size, segments, section_size, sections = sizes
    if (segment_size, section_size) != (_SEGMENT.size, _SECTION.size):
        return False
    spans = [_SEGMENT.unpack_from(image, segments_at + n * segment_size) for n in range(segments)]
    for index in range(sections):
        kind, offset, size = _SECTION.unpack_from(image, sections_at + index * section_size)
        if kind != _NO_BITS:
            spans.append((offset, size))
    return all(offset + size <= len(image) for offset, size in spans)
