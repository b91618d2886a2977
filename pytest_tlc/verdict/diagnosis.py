"""Which of a run's diagnoses stand on their own, and which only follow from another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.evidence import MOST_SINGLE_FAULTS, Rank
from pytest_tlc.core.labels import board_name
from pytest_tlc.core.requirements import Requirement
from pytest_tlc.parts import CHIPS
from pytest_tlc.text.words import some_of
from pytest_tlc.verdict.cases import Finished
from pytest_tlc.verdict.file import DiagnosisRow


@dataclass(frozen=True)
class _Found:
    message: str
    rank: int
    device: int | None
    output: str | None
    outputs: frozenset[str]
    name: str | None
    device_name: str | None
    broken: list[Requirement] = field(default_factory=list)
    """The requirements of the cases that gave it."""

    @property
    def topics(self) -> set[str]:
        return {each.topic for each in self.broken}


def diagnosis_rows(cases: list[Finished], circuits: Mapping[str, Circuit]) -> list[DiagnosisRow]:
    """For each rig and chip, one row for each independent fault."""
    found: dict[tuple[str, str], dict[str, _Found]] = defaultdict(dict)
    for case in cases:
        for each in case.result.diagnoses:
            known = found[case.rig or "", case.chip or ""].setdefault(each["message"], _read(each))
            if case.chip:
                known.broken.extend(map(CHIPS[case.chip].requirement, case.requirements[:1]))
    return [
        _row(rig, chip, each, circuits.get(rig))
        for (rig, chip), own in sorted(found.items())
        for each in sorted(_independent(list(own.values())), key=_place)
    ]


def _read(each: dict[str, Any]) -> _Found:
    output = each["output"]
    outputs = frozenset([output, *each.get("others", ())] if output else ())
    names = each.get("name"), each.get("device_name")
    return _Found(each["message"], each["rank"], each["device"], output, outputs, *names)


def _independent(found: list[_Found]) -> list[_Found]:
    lowest = min(each.rank for each in found)
    if lowest <= Rank.DATA:  # nothing that such a chain shows can be believed
        return [each for each in found if each.rank == lowest]
    kept: list[_Found] = []
    # Within a rank, the suite runs from the basics up.
    for each in sorted(found, key=lambda each: (each.rank, bool(each.outputs))):
        if not any(_explains(cause, each) for cause in kept if cause.rank < Rank.DEVICE):
            kept.append(each)
    causes = [each for each in kept if each.rank < Rank.DEVICE]
    symptoms = list(_merged([each for each in kept if each.rank == Rank.DEVICE]))
    anywhere = [each for each in kept if each.rank == Rank.CHAIN]
    # What failed somewhere in the chain is put down to a faulty device, if there is one.
    if not anywhere or any(map(_is_of_a_whole_device, causes + symptoms)):
        return causes + symptoms
    topics = {topic for each in symptoms for topic in each.topics}
    anywhere = [each for each in anywhere if not each.topics <= topics]
    return causes + symptoms + ([_as_one(anywhere)] if anywhere else [])


def _is_of_a_whole_device(found: _Found) -> bool:
    """A figure that the chain misses as a whole, such as its supply current, is no such fault."""
    return not found.output and (found.device is not None or found.rank < Rank.PART)


def _explains(cause: _Found, other: _Found) -> bool:
    if cause.outputs:
        return bool(other.outputs) and other.outputs <= cause.outputs
    if other.device is not None and cause.device not in (None, other.device):
        return False
    if cause.rank == other.rank and cause.device != other.device:
        return False
    if cause.rank < Rank.PART:  # the device does not work at all
        return True
    if cause.device is None:  # a fault that could be anywhere accounts for none that has a place
        return other.rank == Rank.CHAIN and other.topics <= cause.topics
    if other.rank == Rank.PART and other.outputs:
        return False
    return other.topics <= cause.topics


def _merged(symptoms: list[_Found]) -> Iterator[_Found]:
    """Broken requirements with no known cause: one row for each device, or for a few outputs."""
    for device in dict.fromkeys(each.device for each in symptoms):
        own = [each for each in symptoms if each.device == device]
        whole = [each for each in own if not each.output]
        topics = {topic for each in whole for topic in each.topics}
        outputs = dict.fromkeys(each.output for each in own if not each.topics <= topics)
        outputs.pop(None, None)
        if len(outputs) > MOST_SINGLE_FAULTS:
            outputs = {}
        for output in outputs:
            yield _as_one([each for each in own if each.output == output])
        if rest := [each for each in own if each.output not in outputs]:
            yield _as_one([_of_the_device(each) for each in rest])


def _of_the_device(found: _Found) -> _Found:
    if not found.output:
        return found
    name, broken = found.device_name, found.broken[0]
    where = f"{name} (device {found.device})" if name else f"device {found.device}"
    message = f"{where} breaks {broken.id}: {broken.text}"
    return replace(found, message=message, output=None, name=name)


def _as_one(symptoms: list[_Found]) -> _Found:
    broken = list(dict.fromkeys(each for found in symptoms for each in found.broken))
    others = [each.name for each in broken[1:]]
    also = f" It also breaks {some_of(others, 4)}." if others else ""
    return replace(symptoms[0], message=symptoms[0].message + also, broken=broken)


def _row(rig: str, chip: str, found: _Found, circuit: Circuit | None) -> DiagnosisRow:
    place: dict[str, object] = {"device": found.device, "output": found.output, "name": found.name}
    if found.output and (others := sorted(found.outputs - {found.output})):
        place["others"] = {
            each: circuit and board_name(circuit, int(each.partition(".")[0]), each)
            for each in others
        }
    known = {key: value for key, value in place.items() if value is not None}
    return cast(DiagnosisRow, {"rig": rig, "chip": chip, "message": found.message} | known)


def _place(found: _Found) -> tuple[int, int, str, str]:
    output = found.output or ""
    return -1 if found.device is None else found.device, len(output), output, found.message
