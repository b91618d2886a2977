"""At collection: which test runs on which chain, and in what order."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import pytest

from pytest_tlc.errors import InputError
from pytest_tlc.plugin.case import CASE, Case
from pytest_tlc.plugin.chains.marker import Marker, read_marker
from pytest_tlc.plugin.chains.targets import Targets
from pytest_tlc.rig.benches import Target
from pytest_tlc.rig.simulator import SIMULATOR


@dataclass(frozen=True, repr=False)
class Placement:
    """The parameter of `tlc_chain`: a test's target, or why it has none."""

    marker: Marker
    target: Target | None
    lack: str = ""

    def __repr__(self) -> str:
        return self.target.id if self.target else "no rig"


def placement(item: pytest.Item) -> Placement | None:
    callspec = getattr(item, "callspec", None)
    place = callspec.params.get("tlc_chain") if callspec else None
    return place if isinstance(place, Placement) else None


def fail_plainly(message: str) -> NoReturn:
    raise pytest.fail.Exception(message, pytrace=False) from None


class Placer:
    def __init__(self, targets: Targets) -> None:
        self._targets = targets
        self.tests_with_no_rig: set[str] = set()

    def parametrize(self, metafunc: pytest.Metafunc) -> None:
        try:
            marker = read_marker(metafunc.definition)
            chips = marker.chips(metafunc.fixturenames)
            targets = [target for chip in chips for target in self._targets.suiting(chip, marker)]
            for chip in chips:
                marker.requirements(chip)
        except InputError as error:
            fail_plainly(f"{metafunc.definition.name}: {error}")
        rows: list[tuple[Placement, Any]] = []
        argument, values_on, lack = marker._each or (None, lambda circuit: [None], "")
        for target in targets:
            values = values_on(target.circuit)
            rows += [(Placement(marker, target), value) for value in values]
            if not values:
                rows.append((Placement(marker, target, lack), None))
        if not targets:
            names = " or ".join(chip.name for chip in chips)
            rows.append((Placement(marker, None, f"needs a rig with {names}"), None))
        arguments = ["tlc_chain", argument] if argument else ["tlc_chain"]
        metafunc.parametrize(
            arguments,
            [row[: len(arguments)] for row in rows],
            indirect=["tlc_chain"],
            ids=[repr(place) if value is None else f"{place!r}-{value}" for place, value in rows],
        )

    def place_with_no_rig(self, item: pytest.Item) -> None:
        """Such a test needs no parameter, so it may ask for its fixture as late as it likes."""
        item.stash.setdefault(CASE, Case(None, "firmware", simulated=True))

    @pytest.hookimpl(tryfirst=True)
    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        """pytest counts from this report. The plan has seen them, so the suite is still whole."""
        report.result = [each for each in report.result if not _is_for_another_kind_of_rig(each)]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> None:
        place = placement(item)
        if place and _has_a_better_counterpart(place):
            item.stash[CASE].evidence.notes.clear()

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> None:
        suite: list[pytest.Item] = []
        own: list[pytest.Item] = []
        other_chips = []
        for item in items:
            place = placement(item)
            if place is None:
                if item.nodeid.partition("[")[0] in self.tests_with_no_rig:
                    self.place_with_no_rig(item)
            elif place.target is not None:
                item.stash[CASE] = _case(place.marker, place.target)
            elif place.marker._conformance:
                other_chips += [] if _is_for_another_kind_of_rig(item) else [item]
                continue
            else:
                item.stash[CASE] = Case(None, "none", simulated=False)
            (suite if place and place.marker._conformance else own).append(item)
        items[:] = _basics_first(suite) + own
        if other_chips:
            config.hook.pytest_deselected(items=other_chips)


def _is_for_another_kind_of_rig(node: object) -> bool:
    """Such a case has its counterpart in this run, so nothing is left out with it."""
    place = placement(node) if isinstance(node, pytest.Item) else None
    return bool(place and place.target is None and place.marker._only)


def _has_a_better_counterpart(place: Placement) -> bool:
    """The simulator also tries each chip with its data output wired, and a pass rests on that."""
    target = place.target
    if not (target and target.rig == SIMULATOR and place.marker._only):
        return False
    return target.circuit.chip.data_out in target.circuit.unconnected


def _case(marker: Marker, target: Target) -> Case:
    chip = target.circuit.chip
    return Case(
        chip,
        target.rig,
        target.simulated,
        requirements=marker.requirements(chip),
        needs=marker.needed,
        conformance=marker._conformance,
        group=target.rig if target.exclusive else None,
        circuit=target.circuit,
    )


def _basics_first(suite: list[pytest.Item]) -> list[pytest.Item]:
    """Each folder's files in the catalogue's order: data must flow before currents mean much."""
    first: dict[Path, int] = {}
    for item in suite:
        case = item.stash[CASE]
        if case.chip and item.path not in first:
            first[item.path] = case.chip.requirements.index(case.requirements[0])
    order = sorted(first, key=lambda path: (path.parent.name, first[path]))
    position = {path: index for index, path in enumerate(order)}
    return sorted(suite, key=lambda item: position[item.path])
