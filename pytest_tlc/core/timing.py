"""Checks scripts against a chip's set-up, hold and clock limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from pytest_tlc.core.datasheet import Chip, Interval
from pytest_tlc.core.script import Script, Set, Shift, Wait
from pytest_tlc.errors import InputError

_ROUNDING_NS = 1e-3


@dataclass(frozen=True)
class Violation:
    interval: Interval
    time_ns: float
    measured_ns: float

    def __str__(self) -> str:
        label, limit = self.interval.label, self.interval.min_ns
        return f"{label} is {self.measured_ns:.4g} ns, under the minimum of {limit:.4g} ns"


class TimingChecker:
    """Follows the pins from script to script, counting only the time that scripts state.

    The pins are quiet once the chip's longest limit has passed since the last edge. No edge from
    before such a moment can break a limit, so those are forgotten.
    """

    def __init__(self, chip: Chip, length: int, levels: Mapping[str, int]) -> None:
        self.levels = dict(levels)
        self.now_ns = 0.0
        self._clock, self._data = chip.clock, chip.data_in
        intervals = chip.intervals(length)
        edges = [(pin, level) for pin in levels for level in (0, 1)]
        self._ending_at = {
            edge: [each for each in intervals if each.until in (edge, (edge[0], None))]
            for edge in edges
        }
        self._recent: Mapping[tuple[str, int], float] = {}
        """When each edge was last seen, since the pins were quiet."""
        self._found: list[Violation] = []
        self._guard_ns = chip.guard_ns - _ROUNDING_NS
        self._quiet_from_ns = -inf
        self._conditions = [each.while_high for each in intervals if each.while_high]
        self._clean_starts: set[tuple[object, ...]] = set()

    def check(self, script: Script) -> list[Violation]:
        """Advance through the script, and return the limits that it breaks."""
        self._found, levels = [], self.levels
        for step in script:
            if type(step) is Wait:
                self.now_ns += step.ns
            elif type(step) is Set:
                if levels[step.pin] != step.level:
                    self._edge(step.pin, step.level)
            elif type(step) is Shift:
                self._shift(step)
        return self._found

    def admit(self, script: Script) -> list[Violation]:
        """Like `check`, but a script that breaks a limit counts as never run."""
        before = self.levels.copy(), self._recent, self.now_ns, self._quiet_from_ns
        admitted = False
        try:
            admitted = not self.check(script)
        finally:
            if not admitted:
                self.levels, self._recent, self.now_ns, self._quiet_from_ns = before
        return self._found

    def _edge(self, pin: str, level: int) -> None:
        now = self.now_ns
        if now >= self._quiet_from_ns:
            self._recent = {(pin, level): now}
        else:
            self._judge(pin, level)
            self._recent = {**self._recent, (pin, level): now}
        self.levels[pin] = level
        self._quiet_from_ns = now + self._guard_ns

    def _judge(self, pin: str, level: int) -> None:
        now, levels = self.now_ns, self.levels
        for interval in self._ending_at[pin, level]:
            other, to = interval.since
            elapsed = now - self._recent.get((other, levels[other] if to is None else to), -inf)
            if elapsed + _ROUNDING_NS < interval.min_ns and (
                interval.while_high is None or levels[interval.while_high]
            ):
                self._found.append(Violation(interval, now, elapsed))

    def _shift(self, step: Shift) -> None:
        clock, levels, half_ns = self._clock, self.levels, 5e8 / step.hz
        if levels[clock]:
            raise InputError(f"a shift starts with {clock} low; set it low first")
        now, bits = self.now_ns, step.bits
        end_ns = now + 2 * half_ns * bits
        last_edges = {(clock, 1): end_ns - half_ns, (clock, 0): end_ns}
        # A shift that outlasts every limit breaks the same ones as the last that started so.
        start: tuple[object, ...] = half_ns, (step.value << 2) >> bits, levels[self._data]
        for pin in self._conditions:
            start += (levels[pin],)
        if now < self._quiet_from_ns:
            start += tuple([(edge, round(now - at, 4)) for edge, at in self._recent.items()])
        is_long = bits > 2 and end_ns - now >= self._guard_ns
        if not (is_long and start in self._clean_starts):
            found = len(self._found)
            self._first_bits(step, half_ns)
            if is_long and len(self._found) == found:
                self._clean_starts.add(start)
        self._recent = last_edges if is_long else {**self._recent, **last_edges}
        self.now_ns, self._quiet_from_ns = end_ns, end_ns + self._guard_ns
        levels[self._data] = step.value & 1

    def _first_bits(self, step: Shift, half_ns: float) -> None:
        """From the second bit on, every bit has the same timing: two stand for them all."""
        for bit in range(step.bits - 1, max(step.bits - 3, -1), -1):
            if self.levels[self._data] != (level := (step.value >> bit) & 1):
                self._edge(self._data, level)
            self.now_ns += half_ns
            self._edge(self._clock, 1)
            self.now_ns += half_ns
            self._edge(self._clock, 0)
