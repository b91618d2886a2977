"""Makes one capture of what was read from its files."""

from collections.abc import Mapping, Sequence

import numpy as np

from pytest_tlc.capture.readers.channels import Channel
from pytest_tlc.capture.readers.recording import Clock, Reading, Volts
from pytest_tlc.capture.readers.request import check_edges, check_times
from pytest_tlc.capture.readers.resolution import infer_resolution_ns
from pytest_tlc.capture.readers.ticks import typical_step
from pytest_tlc.capture.signals import Capture, Signal, Source, Timebase
from pytest_tlc.errors import InputError

_SHORTEST_REAL_PULSE_NS = 1.0
_MOST_VOLTS = 1e6
"""Beyond this, a value is an oscilloscope's mark for a sample that is off its screen."""


def merge(
    readings: Sequence[Reading],
    chosen: Mapping[str, tuple[str, Channel]],
    clock_pin: str,
    threshold_volts: float | None,
    notes: Sequence[str],
) -> Capture:
    if not readings:
        raise InputError("every pin is strapped, so there is nothing to read")
    start_ns = min(each.start_ns for each in readings)
    end_ns = max(each.end_ns for each in readings)
    check_times(start_ns, end_ns)
    clocks = [each.clock for each in readings]
    shared_ns = min(each.end_ns for each in readings) - max(each.start_ns for each in readings)
    if (
        len({(each.real, each.origin) for each in clocks}) > 1
        or shared_ns < (end_ns - start_ns) / 2
    ):
        raise InputError("the files do not cover the same time; give those of one capture")

    wires = {channel: wire for each in readings for channel, wire in each.wires.items()}
    by_pin = {pin: wires[channel] for pin, (_, channel) in chosen.items()}
    signals = {pin: wire for pin, wire in by_pin.items() if isinstance(wire, Signal)}
    analogue = {pin: _on_screen(pin, v) for pin, v in by_pin.items() if isinstance(v, Volts)}
    if analogue:
        from pytest_tlc.capture.readers.threshold import digitise  # on use, for a fast start

        levels, how = digitise(analogue, signals, clock_pin, threshold_volts)
        signals, notes = {pin: levels[pin] for pin in by_pin}, [*notes, *how]
    elif threshold_volts is not None:
        notes = [*notes, "the threshold is not used: no pin's channel is in volts"]
    check_edges(sum(len(each.edges) for each in set(signals.values())))

    resolution_ns = max(each.resolution_ns for each in clocks)
    if any(each.sampled for each in clocks):
        resolution_ns = max(resolution_ns, infer_resolution_ns(signals.values()))
    doubts = [each.doubt for each in clocks if _is_open(each, signals.get(clock_pin))]
    time_base = "; ".join(dict.fromkeys(each.words for each in clocks))
    time_base += " (a guess)" * bool(doubts)
    return Capture(
        signals,
        start_ns,
        end_ns,
        resolution_ns,
        Timebase.REAL if clocks[0].real else Timebase.NONE,
        any(each.ends_abruptly for each in readings),
        Source(time_base, {pin: label for pin, (label, _) in chosen.items()}, tuple(notes)),
        next(iter(doubts), ""),
    )


def _is_open(clock: Clock, wire: Signal | None) -> bool:
    """A doubt is settled if the other reading would have the clock run at over 500 MHz."""
    if not clock.doubt or clock.slower_by == 1 or wire is None:
        return bool(clock.doubt)
    return typical_step(wire.edges) / clock.slower_by >= _SHORTEST_REAL_PULSE_NS


def _on_screen(pin: str, volts: Volts) -> Volts:
    """Without the samples that have no value, and with those off the screen at its edge."""
    values = volts.values
    usable = np.abs(values) < _MOST_VOLTS
    if not usable.any():
        raise InputError(f"it holds no value for {pin}")
    if usable.all():
        return volts
    known = ~np.isnan(values)
    return Volts(
        volts.times_ns[known], values[known].clip(values[usable].min(), values[usable].max())
    )
