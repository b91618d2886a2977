"""Turns volts into levels, as an input with hysteresis does.

A chip's inputs share one supply, so they share one threshold: midway between the clock's two
levels. A quiet channel thus keeps its level, however noisy it is.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pytest_tlc.capture.readers.recording import Volts
from pytest_tlc.capture.readers.strobes import find_strobes
from pytest_tlc.capture.signals import Signal
from pytest_tlc.errors import InputError

_HYSTERESIS = 0.1
"""To either side of the threshold, as a share of the swing."""
_LEAST_SWING_VOLTS = 0.2
_LOGIC_SWING_VOLTS = 1.0
_SMALLER_SWING = 0.25
"""The least share of the clock's swing that may be a signal from another supply."""
_WRONG_PROBE = 0.05
"""Down to this share, it may be a 10:1 probe on an input set to 1:1."""
_FEW_CODES, _FLIT_SAMPLES = 5, 2.5
_MOST_SPREAD = 0.15
"""How far samples may lie from two real levels, as a share of the swing. Noise has 0.25."""


@dataclass(frozen=True)
class _Levels:
    low: float
    high: float

    @property
    def swing(self) -> float:
        return self.high - self.low

    def band(self, threshold: float | None = None) -> "_Band":
        middle = self.low + self.swing / 2 if threshold is None else threshold
        room = min(abs(middle - self.low), abs(self.high - middle))
        return _Band(middle, min(self.swing * _HYSTERESIS, room / 2))


@dataclass(frozen=True)
class _Band:
    threshold: float
    margin: float

    def __str__(self) -> str:
        return f"{self.threshold:.3g} V, with {self.margin:.2g} V of hysteresis to either side"


def digitise(
    channels: Mapping[str, Volts],
    logic: Mapping[str, Signal],
    clock: str,
    given_volts: float | None,
) -> tuple[dict[str, Signal], list[str]]:
    """The channels' signals and those of `logic`, by pin, and the words for how they were got."""
    levels = {pin: _two_levels(each) for pin, each in channels.items()}
    leader = max(levels, key=lambda pin: levels[pin].swing)
    if clock in levels and levels[clock].swing >= levels[leader].swing * _SMALLER_SWING:
        leader = clock
    if given_volts is not None:
        band, whose = levels[leader].band(given_volts), "as given"
    elif levels[leader].swing >= _LEAST_SWING_VOLTS:
        band = levels[leader].band()
        whose = (
            f"from {leader}'s levels of {levels[leader].low:z.2f} and {levels[leader].high:z.2f} V"
        )
    else:
        raise InputError(
            f"the volts of {', '.join(channels)} never swing between two levels; "
            "check the probes, or give --threshold"
        )
    signals = {**logic, **{pin: _switch(each, band) for pin, each in channels.items()}}
    notes = [f"threshold: {band}, {whose}"]
    swing, pulse_ns = levels[leader].swing, _usual_pulse_ns(signals[leader])
    for pin, volts in channels.items():
        if len(signals[pin].edges):
            continue
        if given_volts is None and levels[pin].swing >= swing * _SMALLER_SWING:
            own = _switch(volts, levels[pin].band())
            # Crosstalk is over long before the clock's next edge.
            if _usual_pulse_ns(own) * 2 >= pulse_ns:
                signals[pin] = own
                notes.append(f"threshold of {pin}, whose levels differ: {levels[pin].band()}")
                continue
        # Small steps in a high level are only a sagging supply.
        if not signals[pin].first:
            _check_probe(pin, _switched_levels(pin, volts, signals, clock, swing, pulse_ns), swing)
        span = f"{volts.values.min():z.2f} to {volts.values.max():z.2f} V"
        notes.append(f"{pin} stays {'high' if signals[pin].first else 'low'}, at {span}")
    return signals, notes


def _check_probe(pin: str, found: Iterable[_Levels], swing: float) -> None:
    """Refuses a small signal, which would otherwise pass for a quiet line."""
    for own in found:
        if swing * _WRONG_PROBE <= own.swing < swing * _SMALLER_SWING:
            raise InputError(
                f"{pin} switches between {own.low:z.2f} and {own.high:z.2f} V, where others swing "
                f"by {swing:.2f} V; check the probes' attenuation, and record again or give "
                f"--threshold {own.band().threshold:.2g}; if that is only noise, map {pin}=low"
            )


def _switched_levels(
    pin: str, volts: Volts, signals: Mapping[str, Signal], clock: str, swing: float, pulse_ns: float
) -> Iterator[_Levels]:
    """Those of a line's lasting pulses, then of its brief ones, unless they are mere noise."""
    if pin == clock or not _dithers(volts, pulse_ns):
        calm = volts if pin == clock else _calmed(volts, pulse_ns / 2)
        own = _two_levels(calm)
        off = np.minimum(np.abs(calm.values - own.low), np.abs(calm.values - own.high))
        if np.median(off) < own.swing * _MOST_SPREAD:
            yield own
    if strobes := find_strobes(volts, swing, signals.get(clock, Signal(0)), signals.values()):
        yield _Levels(*sorted(strobes))


def _dithers(volts: Volts, pulse_ns: float) -> bool:
    """A quiet line flits between a few codes of an 8-bit scope, which look like clean levels."""
    is_coarse = len(np.unique(volts.values)) <= _FEW_CODES
    sample_ns = float(np.diff(volts.times_ns).min(initial=np.inf))
    flit_ns = max(_FLIT_SAMPLES * sample_ns, pulse_ns / 2)
    return is_coarse and _usual_pulse_ns(_switch(volts, _two_levels(volts).band())) < flit_ns


def _calmed(volts: Volts, span_ns: float) -> Volts:
    """The median of each span, in which noise and crosstalk do not count."""
    size = int(volts.times_ns[:-1].searchsorted(volts.times_ns[0] + span_ns)) | 1  # odd
    end = len(volts.values) // size * size
    medians = np.median(volts.values[:end].reshape(-1, size), axis=1)
    return Volts(volts.times_ns[:end:size], medians)


def _two_levels(volts: Volts) -> _Levels:
    """Medians, so that overshoot does not count."""
    values = volts.values
    # Percentiles pass over spikes, but also over a latch's rare pulses.
    low, high = map(float, np.percentile(values, (1, 99)))
    if high - low < _LOGIC_SWING_VOLTS:
        low, high = float(values.min()), float(values.max())
    above = values > (low + high) / 2
    if above.all() or not above.any():
        return _Levels(low, high)
    return _Levels(float(np.median(values[~above])), float(np.median(values[above])))


def _switch(volts: Volts, band: _Band) -> Signal:
    """An edge needs the whole band to be crossed, and is timed at the threshold."""
    values = volts.values
    above = values > band.threshold
    outside = np.abs(values - band.threshold) >= band.margin
    if not outside.any():
        return Signal(int(above[0]))
    starts = np.append(0, np.flatnonzero(above[1:] != above[:-1]) + 1)
    starts = starts[np.logical_or.reduceat(outside, starts)]
    sides = above[starts]
    return Signal(int(sides[0]), volts.times_ns[starts[1:][sides[1:] != sides[:-1]]])


def _usual_pulse_ns(signal: Signal) -> float:
    """Of the shorter kind, high or low. A signal with one edge has only endless ones."""
    lengths = np.diff(signal.edges)
    kinds = [float(np.median(each)) for each in (lengths[::2], lengths[1::2]) if len(each)]
    return min(kinds, default=np.inf)
