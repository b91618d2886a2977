"""Holding status words to what they should say, but for the outputs that are known to be faulty."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from pytest_tlc import Tlc5952, Unverifiable
from pytest_tlc.parts.tlc5952.facts import STATUS

from ..support.expect import expect_words, listed
from ..support.loads import together
from ..support.outputs import by_device
from ..support.stimulus import blank_if_wired
from ..support.survey import good_leds, set_aside, surveyed
from ..support.vectors import on_off_words
from .codes import ECHOING, NEEDS_A_TRIP, Trip, read_status, select

__tracebackhide__ = True


def with_good_flags(chain: Tlc5952, among: Iterable[str] | None = None) -> list[str]:
    """The good LEDs, less those whose flag is stuck."""
    leds, stuck = good_leds(chain, among), surveyed(chain).stuck_flags
    if echoing := chain.bench.learnt.get(ECHOING):
        # It returns the outputs that were written, as if each had tripped.
        raise Unverifiable(f"needs device {min(echoing)} to load its status")
    if left_out := [led for led in leds if led in stuck]:
        if left_out == leds:
            set_aside(chain, left_out)
        chain.evidence.note(f"without the faulty {listed(left_out)}")
    return [led for led in leds if led not in stuck]


def with_flags_that_clear(chain: Tlc5952, among: Iterable[str]) -> list[str]:
    """For a case about whether these outputs' flags set."""
    leds, stuck = good_leds(chain, among), surveyed(chain).stuck_flags
    return [led for led in leds if stuck.get(led) == 0] or with_good_flags(chain, leds)


@contextmanager
def tripping(chain: Tlc5952, each_of: list[str] | None = None) -> Iterator[list[list[str]]]:
    """Yield groups of LEDs that are flagged whenever they are on: these, or one on each device."""
    wanted = each_of or with_good_flags(chain)
    trip = Trip(chain, wanted)
    leds = trip.leds if each_of else [own[0] for own in by_device(trip.leds).values()]
    if leds and len(leds) < (len(wanted) if each_of else chain.length):
        chain.evidence.gap(f"{NEEDS_A_TRIP}, on more outputs")
    if not each_of:
        chain.evidence.note("tried on one output of each device")
    with trip.made(leds):
        yield together(chain, leds)


def judged_bits(chain: Tlc5952, also: Collection[str] = ()) -> list[int]:
    survey = surveyed(chain)
    faulty = {*survey.faulty(), *survey.stuck_flags}.difference(also)
    return [~word for word in on_off_words(chain, faulty)]


def expect_flags(
    chain: Tlc5952, status: list[int], flagged: Iterable[str], when: str, also: Collection[str] = ()
) -> None:
    """`also` are the outputs that the case is about: they count even if known to be faulty."""
    expected, masks = on_off_words(chain, flagged), judged_bits(chain, also)
    rows = zip(status, expected, masks, strict=True)
    wrong = chain.circuit.names((got ^ wanted) & mask for got, wanted, mask in rows)
    expect_words(status, expected, STATUS, when, masks, wrong if wrong.issubset(also) else ())


def expect_status(
    chain: Tlc5952,
    flagged: Iterable[str],
    when: str,
    on: Iterable[str] = (),
    also: Collection[str] = (),
) -> None:
    expect_flags(chain, read_status(chain, on), flagged, when, also)


def all_on_in_the_dark(chain: Tlc5952, code: int = 0) -> list[int]:
    """Words that a status of 0 cannot be mistaken for, with the chain ready to take them unlit."""
    surveyed(chain)
    words = on_off_words(chain, chain.leds)
    if not all(words):
        chain.evidence.gap("needs an LED on every device")
    chain.bench.require(["SOUT"])
    chain.write_outputs()
    select(chain, code, step=0)
    chain.unblank()
    blank_if_wired(chain)
    return words
