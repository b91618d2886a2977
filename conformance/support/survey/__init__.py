"""Finding a board's bad outputs first, so that each fails only the cases that are about it.

A board is surveyed once, with whatever the rig has, when a case first asks. A chip's folder may
add a module `scan`, whose `scan` uses the chip's own detector and whose `watch` waits on it.
"""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cache, partial, wraps
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn, ParamSpec

from pytest_tlc.core.evidence import Evidence
from pytest_tlc.core.loads import Fault
from pytest_tlc.drivers.chain import Chain
from pytest_tlc.errors import BeyondRange, ChipFailure, Unverifiable

from ..brightness import hold_still
from ..case import SIGHTS
from ..diagnosis import fail_with
from ..expect import listed
from ..loads import over_budget
from ..outputs import device_of
from ..seeing import EXACT, exact_look, widest
from .by_meter import survey_by_meter
from .by_output import survey_by_output
from .by_rail import survey_by_rail
from .by_voltmeter import survey_by_voltmeter
from .findings import Finding, Flaw, Survey
from .joints import find_cracks, find_cracks_by_rail, watch_by_look

__all__ = [
    "Flaw",
    "Survey",
    "expect_no_findings",
    "good_leds",
    "good_loads",
    "note_any_flicker",
    "set_aside",
    "surveyed",
    "surveyed_if_it_fails",
]
__tracebackhide__ = True

_Fixtures = ParamSpec("_Fixtures")


def surveyed(chain: Chain) -> Survey:
    """A case calls this, or what is built on it, before it moves a pin."""
    learnt = chain.bench.learnt
    if "survey" not in learnt:
        assert not chain.pins.trace.runs, "the survey would undo what this case has set up"
        with chain.pins.untraced():
            try:
                learnt["survey"] = _survey(chain)
            except Unverifiable as lack:
                learnt["survey"] = str(lack)
            chain.reset()
    survey: Survey | str = learnt["survey"]
    if isinstance(survey, str):
        raise Unverifiable(survey)
    return survey


def surveyed_if_it_fails(case: Callable[_Fixtures, None]) -> Callable[_Fixtures, None]:
    """For a case on every length, to which a survey only says what to leave out.

    A long chain takes long to survey. So where nothing can be harmed, such a case is first tried
    with nothing left out, and a pass stands.
    """

    @wraps(case)
    def run(*args: _Fixtures.args, **fixtures: _Fixtures.kwargs) -> None:
        [chain] = (each for each in fixtures.values() if isinstance(each, Chain))
        may_try = "survey" not in chain.bench.learnt and not chain.pins.guard.is_active
        if not (may_try and _passes_unsurveyed(chain, partial(case, *args, **fixtures))):
            case(*args, **fixtures)

    return run


def _passes_unsurveyed(chain: Chain, case: Callable[[], None]) -> bool:
    """After anything but a clean pass, the case starts again as it would have."""
    chain.bench.learnt["survey"] = Survey(chain.circuit, list(chain.leds))
    try:
        with chain.pins.untraced(), suppress(ChipFailure, Unverifiable):
            case()
            if not chain.evidence.gaps:
                return True
    finally:
        del chain.bench.learnt["survey"]
    vars(chain.evidence).update(vars(Evidence()))
    vars(chain).pop("random", None)
    with chain.pins.untraced():
        chain.reset()
    return False


def good_leds(
    chain: Chain, among: Iterable[str] | None = None, *, keeping: Collection[Flaw] = ()
) -> list[str]:
    """Those that a case may light to judge the chips. The evidence says what it goes without."""
    leds = good_loads(chain, among, keeping=keeping)
    if not all(chain.circuit.fitted):
        chain.evidence.gap("needs an LED on every device")
    return leds


def good_loads(
    chain: Chain, among: Iterable[str] | None = None, *, keeping: Collection[Flaw] = ()
) -> list[str]:
    """The same for a case about the loads themselves, which a device with none cannot break."""
    chain.bench.require(chain.needs_to_light)
    survey, leds = surveyed(chain), list(chain.leds if among is None else among)
    if not leds:
        raise Unverifiable("needs an LED")
    if not survey.findings and len(survey.leds) == len(chain.leds):
        return leds
    left_out = set(leds).difference(survey.leds)
    if left_out:
        chain.evidence.gap(over_budget(chain, min(left_out), 1))
    for finding in survey.findings:
        if finding.flaw not in keeping and (own := [x for x in finding.outputs if x in leds]):
            left_out.update(own)
            if finding.wholesale:
                chain.evidence.gap(f"not tried on device {device_of(own[0])}, which is faulty")
            else:
                chain.evidence.note(f"without the faulty {listed(own)}")
    if left_out.issuperset(leds):
        if chain.evidence.gaps:
            raise Unverifiable(chain.evidence.gaps[-1])
        set_aside(chain, leds)
    return [led for led in leds if led not in left_out]


def set_aside(chain: Chain, faulty: list[str]) -> NoReturn:
    """Skip a case that is left with no output. The other cases then speak for its requirement."""
    chain.evidence.set_aside = True
    raise Unverifiable(f"without the faulty {listed(faulty)}")


def expect_no_findings(chain: Chain, what: str, findings: Iterable[Finding]) -> None:
    if diagnoses := [each.diagnosis for each in findings]:
        chain.evidence.readings |= surveyed(chain).readings
        fail_with(chain, what, diagnoses)


def note_any_flicker(chain: Chain) -> None:
    if surveyed(chain).flickered:
        chain.evidence.gap("a load seemed to go out during the watch, but not surely: run again")


def _survey(chain: Chain) -> Survey:
    survey = Survey(chain.circuit, [led for led in chain.leds if chain.pins.guard.top_step(led)])
    chain.pins.guard.trusts_gates = False
    if not survey.leds or not all(map(chain.bench.has, chain.needs_to_light)):
        return survey
    kind, own = widest(chain, SIGHTS), _own_scan(chain.chip.name)
    if kind in EXACT:
        seen, look = exact_look(chain, kind)
        survey.seen = set(seen.intersection(survey.leds))
        survey_by_output(chain, survey, look)
    elif kind:
        survey_by_rail(chain, survey)
    if chain.chip.sink and chain.bench.has("voltmeter"):
        survey_by_voltmeter(chain, survey)
    if own:
        own.scan(chain, survey)
        chain.reset()
    if chain.bench.has("meter"):
        survey_by_meter(chain, survey)
    # The quickest instrument first.
    if kind == "sense":
        find_cracks(chain, survey, watch_by_look(chain, look), survey.seen)
    if own and (unwatched := survey.judged[Fault.OPEN] - survey.watched - survey.faulty()):
        find_cracks(chain, survey, own.watch(chain), unwatched)
        chain.reset()
    if kind and (unwatched := survey.seen - survey.watched - survey.faulty()):
        with suppress(BeyondRange):  # with a device stuck on, a group may be too much
            if kind in EXACT:
                find_cracks(chain, survey, watch_by_look(chain, look), unwatched)
            else:
                find_cracks_by_rail(chain, survey, unwatched)
    if kind == "rail_meter":
        hold_still(chain, survey.faulty())
    return survey


@cache
def _own_scan(chip: str) -> ModuleType | None:
    folder = f"{__name__.rsplit('.', 2)[0]}.{chip.lower()}"
    exists = find_spec(folder) and find_spec(f"{folder}.scan")
    return import_module(f"{folder}.scan") if exists else None
