"""Rig files for tests, and a way to change a few of their keys."""

import re
from importlib.resources import files
from pathlib import Path

SHIPPED = Path(str(files("pytest_tlc.rigs")))

BENCH = """\
name = "bench-1"

[adapter]
url = "ftdi://ftdi:232h:FT1ABC/1"
clock = "1 MHz"
logic = "3.3 V"

[chain]
chip = "TLC5952"
length = 3
vcc = "3.3 V"
vled = "4 V"
vf = "2.4 V"
r_iref = "1.5 kΩ"
unused = ["2.OUTB7"]

[pins]
SCLK = "AD0"
SIN = "AD1"
SOUT = "AD2"
LAT = "AD3"
BLANK = "AD5"
"""

BUS = '\n[instruments]\nurl = "ftdi://ftdi:232h:FT2DEF/1"\n'


def shipped(name):
    return (SHIPPED / f"{name}.toml").read_text(encoding="utf-8")


def edit(text=BENCH, **changes):
    """Give the first key of each name a new TOML value; None deletes it."""
    for key, value in changes.items():
        line = "" if value is None else f"{key} = {value}"
        text, found = re.subn(rf"(?m)^{key} = .*$", lambda _, line=line: line, text, count=1)
        assert found, key
    return text


def add(text, table, *lines):
    """Put lines at the top of a table, which is made if need be."""
    head, new = f"[{table}]\n", "".join(f"{line}\n" for line in lines)
    return text.replace(head, head + new) if head in text else f"{text}\n{head}{new}"
