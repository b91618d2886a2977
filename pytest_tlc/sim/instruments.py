"""Instruments on a simulated board. They are exact and reach everything unless told otherwise."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from math import sin
from random import Random
from typing import Any

from pytest_tlc.core.bench import PERMISSIONS, Bench
from pytest_tlc.core.instruments import Accuracy
from pytest_tlc.core.loads import Fault
from pytest_tlc.sim.board import Board
from pytest_tlc.sim.device import Device
from pytest_tlc.sim.surroundings import ROOM_CELSIUS

# Relays, supplies and heaters are slow beside the chips.
_SETTLING_NS = 20e6
_READING_NS = 2e6
_EXACT = Accuracy()
_NOISE_SHARE = 0.3
# The LED rail feeds other things too.
_OTHER_LOADS_AMPS, _DRIFT_AMPS, _DRIFT_NS = 2e-3, 50e-6, 3e9


class _Noise:
    """A meter's readings scatter over part of its stated error."""

    def __init__(self, accuracy: Accuracy) -> None:
        self.is_silent = accuracy == _EXACT
        self._error, self._random = accuracy.error, Random(0)

    def on(self, value: float) -> float:
        return value + self._error(value) * self._random.uniform(-_NOISE_SHARE, _NOISE_SHARE)


def _reach(board: Board, outputs: Iterable[str] | None) -> frozenset[str]:
    return frozenset(board.circuit.leds if outputs is None else outputs)


class SimulatedSense:
    def __init__(self, board: Board, outputs: Iterable[str] | None = None) -> None:
        self._board = board
        self.outputs = _reach(board, outputs)
        self._within_reach = lru_cache(maxsize=1)(self.outputs.intersection)

    def read(self) -> frozenset[str]:
        return self._within_reach(self._board.lit())


class SimulatedMeter:
    def __init__(
        self, board: Board, outputs: Iterable[str] | None = None, accuracy: Accuracy = _EXACT
    ) -> None:
        self._board = board
        self.outputs = _reach(board, outputs)
        self.accuracy, self._noise = accuracy, _Noise(accuracy)

    def read(self, outputs: Sequence[str]) -> list[float]:
        devices, places = self._board.devices, self._board.circuit.places
        values = [
            self._probe(devices[device], bit) if device < len(devices) else 0.0
            for device, bit in map(places.__getitem__, outputs)
        ]
        return values if self._noise.is_silent else list(map(self._noise.on, values))

    def _probe(self, device: Device, bit: int) -> float:
        return device.metered_amps(bit)


class SimulatedVoltmeter(SimulatedMeter):
    def _probe(self, device: Device, bit: int) -> float:
        return device.output_volts(bit)


class SimulatedSupplyMeter:
    def __init__(self, board: Board, accuracy: Accuracy = _EXACT) -> None:
        self._board = board
        self.accuracy, self._noise = accuracy, _Noise(accuracy)

    def read(self) -> float:
        return self._noise.on(sum(device.supply_amps() for device in self._board.devices))


class SimulatedRailMeter:
    def __init__(self, board: Board, accuracy: Accuracy = _EXACT) -> None:
        self._board = board
        self.accuracy, self._noise = accuracy, _Noise(accuracy)

    def read(self) -> float:
        self._board.wait(_READING_NS)
        drift = _DRIFT_AMPS * sin(self._board.world.now_ns / _DRIFT_NS)
        return self._noise.on(self._board.rail_amps() + _OTHER_LOADS_AMPS + drift)


class SimulatedFaults:
    def __init__(self, board: Board, reach: Mapping[Fault, frozenset[str]] | None = None) -> None:
        self._board = board
        self.reach = dict.fromkeys(Fault, _reach(board, None)) if reach is None else reach
        self._present: dict[str, Fault] = {}

    def apply(self, faults: Mapping[str, Fault]) -> None:
        if faults == self._present:
            return
        self._present = dict(faults)
        with self._board.disturbed(same_circuit=True) as devices:
            for each in devices:
                each.load.injected.clear()
            for output, fault in faults.items():
                device, bit = self._board.circuit.locate(output)
                if device < len(devices):
                    devices[device].load.injected[bit] = fault
        self._board.wait(_SETTLING_NS)

    def rest(self) -> None:
        self.apply({})


class SimulatedSupply:
    def __init__(
        self,
        board: Board,
        max_volts: Mapping[str, float] | None = None,
        accuracy: Accuracy = _EXACT,
    ) -> None:
        self._board = board
        self.max_volts = {"vcc": 6.0, "vled": 40.0} if max_volts is None else max_volts
        self.accuracy = accuracy

    def set(self, rail: str, volts: float) -> None:
        _set_rail(self._board, rail, volts)

    def switch(self, on: bool) -> None:
        """As a power switch."""
        SimulatedPower(self._board).switch(on)

    def rest(self) -> None:
        for rail in self.max_volts:
            self.set(rail, getattr(self._board.circuit, rail))


class SimulatedPower:
    def __init__(self, board: Board) -> None:
        self._board = board

    def switch(self, on: bool) -> None:
        _set_rail(self._board, "vcc", self._board.circuit.vcc if on else 0.0)

    def rest(self) -> None:
        self.switch(True)


def _set_rail(board: Board, rail: str, volts: float) -> None:
    if getattr(board.world, rail) != volts:
        with board.disturbed():
            setattr(board.world, rail, volts)
        board.wait(_SETTLING_NS)


class SimulatedHeater:
    def __init__(self, board: Board, accuracy: Accuracy = _EXACT) -> None:
        self._board = board
        self.devices = frozenset(range(board.circuit.length))
        self.accuracy = accuracy
        self._heated: set[int] = set()

    def set(self, device: int, celsius: float) -> None:
        self._heated.add(device)
        with self._board.disturbed(same_circuit=True) as devices:
            if device < len(devices):
                devices[device].celsius = celsius
        self._board.wait(_SETTLING_NS)

    def rest(self) -> None:
        for device in sorted(self._heated):
            self.set(device, ROOM_CELSIUS)
        self._heated.clear()


class SimulatedIsolator:
    def __init__(self, board: Board) -> None:
        self._board = board
        chip = board.circuit.chip
        self.pins = frozenset(chip.idle) - {chip.clock, chip.data_in, *board.circuit.straps}

    def disconnect(self, pin: str) -> None:
        self._board.floating.add(pin)
        for device in self._board.devices:
            device.release(pin)
        self._board.wait(_SETTLING_NS)

    def rest(self) -> None:
        while self._board.floating:
            pin = self._board.floating.pop()
            for device in self._board.devices:
                device.drive(pin, self._board.levels[pin])


def every_instrument(board: Board) -> dict[str, Any]:
    return {
        "sense": SimulatedSense(board),
        "meter": SimulatedMeter(board),
        "voltmeter": SimulatedVoltmeter(board),
        "supply_meter": SimulatedSupplyMeter(board),
        "rail_meter": SimulatedRailMeter(board),
        "faults": SimulatedFaults(board),
        "supply": SimulatedSupply(board),
        "power": SimulatedPower(board),
        "heater": SimulatedHeater(board),
        "isolator": SimulatedIsolator(board),
    }


def simulated_bench(name: str, board: Board) -> Bench:
    """A bench with every instrument and permission, at the chip's highest clock rate."""
    circuit = board.circuit
    return Bench(
        name=name,
        circuit=circuit,
        backend=board,
        clock_hz=circuit.chip.max_clock_hz(circuit.length),
        simulated=True,
        instruments=every_instrument(board),
        allow=PERMISSIONS,
    )
