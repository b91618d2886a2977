"""Clock rate, pulse widths, set-up and hold, as far as the capture's resolution can tell.

An edge lies anywhere in the sample period before its time stamp. So a time is too short for
certain only if it stays so with one more period, and long enough only if it does with one less.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pytest_tlc.capture.findings import Finding, Findings, Severity
from pytest_tlc.capture.premises import Premises
from pytest_tlc.capture.signals import (
    Capture,
    Side,
    Timebase,
    Times,
    blocks,
    count_before,
    format_ns,
)
from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.datasheet import Edge, Interval

_ROUNDING_NS = 1e-3
# Over several periods the sampling error counts only once. 7 are what one byte has.
_PERIOD_RUNS = (3, 7, 15, 63)
_NOT_REAL = {
    Timebase.STATED: "the time of this run is not real",
    Timebase.NONE: "the capture has no sample rate",
}


class _Gaps(NamedTuple):
    """Measured times, and when each ended."""

    ends: Times
    lengths: Times

    def where(self, chosen: NDArray[np.bool_]) -> "_Gaps":
        return _Gaps(self.ends[chosen], self.lengths[chosen])


class TimingRules:
    """`own_clocks` marks the clocks of the chain's frames. Up to `set_up_ns`, pins only wake."""

    def __init__(
        self,
        circuit: Circuit,
        capture: Capture,
        premises: Premises,
        findings: Findings,
        own_clocks: NDArray[np.bool_],
        set_up_ns: float,
    ) -> None:
        self._chip, self._capture, self._findings = circuit.chip, capture, findings
        self._premises = premises
        self._intervals = circuit.chip.intervals(circuit.length)
        self._own_clocks, self._set_up_ns = own_clocks, set_up_ns
        self._rises = capture.signals[circuit.chip.clock].edges_to(1)
        self._resolution_ns = capture.resolution_ns

    def run(self) -> None:
        for interval in self._intervals:
            unseen = self._premises.why_unseen(interval.since.pin, interval.until.pin)
            if reason := _NOT_REAL.get(self._capture.timebase, unseen):
                self._findings.cannot_judge(interval.rule, reason)
            else:
                self._judge(interval)

    def _judge(self, interval: Interval) -> None:
        limit, broken, unclear = interval.min_ns, False, []
        safe_ns = limit + self._resolution_ns - _ROUNDING_NS
        pin = interval.since.pin
        if pin == interval.until.pin and self._capture.signals[pin].shortest_pulse_ns >= safe_ns:
            return
        for gaps in self._measure(interval):
            if gaps.lengths.min(initial=safe_ns) >= safe_ns:
                continue
            gaps = self._applicable(interval, gaps.where(gaps.lengths < safe_ns))
            certain = self._too_short(gaps.lengths, limit)
            if not self._ties_are_certain(interval):
                certain &= gaps.lengths > 0
            broken |= self._report(interval, gaps.where(certain))
            unclear += self._unclear(interval, gaps.where(~certain))
        if unclear and not broken and not self._judge_runs(interval):
            for finding in unclear:
                self._findings.add(finding, interval.label)
            self._findings.cannot_judge(interval.rule, unclear[0].message)

    def _too_short(self, lengths: Times, limit: float) -> NDArray[np.bool_]:
        # The error is always under one period, so reaching the limit with a whole one is short.
        return lengths + max(self._resolution_ns, 2 * _ROUNDING_NS) < limit + _ROUNDING_NS

    def _ties_are_certain(self, interval: Interval) -> bool:
        """Two edges in one sample may have come in the other order, which has its own limit."""
        opposite = (interval.until, interval.since)
        limits = [each.min_ns for each in self._intervals if (each.since, each.until) == opposite]
        return all(self._resolution_ns <= limit for limit in limits)

    def _measure(self, interval: Interval) -> Iterator[_Gaps]:
        signals = self._capture.signals
        since = signals[interval.since.pin].edges_to(interval.since.level)
        until = signals[interval.until.pin].edges_to(interval.until.level)
        if interval.since.pin == interval.until.pin:
            first = signals[interval.until.pin].first
            if interval.since == interval.until or interval.until.level != first:
                # The first such edge has nothing before it to measure from.
                until = until[1:]
            for block in blocks(len(until)):
                yield _Gaps(until[block], until[block] - since[block])
        elif len(since) < len(until):
            for block in blocks(len(since)):
                following = self._count_before(interval.until, interval.since, block, "left")
                ends = until[following[: following.searchsorted(len(until))]]
                yield _Gaps(ends, ends - since[block][: len(ends)])
        else:
            for block in blocks(len(until)):
                latest = self._count_before(interval.since, interval.until, block, "right") - 1
                some = slice(latest.searchsorted(0), None)
                ends = until[block][some]
                yield _Gaps(ends, ends - since[latest[some]])

    def _count_before(self, counted: Edge, at: Edge, block: slice, side: Side) -> NDArray[np.intp]:
        """How many edges of one kind precede each in a block of another."""
        signals = self._capture.signals
        edges = signals[counted.pin].edges_to(counted.level)
        times = signals[at.pin].edges_to(at.level)[block]
        if at.level is None and counted.level == 1:
            counts = signals[at.pin].rises_before(signals[counted.pin])[block].astype(np.intp)
            # The sides differ only where two edges share a sample.
            if side == "left" or (times[-1] < edges[-1] and (edges[counts] > times).all()):
                return counts
        return signals[counted.pin].count_before(counted.level, times, side)

    def _applicable(self, interval: Interval, gaps: _Gaps) -> _Gaps:
        applies = gaps.ends - gaps.lengths > self._set_up_ns + _ROUNDING_NS
        if interval.while_high:
            if applies.any() and (reason := self._premises.why_unseen(interval.while_high)):
                self._findings.cannot_judge(interval.rule, reason)
            applies &= self._capture.signals[interval.while_high].levels_at(gaps.ends)
        return gaps.where(applies)

    def _judge_runs(self, interval: Interval) -> bool:
        """Look for a clock that is too fast on average, where single periods cannot show it."""
        if interval.rule != "clock-frequency":
            return False
        rises = self._rises
        for run in _PERIOD_RUNS:
            broken = False
            for block in blocks(len(rises) - run):
                ends = rises[run:][block]
                lengths = ends - rises[block]
                fast = self._too_short(lengths, run * interval.min_ns)
                own = self._own_clocks[block]
                broken |= self._report(interval, _Gaps(ends, lengths / run).where(fast & own))
            if broken:
                return True
        return False

    def _is_own(self, interval: Interval, gaps: _Gaps) -> NDArray[np.bool_]:
        chip = self._chip
        if {interval.since.pin, interval.until.pin} - {chip.clock, chip.data_in}:
            return np.ones(len(gaps.ends), np.bool_)
        if not len(self._rises):
            return np.zeros(len(gaps.ends), np.bool_)
        latest = count_before(self._rises, gaps.ends, "right") - 1
        return self._own_clocks[np.maximum(latest, 0)]

    def _report(self, interval: Interval, gaps: _Gaps) -> bool:
        """Report times that are too short. Return whether any is an error."""
        own = self._is_own(interval, gaps)
        limit = format_ns(interval.min_ns)
        cases: list[tuple[Severity, _Gaps, str]] = [
            ("error", gaps.where(own), ""),
            ("warning", gaps.where(~own), ", in bits that are never latched"),
        ]
        for severity, found, where in cases:
            if len(found.ends):
                length = float(found.lengths[0])
                message = f"{interval.label} is {format_ns(length)}, under the minimum of {limit}"
                if interval.rule == "clock-frequency" and length:
                    message += f" ({1e3 / length:.3g} MHz, over {1e3 / interval.min_ns:.3g} MHz)"
                finding = _finding(interval, severity, found, message + where)
                self._findings.add(finding, interval.label)
        return bool(own.any())

    def _unclear(self, interval: Interval, gaps: _Gaps) -> list[Finding]:
        gaps = gaps.where(self._is_own(interval, gaps))
        if not len(gaps.ends):
            return []
        sample = format_ns(self._resolution_ns)
        message = (
            f"{interval.label} is unjudged: a resolution of {sample} is too coarse to tell "
            f"{format_ns(float(gaps.lengths[0]))} from the minimum of {format_ns(interval.min_ns)}"
        )
        found = [_finding(interval, "note", gaps, message)]
        ties = gaps.where(gaps.lengths == 0)
        chip = self._chip
        is_data_set_up = (interval.since.pin, interval.until.pin) == (chip.data_in, chip.clock)
        if len(ties.ends) and is_data_set_up:
            message = (
                f"{chip.data_in} changes in the same sample as {chip.clock} rises, and its new "
                f"level was taken; {'sample faster, and ' * self._premises.recorded}"
                "check that SPI uses mode 0 or 3"
            )
            found.append(_finding(interval, "warning", ties, message))
        return found


def _finding(interval: Interval, severity: Severity, gaps: _Gaps, message: str) -> Finding:
    time_ns, length, count = float(gaps.ends[0]), float(gaps.lengths[0]), len(gaps.ends)
    return Finding(interval.rule, severity, time_ns, message, length, interval.min_ns, "ns", count)
