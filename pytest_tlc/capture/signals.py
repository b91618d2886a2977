"""Pin levels over time: what every capture file and every firmware run is turned into."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.float64]
Side = Literal["left", "right"]
Progress = Callable[[float], None]
"""Is told the share of some work that is done."""

UNDRIVEN = 2
"""The third level: x or z."""

# Long arrays are worked through in blocks, so that temporaries stay small.
_BLOCK = 1 << 16
_NUDGE_NS = 0.01


class Timebase(Enum):
    """How far a capture's times can be trusted."""

    REAL = "real"
    """An analyser's or an emulator's: every rule applies."""
    STATED = "stated"
    """Only the delays that the code asked for: waits are judged, nanosecond limits are not."""
    NONE = "none"
    """Only an order, as in a file with no sample rate: no rule about time is judged."""


@dataclass(frozen=True, eq=False)
class Signal:
    """One pin. While undriven it makes no edge: it counts as keeping its level."""

    first: int
    """The level before the first edge."""
    edges: Times = field(default_factory=lambda: np.empty(0))
    """When it toggles, in nanoseconds."""
    gaps: Times = field(default_factory=lambda: np.empty(0))
    """When it becomes undriven and when driven again, in turn."""
    _rises_before: dict["Signal", NDArray[np.int32]] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def from_levels(cls, times_ns: ArrayLike, levels: ArrayLike, start_ns: float) -> "Signal":
        """From levels (0, 1 or UNDRIVEN) in time order. It is undriven before the first."""
        times, values = np.asarray(times_ns, np.float64), np.asarray(levels, np.int8)
        # Of several levels given for the very start, the last one counts.
        skip = max(int(np.searchsorted(times, start_ns, "right")) - 1, 0)
        times, values = times[skip:], values[skip:]
        driven = values != UNDRIVEN
        gaps = np.append(-inf, times[driven != np.append(False, driven[:-1])])
        if len(gaps) > 1 and gaps[1] <= start_ns:
            gaps = gaps[2:]
        times, values = times[driven], values[driven]
        first = int(values[0]) if len(values) else 0
        return cls(first, times[1:][values[1:] != values[:-1]], gaps)

    @property
    def never_driven(self) -> bool:
        return len(self.gaps) == 1 and self.gaps[0] == -inf

    def edges_to(self, level: int | None) -> Times:
        """The rising edges (1), the falling ones (0) or all (None)."""
        return self.edges if level is None else self.edges[int(level == self.first) :: 2]

    def count_before(self, level: int | None, times: Times, side: Side) -> NDArray[np.intp]:
        """How many of `edges_to(level)` precede each of some sorted times."""
        # Among all edges, since numpy would copy every other one to search those.
        counts = count_before(self.edges, times, side)
        return counts if level is None else (counts + int(level != self.first)) >> 1

    @cached_property
    def shortest_pulse_ns(self) -> float:
        starts, ends = self.edges[:-1], self.edges[1:]
        return min((float((ends[at] - starts[at]).min()) for at in blocks(len(ends))), default=inf)

    def levels_at(self, times: Times, side: Side = "right") -> NDArray[np.bool_]:
        """The level at each of some sorted times; with "left", just before each."""
        return _odd_counts(self.edges, times, side) ^ bool(self.first)

    def rises_before(self, clock: "Signal") -> NDArray[np.int32]:
        """How many rising edges of a clock precede each edge. Bits, set-up and hold all ask."""
        if clock not in self._rises_before:
            rises, counts = clock.edges_to(1), np.empty(len(self.edges), np.int32)
            for block in blocks(len(counts)):
                counts[block] = count_before(rises, self.edges[block], "left")
            self._rises_before[clock] = counts
        return self._rises_before[clock]

    def sampled_by(self, clock: "Signal") -> NDArray[np.bool_]:
        """The level at each rising edge of a clock."""
        toggles = np.zeros(len(clock.edges_to(1)) + 1, np.uint8)
        toggles[0] = self.first
        np.add.at(toggles, self.rises_before(clock), np.uint8(1))
        return np.logical_xor.accumulate((toggles[:-1] & 1).view(np.bool_))

    def undriven_at(self, times: Times, side: Side = "right") -> NDArray[np.bool_]:
        return _odd_counts(self.gaps, times, side)

    def changes(self, start_ns: float, end_ns: float) -> list[tuple[float, int]]:
        """The level at `start_ns`, then each change up to `end_ns`. Levels include UNDRIVEN."""
        moments = []
        for kind, times in enumerate((self.edges, self.gaps)):
            low, high = np.searchsorted(times, (start_ns, end_ns), "right")
            moments += [(time, kind) for time in times[low:high].tolist()]
        start = np.array([start_ns])
        state = [int(self.levels_at(start)[0]), int(self.undriven_at(start)[0])]
        found = [(start_ns, UNDRIVEN if state[1] else state[0])]
        for time, kind in sorted(moments):
            state[kind] ^= 1
            level = UNDRIVEN if state[1] else state[0]
            if level != found[-1][1]:
                found.append((time, level))
        return found


@dataclass(frozen=True)
class Source:
    """How a file was read, in words, so that a wrong time base or wire shows."""

    time_base: str
    wires: Mapping[str, str]
    """The channel that was taken for each pin."""
    notes: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        wires = ", ".join(f"{pin}={wire}" for pin, wire in self.wires.items())
        return [f"time base: {self.time_base}", f"wires: {wires}", *self.notes]


@dataclass(frozen=True, eq=False)
class Capture:
    """What happened on a chain's pins. A strapped pin may be left out: the circuit has it."""

    signals: Mapping[str, Signal]
    """By the chip's pin names."""
    start_ns: float
    end_ns: float
    resolution_ns: float = 0.0
    """The sample period: a time between two edges may be off by just under this."""
    timebase: Timebase = Timebase.REAL
    ends_abruptly: bool = False
    """Whether its file stops in the middle of a line."""
    source: Source | None = None
    """Only a capture from a file has one."""
    time_doubt: str = ""
    """Why the true times may be shorter. They can then break a minimum, but never meet one."""

    @classmethod
    def from_changes(
        cls,
        changes: Iterable[tuple[float, str, int]],
        end_ns: float = -inf,
        *,
        resolution_ns: float = 0.0,
        timebase: Timebase = Timebase.REAL,
    ) -> "Capture":
        """From `(time_ns, pin, level)` in time order; a level may repeat.

        The capture starts at the first entry, and a pin's first entry is no edge: begin with every
        pin's level. In real time, entries of one time are simultaneous. Otherwise they keep their
        order, a few picoseconds apart.
        """
        by_pin: dict[str, tuple[list[float], list[int]]] = {}
        start_ns, last_ns = inf, -inf
        for time, pin, level in changes:
            if timebase is not Timebase.REAL and pin in by_pin:
                time = max(time, last_ns + _NUDGE_NS)
            start_ns, last_ns = min(start_ns, time), max(last_ns, time)
            times, levels = by_pin.setdefault(pin, ([], []))
            times.append(time)
            levels.append(level)
        if not by_pin:
            start_ns = last_ns = 0.0
        signals = {pin: Signal.from_levels(*found, start_ns) for pin, found in by_pin.items()}
        return cls(signals, start_ns, max(end_ns, last_ns), resolution_ns, timebase)


class Bits:
    """One bit for each rising clock edge, from which any run can be taken as an integer."""

    def __init__(self, bits: NDArray[np.bool_]) -> None:
        self.any = bool(bits.any())
        self._bytes = np.packbits(bits).tobytes() if self.any else b""

    def take(self, first: int, last: int) -> int:
        """Bits `first` up to but not including `last`, the earliest highest."""
        if not self.any:
            return 0
        whole_bytes = int.from_bytes(self._bytes[first >> 3 : (last + 7) >> 3])
        return (whole_bytes >> (-last & 7)) & ((1 << (last - first)) - 1)


def no_progress(share: float) -> None:
    pass


def blocks(count: int) -> Iterator[slice]:
    return (slice(at, min(at + _BLOCK, count)) for at in range(0, count, _BLOCK))


def count_before(edges: Times, times: Times, side: Side) -> NDArray[np.intp]:
    """How many edges precede each of some sorted times; "right" counts simultaneous ones too."""
    if not len(times):
        return np.empty(0, np.intp)
    # numpy copies a strided array to search it, so hand it only the stretch that matters.
    low, high = bisect_left(edges, times[0]), bisect_right(edges, times[-1])
    counts = np.searchsorted(edges[low:high], times, side)
    counts += low
    return counts


def format_ns(ns: float) -> str:
    """A time in the unit that suits it."""
    for unit, size in (("s", 1e9), ("ms", 1e6), ("us", 1e3)):
        if abs(ns) >= size:
            return f"{ns / size:.7g} {unit}"
    return f"{ns:.4g} ns"


def _odd_counts(edges: Times, times: Times, side: Side) -> NDArray[np.bool_]:
    odd = np.zeros(len(times), np.bool_)
    if len(edges):
        for block in blocks(len(times)):
            # A line changes less often than it is read, so the edges are the fewer to place.
            probes = times[block]
            low, high = edges.searchsorted(probes[[0, -1]], side)
            turns = probes.searchsorted(edges[low:high], "left" if side == "right" else "right")
            runs = np.diff(turns, prepend=0, append=len(probes))
            odd[block] = (np.arange(low, high + 1) & 1).astype(np.bool_).repeat(runs)
    return odd
