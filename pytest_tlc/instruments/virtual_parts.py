"""The instruments' parts on a virtual adapter's pins, wired to a simulated board.

They follow the parts' own datasheets and share no logic with the drivers that they answer.
Pins are numbered as on the port.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

from pytest_tlc.bus.frames import ones
from pytest_tlc.chips.circuit import Fault
from pytest_tlc.instruments.simulated import SimulatedFaults, SimulatedSupply
from pytest_tlc.sim.board import Board
from pytest_tlc.sim.peripheral import Peripheral

_RELAY_NS = 1e6
_ADC_MAX_HZ = 1e6


def _level(levels: int, driven: int, pin: int, pulled: int) -> int:
    return levels >> pin & 1 if driven >> pin & 1 else pulled


class Register(Peripheral):
    """Cascaded 8-bit shift registers. Bit 0 is the first stage."""

    def __init__(self, count: int) -> None:
        self.bits = 8 * -(-count // 8)
        self.word = 0

    def clock(self, value: int, bits: int) -> int:
        stream = self.word << bits | value
        self.word = stream & ones(self.bits)
        return stream >> self.bits


class Hc595Relays(Register):
    """RCLK is pulled low and OE high. Contacts move a while after their coils."""

    def __init__(
        self, board: Board, wired: Sequence[tuple[str, Fault]], latch: int, enable: int
    ) -> None:
        super().__init__(len(wired))
        self._faults, self._wired = SimulatedFaults(board), wired
        self._latch, self._enable = latch, enable
        self._stored = ones(self.bits)  # undefined at power-on, so the worst
        self._rclk = self._coils = 0
        self._moves_in_ns = inf

    def drive(self, levels: int, driven: int) -> None:
        rclk = _level(levels, driven, self._latch, 0)
        if rclk > self._rclk:
            self._stored = self.word
        self._rclk = rclk
        coils = 0 if _level(levels, driven, self._enable, 1) else self._stored
        if coils != self._coils:
            self._coils, self._moves_in_ns = coils, _RELAY_NS

    def wait(self, ns: float) -> None:
        self._moves_in_ns -= ns
        if self._moves_in_ns <= 0:
            self._moves_in_ns = inf
            closed = [relay for bit, relay in enumerate(self._wired) if self._coils >> bit & 1]
            self._faults.apply(dict(closed))


class Hc165Sense(Register):
    """SH/LD is pulled high. While it is low the stages follow their inputs."""

    def __init__(self, board: Board, wired: Sequence[str], load: int, lit: int) -> None:
        super().__init__(len(wired))
        self._board, self._wired, self._load, self._lit = board, wired, load, lit
        self._loading = False

    def drive(self, levels: int, driven: int) -> None:
        if self._loading:
            self._take_inputs()
        self._loading = not _level(levels, driven, self._load, 1)

    def clock(self, value: int, bits: int) -> int:
        if not self._loading:
            return super().clock(value, bits)
        self._take_inputs()
        return ones(bits) * (self.word >> self.bits - 1)

    def _take_inputs(self) -> None:
        lit = self._board.lit()
        word = sum(1 << bit for bit, output in enumerate(self._wired) if output in lit)
        self.word = word if self._lit else word ^ ones(self.bits)


class Mcp3208(Peripheral):
    """CS is pulled high. `read` gives a channel's voltage as a share of the reference."""

    def __init__(self, select: int, read: Callable[[int], float]) -> None:
        self._select, self._read = select, read
        self.selected = False
        self._heard = ""
        self._to_say: str | None = None

    def drive(self, levels: int, driven: int) -> None:
        self.selected = not _level(levels, driven, self._select, 1)
        if not self.selected:
            self._heard, self._to_say = "", None

    def answer(self, value: int, bits: int, hz: float, line: int) -> int:
        """DOUT before each rising edge. While it floats, the line keeps its own level."""
        floating = 0
        while self._to_say is None and floating < bits:
            floating += 1
            self._hear(value >> bits - floating & 1, hz)
        driven = bits - floating
        if self._to_say is None or not driven:
            return line
        said, self._to_say = self._to_say[:driven].ljust(driven, "0"), self._to_say[driven:]
        return line >> driven << driven | int(said, 2)

    def _hear(self, bit: int, hz: float) -> None:
        self._heard = (self._heard + str(bit)).lstrip("0")
        if len(self._heard) < 6:
            return
        # In differential mode, or with no time to charge, it would not show this channel.
        works = self._heard[1] == "1" and hz <= _ADC_MAX_HZ
        share = self._read(int(self._heard[2:5], 2)) if works else 0.0
        result = f"{min(max(int(4096 * share), 0), 4095):012b}"
        self._to_say = "0" + result + result[-2::-1]


class InstrumentBus(Peripheral):
    """The parts on one clock. The loop ends in a resistor, so a converter overrules it."""

    def __init__(self) -> None:
        self.loop: list[Register] = []
        self.converters: list[Mcp3208] = []

    def drive(self, levels: int, driven: int) -> None:
        for part in (*self.loop, *self.converters):
            part.drive(levels, driven)

    def shift(self, value: int, bits: int, hz: float) -> int:
        self.wait(bits * 1e9 / hz)
        line = value if self.loop else ones(bits)
        for register in self.loop:
            line = register.clock(line, bits)
        for converter in self.converters:
            if converter.selected:
                line = converter.answer(value, bits, hz, line)
        return line

    def wait(self, ns: float) -> None:
        for register in self.loop:
            register.wait(ns)


@dataclass
class SensePin(Peripheral):
    board: Board
    output: str
    pin: int
    lit: int

    def level(self, pin: int) -> int | None:
        if pin != self.pin:
            return None
        return self.lit if self.output in self.board.lit() else 1 - self.lit


class Rails:
    """The board's supplies: VCC comes through the power switch."""

    def __init__(self, board: Board) -> None:
        self._supply = SimulatedSupply(board)
        self._volts = {"vcc": board.circuit.vcc, "vled": board.circuit.vled}
        self._closed = True

    def set(self, rail: str, volts: float) -> None:
        self._volts[rail] = volts
        self._supply.set(rail, volts if self._closed or rail != "vcc" else 0.0)

    def switch(self, closed: bool) -> None:
        self._closed = closed
        self.set("vcc", self._volts["vcc"])


@dataclass
class LoadSwitch(Peripheral):
    """Its pin is pulled to on."""

    rails: Rails
    pin: int
    on: int

    def drive(self, levels: int, driven: int) -> None:
        self.rails.switch(_level(levels, driven, self.pin, self.on) == self.on)
