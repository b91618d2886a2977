"""The catalogue of defects, and planting them by name: `NAME[:PLACE][@DEVICE]`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pytest_tlc.chips.datasheet import Chip
from pytest_tlc.errors import InputError, suggest
from pytest_tlc.sim.board import Board
from pytest_tlc.sim.defects import tlc6c5816, tlc5921, tlc5922, tlc5952
from pytest_tlc.sim.defects.defect import Defect, Site

CATALOGUE: dict[Chip, dict[str, Defect]] = {
    module.DEFECTS.chip: module.DEFECTS.by_name for module in (tlc5921, tlc5922, tlc5952, tlc6c5816)
}

_SYNTAX = re.compile(r"(?P<name>[^:@]+)(:(?P<place>[^:@]+))?(@(?P<device>[0-9]{1,6}))?")


@dataclass(frozen=True)
class Planting:
    chip: Chip
    defect: Defect
    place: int
    device: int | None = None
    """None for the last device."""

    def __str__(self) -> str:
        place = f":{self.defect.places[self.place]}" if self.defect.places else ""
        return self.defect.name + place + ("" if self.device is None else f"@{self.device}")

    def index(self, length: int) -> int:
        return length - 1 if self.device is None else self.device

    def plant(self, board: Board) -> None:
        """A board of another chip stays as it is."""
        if self.chip is board.circuit.chip and board.devices:
            index = min(self.index(board.circuit.length), len(board.devices) - 1)
            with board.disturbed():
                self.defect.plant(Site(board, index, self.place))


def find_plantings(text: str, chips: Sequence[Chip]) -> list[Planting]:
    """What a name means for each of these chips that can have the defect."""
    parts = _SYNTAX.fullmatch(text.strip())
    if not parts:
        raise InputError(f"cannot read {text!r}; write NAME[:PLACE][@DEVICE], as open-led:OUT3@1")
    name, place = parts["name"].lower(), parts["place"]
    device = None if parts["device"] is None else int(parts["device"])
    defects = {chip: CATALOGUE[chip][name] for chip in chips if name in CATALOGUE[chip]}
    if not defects:
        hint = suggest(name, [each for chip in chips for each in CATALOGUE[chip]])
        hint = hint if hint.startswith("did") else "tlc selftest --list names them"
        raise InputError(f"no defect {name!r} for {', '.join(map(str, chips))}; {hint}")
    if place is None:
        return [Planting(chip, each, each.usual_place, device) for chip, each in defects.items()]
    plantings = [
        Planting(chip, each, each.places.index(place.upper()), device)
        for chip, each in defects.items()
        if place.upper() in each.places
    ]
    if not plantings:
        places = next(iter(defects.values())).places
        fix = f"its places run from {places[0]} to {places[-1]}" if places else "it takes none"
        raise InputError(f"{name} has no place {place!r}; {fix}")
    return plantings
