"""Raw pin access: every script passes through here on its way to the back end."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from pytest_tlc.core.bench import Bench
from pytest_tlc.core.datasheet import FLAG_RISE_NS
from pytest_tlc.core.frames import ones
from pytest_tlc.core.script import Sample, Script, Set, Shift, Step, Trace, Wait, has_reply
from pytest_tlc.core.timing import TimingChecker
from pytest_tlc.drivers.guard import Guard
from pytest_tlc.drivers.shadow import Shadow
from pytest_tlc.drivers.unread import unread
from pytest_tlc.errors import InputError, TimingViolation, suggest

# Covers every chip's output delay and settling, and four times what is only typical.
SETTLING_NS = 4000.0
_SETTLING = Wait(SETTLING_NS)


class Pins:
    """One bench's pins, by their datasheet names. It lasts as long as the bench."""

    def __init__(self, bench: Bench, shadow: type[Shadow] = Shadow) -> None:
        self._bench = bench
        circuit = bench.circuit
        self._chip = circuit.chip
        self._checker = TimingChecker(circuit.chip, circuit.length, circuit.idle)
        self._driven_alone = set(circuit.idle).difference(circuit.straps, *circuit.joined)
        self._readable = set(circuit.chip.pins) - circuit.idle.keys() - circuit.unconnected
        self._top_hz = min(bench.clock_hz, self._chip.readback_hz)
        self._slower_while_high = tuple(self._chip.readback_hz_while_high.items())
        self._pause = Wait(circuit.chip.guard_ns)
        self.flips = (0, 0)
        """The masks that `bit_errors` holds now: sent, then read."""
        self.trace = Trace(circuit.idle, [])
        self.guard = Guard(circuit, shadow(circuit, circuit.idle))
        self._can_read = self._chip.data_out not in circuit.unconnected
        self._memory: Shadow | None = None
        """Made only when `latched` is asked, which few tests do."""
        self._levels_when_forgotten = circuit.idle
        self._to_remember: list[Script] = []

    @property
    def clock_hz(self) -> float:
        """The rig's clock rate, or less where the data output cannot be read that fast."""
        hz = self._top_hz
        for pin, limit in self._slower_while_high:
            if self._checker.levels[pin]:
                hz = min(hz, limit)
        return hz

    def level(self, pin: str) -> int:
        """The level that an input was last given."""
        return self._checker.levels[pin]

    def set(self, **levels: int) -> None:
        """Set inputs together, with a pause before and after that meets every limit."""
        self._run(self.setting(**levels))

    def pulse(self, pin: str) -> None:
        """Take an input to its other level and back."""
        self._check_input(pin)
        self.run(self.pulsing(pin))

    def shift(self, value: int, bits: int, hz: float | None = None) -> int:
        """Clock bits in, MSB first, and return the bits that came out."""
        return self.run([Shift(value, bits, hz or self.clock_hz)])[0]

    def sample(self, pin: str) -> int:
        return self.run([self._pause, Sample(pin)])[0]

    def flag_is_low(self) -> bool:
        """Whether any device pulls the chain's error pin low."""
        assert self._chip.flag
        return not self.run([Wait(FLAG_RISE_NS), Sample(self._chip.flag)])[0]

    def wait(self, ns: float) -> None:
        self._run([Wait(ns)])

    def setting(self, **levels: int) -> list[Step]:
        """The steps of `set`, to build a script from."""
        return [self._pause, *[Set(pin, level) for pin, level in levels.items()], self._pause]

    def pulsing(self, pin: str) -> list[Step]:
        """The steps of `pulse`, to build a script from."""
        pause, level = self._pause, self._checker.levels[pin]
        return [pause, Set(pin, 1 - level), pause, Set(pin, level), pause]

    def run(self, script: Script, *, check_timing: bool = True) -> list[int]:
        """Run a script in one go. One that breaks a limit is refused before it starts."""
        __tracebackhide__ = True
        return self._run(script, check_timing=check_timing)

    def run_and_settle(self, script: Script) -> list[int]:
        """Then wait until the outputs and their loads have followed."""
        __tracebackhide__ = True
        return self._run([*script, _SETTLING], settle=True)

    def latched(self) -> list[int]:
        """What was last latched as each device's on/off word, by any script, less bit errors."""
        if self._memory is None:
            self._memory = type(self.guard.shadow)(self._bench.circuit, self._levels_when_forgotten)
        for script in self._to_remember:
            for step in script:
                deque(self._memory.follow(step), maxlen=0)
        self._to_remember.clear()
        return list(self._memory.held)

    def forget(self) -> None:
        """The chain's latches may now hold anything."""
        self._to_remember.clear()
        self._memory = None
        self._levels_when_forgotten = self._checker.levels.copy()
        self.guard.shadow.forget()

    @contextmanager
    def bit_errors(self, *, sent: int = 0, read: int = 0) -> Iterator[None]:
        """Flip these bits of every shift, on the way to the chain and on the way back."""
        before, self.flips = self.flips, (sent, read)
        try:
            yield
        finally:
            self.flips = before

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep what follows a failure out of its timing diagram."""
        kept = self.trace
        self.start_trace()
        try:
            yield
        finally:
            self.trace = kept

    def start_trace(self) -> Trace:
        self.trace = Trace(self._checker.levels.copy(), [])
        return self.trace

    def _run(self, script: Script, check_timing: bool = True, settle: bool = False) -> list[int]:
        __tracebackhide__ = True
        meant, guard = self._as_meant(script), self.guard
        is_as_meant = self._can_read and self.flips == (0, 0)
        script, shadow = meant if is_as_meant else self._as_sent(meant), guard.shadow
        if guard.is_active:
            script, shadow = guard.admit(script, settle)
        if not check_timing:
            self._checker.check(script)
        elif violations := self._checker.admit(script):
            interval = violations[0].interval
            section = self._chip.requirement(interval.rule).section
            raise TimingViolation(
                f"{violations[0]} ({self._chip.name}, {section}); add a Wait or slow the clock"
            )
        guard.shadow = shadow
        self._to_remember.append(meant)
        replies = self._bench.backend.run(script)
        self.trace.runs.append((script, replies))
        return replies if is_as_meant else self._as_read(meant, replies)

    def _as_meant(self, script: Script) -> list[Step]:
        """The steps for the adapter's pins. Raises for one that cannot be done."""
        __tracebackhide__ = True
        steps: list[Step] = []
        pause = self._pause
        for step in script:
            if step is pause:
                pass
            elif type(step) is Wait:
                if not 0.0 <= step.ns < inf:
                    raise InputError(f"cannot wait {step.ns} ns; a wait is 0 or more")
            elif type(step) is Set:
                if step.level not in (0, 1):
                    raise InputError(f"cannot set {step.pin} to {step.level!r}; a level is 0 or 1")
                if step.pin not in self._driven_alone:
                    steps += self._setting_a_tied_pin(step)
                    continue
            elif type(step) is Shift:
                if step.bits < 1 or step.value < 0 or step.value >> step.bits or not step.hz > 0:
                    raise InputError(
                        f"cannot shift {step.value:#x} as {step.bits} bits at {step.hz:g} Hz; "
                        "the value must fit in 1 or more bits, and the rate be above 0"
                    )
            else:
                self._check_sample(step)
            steps.append(step)
        return steps

    def _setting_a_tied_pin(self, step: Set) -> list[Step]:
        """A pin that is joined to others takes them along. A strap has done its step already."""
        __tracebackhide__ = True
        self._check_input(step.pin)
        others = self._bench.circuit.joined_with(step.pin)
        if not others:
            if step.level != self._checker.levels[step.pin]:
                self._bench.require([step.pin])
            return []
        pins = sorted({step.pin, *others})
        # They move at once. Where an order matters, a gate closes first and opens last.
        pins.sort(key=lambda pin: (pin in self._chip.gates) != bool(step.level))
        return [Set(pin, step.level) for pin in pins]

    def _as_sent(self, script: Script) -> Script:
        flipped = self.flips[0]
        return [
            Shift(
                step.value ^ (flipped & ones(step.bits)),
                step.bits,
                step.hz,
                step.read and self._can_read,
            )
            if type(step) is Shift
            else step
            for step in script
        ]

    def _as_read(self, script: Script, replies: list[int]) -> list[int]:
        flipped, answers = self.flips[1], iter(replies)

        def reply(step: Step) -> int:
            if type(step) is not Shift:
                return next(answers)
            if not self._can_read:
                return unread(self._bench)
            return next(answers) ^ (flipped & ones(step.bits))

        return [reply(step) for step in script if has_reply(step)]

    def _check_sample(self, step: object) -> None:
        __tracebackhide__ = True
        if type(step) is not Sample:
            raise InputError(
                f"a script is a flat list of Set, Shift, Wait and Sample, not {step!r}"
            )
        if step.pin not in self._readable:
            outputs = [pin for pin in self._chip.pins if pin not in self._chip.idle]
            if step.pin in outputs:
                self._bench.require([step.pin])
            raise InputError(f"{self._chip} has no output {step.pin}; {suggest(step.pin, outputs)}")

    def _check_input(self, pin: str) -> None:
        if pin not in self._chip.idle:
            raise InputError(f"{self._chip} has no input {pin}; {suggest(pin, self._chip.idle)}")
