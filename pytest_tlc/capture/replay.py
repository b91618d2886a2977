"""Plays a capture into a chain's shift registers, and keeps track of what nobody can know.

The whole chain is one integer, so a frame costs about the same for any length. Beside it run
masks of the bits that are unknown: power-on garbage, status that depends on the LEDs, data clocked
in from an undriven pin. A chip's rules take the first reading of each open point, and warn where
firmware depends on that. The tests hold all this against the simulator's models.
"""

from typing import NamedTuple

from pytest_tlc.capture.events import control_pins
from pytest_tlc.capture.signals import Bits, Capture
from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.frames import ones, split


class Latch(NamedTuple):
    """A rising edge of the latch pin; with that tied open, the last clock of a frame."""

    time_ns: float
    bits: int
    """Clocks since the latch before."""
    words: tuple[int | None, ...]
    """What each shift register held, device 0 first; None where any of it is unknown."""
    width: int
    """Bits of one device's shift register at the time."""


class Stretch:
    """Shift register stages in a row. The lowest bit is nearest the controller."""

    def __init__(self, bits: int) -> None:
        self.bits, self.every_bit = bits, ones(bits)
        self.value = 0
        self.unknown = self.every_bit
        self.doubtful = 0
        """Bits that another reading of an open point would give differently."""

    def shift(self, value: int, unknown: int, count: int) -> tuple[int, int]:
        """Take so many bits in. Return those that leave, and the unsure ones among them."""
        if count == self.bits and not self.doubtful:  # a whole frame, as nearly all are
            leaving, self.value, self.unknown = (self.value, self.unknown), value, unknown
            return leaving
        value |= self.value << count
        unknown |= self.unknown << count
        self.value, self.unknown = value & self.every_bit, unknown & self.every_bit
        if self.doubtful:
            doubtful = self.doubtful << count
            self.doubtful = doubtful & self.every_bit
            unknown |= doubtful
        return value >> self.bits, unknown >> self.bits

    def clear(self) -> None:
        self.value = self.unknown = self.doubtful = 0


class Replay:
    """The chain at one point of a capture."""

    def __init__(self, circuit: Circuit, capture: Capture, reads_chip: bool) -> None:
        """`reads_chip`: the data output is the last device's own, ahead of any further stages."""
        chip = circuit.chip
        self.circuit, self.length = circuit, circuit.length
        clock, data = capture.signals[chip.clock], capture.signals[chip.data_in]
        self.rises = clock.edges_to(1)
        self.sent = Bits(data.sampled_by(clock))
        self.sent_undriven = Bits(data.undriven_at(self.rises))
        self.now_ns = capture.start_ns
        self.clocks = 0
        self.levels = {pin: capture.signals[pin].first for pin in control_pins(chip)}
        self.listening = True
        self.lag = 0 if reads_chip else circuit.after.bits
        """The stages between the last device and where the data output is read."""
        self._before, self._after = Stretch(circuit.before.bits), Stretch(self.lag)
        self.select(Stretch(chip.width * circuit.length))
        self.latches: list[Latch] = []
        self.clocks_at_latch = 0

    def select(self, register: Stretch) -> None:
        """Put these shift registers of the devices in the data's way."""
        self.register, self.width = register, register.bits // self.length
        self.frame_bits = self.circuit.frame_bits(self.width)

    def each(self, frame: int) -> list[int]:
        """The devices' registers or a mask of them, as a word for each device."""
        return split(frame, self.width, self.length) if frame else [0] * self.length

    def in_each(self, word: int) -> int:
        """The same word for every device."""
        return word * (self.register.every_bit // ones(self.width))

    def shift_to(self, clocks: int) -> tuple[int, int]:
        """Deliver clocks up to this count. Return what left the chain, and its unknown bits."""
        first, count = self.clocks, clocks - self.clocks
        self.clocks = clocks
        value = self.sent.take(first, clocks)
        unknown = self.sent_undriven.take(first, clocks) if self.sent_undriven.any else 0
        if self._before.bits:
            value, unknown = self._before.shift(value, unknown, count)
        bits = self.register.shift(value, unknown, count) if self.listening else (0, ones(count))
        return self._after.shift(*bits, count) if self.lag else bits

    def forget_other_chips(self) -> None:
        """Nothing says what they do at a latch or a reset: they may load status, or clear."""
        self._before.unknown, self._after.unknown = self._before.every_bit, self._after.every_bit

    def note_latch(self) -> Latch:
        register = self.register
        words: tuple[int | None, ...] = tuple(split(register.value, self.width, self.length))
        if unsure := register.unknown | register.doubtful:
            pairs = zip(words, self.each(unsure), strict=True)
            words = tuple(None if mask else word for word, mask in pairs)
        latch = Latch(self.now_ns, self.clocks - self.clocks_at_latch, words, self.width)
        self.clocks_at_latch = self.clocks
        self.latches.append(latch)
        return latch
