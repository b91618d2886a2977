"""Reads a TOML file as editors really save it, and says where a bad one is wrong."""

import codecs
import locale
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pytest_tlc.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain quotes and spaces.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0\u202f\u200b", '"""\'\'   ')
_LONGEST_QUOTE = 60


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. Raises `InputError`, naming the file and the line."""
    return parse_toml(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None


def parse_toml(data: bytes, path: Path) -> dict[str, Any]:
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text in UTF-8")
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    text = text.translate(_TYPOGRAPHY)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(str(error), text.split(chr(10)))}") from None


def _decode(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return None if encoding else "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    """Nothing marks a code page. Keys and numbers are the same in all, so a guess is safe."""
    for encoding in ("utf-8", locale.getencoding()):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    return line.decode("cp1252", errors="replace")


def _explain(error: str, lines: list[str]) -> str:
    problem, _, place = error.partition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1].strip()
    return f"line {number}: {_advice(problem, line)}, in {line[:_LONGEST_QUOTE]!r}"


def _advice(problem: str, line: str) -> str:
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if problem.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "this is given twice; keep one"
    if "\\" in value:
        return "a backslash starts an escape; put the value in 'single quotes'"
    if equals and " " in key and not key.startswith(('"', "'")):
        return f"a key has no spaces; write {'_'.join(key.split())}"
    if equals and not value:
        return "the value is missing; give one, or delete the line"
    if equals and not set(value) & set("\"'[{"):
        return f'text needs quotes; write {key} = "{value[:_LONGEST_QUOTE]}"'
    if value.count('"') % 2:
        return "a quote is not closed; close it"
    return f'not valid TOML ({problem.lower()}); write key = "value" or [table]'
