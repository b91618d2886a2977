"""Puts tests on chains: which test runs where, and what happens around each one."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import pytest

from pytest_tlc.drivers.chain import Chain
from pytest_tlc.errors import ChipFailure, InputError, RigError, Unverifiable
from pytest_tlc.evidence import Diagnosis, Rank
from pytest_tlc.instruments.bench import Bench
from pytest_tlc.plugin.benches import Benches
from pytest_tlc.plugin.case import CASE, Case
from pytest_tlc.plugin.marker import Marker, read_marker
from pytest_tlc.plugin.reporting import Reporter
from pytest_tlc.plugin.settings import read_settings
from pytest_tlc.plugin.starting import starting
from pytest_tlc.plugin.targets import Target, Targets

_CHAIN = pytest.StashKey[Chain]()
_LINK = "chain-length"


@dataclass(frozen=True, repr=False)
class _Placement:
    """The parameter of `tlc_rig`: a test's target, or why it has none."""

    marker: Marker
    target: Target | None
    lack: str = ""

    def __repr__(self) -> str:
        return self.target.id if self.target else "no rig"


class TlcSession:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        with starting(config):
            self.settings = read_settings(config)
            self.targets = Targets(self.settings, config)
            self.benches = Benches(self._add_instruments)
            self.reporter = Reporter(config, self.settings, self.targets, self.benches.close)
        config.pluginmanager.register(self.reporter, "tlc-reporter")
        config.add_cleanup(self.benches.close)
        self.tests_with_no_rig: set[str] = set()
        self._link_failure_due: set[Target] = set()

    # Collection

    def parametrize(self, metafunc: pytest.Metafunc) -> None:
        try:
            marker = read_marker(metafunc.definition)
            chips = marker.chips(metafunc.fixturenames)
            targets = [target for chip in chips for target in self.targets.suiting(chip, marker)]
            for chip in chips:
                marker.requirements(chip)
        except InputError as error:
            _fail_plainly(f"{metafunc.definition.name}: {error}")
        rows: list[tuple[_Placement, Any]] = []
        for target in targets:
            values = marker._each[1](target.circuit) if marker._each else [None]
            rows += [(_Placement(marker, target), value) for value in values]
            if not values:
                rows.append((_Placement(marker, target, "this board has no such output"), None))
        if not targets:
            names = " or ".join(chip.name for chip in chips)
            rows.append((_Placement(marker, None, f"needs a rig with {names}"), None))
        arguments = ["tlc_rig", marker._each[0]] if marker._each else ["tlc_rig"]
        metafunc.parametrize(
            arguments,
            [row[: len(arguments)] for row in rows],
            indirect=["tlc_rig"],
            ids=[repr(place) if value is None else f"{place!r}-{value}" for place, value in rows],
        )

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        kept, other_chips = [], []
        for item in items:
            place = _placement(item)
            if place is None:
                if item.nodeid.partition("[")[0] in self.tests_with_no_rig:
                    item.stash[CASE] = Case(None, "firmware", simulated=True)
            elif place.target is not None:
                item.stash[CASE] = _case(place.marker, place.target)
            elif place.marker._conformance:
                other_chips.append(item)
                continue
            else:
                item.stash[CASE] = Case(None, "none", simulated=False)
            kept.append(item)
        items[:] = kept
        if other_chips:
            self._config.hook.pytest_deselected(items=other_chips)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """A dead chain fails one test: its link case, or with that deselected, its first."""
        placed = [place for place in map(_placement, session.items) if place and place.target]
        with_link_case = {place.target for place in placed if _is_link_case(place.marker)}
        self._link_failure_due = {p.target for p in placed if p.target} - with_link_case

    # Around each test

    def lend_rig(self, request: pytest.FixtureRequest) -> Iterator[Bench]:
        __tracebackhide__ = True
        item, place = request.node, getattr(request, "param", None)
        if not isinstance(place, _Placement):
            _fail_plainly("name the tlc fixture as an argument: it cannot be requested later")
        if place.target is None or place.lack:
            raise Unverifiable(place.lack)
        case, marker = item.stash[CASE], place.marker
        if isinstance(marker.length, int) and place.target.circuit.length < marker.length:
            raise Unverifiable(f"needs a chain of {marker.length} or more devices")
        seed = f"{self.settings.silicon.seed}/{item.name}"
        chain = item.stash[_CHAIN] = self.benches.chain(place.target, case.evidence, seed)
        if self.benches.dead_link(place.target) is None:
            chain.bench.require(marker.needed)
        elif not (_is_link_case(marker) or place.target in self._link_failure_due):
            self._skip_on_dead_chain(case, place.target)
        chain.reset()
        case.trace = chain.pins.start_trace()
        yield chain.bench
        chain.pins.start_trace()
        del item.stash[_CHAIN]
        if not self.benches.is_lost(place.target):
            chain.finish()

    def chain_of(self, item: pytest.Item) -> Chain:
        return item.stash[_CHAIN]

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None]:
        __tracebackhide__ = True
        try:
            return (yield)
        except (Unverifiable, RigError) as error:
            self._handle(item, error)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None]:
        __tracebackhide__ = True
        try:
            return (yield)
        except RigError as error:
            self._handle(item, error)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        __tracebackhide__ = True
        try:
            yield
        except (Unverifiable, RigError) as error:
            self._handle(item, error)
        except ChipFailure as failure:
            _diagnose_by_requirement(item.stash.get(CASE, None), failure)
            raise
        if case := item.stash.get(CASE, None):
            # A limit that could not be resolved must not show as a pass.
            for measurement in case.evidence.measurements:
                if measurement.status == "unverified":
                    _skip(f"the instrument cannot resolve the limit of {measurement}")

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> None:
        __tracebackhide__ = True
        place = _placement(pyfuncitem)
        if place and place.target and (dead := self.benches.dead_link(place.target)):
            self._link_failure_due.discard(place.target)
            _record_dead_chain(pyfuncitem.stash[CASE], dead)
            raise ChipFailure(dead.message)

    def _skip_on_dead_chain(self, case: Case, target: Target) -> NoReturn:
        dead = self.benches.dead_link(target)
        assert dead is not None
        _record_dead_chain(case, dead)
        raise Unverifiable(_BLOCKED)

    def _handle(self, item: pytest.Item, error: Unverifiable | RigError) -> NoReturn:
        __tracebackhide__ = True
        if isinstance(error, Unverifiable):
            _skip(str(error))
        place = _placement(item)
        if place and place.target:
            self.benches.lose(place.target, error)
            if len(self.targets.rigs) == 1:
                item.session.shouldfail = "stopping: the rig failed"
        raise error

    def _add_instruments(self, bench: Bench) -> None:
        for instruments in self._config.hook.pytest_tlc_instruments(rig=bench):
            bench.instruments |= instruments
            for instrument in instruments.values():
                if hasattr(instrument, "close"):
                    bench.resources.callback(instrument.close)


_BLOCKED = "not run: the chain does not answer as it should"


def _placement(item: pytest.Item) -> _Placement | None:
    callspec = getattr(item, "callspec", None)
    place = callspec.params.get("tlc_rig") if callspec else None
    return place if isinstance(place, _Placement) else None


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
    )


def _is_link_case(marker: Marker) -> bool:
    return marker._conformance and _LINK in marker.verifies


def _record_dead_chain(case: Case, dead: Diagnosis) -> None:
    assert case.chip is not None
    case.evidence.diagnoses.append(dead)
    case.evidence.judged |= {each.id: ("unverified", _BLOCKED) for each in case.requirements}
    case.evidence.judged[case.chip.requirement(_LINK).id] = ("failed", dead.message)


def _diagnose_by_requirement(case: Case | None, failure: ChipFailure) -> None:
    """A case that found no cause can still say what failed, and perhaps on which device."""
    if case is None or not case.conformance or case.evidence.diagnoses:
        return
    device, broken = failure.device, case.requirements[0]
    where, rank = ("the chain", Rank.CHAIN) if device is None else (f"device {device}", Rank.DEVICE)
    message = f"{where} breaks {broken.id}: {broken.text}"
    case.evidence.diagnoses.append(Diagnosis(message, device, rank=rank))


def _skip(reason: str) -> NoReturn:
    raise pytest.skip.Exception(reason, _use_item_location=True) from None


def _fail_plainly(message: str) -> NoReturn:
    raise pytest.fail.Exception(message, pytrace=False) from None
