"""Puts the edges of a capture's control pins in one order, with the clocks between them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pytest_tlc.capture.signals import Capture, Progress, Signal, Times, blocks
from pytest_tlc.core.datasheet import Chip

# Edges in one sample are taken in the order that working firmware makes them.
_LATCH_FALLS, _OTHER, _CLOCK, _LATCH_RISES, _GATE_OPENS = range(5)

GATE_OPENS = ""
PLAIN_FRAMES = "plain frames"
"""Stands at the end of a run of them, in place of their latch pulses."""

Whole = NDArray[np.intp]
Marks = NDArray[np.bool_]
Event = tuple[float, str, int, int]
"""A time, a pin or one of the two above, its level, and the rising clock edges so far."""


def control_pins(chip: Chip) -> list[str]:
    return [pin for pin in chip.idle if pin not in (chip.clock, chip.data_in, *chip.gates)]


def events(
    chip: Chip, capture: Capture, openings: Times, frame_bits: int, runs: bool, progress: Progress
) -> Iterator[Event]:
    """`openings` are the few times at which it matters that a gate opens.

    With `runs`, plain frames in a row make one event.
    """
    pins = control_pins(chip)
    tables = [_edges(chip, capture, pin, at) for at, pin in enumerate(pins)]
    tables.append(
        np.column_stack([openings, np.full((len(openings), 3), (len(pins), 0, _GATE_OPENS))])
    )
    pins.append(GATE_OPENS)
    table = np.concatenate(tables)
    table = table[np.lexsort((table[:, 3], table[:, 0]))]
    times, (indices, levels, ranks) = table[:, 0], table[:, 1:].T.astype(np.intp)
    clocks = _clocks(capture.signals[chip.clock], times, levels, ranks, frame_bits)
    names, on_latch = np.array(pins, object)[indices], indices == pins.index(chip.latch)
    for block in blocks(len(times)):
        progress(block.start / len(times))
        plain = _plain(on_latch[block], levels[block], clocks[block], frame_bits) & runs
        kept = ~(plain & np.append(plain[1:], False))
        names[block][plain] = PLAIN_FRAMES
        columns = (each[block][kept].tolist() for each in (times, names, levels, clocks))
        yield from zip(*columns, strict=True)


def _plain(on_latch: Marks, levels: Whole, clocks: Whole, frame_bits: int) -> Marks:
    """Both edges of each latch pulse that follows another by one frame's clocks, and no event."""
    rises = np.flatnonzero(on_latch[:-1] & (levels[:-1] == 1))
    pulses = rises[on_latch[rises + 1] & (clocks[rises + 1] == clocks[rises])]
    ends = clocks[pulses]
    # A capture's first clocks have rules of their own.
    follows = (np.diff(pulses) == 2) & (np.diff(ends) == frame_bits) & (ends[:-1] > 0)
    plain, chosen = np.zeros(len(levels), np.bool_), pulses[1:][follows]
    plain[chosen] = plain[chosen + 1] = True
    return plain


def _clocks(clock: Signal, times: Times, levels: Whole, ranks: Whole, frame_bits: int) -> Whole:
    """The rising clock edges before each event."""
    before = clock.count_before(1, times, "left")
    rises = clock.edges_to(1)
    clocks = before.copy()
    late = np.flatnonzero((ranks > _CLOCK) & (before < len(rises)))
    tied = late[rises[before[late]] == times[late]]
    latches = np.flatnonzero((ranks == _LATCH_RISES) & (levels == 1))
    sample_ends = times.searchsorted(times[tied], "right")
    including = clock.count_before(1, times[tied], "right")
    rows = zip(tied, latches.searchsorted(tied), sample_ends, including, strict=True)
    for at, latched, end, with_tie in rows:
        # A clock in a latch's own sample ends the frame, unless that is whole without it.
        bits = before[at] - (clocks[latches[latched - 1]] if latched else 0)
        if not (ranks[at] == _LATCH_RISES and _is_whole(bits, frame_bits)):
            clocks[at:end] = with_tie
    return clocks


def _is_whole(bits: int, frame_bits: int) -> bool:
    return bits == frame_bits or (bits > frame_bits and bits % 8 == 0)


def _edges(chip: Chip, capture: Capture, pin: str, index: int) -> np.ndarray:
    """A row for each change: time, `index`, level and rank."""
    signal = capture.signals[pin]
    times = signal.edges
    levels = (np.arange(len(times)) + signal.first + 1) & 1
    if pin == chip.latch:
        ranks = np.where(levels, _LATCH_RISES, _LATCH_FALLS)
    else:
        ranks = np.full(len(times), _OTHER)
    # A pulse within one tick must keep the order of its own two edges.
    for at in np.flatnonzero(times[1:] == times[:-1]):
        ranks[at + 1] = max(ranks[at], ranks[at + 1])
    return np.column_stack([times, np.full(len(times), index), levels, ranks])
