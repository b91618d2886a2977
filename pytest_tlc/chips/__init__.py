"""Each datasheet as data. No I/O."""

import re

from pytest_tlc.chips.datasheet import Chip
from pytest_tlc.chips.tlc6c5816 import TLC6C5816
from pytest_tlc.chips.tlc5921 import TLC5921
from pytest_tlc.chips.tlc5922 import TLC5922
from pytest_tlc.chips.tlc5952 import TLC5952
from pytest_tlc.errors import InputError

CHIPS = {chip.name: chip for chip in (TLC5921, TLC5922, TLC5952, TLC6C5816)}

# What ordering numbers add: grade, package, reel, "G4" and "Q1".
_ORDERING_SUFFIX = r"(Q?(DAP|RHB|PWP)[RT]?)?(G4)?(-?Q1)?"


def find_chip(name: str) -> Chip:
    """The chip for a name in any letter case, or for an ordering number."""
    for chip in CHIPS.values():
        if re.fullmatch(chip.name + _ORDERING_SUFFIX, name.strip(), re.IGNORECASE):
            return chip
    raise InputError(f"unknown chip {name!r}; choose from {', '.join(CHIPS)}")
