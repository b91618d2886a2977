"""The waiver file: reading it, and drafting one."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import BeforeValidator, Field, PlainValidator

from pytest_tlc.errors import InputError
from pytest_tlc.parts import find_chip
from pytest_tlc.text.tables import Mistake, Table, Words, choice, respell
from pytest_tlc.text.toml import read_toml
from pytest_tlc.text.words import printable
from pytest_tlc.verdict.waivers import Accept, Waiver

FORMAT = 1


def read_waivers(path: Path) -> list[Waiver]:
    document = read_toml(path)
    try:
        return _read(document)
    except Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None


def _read(document: dict[str, Any]) -> list[Waiver]:
    if str(document.get("format", FORMAT)).strip() != str(FORMAT):
        raise Mistake("format", f"this release reads format {FORMAT}; upgrade pytest-tlc")
    tables = respell("", document, ("format", "waiver")).get("waiver", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise Mistake("waiver", "start each waiver with the line [[waiver]]")
    return [_waiver(f"waiver {number}", table) for number, table in enumerate(tables, 1)]


def _waiver(where: str, table: dict[str, Any]) -> Waiver:
    row = _WaiverTable.read(where, table)
    if "outputs" in row.model_fields_set and not row.outputs:
        raise Mistake(f"{where}.outputs", "is empty; name some, or delete it to accept any failure")
    if row.outputs and row.accept != "failure":
        raise Mistake(f"{where}.outputs", 'narrows a failure only; add accept = "failure"')
    return Waiver(**dict(row))


def _requirement(text: object) -> object:
    """The id as reports spell it. One that nobody knows stays, to be reported."""
    if isinstance(text, str):
        chip, _, name = text.partition(".")
        with suppress(InputError):
            return f"{find_chip(chip).name}.{name.lower()}"
    return text


def _day(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    # Only with the year first: 01/02/2030 means two different days.
    if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", str(value).strip()):
        with suppress(ValueError):
            return date(*map(int, found.groups()))
    raise InputError(f"{value!r} is not a date; write year-month-day, such as 2030-01-31")


_Name = Annotated[str | None, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class _WaiverTable(Table):
    requirement: Annotated[str, BeforeValidator(_requirement)] = Field(
        description='its id, such as requirement = "TLC5952.leakage"'
    )
    rig: _Name = None
    dut: _Name = None
    outputs: Words = ()
    accept: Annotated[Accept, PlainValidator(lambda v: choice(v, get_args(Accept)))] = "unverified"
    reason: str = Field(description='why this is acceptable, as reason = "..."')
    expires: Annotated[date, PlainValidator(_day)] = Field(
        description="its last day, such as expires = 2030-01-31"
    )


class Draft(NamedTuple):
    waiver: Waiver
    warning: str = ""
    is_live: bool = True
    """Otherwise it is commented out."""


def waiver_text(drafts: Iterable[Draft], *, to_append: bool = False) -> str:
    lines = ["# A draft. Give each reason in your own words; delete what you do not accept."]
    # After another file's last table, `format` would be a key of that table.
    lines = ["", *lines] if to_append else [*lines, f"format = {FORMAT}"]
    for waiver, warning, is_live in drafts:
        lines += ["", f"# Warning: {printable(warning)}"] if warning else [""]
        lines += [line if is_live else f"# {line}" for line in _table(waiver)]
    return "\n".join(lines) + "\n"


def _table(waiver: Waiver) -> list[str]:
    texts = {key: getattr(waiver, key) for key in ("requirement", "rig", "dut", "accept", "reason")}
    keys = [f"{key} = {_quoted(text)}" for key, text in texts.items() if text]
    return ["[[waiver]]", *keys, f"expires = {waiver.expires}"]


def _quoted(text: str) -> str:
    # With nothing unprintable in it, a JSON string is a TOML string.
    return json.dumps(printable(text), ensure_ascii=False)
