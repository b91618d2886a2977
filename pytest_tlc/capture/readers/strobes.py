"""Tells a latch's small, brief pulses from dither and crosstalk.

They may be no taller and no longer than either. But they come once in a frame.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pytest_tlc.capture.readers.recording import Volts
from pytest_tlc.capture.signals import Signal, Times

_STIR = 0.03
"""The least move that counts, as a share of the clock's swing."""
_LONE_HEIGHT = 0.075
"""Likewise for one or two pulses: under a tenth, but over one code of a coarse scope."""
_TALL = 0.6
"""Of the tallest move: two codes of three, but not one of two."""
_LONE_AREA = 3
"""How many times larger than any other move such pulses must be."""
_MOST = 0.75
_BYTE = 8


class Strobes(NamedTuple):
    rest_volts: float
    peak_volts: float


def find_strobes(
    volts: Volts, swing: float, clock: Signal, lines: Iterable[Signal]
) -> Strobes | None:
    """`swing` is the clock's, and `lines` are those that may cause crosstalk."""
    times, values = volts.times_ns, volts.values
    # A table's reader keeps no row that repeats the last, so samples differ in length.
    held_ns = np.diff(times, append=times[-1])
    order = values.argsort()
    rest = float(values[order[held_ns[order].cumsum().searchsorted(held_ns.sum() / 2)]])
    away = np.abs(values - rest)
    moved = away > swing * _STIR
    bounds = np.flatnonzero(np.diff(moved, prepend=False, append=False))
    starts, ends = bounds[::2], bounds[1::2]
    if not len(starts):
        return None
    peaks = np.maximum.reduceat(away, starts)
    areas = np.add.reduceat(away * moved * held_ns, starts)
    tall = peaks > peaks.max() * _TALL
    starts_ns, ends_ns = times[starts[tall]], np.append(times, np.inf)[ends[tall]]
    rises = clock.edges_to(1)
    clocks = rises.searchsorted(starts_ns)
    if clocks[-1] < _BYTE:
        return None
    # Crosstalk may show a sample after its cause.
    earliest_ns = starts_ns - held_ns[:-1].min()
    if any(_echoes(each, earliest_ns, ends_ns) for each in lines):
        return None
    if len(clocks) > 2:
        found = _keeps_step(rises, starts_ns[clocks > 0])
    else:
        # Too few to show a rhythm, so they must stand clear of all else on the line.
        found = (
            (np.diff(clocks) >= _BYTE).all()
            and all(_may_end_a_frame(rises, count) for count in clocks.tolist())
            and peaks[tall].min() >= swing * _LONE_HEIGHT
            and areas[tall].min() > areas[~tall].max(initial=0) * _LONE_AREA
        )
    tops = values[away > peaks.max() * _TALL]
    return Strobes(rest, float(np.median(tops))) if found else None


def _echoes(line: Signal, starts_ns: Times, ends_ns: Times) -> bool:
    """Whether the pulses come with a line's edges, and with a good share of those."""
    met = line.edges.searchsorted(ends_ns) > line.edges.searchsorted(starts_ns)
    return bool(met.mean() >= _MOST and met.sum() * 4 >= len(line.edges))


def _may_end_a_frame(rises: Times, count: int) -> bool:
    """Whether after so many clocks the clock pauses, or too few are left to tell."""
    if count >= len(rises) - 1:
        return True
    return bool(count and rises[count] - rises[count - 1] > 1.5 * np.median(np.diff(rises)))


def _keeps_step(rises: Times, times: Times) -> bool:
    """Whether most pulses follow a frame's worth of clocks, by the same delay."""
    if len(times) < 2:
        return False
    clocks = rises.searchsorted(times)
    bits, delays = np.diff(clocks), times - rises[clocks - 1]
    repeated = (bits == np.median(bits)) & (len(bits) > 1)
    whole = (bits >= _BYTE) & (repeated | (bits % _BYTE == 0))
    punctual = np.abs(delays - np.median(delays)) <= np.median(np.diff(rises)) / 2
    return bool(whole.mean() >= _MOST and punctual.mean() >= _MOST)
