"""Seeing whether the right outputs are on, with whatever the rig has for it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator

from pytest_tlc.core.bench import EITHER
from pytest_tlc.core.instruments import KINDS
from pytest_tlc.drivers.chain import Chain
from pytest_tlc.errors import Unverifiable

from .case import SIGHTS
from .expect import expect_outputs, fail
from .loads import together, unstarved
from .outputs import by_device
from .rail import Rail
from .seeing import EXACT, Look, exact_look, reach, widest
from .stimulus import split_in_two
from .survey import good_leds, surveyed

__tracebackhide__ = True

Halves = tuple[list[str], list[str]]

# More at once would pull the rail down through the meter by as much as one LED takes.
_MOST_ON_A_RAIL = 3


class Sight(ABC):
    """`leds` are those that it sees and that are not faulty. It judges no others."""

    def __init__(self, chain: Chain, leds: list[str]) -> None:
        self._chain, self.leds = chain, leds

    @abstractmethod
    def batches(self, leds: Iterable[str] | None = None) -> Iterator[list[str]]:
        """Groups that can be lit and judged at once. The outputs may go dark between two."""

    @abstractmethod
    def halves(self, *, brief: bool = False) -> Iterator[Halves]:
        """Pairs of patterns that look different. `brief` ones try each device, not each LED."""

    def patterns(self, *, brief: bool = False) -> Iterator[list[str]]:
        for first, second in self.halves(brief=brief):
            yield first
            if second:
                yield second

    @abstractmethod
    def which(self, *patterns: Collection[str]) -> list[bool]:
        """For each pattern, whether it is what the outputs show."""

    @abstractmethod
    def expect(self, leds: Collection[str], when: str, *, single: bool = False) -> None:
        """Exactly these are lit. `single` blames the wrong outputs, and not their device."""


def sight_of(chain: Chain, kinds: Collection[str] = SIGHTS) -> Sight:
    chain.bench.require([EITHER.join(kinds)])
    kind = reaching(chain, kinds)
    leds = good_leds(chain)
    seen, look = exact_look(chain, kind) if kind in EXACT else (surveyed(chain).seen, None)
    reached = reach(chain, kind)
    leds = [led for led in leds if led in reached]
    clear = [led for led in leds if led in seen]
    if len(clear) < len(leds):
        chain.evidence.gap(f"{KINDS[kind]} is too coarse to tell every LED lit from dark")
    if not clear:
        raise Unverifiable(chain.evidence.gaps[-1])
    return _ExactSight(chain, clear, look) if look else _RailSight(chain, clear)


def reaching(chain: Chain, kinds: Collection[str]) -> str:
    """The kind of instrument that reaches the most LEDs. Any others are a gap."""
    kind = widest(chain, kinds)
    if kind is None:
        raise Unverifiable("needs an LED on an output that the rig's instruments reach")
    if (count := len(reach(chain, kind))) < len(chain.leds):
        chain.evidence.gap(f"{KINDS[kind]} reaches {count} of {len(chain.leds)} LEDs")
    return kind


class _ExactSight(Sight):
    def __init__(self, chain: Chain, leds: list[str], look: Look) -> None:
        super().__init__(chain, leds)
        self._look, self._judged = look, frozenset(leds)

    def batches(self, leds: Iterable[str] | None = None) -> Iterator[list[str]]:
        own = self.leds if leds is None else [led for led in leds if led in self._judged]
        return iter(together(self._chain, own))

    def halves(self, *, brief: bool = False) -> Iterator[Halves]:
        return (split_in_two(self._chain, batch) for batch in self.batches())

    def which(self, *patterns: Collection[str]) -> list[bool]:
        lit = self._look() & self._judged
        return [lit == self._judged.intersection(leds) for leds in patterns]

    def expect(self, leds: Collection[str], when: str, *, single: bool = False) -> None:
        lit, expected = self._look() & self._judged, self._judged.intersection(leds)
        expect_outputs(lit, expected, "lit", when, single=single)


class _RailSight(Sight):
    """It goes by the sum of what each LED took in the survey, so it cannot say which one lit."""

    def __init__(self, chain: Chain, leds: list[str]) -> None:
        super().__init__(chain, leds)
        self._rail, survey = Rail(chain), surveyed(chain)
        self._own = {led: survey.rises[led] for led in leds}
        self._stuck = survey.stuck_milliamps
        self._batch, self._dark = leds, 0.0
        self._rail.get_over_a_burst(self._least(leds))

    def batches(self, leds: Iterable[str] | None = None) -> Iterator[list[str]]:
        own = self.leds if leds is None else [led for led in leds if led in self._own]
        for batch in self._chunks(own, _MOST_ON_A_RAIL):
            yield self._start(batch)

    def halves(self, *, brief: bool = False) -> Iterator[Halves]:
        # Data that is one place off pushes a device's first or last LED over the edge.
        ends = ([first, *rest[-_MOST_ON_A_RAIL:]] for first, *rest in by_device(self.leds).values())
        leds = [led for own in ends for led in own] if brief else self.leds
        for batch in self._chunks(leds, _MOST_ON_A_RAIL + 1):
            first, second = batch[:1], batch[1:]
            if abs(self._sum(first) - self._sum(second)) >= 0.9 * self._least(batch):
                self._start(batch)
                yield first, second
            else:
                yield from ((self._start([led]), []) for led in batch)

    def which(self, *patterns: Collection[str]) -> list[bool]:
        now = self._rail.read()
        fits = [self._fits(now, self._dark, leds) for leds in patterns]
        if not any(fits):
            self._require_certain(now, patterns)
        return [bool(each) for each in fits]

    def expect(self, leds: Collection[str], when: str, *, single: bool = False) -> None:
        now, dark = self._rail.read(), self._dark
        if not self._fits(now, dark, leds):
            self._require_certain(now, [leds])
            count = sum(led in self._own for led in leds)
            detail = (
                f"expected a rise of {self._sum(leds):.3g} mA for {count} lit, "
                f"saw {round(now - dark, 2):.3g} mA"
            )
            blamed = self._batch if single and len(self._batch) == 1 else ()
            fail(f"the rail's current is wrong {when}", [detail], by_device(self._batch), blamed)

    def _chunks(self, leds: list[str], size: int) -> Iterator[list[str]]:
        for own in by_device(leds).values():
            doubt = max(self._own[led].doubt for led in own)
            step = size if doubt * size < self._least(own) / 2 else 1
            for at in range(0, len(own), step):
                yield from unstarved(self._chain, own[at : at + step])

    def _start(self, batch: list[str]) -> list[str]:
        self._batch, self._dark = batch, self._rail.dark()
        return batch

    def _sum(self, leds: Collection[str]) -> float:
        return sum(self._own[led].value for led in leds if led in self._own)

    def _least(self, leds: Collection[str]) -> float:
        return min(self._own[led].value for led in leds)

    def _fits(self, now: float, dark: float, leds: Collection[str]) -> bool | None:
        """None if the meter cannot tell."""
        rail, least = self._rail, self._least(self._batch)
        # An output that is stuck on is in the dark reading, until something else turns it off.
        off = min(abs(now - dark + stuck - self._sum(leds)) for stuck in (0, self._stuck))
        doubt = rail.error(now) + rail.wobble
        if off < least / 2:
            return True if off + doubt < least else None
        doubt += sum(self._own[led].doubt for led in leds if led in self._own)
        several_are_stuck = self._stuck > 1.5 * least
        if several_are_stuck and 0 < dark + self._sum(leds) - now < self._stuck:
            return None
        return None if off <= doubt else False

    def _require_certain(self, now: float, patterns: Iterable[Collection[str]]) -> None:
        chain = self._chain
        # Past an unseen break, a device may light anything at any latch.
        if surveyed(chain).lost_ends() and not chain.bench.has(chain.chip.data_out):
            raise Unverifiable("needs every device to follow its data")
        darks = self._dark, self._rail.dark()
        if any(self._fits(now, dark, leds) is not False for dark in darks for leds in patterns):
            raise Unverifiable("needs a finer meter in the LED rail, or steadier loads beside it")
