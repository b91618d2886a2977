"""The walk through a capture that every chip shares, with hooks for each chip's own rules."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from pytest_tlc.capture.events import GATE_OPENS, PLAIN_FRAMES, events
from pytest_tlc.capture.findings import Finding, Findings, Severity
from pytest_tlc.capture.gates import find_gates
from pytest_tlc.capture.lights import Held, Lights
from pytest_tlc.capture.premises import Premises
from pytest_tlc.capture.replay import Latch, Replay
from pytest_tlc.capture.rules.frames import Frames
from pytest_tlc.capture.rules.readback import ReadBack
from pytest_tlc.capture.signals import Capture, Progress, Timebase, Times, count_before
from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.datasheet import Chip, Field, Register
from pytest_tlc.core.frames import ones


class ChainRules:
    """As it stands, it is right for a chip that copies its register as the latch pin rises."""

    chip: ClassVar[Chip]
    dimmers: ClassVar[tuple[Field, ...]] = ()
    """Each output's brightness field."""
    dimming_latch: ClassVar[Register | None] = None
    gated: ClassVar[Mapping[str, int]] = {}
    """The outputs of each gate, where one does not darken all."""
    pulls: ClassVar[Mapping[str, int]] = {}
    """The levels that floating gates take."""
    level_latch = False
    """Whether data passes the latch for as long as its pin is high."""
    takes_runs = False
    """Whether frames have one length, and `latching` needs neither `frames` nor the latch pin's
    level. Plain frames in a row are then counted at once, which is faster."""
    waits: ClassVar[tuple[str, ...]] = ()
    """The rules that measure a wait."""
    needs: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """By rule, the inputs other than clock, data and latch without which it cannot be judged."""

    def __init__(self, circuit: Circuit, capture: Capture, premises: Premises) -> None:
        chip = self.chip
        self.circuit, self.capture, self.premises = circuit, capture, premises
        self.gates_seen = not premises.why_unseen(*chip.gates)
        self.timed = capture.timebase is not Timebase.NONE
        self.findings = Findings()
        self.replay = replay = Replay(circuit, capture, premises.reads_chip)
        self.frames = Frames(capture, replay, self.findings, premises)
        self.read_back = ReadBack(capture, replay, self.findings, self.sends_on_falling_edge)
        self.all_outputs = ones(len(chip.outputs))
        gated = self.gated or {chip.gates[0]: self.all_outputs}
        self.gates = list(find_gates(capture, gated, self.pulls))
        dimming_width = self.dimming_latch.width if self.dimming_latch else 0
        self.lights = Lights(circuit, self.gates, self.dimmers, dimming_width, capture.end_ns)
        self.on = self.dimming = 0
        self.on_unknown = replay.register.every_bit
        self.dimming_unknown = ones(dimming_width * circuit.length)
        """These four are the latches, as in `Held`."""
        self._noted: tuple[int, ...] = ()
        self.only_reset = False
        """Set by a chip that firmware can start with no frame, if that is all that happened."""
        self._shares_chain = bool(circuit.foreign_bits)
        self._tied_open = self._latch_is_tied_open()
        self.start()
        self.frames.start()

    def run(self, progress: Progress) -> None:
        replay, latch_pin = self.replay, self.chip.latch
        self._note_latches()
        runs = self.takes_runs and not (self._shares_chain or replay.sent_undriven.any)
        edges = events(self.chip, self.capture, self._openings(), replay.frame_bits, runs, progress)
        for time_ns, pin, level, clocks in edges:
            if pin == PLAIN_FRAMES:
                self._latch_plain_frames(clocks)
                continue
            if clocks > replay.clocks:
                self._shift_to(clocks)
            if self._tied_open and pin != latch_pin:
                self._end_open_frame(least_bits=2)
            if pin == GATE_OPENS:
                continue
            replay.now_ns, replay.levels[pin] = time_ns, level
            if pin != latch_pin:
                self.changed(pin)
            elif level:
                self._latch()
            else:
                self.frames.close(self.level_latch)
                continue
            self._note_latches()
        if len(replay.rises) > replay.clocks:
            self._shift_to(len(replay.rises))
        if self._tied_open:
            self._end_open_frame(least_bits=replay.frame_bits)
        replay.now_ns = self.capture.end_ns
        self.frames.finish(self.level_latch)
        for rule, pins in self.needs.items():
            if reason := self.premises.why_unseen(*pins):
                self.findings.cannot_judge(rule, reason)
        self.finish()
        self.read_back.finish()
        if not self.timed:
            for rule in self.waits:
                self.findings.cannot_judge(rule, "the capture has no sample rate")

    def report(self, rule: str, severity: Severity, message: str, kind: str = "") -> None:
        self.findings.add(Finding(rule, severity, self.replay.now_ns, message), kind)

    @classmethod
    def rules_of_time(cls) -> list[str]:
        """Those that set a least time."""
        return [*(interval.rule for interval in cls.chip.timing), *cls.waits]

    # What a chip fills in.

    @classmethod
    def register(cls, word: int, width: int) -> Register:
        """The register that a latched word is for."""
        return cls.chip.registers[0]

    @classmethod
    def full_scale_amps(cls, circuit: Circuit, device: int, bit: int) -> float:
        """The datasheet's typical current."""
        sink = cls.chip.sink
        assert sink is not None
        return sink.limits(circuit.r_iref_of(device), sink.group_of(bit)).typical

    def start(self) -> None:
        """Set up the chip's own state."""

    def latching(self, latch: Latch) -> None:
        """The latch pin has risen, and the shift registers still hold the frame."""
        self.follow_register()

    def follow_register(self) -> None:
        """The latch takes what the shift registers hold."""
        self.on, self.on_unknown = self.replay.register.value, self.replay.register.unknown

    def clocked_through(self, times: Times) -> None:
        """These clocks have just come with a level latch open."""

    def changed(self, pin: str) -> None:
        """A pin other than clock, data, latch and the gates has just changed."""

    def finish(self) -> None:
        """The capture has ended."""

    def sends_on_falling_edge(self) -> bool:
        return False

    @property
    def answers(self) -> bool:
        """Whether the data output means anything now."""
        return True

    # The walk.

    def _shift_to(self, clocks: int) -> None:
        replay = self.replay
        first = replay.clocks
        expected, unknown = replay.shift_to(clocks)
        if self.read_back.captured and self.answers:
            self.read_back.compare(first, clocks, expected, unknown)
        if self.level_latch and replay.levels[self.chip.latch]:
            self.follow_register()
            self.clocked_through(replay.rises[first:clocks])
            replay.now_ns = replay.rises.item(clocks - 1)
            self._note_latches()

    def _latch(self) -> None:
        latch = self.replay.note_latch()
        self.frames.open(latch)
        self.latching(latch)
        if self._shares_chain:
            self.replay.forget_other_chips()

    def _latch_plain_frames(self, last_clock: int) -> None:
        replay, bits = self.replay, self.replay.frame_bits
        ends = range(replay.clocks + bits, last_clock + 1, bits)
        rises = self.capture.signals[self.chip.latch].edges_to(1)
        times = rises[len(replay.latches) :][: len(ends)].tolist()
        for time_ns, clocks in zip(times, ends, strict=True):
            self._shift_to(clocks)
            replay.now_ns = time_ns
            self.latching(replay.note_latch())
            self._note_latches()
        self.frames.add_plain(times)

    def _note_latches(self) -> None:
        latches = self.on, self.on_unknown, self.dimming, self.dimming_unknown
        if latches != self._noted:
            self._noted = latches
            self.lights.history.append(Held(self.replay.now_ns, *latches))

    def _openings(self) -> Times:
        """When a gate opens on data that has come through a level latch since it last did."""
        if not self.level_latch:
            return np.empty(0)
        times = self.gates[0].open.starts
        times = times[np.diff(count_before(self.replay.rises, times, "right"), prepend=0) > 0]
        return times[self.capture.signals[self.chip.latch].levels_at(times)]

    def _latch_is_tied_open(self) -> bool:
        """A line that is stuck high looks the same, so the gate must show that it is meant."""
        if not (self.level_latch and self.gates_seen and len(self.gates[0].open)):
            return False
        latch = self.capture.signals[self.chip.latch]
        if latch.first:
            return not len(latch.edges)
        return len(latch.edges) == 1 and self.replay.rises.searchsorted(latch.edges[0]).item() <= 1

    def _end_open_frame(self, least_bits: int) -> None:
        """With no latch edge, a frame ends as it is shown, or as the other latch is selected."""
        replay = self.replay
        if replay.clocks - replay.clocks_at_latch >= least_bits:
            clocks = replay.rises[replay.clocks_at_latch : replay.clocks]
            self.frames.open(replay.note_latch())
            # Clocks with the gate open break a rule of their own, and cut frames anywhere.
            self.frames.explained = bool(self.gates[0].open.surround_each(clocks).any())
            self.frames.close(level_latch=True)
