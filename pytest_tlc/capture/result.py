"""What a capture showed: the object that a firmware test asserts on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from pytest_tlc.capture.findings import Finding, FirmwareFailure
from pytest_tlc.capture.lights import FULL_BRIGHTNESS, UNKNOWN, Lights, States
from pytest_tlc.capture.replay import Latch
from pytest_tlc.capture.rules.chain import ChainRules
from pytest_tlc.capture.signals import Capture, Timebase, Times, format_ns
from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.datasheet import Chip
from pytest_tlc.core.requirements import Kind
from pytest_tlc.errors import InputError

if TYPE_CHECKING:
    from pytest_tlc.core.evidence import Evidence, Status

_WORST_FIRST: tuple["Status", ...] = ("failed", "unverified", "passed")
_FRAMES_ATTACHED = 500


def rule_names(chip: Chip) -> list[str]:
    return [each.name for each in chip.requirements if each.kind is Kind.CONTROLLER]


@dataclass(frozen=True, eq=False, repr=False)
class CaptureResult:
    """Times are the capture's own, in nanoseconds; with none given, the end is meant.

    Asking about an output whose state is unknown fails the test, rather than guessing.
    """

    capture: Capture
    latches: list[Latch]
    findings: list[Finding]
    """Errors first, then warnings, then notes."""
    unjudged: dict[str, str]
    """Why, by rule."""
    assumed: Mapping[str, int]
    """The level taken for each input that was neither captured nor strapped."""
    lights: Lights
    _rules: type[ChainRules]
    waived: Collection[str] = ()
    only_reset: bool = False
    """The firmware started the chain by a reset, and has sent nothing yet."""

    def __repr__(self) -> str:
        chain = f"{self.circuit.length} x {self.circuit.chip}"
        return f"<capture of {chain}: {len(self.latches)} latches, {len(self.errors)} errors>"

    @property
    def circuit(self) -> Circuit:
        return self.lights.circuit

    @property
    def errors(self) -> list[Finding]:
        return [each for each in self.findings if each.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if each.severity == "warning"]

    @property
    def gaps(self) -> list[str]:
        """The rules that were neither judged nor waived."""
        return [rule for rule in self.unjudged if rule not in self.waived]

    @property
    def timing_unjudged(self) -> bool:
        return any(rule in self.unjudged for rule in self._rules.rules_of_time())

    # What the LEDs did

    def lit(self, at_ns: float | None = None) -> frozenset[str]:
        """The outputs that sink current."""
        __tracebackhide__ = True
        time_ns = self._time(at_ns)
        moment = self.lights.at(time_ns)
        if unknown := self.lights.unknown(moment):
            _unknown(f"whether {min(unknown, key=self.circuit.locate)} is lit", time_ns)
        return self.lights.lit(moment)

    def brightness(self, output: str, at_ns: float | None = None) -> int:
        """An output's current in 127ths of full scale; 0 while it is dark."""
        __tracebackhide__ = True
        time_ns = self._time(at_ns)
        steps = int(self.lights.states(output, time_ns, time_ns)[1][0])
        if steps < 0:
            _unknown(f"the brightness of {output}", time_ns)
        return steps

    def amps(self, output: str, at_ns: float | None = None) -> float:
        """An output's typical current."""
        __tracebackhide__ = True
        circuit = self.circuit
        full_scale = self._rules.full_scale_amps(circuit, *circuit.locate(output))
        return full_scale * self.brightness(output, at_ns) / FULL_BRIGHTNESS

    def duty(
        self, output: str, start_ns: float | None = None, end_ns: float | None = None
    ) -> float:
        """The share of the time that an output is lit; by default, from the first frame on."""
        __tracebackhide__ = True
        times, states = self._states(output, start_ns, end_ns)
        return float(np.diff(times)[states != 0].sum() / (times[-1] - times[0]))

    def refresh_hz(
        self, output: str | None = None, start_ns: float | None = None, end_ns: float | None = None
    ) -> float:
        """How often frames are latched, or how often one output turns on; 0 for under twice."""
        __tracebackhide__ = True
        if self.capture.timebase is Timebase.NONE:
            raise InputError("the capture has no sample rate; give sample_rate to measure a rate")
        if output is None:
            start, end = self._window(start_ns, end_ns)
            times = [each.time_ns for each in self._frames() if start <= each.time_ns <= end]
        else:
            changes, states = self._states(output, start_ns, end_ns)
            times = changes[1:-1][(states[1:] != 0) & (states[:-1] == 0)].tolist()
        return (len(times) - 1) * 1e9 / (times[-1] - times[0]) if len(set(times)) > 1 else 0.0

    # What was sent

    def fields(self, latch: Latch, device: int = 0) -> dict[str, int]:
        """One device's word at a latch, by the datasheet's field names."""
        __tracebackhide__ = True
        word = latch.words[device]
        if word is None:
            _unknown(f"the word of device {device}", latch.time_ns)
        return self._rules.register(word, latch.width).decode(word)

    def describe(self, latch: Latch, device: int) -> str:
        """One device's word for people: in hex, then its register, set bits and wider fields."""
        word = latch.words[device]
        if word is None:
            return "unknown"
        register = self._rules.register(word, latch.width)
        parts = [
            each.name if each.width == 1 else f"{each.name}={each.of(word)}"
            for each in register.fields
            if each.width > 1 or each.of(word)
        ]
        return f"{word:0{(latch.width + 3) // 4}X} {register.name}: {' '.join(parts) or 'none set'}"

    def listing(self, count: int) -> list[str]:
        """The first latches, with a line for each device."""
        lines = []
        for latch in self.latches[:count]:
            lines.append(f"{format_ns(latch.time_ns)}, {latch.bits} bits")
            lines += [f"  {at}: {self.describe(latch, at)}" for at in range(self.circuit.length)]
        if len(self.latches) > count:
            lines.append(f"and {len(self.latches) - count} more")
        return lines

    # Reporting

    def record(self, evidence: "Evidence") -> None:
        """Give each controller requirement its status, and fail the test if there is an error.

        A test may record several results: each requirement keeps its worst status.
        """
        from pytest_tlc.core.evidence import Attachment, Diagnosis  # `tlc check` starts without

        __tracebackhide__ = True
        chip = self.circuit.chip
        for rule in rule_names(chip):
            key, outcome = chip.requirement(rule).id, self._outcome(rule)
            evidence.judged[key] = min(evidence.judged.get(key, outcome), outcome, key=_rank)
        unjudged = [f"unjudged {rule}: {why}" for rule, why in self.unjudged.items()]
        summary = "\n".join([*map(str, self.findings), *unjudged]) or "no findings"
        evidence.attachments += [
            Attachment("Findings", summary, "txt"),
            Attachment("Frames", "\n".join(self.listing(_FRAMES_ATTACHED)) or "none", "txt"),
        ]
        if errors := self.errors:
            # With no time and no count, so that a fault is named once however many tests meet it.
            evidence.diagnoses += [Diagnosis(f"{each.rule}: {each.message}") for each in errors]
            raise FirmwareFailure("\n".join(map(str, errors)))

    def _outcome(self, rule: str) -> tuple["Status", str]:
        found = [each for each in self.findings if each.rule == rule]
        for finding in found:
            if finding.severity == "error":
                return "failed", str(finding)
        for finding in found:
            if finding.waived:
                return "unverified", str(finding)
        if rule in self.unjudged:
            return "unverified", self.unjudged[rule]
        return "passed", next((str(each) for each in found if each.severity == "warning"), "")

    def _frames(self) -> list[Latch]:
        return [each for each in self.latches if each.bits >= self.circuit.frame_bits(each.width)]

    def _time(self, time_ns: float | None) -> float:
        start, end = self.capture.start_ns, self.capture.end_ns
        if time_ns is not None and not start <= time_ns <= end:
            raise InputError(
                f"{format_ns(time_ns)} is outside the capture, which runs from "
                f"{format_ns(start)} to {format_ns(end)}"
            )
        return end if time_ns is None else time_ns

    def _window(self, start_ns: float | None, end_ns: float | None) -> tuple[float, float]:
        if start_ns is None:
            start_ns = next((each.time_ns for each in self._frames()), self.capture.start_ns)
        start, end = self._time(start_ns), self._time(end_ns)
        if start >= end:
            raise InputError(f"no time passes from {format_ns(start)} to {format_ns(end)}")
        return start, end

    def _states(
        self, output: str, start_ns: float | None, end_ns: float | None
    ) -> tuple[Times, States]:
        """One output's states, and the times between which each holds."""
        __tracebackhide__ = True
        start, end = self._window(start_ns, end_ns)
        times, states = self.lights.states(output, start, end)
        if start_ns is None:
            first = np.argmax(states != UNKNOWN)  # the first frame may have been for another latch
            if times[first] < end:
                times, states = times[first:], states[first:]
        if len(unknown := times[states == UNKNOWN]):
            _unknown(f"whether {output} is lit", unknown[0])
        return np.append(times, end), states


def _rank(outcome: tuple["Status", str]) -> tuple[int, bool]:
    """The worst first, and of two passes the one with a warning as its reason."""
    return _WORST_FIRST.index(outcome[0]), not outcome[1]


def _unknown(what: str, time_ns: float) -> NoReturn:
    __tracebackhide__ = True
    raise FirmwareFailure(f"the capture leaves {what} unknown at {format_ns(time_ns)}")
