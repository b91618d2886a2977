"""Rules about how many clocks come before a latch."""

from collections import defaultdict

import numpy as np

from pytest_tlc.capture.findings import Finding, Findings, Severity
from pytest_tlc.capture.premises import Premises
from pytest_tlc.capture.replay import Latch, Replay
from pytest_tlc.capture.signals import Capture
from pytest_tlc.text.words import counted

NO_FRAME = "latch-needs-clock"
_RULE = "whole-frames"


class Frames:
    """A frame is judged once its latch has closed, since a level latch takes clocks until then."""

    def __init__(
        self, capture: Capture, replay: Replay, findings: Findings, premises: Premises
    ) -> None:
        self._chip = chip = replay.circuit.chip
        self._clock = capture.signals[chip.clock]
        self._replay, self._findings, self._premises = replay, findings, premises
        # Firmware in the loop is seen from its reset, so its first frame is never cut off.
        self._mid_run = premises.mid_run and premises.recorded
        self._lengths: dict[int, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        """The times of whole frames, by the bits that they needed and those that they had."""
        self.whole = 0
        """How many whole frames were latched."""
        self.nothing_latched: Finding | None = None
        self.set_up_ns = -np.inf
        """When the latch pin rose only to reach its idle level."""
        self.own_clocks = np.ones(len(replay.rises), np.bool_)
        """The clocks of the chain's own frames, rather than of other devices on the bus."""
        self.uneven_clocks = np.zeros(len(replay.rises), np.bool_)
        """Those of frames that may have a clock too many."""
        self.explained = False
        """Set by a chip's rule that has a better word for the open frame's length."""
        self._start = self._short = self._clocks_at_fall = 0
        self._open: tuple[float, int, int] | None = None

    def start(self) -> None:
        if self._replay.levels[self._chip.latch]:
            self._open = self._replay.now_ns, 0, self._replay.frame_bits

    def open(self, latch: Latch) -> None:
        self._open = latch.time_ns, self._replay.clocks, self._replay.frame_bits
        self.explained = False
        if self.sets_pins_up():
            self.set_up_ns = latch.time_ns

    def sets_pins_up(self) -> bool:
        """Firmware that idles the latch or the clock high raises each once as it starts."""
        return self._replay.clocks <= 1 and len(self._replay.latches) == 1 and not self._mid_run

    def close(self, level_latch: bool) -> None:
        if self._open is not None:
            time_ns, clocks, needed = self._open
            self._judge(time_ns, self._replay.clocks if level_latch else clocks, needed)
        self._open, self._clocks_at_fall = None, self._replay.clocks

    def add_plain(self, times: list[float]) -> None:
        """In place of `open` and `close`, for frames of the very length that the chain takes."""
        needed = self._replay.frame_bits
        self.whole += len(times)
        self._lengths[needed][needed] += times
        self._start = self._clocks_at_fall = self._replay.clocks

    def finish(self, level_latch: bool) -> None:
        self.close(level_latch)
        self.own_clocks[self._start :] = False
        for needed, frames in self._lengths.items():
            self._judge_lengths(needed, frames)
        replay = self._replay
        if not (replay.latches and (self.whole or self._short)):
            message = self._why_nothing_was_latched()
            time_ns = replay.latches[0].time_ns if replay.latches else replay.now_ns
            self.nothing_latched = Finding(NO_FRAME, "error", time_ns, message)
        elif left := replay.clocks - self._start:
            message = f"the last {left} clocks of the capture are never latched"
            self._add("note", float(replay.rises[self._start]), message, "unlatched")

    def _judge(self, time_ns: float, end: int, needed: int) -> None:
        first, self._start = self._start, end
        bits, latches = end - first, self._replay.latches
        if not latches or time_ns < latches[0].time_ns:
            if bits < needed:
                self._start = first  # the latch pin was high from the start
                return
        elif not bits or (end == 1 and time_ns == self.set_up_ns):
            self.own_clocks[first:end] = False
            message = f"{self._chip.latch} rises with no new data"
            self._findings.add(Finding(NO_FRAME, "note", time_ns, message))
            return
        # Whole bytes ahead of a frame may be another device's; so may the very first edge.
        foreign = 0
        if (surplus := bits - needed) > 0:
            foreign = surplus - surplus % 8 or int(not first)
            self.own_clocks[first : first + foreign] = False
        if bits < needed:
            self._too_short(time_ns, bits, needed, cut_off=self._mid_run and not first)
            return
        self.whole += 1
        if first or not self._has_early_clocks(time_ns):
            self._lengths[needed][bits].append(time_ns)
        floating = self._replay.sent_undriven
        if floating.any and (undriven := floating.take(end - needed, end).bit_count()):
            message = f"{self._chip.data_in} is undriven for {undriven} bits of a frame"
            self._add("error", time_ns, message, "undriven")
        if bits > needed:
            self.uneven_clocks[first + foreign : end] = bits % 8 or bits == needed + 1
            self._too_long(time_ns, bits, needed, end - self._clocks_at_fall)

    def _too_short(self, time_ns: float, bits: int, needed: int, cut_off: bool) -> None:
        if cut_off:
            self._add("note", time_ns, "the capture starts inside this frame", "cut off")
            return
        self._short += 1
        if not self.explained:
            message = f"{bits} bits are latched, and {self._chain(needed)}"
            if bits == self._start:
                message += self._premises.or_mid_run("the capture began inside this frame")
            self._add("error", time_ns, message, "short", bits, needed)

    def _too_long(self, time_ns: float, bits: int, needed: int, while_low: int) -> None:
        if bits - while_low >= 8 and 0 < while_low < needed:
            message = f"only {while_low} bits come while {self._chip.latch} is low"
            message += f", and {self._chain(needed)}: the rest may be another device's"
            self._add("warning", time_ns, message, "short select", while_low, needed)
        else:
            message = (
                f"{bits} bits are sent, and {self._chain(needed)}: the first ones pass through"
            )
            self._add("note", time_ns, message, "surplus", bits, needed)

    def _has_early_clocks(self, latch_ns: float) -> bool:
        """Whether the first frame may include an edge from before the firmware's first bit."""
        periods = np.diff(self._replay.rises[:3])
        idles_high = self._clock.levels_at(np.array([latch_ns]), "left")[0]
        return bool(self._mid_run or idles_high or periods[0] > 2 * periods[1])

    def _judge_lengths(self, needed: int, frames: dict[int, list[float]]) -> None:
        """Padding and other devices' traffic come in bytes. A stray or lost clock does not."""
        counts = {bits: len(times) for bits, times in frames.items()}
        regular = {bits for bits in counts if bits == needed or bits % 8 == 0}
        usual = max(counts, key=lambda bits: (counts[bits], bits in regular, -bits))
        strays = {bits for bits in counts.keys() - regular if (bits - usual) % 8}
        strays |= {usual - 1, usual + 1}
        if odd := [bits for bits in frames if bits in strays]:
            bits, count = odd[0], sum(counts[each] for each in odd)
            message = (
                f"a frame has an odd length, {bits} bits, where others have {usual}; "
                f"a glitch or a lost edge on {self._chip.clock} shifts the data before it"
            )
            finding = Finding(
                _RULE, "warning", frames[bits][0], message, bits, usual, "bits", count
            )
            self._findings.add(finding, "odd")

    def _chain(self, needed: int) -> str:
        circuit = self._replay.circuit
        others = f" and {counted(circuit.foreign_bits, 'other stage')}" * bool(circuit.foreign_bits)
        return f"a chain of {circuit.length}{others} takes {needed}"

    def _add(
        self,
        severity: Severity,
        time_ns: float,
        message: str,
        kind: str,
        bits: int | None = None,
        needed: int | None = None,
    ) -> None:
        finding = Finding(_RULE, severity, time_ns, message, bits, needed, "bits" if bits else None)
        self._findings.add(finding, kind)

    def _why_nothing_was_latched(self) -> str:
        clock, latch = self._chip.clock, self._chip.latch
        clocks, latches = self._replay.clocks, len(self._replay.latches)
        if latches and not clocks:
            advice = "Check which pin it is wired to, and that the firmware sets that up"
            if self._premises.recorded:
                advice = "Check its channel; some emulators' SPI peripherals move no pins"
            return f"{latch} rises {latches} times with no clock: {clock} never rises. {advice}"
        if latches:
            return f"no whole frame is clocked in on {clock} before {latch} rises"
        if clocks:
            state = "stays high" if self._replay.levels[latch] else "never does"
            return f"{clock} rises {clocks} times, but {latch} {state}: nothing is latched"
        return f"neither {clock} nor {latch} ever rises: the capture shows no activity"
