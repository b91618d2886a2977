"""TLC5952: bit 24 picks the latch, and an on/off write loads status that needs time to settle."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import ClassVar

from pytest_tlc.capture.findings import Finding, Severity
from pytest_tlc.capture.replay import Latch
from pytest_tlc.capture.rules.blanked import INIT, BlankedRules
from pytest_tlc.capture.signals import format_ns
from pytest_tlc.core.datasheet import Register
from pytest_tlc.core.frames import ones
from pytest_tlc.parts.tlc5952.facts import (
    CONTROL,
    OUTPUTS,
    SELECT,
    STATUS_VALID_NS,
    TLC5952,
    latch_for,
)
from pytest_tlc.parts.tlc5952.padding import judge_padding

_STATUS = "status-wait"
_DATA = ones(SELECT.lsb)
# A PWM on BLANK that runs free of the frames meets a LAT now and then by chance.
_CHANCE = 0.1


@dataclass(slots=True)
class _Load:
    """Status that a LAT put in the shift registers."""

    time_ns: float
    clocks: int
    steady_ns: float
    """How long the outputs that it describes had been lit; 0 if never."""
    tops: int
    """The top bit of each device that loaded it."""
    maybe_on: int
    """Those outputs."""
    wanted: bool
    """Whether the LAT wrote the same data again, which is how the datasheet rereads status; or
    BLANK was low, and fell after the data last changed."""
    flashed: bool
    """Whether BLANK was high again, after a spell of light with this data."""


class Tlc5952Rules(BlankedRules):
    chip = TLC5952
    dimmers = CONTROL.fields[:3] * 8
    dimming_latch = CONTROL
    takes_runs = True
    waits = (_STATUS,)
    needs: ClassVar[Mapping[str, tuple[str, ...]]] = {INIT: ("BLANK",), _STATUS: ("BLANK",)}

    @classmethod
    def register(cls, word: int, width: int) -> Register:
        return latch_for(word)

    def start(self) -> None:
        # The top bit of a word picks the control latch on the way in, and is TEF on the way out.
        self._tops = self.replay.in_each(1 << SELECT.lsb)
        self.on_unknown = self.dimming_unknown = self.replay.in_each(_DATA)
        self._data_changed_ns = -inf
        self._load: _Load | None = None
        self._can_time_reads = self.timed and self.gates_seen and self.read_back.wired
        self._settled_ns = STATUS_VALID_NS - 1e-3 + self.capture.resolution_ns
        self._loads, self._clocks_at_load = 0, -1
        self._early_reads: list[tuple[_Load, bool]] = []

    def latching(self, latch: Latch) -> None:
        """Each device picks its own latch. All do so at once here, through masks of their bits."""
        if not latch.bits:
            return
        if self._load:
            self._judge_load(self._load)
        register, tops = self.replay.register, self._tops
        # With less than a word of new data, the chip may or may not take the LAT.
        unknown = register.every_bit if latch.bits < TLC5952.width else register.unknown
        value = register.value
        if not (unknown or value & tops or self.on_unknown):
            # Nearly every frame is on/off data for all devices, which needs no masks.
            self._load_status(tops, self.on, value == self.on)
            if value != self.on:
                self._data_changed_ns = latch.time_ns
            self.on, register.unknown = value, register.every_bit
            return
        unsure_tops, on_off_tops = unknown & tops, ~(value | unknown) & tops
        unsure = _data_under(unsure_tops)
        control, on_off = _data_under(value & ~unknown & tops), _data_under(on_off_tops)
        changes = (
            unsure
            or ((value ^ self.on) | self.on_unknown) & on_off
            or ((value ^ self.dimming) | self.dimming_unknown) & control
        )
        if on_off:
            maybe_on = (self.on | self.on_unknown) & on_off
            self._load_status(on_off_tops, maybe_on, rewrite=not changes)
        if control or unsure:
            self.dimming = (self.dimming & ~control) | (value & control)
            self.dimming_unknown = (self.dimming_unknown & ~control) | (unknown & control) | unsure
        self.on = (self.on & ~on_off) | (value & on_off)
        self.on_unknown = (self.on_unknown & ~on_off) | (unknown & on_off) | unsure
        register.unknown = unknown | on_off | on_off_tops | unsure
        if changes:
            self._data_changed_ns = latch.time_ns

    def finish(self) -> None:
        if self._load:
            self._judge_load(self._load)
        self._report_early_reads()
        judge_padding(self.replay, self.findings)
        super().finish()

    def _load_status(self, tops: int, maybe_on: int, rewrite: bool) -> None:
        if not self._can_time_reads:
            return
        now_ns, changed_ns = self.replay.now_ns, self._data_changed_ns
        fell_ns, rose_ns = self.unblanked.latest(now_ns)
        blanked, fell_since = rose_ns <= now_ns, fell_ns > changed_ns
        steady_ns = 0.0
        if rose_ns > changed_ns:
            steady_ns = (rose_ns if blanked else now_ns) - (fell_ns if fell_since else changed_ns)
        self._loads += 1
        self._clocks_at_load = self.replay.clocks
        if steady_ns >= self._settled_ns and not self.read_back.captured:
            return  # it is in time, and there is nothing to compare it with
        # Every on/off write loads status, wanted or not. These two show that it was wanted.
        wanted = rewrite or (fell_since and not blanked)
        flashed = blanked and steady_ns > 0 and self.read_back.captured
        self._load = _Load(now_ns, self.replay.clocks, steady_ns, tops, maybe_on, wanted, flashed)

    def _judge_load(self, load: _Load) -> None:
        """Judge the latest status, now that it is known whether it was shifted out."""
        self._load = None
        if self.replay.clocks == load.clocks:
            return
        if load.steady_ns >= self._settled_ns:
            self._check_off_outputs(load)
            return
        if not (load.maybe_on and (load.wanted or load.flashed)):
            return
        if load.steady_ns and load.steady_ns + self.capture.resolution_ns > STATUS_VALID_NS:
            self.findings.cannot_judge(_STATUS, "the capture is too coarse to time a status read")
        else:
            self._early_reads.append((load, load.wanted and load.steady_ns > 0))

    def _report_early_reads(self) -> None:
        reads = self._loads - (self.replay.clocks == self._clocks_at_load)
        deliberate = sum(wanted for _, wanted in self._early_reads) >= _CHANCE * reads
        for load, wanted in self._early_reads:
            severity: Severity = "warning" if wanted or self.read_back.captured else "note"
            if wanted and deliberate and self.read_back.captured:
                severity = "error"
            light = f"only {format_ns(load.steady_ns)} of" if load.steady_ns else "no"
            message = f"status is loaded and shifted out after {light} steady light; it needs 1 us"
            if severity != "error":
                message += " (harmless if the firmware ignores it)"
            self.findings.add(
                Finding(
                    _STATUS, severity, load.time_ns, message, load.steady_ns, STATUS_VALID_NS, "ns"
                )
            )

    def _check_off_outputs(self, load: _Load) -> None:
        """Any LED that was on may be faulty, and a hot chip may say anything. The rest read 0."""
        words, seen = self.read_back.loaded(load.clocks)
        checked = seen & _data_under(load.tops & seen & ~words) & ~load.maybe_on
        self.read_back.compared |= bool(checked)
        if wrong := words & checked:
            device, bit = divmod(wrong.bit_length() - 1, TLC5952.width)
            message = f"the status on SOUT flags {device}.{OUTPUTS[bit]}, which was off"
            clock = self.read_back.clock_of(load.clocks, device, bit)
            self.read_back.mismatch(clock, message, "status")


def _data_under(tops: int) -> int:
    """The 24 data bits of each word whose top bit is set."""
    return tops - (tops >> SELECT.lsb)
