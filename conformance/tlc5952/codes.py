"""What each detection code should make of an output's voltage, and how to make one trip."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from pytest_tlc import Fault, Shift, Tlc5952, Unverifiable, Wait

from ..support.brightness import FULL, step_words
from ..support.loads import Span, alike, moves_with_the_rail, output_volts, rail_at
from ..support.stimulus import chain_bits, frame_of
from ..support.vectors import datasheet

__tracebackhide__ = True

DATASHEET = datasheet("TLC5952")
OPEN_CODES, SHORT_CODES = range(4), range(4, 8)
# The simulator's board for a supply so high that good LEDs trip the short codes.
HIGH_SUPPLY = {"vled": 5.5, "vf": 2.0}
BOTH_WAYS_TO_TRIP: list[Mapping[str, float]] = [{}, HIGH_SUPPLY]
ECHOING = "devices that load no status"
NEEDS_A_TRIP = "needs fault relays (faults), a supply, or voltages at which good LEDs trip a code"


def control_words(chain: Tlc5952, code: int = 0, step: int = FULL) -> list[int]:
    return [word | (code << DATASHEET["detect_lsb"]) for word in step_words(chain, (), 0, step)]


def select(chain: Tlc5952, code: int, step: int = FULL) -> None:
    chain.write(control_words(chain, code, step))


def read_status(chain: Tlc5952, on: Iterable[str] = ()) -> list[int]:
    """The status words that a write of these outputs loads. It leaves every output off.

    With those that are on already, as the datasheet does it, "before" and "after" are the same.
    """
    chain.bench.require(["SOUT"])
    frame, bits, hz = frame_of(chain, on), chain_bits(chain), chain.pins.clock_hz
    dark, latch = frame_of(chain, ()), chain.pins.pulsing("LAT")
    wait = Wait(4 * DATASHEET["status_valid_ns"])
    script = [wait, Shift(frame, bits, hz, read=False), *latch, Shift(dark, bits, hz)]
    [reply] = chain.pins.run(script + latch * (frame != dark))
    return chain.circuit.words(reply, DATASHEET["width"])


def threshold_volts(chain: Tlc5952, code: int) -> list[float]:
    scale = chain.circuit.vcc if code in SHORT_CODES else 1
    return [limit * scale for limit in DATASHEET["thresholds"][code]]


def trips(
    chain: Tlc5952, led: str, code: int, fault: Fault | None = None, vled: float | None = None
) -> bool | None:
    """Whether an LED that is on trips a code; None where good parts may differ."""
    known: dict[object, Span] = chain.bench.learnt.setdefault("output volts", {})
    if (volts := known.get((led, vled, fault))) is None:
        volts = known[led, vled, fault] = output_volts(chain, led, vled, fault)
    low, high = threshold_volts(chain, code)
    if low <= volts.high and volts.low <= high:
        return None
    return (volts.low > high) == (code in SHORT_CODES)


def sorted_by_trip(
    chain: Tlc5952, leds: Iterable[str], code: int, fault: Fault | None = None
) -> dict[bool | None, list[str]]:
    outcomes: dict[bool | None, list[str]] = {True: [], False: [], None: []}
    for own in alike(chain, leds):
        outcomes[trips(chain, own[0], code, fault)] += own
    return outcomes


class Trip:
    """The way to have the most of some LEDs flagged whenever they are on.

    Good LEDs serve where their voltage trips a code; otherwise relays open them, or the rail drops.
    """

    def __init__(self, chain: Tlc5952, leds: list[str]) -> None:
        self._chain, classes = chain, alike(chain, leds)
        ways: dict[int | str, list[str]] = {
            code: [led for own in classes if trips(chain, own[0], code) for led in own]
            for code in range(8)
        }
        if chain.bench.has("faults"):
            ways["relays"] = [led for led in leds if led in chain.faults.reach(Fault.OPEN)]
        ways["rail"] = [led for own in classes if moves_with_the_rail(chain, own[0]) for led in own]
        self._way = max(ways, key=lambda way: len(ways[way]))
        self.code = self._way if isinstance(self._way, int) else 0
        self.leds = sorted(ways[self._way], key=chain.circuit.locate)

    @contextmanager
    def made(self, leds: list[str]) -> Iterator[None]:
        chain = self._chain
        if not leds:
            raise Unverifiable(NEEDS_A_TRIP)
        chain.bench.require(["SOUT"])
        select(chain, self.code)
        if self._way == "relays":
            with chain.faults.open(*leds):
                yield
        else:
            with rail_at(chain, 0 if self._way == "rail" else None):
                yield
