"""A chain of chip models with their LEDs. It is a back end: it runs pin scripts."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, repeat
from math import inf

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.frames import join, ones, split
from pytest_tlc.core.script import Pace, Sample, Script, Set, Shift, Wait
from pytest_tlc.sim.coils import CoilLog
from pytest_tlc.sim.device import Device
from pytest_tlc.sim.foreign import ForeignRegister
from pytest_tlc.sim.silicon import Silicon
from pytest_tlc.sim.surroundings import Loads, World
from pytest_tlc.sim.wear import Worst

# A board is handed over well after power-up, when every chip is ready.
_WARM_UP_NS = 1e6
# From here on, one long register is faster than passing a frame from device to device.
_LONG_CHAIN = 8


class Board:
    def __init__(
        self, circuit: Circuit, model: type[Device], silicon: Silicon | None = None
    ) -> None:
        silicon = silicon or Silicon()
        self.circuit = circuit
        self.world = World(circuit.vcc, circuit.vled, circuit.vcc, circuit.vled)
        self.levels = dict(circuit.idle)
        self.floating: set[str] = set()
        self.max_clock_hz = inf
        """Above this rate the data output arrives a bit late, as over a slow line."""
        self.pace = Pace()
        self._chip = circuit.chip
        self._devices: list[Device] = []
        self._long_register: int | None = None
        self._long_register_clocks = 0
        self._lit: tuple[list[int], frozenset[str]] = [], frozenset()
        self._off_rail = circuit.masks(circuit.off_rail)
        self.before = ForeignRegister(circuit.before.bits)
        self.after = ForeignRegister(circuit.after.bits)
        self._has_foreign_stages = circuit.foreign_bits > 0
        self.coils = CoilLog(circuit)
        self.watchers: list[Callable[[Sequence[Device]], None]] = []
        """Called whenever an output may have changed."""
        self.clockwork: list[Callable[[float], None]] = []
        """Called with the time at which a wait will end, by faults that come and go."""
        if circuit.coils:
            self.watchers.append(self.coils.watch)
        for index, load in enumerate(_loads(circuit, silicon)):
            device = model(silicon.die(index), load, self.world)
            for pin, level in circuit.straps.items():
                device.drive(pin, level)
            device.disturb()
            self._devices.append(device)
        self.wait(_WARM_UP_NS)

    @property
    def devices(self) -> list[Device]:
        """The devices, nearest first, with every clock so far delivered."""
        if self._long_register is not None:
            words = split(self._long_register, self._devices[0].width, len(self._devices))
            self._long_register = None
            for device, word in zip(self._devices, words, strict=True):
                device.clocked(word, self._long_register_clocks)
        return self._devices

    def run(self, script: Script) -> list[int]:
        replies, levels = [], self.levels
        for step in self.pace.stretch(script):
            if type(step) is Wait:
                if self.clockwork or self._long_register is not None:
                    self.wait(step.ns)
                else:  # half of all steps
                    self.world.now_ns += step.ns
            elif type(step) is Set:
                if levels[step.pin] != step.level:
                    self.set(step.pin, step.level)
            elif type(step) is Shift:
                reply = self.shift(step.value, step.bits, step.hz)
                if step.read:
                    replies.append(reply)
            elif type(step) is Sample:
                replies.append(self.sample(step.pin))
        return replies

    def longest_pause_ns(self, ns: float) -> float:
        return self.pace.longest_pause_ns(ns)

    def close(self) -> None:
        """A board holds nothing that needs releasing."""

    def wait(self, ns: float) -> None:
        if self._long_register is not None:
            _ = self.devices  # the clocks happened before the wait
        for tick in self.clockwork:
            tick(self.world.now_ns + ns)
        self.world.now_ns += ns

    def keep_worst(self) -> Worst:
        """From now on. It slows the simulation down, so it is kept only when asked for."""
        worst = Worst()
        self.watchers.append(worst.watch)
        return worst

    def set(self, pin: str, level: int) -> None:
        if self.levels[pin] == level:
            return
        self.levels[pin] = level
        if pin == self._chip.clock:
            self._clock_edge(level)
        elif pin != self._chip.data_in and pin not in self.floating:
            for device in self.devices:
                device.drive(pin, level)
            if level and pin == self._chip.latch and self._has_foreign_stages:
                self.before.latch()
                self.after.latch()
        if self.watchers:
            self._tell_watchers()

    def sample(self, pin: str) -> int:
        if pin == self._chip.flag:
            return int(not any(device.pulls_flag_low() for device in self.devices))
        if pin == self._chip.data_out:
            return self.after.data_out(self._data_line()[-1])
        return self.levels[pin]

    def shift(self, value: int, bits: int, hz: float) -> int:
        if self.watchers and self.levels[self._chip.latch]:  # each clock may show
            return self._shift_edge_by_edge(value, bits, hz)
        deaf = []
        for device in self._devices if self._long_register is None else ():
            if device.edge_by_edge:
                return self._shift_edge_by_edge(value, bits, hz)
            if not device.listening:  # not ready at the first clock, it misses the frame
                deaf.append(device)
        self.levels[self._chip.data_in] = value & 1
        self.world.now_ns += bits * 1e9 / hz
        if self._has_foreign_stages:
            value = self.before.shift(value, bits)
        is_long = not deaf and len(self._devices) >= _LONG_CHAIN
        if self._long_register is not None or (is_long and self._can_shift_as_one()):
            value = self._shift_as_one(value, bits)
        else:
            for device in self._devices:
                value = (
                    ones(bits) * device.data_out() if device in deaf else device.shift(value, bits)
                )
        if self._has_foreign_stages:
            value = self.after.shift(value, bits)
        if self.watchers:
            self._tell_watchers()
        if hz > self.max_clock_hz:
            return (value >> 1) | (value & (1 << (bits - 1)))
        return value

    @contextmanager
    def disturbed(self, *, same_circuit: bool = False) -> Iterator[list[Device]]:
        """Change supplies, loads or temperatures inside this, so that the devices notice.

        With `same_circuit` only faults and temperatures change, and less is worked out again.
        """
        yield self.devices
        for device in self._devices:
            if not same_circuit:
                device.forget_working_points()
            device.disturb()
        self._tell_watchers()

    def lit(self) -> frozenset[str]:
        """The outputs that are seen to carry their LED's current."""
        masks = [each.sensed() for each in self.devices[: self.circuit.length]]
        if masks != self._lit[0]:
            self._lit = masks, self.circuit.names(masks)
        return self._lit[1]

    def rail_amps(self) -> float:
        """What the outputs take. A meter's shunt takes some of the rail's voltage for it."""
        amps = self._output_amps()
        if amps and self.circuit.r_rail:
            vled = self.world.vled
            self._sag_to(max(vled - amps * self.circuit.r_rail, 0))
            amps = self._output_amps()
            self._sag_to(vled)
        return amps

    def _output_amps(self) -> float:
        off_rail = zip(self.devices, chain(self._off_rail, repeat(0)), strict=False)
        return sum(
            device.output_amps(bit)
            for device, unmetered in off_rail
            if (on := device.switched_on() & ~unmetered)
            for bit in range(on.bit_length())
            if (on >> bit) & 1
        )

    def _sag_to(self, vled: float) -> None:
        self.world.vled = vled
        for device in self._devices:
            device.forget_working_points()

    def _tell_watchers(self) -> None:
        for watcher in self.watchers:
            watcher(self.devices)

    def _data_line(self) -> list[int]:
        """The level into each device, and out of the last."""
        first = self.before.data_out(self.levels[self._chip.data_in])
        return [first, *(each.data_out() for each in self.devices)]

    def _clock_edge(self, level: int) -> None:
        # Every device samples its neighbour's output as it was before the edge.
        inputs = self._data_line()
        if level:
            self.before.shift(self.levels[self._chip.data_in], 1)
            self.after.shift(inputs[-1], 1)
        for device, data in zip(self._devices, inputs, strict=False):
            device.clock_edge(level, data)

    def _shift_edge_by_edge(self, value: int, bits: int, hz: float) -> int:
        chip, reply = self._chip, 0
        for digit in f"{value:0{bits}b}":
            self.set(chip.data_in, int(digit))
            self.wait(5e8 / hz)
            reply = (reply << 1) | self.sample(chip.data_out)
            self.set(chip.clock, 1)
            self.wait(5e8 / hz)
            self.set(chip.clock, 0)
        return reply

    def _can_shift_as_one(self) -> bool:
        width = self._devices[0].width
        return all(each.plain_register and each.width == width for each in self._devices)

    def _shift_as_one(self, value: int, bits: int) -> int:
        width = self._devices[0].width
        if self._long_register is None:
            self._long_register = join([each.register for each in self._devices], width)
            self._long_register_clocks = 0
        total = width * len(self._devices)
        stream = (self._long_register << bits) | value
        self._long_register = stream & ones(total)
        self._long_register_clocks += bits
        return stream >> total


def _loads(circuit: Circuit, silicon: Silicon) -> Iterator[Loads]:
    masks = zip(circuit.fitted, circuit.masks(circuit.diag), strict=True)
    for index, (fitted, watched) in enumerate(masks):
        each = [circuit.default_load] * len(circuit.chip.outputs)
        if circuit.loads:
            each = [circuit.load(f"{index}.{pin}") for pin in circuit.chip.outputs]
        if silicon.as_built:
            luck = silicon.die(-1 - index)
            each = [
                replace(
                    load,
                    vf=load.vf + luck.mismatch(load.vf_tolerance),
                    ohms=load.ohms * (1 + luck.mismatch(load.ohms_tolerance)),
                )
                for load in each
            ]
        yield Loads(each, circuit.r_iref_of(index), fitted, watched, silicon.as_built)
