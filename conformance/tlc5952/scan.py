"""The survey with the chip's own comparators, at the codes that suit each load."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from pytest_tlc import Fault, Tlc5952, Unverifiable

from ..support.brightness import dimmed_to_fit
from ..support.loads import alike, moves_with_the_rail, output_volts, rail_at, together
from ..support.outputs import by_device, device_of
from ..support.survey.findings import Flaw, Survey, single_ones
from ..support.survey.joints import Watch, lastingly, moments
from ..support.vectors import on_off_words
from .codes import (
    DATASHEET,
    ECHOING,
    OPEN_CODES,
    SHORT_CODES,
    Trip,
    read_status,
    select,
    threshold_volts,
    trips,
)

# From the code that only the fault itself trips, to the one that a wrong load trips too.
_CODES = {Fault.OPEN: OPEN_CODES, Fault.SHORT: SHORT_CODES[::-1]}
_STATES = {Fault.OPEN: "open", Fault.SHORT: "shorted"}
_CLEAR_VOLTS = 0.2
_LEAST_LED_VOLTS = 1.7


def scan(chain: Tlc5952, survey: Survey) -> None:
    leds = survey.for_the_detector()
    for fault, state in _STATES.items():
        survey.lacks[fault] = Unverifiable(
            f"needs voltages at which a code tells a good LED from one that is {state}, or a "
            "supply to move the rail there"
        )
        try:
            if any(_telling(chain, own[0], fault) is not None for own in alike(chain, leds)):
                chain.bench.require(["SOUT"])
        except Unverifiable as lack:
            survey.lacks[fault] = lack
    if not chain.bench.has("SOUT"):
        return
    trusted = _with_flags_that_work(chain, survey, leds)
    if len(trusted) < len(leds):
        survey.lacks |= dict.fromkeys(_STATES, Unverifiable("needs the chip's detector to work"))
    for fault in _STATES:
        _scan_for(chain, survey, fault, trusted)
        trusted = [led for led in trusted if led not in survey.faulty()]
    _scan_at_another_rail(
        chain, survey, [x for x in trusted if x not in survey.judged[Fault.SHORT]]
    )


def watch(chain: Tlc5952) -> Watch:
    def flagged_at_times(leds: list[str]) -> frozenset[str]:
        # An open LED shows at any brightness, and each further group would take two seconds.
        step, groups = dimmed_to_fit(chain, leds, least=1)
        seen = [0] * chain.length
        chain.light()
        select(chain, 0, step)
        for group in groups:
            chain.light(*group)
            frame = on_off_words(chain, group)
            for _ in moments(chain):
                seen = [old | new for old, new in zip(seen, chain.exchange(frame), strict=True)]
        return chain.circuit.names(seen)

    return flagged_at_times


def _flagged(chain: Tlc5952, code: int, leds: Iterable[str]) -> set[str]:
    flagged: set[str] = set()
    select(chain, code)
    for batch in together(chain, leds):
        chain.light(*batch)
        flagged |= chain.circuit.names(read_status(chain, batch)).intersection(batch)
    return flagged


def _with_flags_that_work(chain: Tlc5952, survey: Survey, leds: list[str]) -> list[str]:
    """A flag that is set with its output off is the chip's fault, not an LED's."""
    raised, broken, echoes = set[str](), set[int](), Counter[str]()
    firsts = [own[0] for own in by_device(leds).values()]
    for code in (0, SHORT_CODES[0]):
        select(chain, code)
        # A device that loads no status returns the bit that it was sent.
        for batch in together(chain, firsts):
            chain.light()
            status, sent = read_status(chain, batch), on_off_words(chain, batch)
            raised |= chain.circuit.names(status).difference(batch, survey.faulty())
            broken |= {d for d, word in enumerate(status) if word & DATASHEET["tef"]}
            if echoed := chain.circuit.names(a & b for a, b in zip(status, sent, strict=True)):
                chain.light()
                stuck = chain.circuit.names(read_status(chain))
                raised |= echoed & stuck
                echoes.update(echoed - stuck)
    # No LED trips both an open code and a short one.
    echoing = {device_of(led) for led, count in echoes.items() if count > 1}
    chain.bench.learnt[ECHOING] = echoing
    broken |= set(map(device_of, echoes))
    chain.light()
    survey.stuck_flags |= dict.fromkeys(single_ones(raised, chain.circuit.places), 1)
    broken |= set(map(device_of, raised - survey.stuck_flags.keys()))
    leds = [led for led in leds if device_of(led) not in broken and led not in raised]
    return _not_mute(chain, survey, leds)


def _not_mute(chain: Tlc5952, survey: Survey, leds: list[str]) -> list[str]:
    """Prove the flags, where the rig has a way that no fault of an LED could spoil."""
    trip = Trip(chain, [led for led in leds if led not in survey.faulty()])
    if not trip.leds:
        return leds
    with trip.made(trip.leds):
        silent = lastingly(
            chain, trip.leds, lambda some: {*some} - _flagged(chain, trip.code, some)
        )
    # An open LED trips no short code, and a shorted one no open code.
    tried, other = (Fault.SHORT, 0) if trip.code in SHORT_CODES else (Fault.OPEN, SHORT_CODES[0])
    mute = set(silent) - _flagged(chain, other, silent)
    survey.proven[tried].update(led for led in trip.leds if led not in mute)
    survey.stuck_flags |= dict.fromkeys(single_ones(mute, trip.leds), 0)
    return [led for led in leds if led not in mute]


def _quiet_codes(chain: Tlc5952, led: str, fault: Fault, vled: float | None = None) -> list[int]:
    return [code for code in _CODES[fault] if trips(chain, led, code, vled=vled) is False]


def _telling(chain: Tlc5952, led: str, fault: Fault, vled: float | None = None) -> int | None:
    quiet = _quiet_codes(chain, led, fault, vled)
    return next((code for code in quiet if trips(chain, led, code, fault, vled)), None)


def _scan_for(chain: Tlc5952, survey: Survey, fault: Fault, leds: list[str]) -> None:
    faulty, odd = set[str](), set[str]()
    for own in alike(chain, leds):
        quiet, telling = _quiet_codes(chain, own[0], fault), _telling(chain, own[0], fault)
        if telling is not None:
            survey.judged[fault].update(own)
            faulty.update(lastingly(chain, own, partial(_flagged, chain, telling)))
        if quiet and quiet[-1] != telling:
            rest = [led for led in own if led not in faulty and led not in survey.faulty()]
            odd.update(lastingly(chain, rest, partial(_flagged, chain, quiet[-1])))
    survey.add_detected(fault, survey.not_cleared(faulty), partial(_or_wrong, chain, survey, fault))

    def one(led: str) -> str:
        noun = chain.circuit.load(led).noun
        if fault is Fault.OPEN:
            return f"the {noun} on {led} drops too much: a wrong {noun}, or a resistive joint"
        return f"the {noun} on {led} drops too little: it is shorted, or a wrong {noun} or colour"

    # Many at once may be the chip's threshold, which has a case of its own.
    survey.add(Flaw.WRONG_DROP, single_ones(survey.not_cleared(odd), leds), one, "")


def _or_wrong(chain: Tlc5952, survey: Survey, fault: Fault, led: str) -> str:
    """On a high supply, an LED of a lower forward voltage trips even the highest short code."""
    code, load = _telling(chain, led, fault), chain.circuit.load(led)
    if fault is Fault.OPEN or code is None or led in survey.drops:
        return ""
    most = output_volts(chain, led, fault=fault).high - threshold_volts(chain, code)[0]
    return f", or is a wrong {load.noun} that drops under {most:.1f} V" * (most > _LEAST_LED_VOLTS)


def _scan_at_another_rail(chain: Tlc5952, survey: Survey, leds: list[str]) -> None:
    """Just over the lowest short threshold, a good LED leaves its output far below it."""
    shorted = set[str]()
    for own in alike(chain, leds):
        if not moves_with_the_rail(chain, own[0]):
            continue
        lost = chain.circuit.vled - output_volts(chain, own[0], fault=Fault.SHORT).low
        vled = round(threshold_volts(chain, SHORT_CODES[0])[1] + lost + _CLEAR_VOLTS, 2)
        if (code := _telling(chain, own[0], Fault.SHORT, vled)) is not None:
            with suppress(Unverifiable), rail_at(chain, vled):
                shorted.update(lastingly(chain, own, partial(_flagged, chain, code)))
                survey.judged[Fault.SHORT].update(own)
    survey.add_detected(Fault.SHORT, survey.not_cleared(shorted))
