"""A rig's simulated twin: the same chain, wiring and instruments, with no adapter between."""

from collections.abc import Sequence
from typing import Any

from pytest_tlc.instruments import simulated
from pytest_tlc.instruments.bench import Bench
from pytest_tlc.instruments.mcp3208 import Scale
from pytest_tlc.rig import instrument_tables as tables
from pytest_tlc.rig.files import RigSpec
from pytest_tlc.rig.simulator import BuildBoard
from pytest_tlc.sim.board import Board


def open_twin(rig: RigSpec, build_board: BuildBoard = Board) -> Bench:
    board = build_board(rig.circuit)
    instruments = {kind: _twin(kind, table, board) for kind, table in rig.instruments.items()}
    if rig.supply_switches_power:
        instruments["power"] = simulated.SimulatedPower(board)
    return Bench(rig.name, rig.circuit, board, rig.clock_hz, True, instruments, rig.allow)


class _RangedMeter:
    def __init__(self, meter: simulated.SimulatedMeter, scale: Scale) -> None:
        self._meter, self._scale = meter, scale
        self.outputs, self.accuracy = meter.outputs, meter.accuracy

    def read(self, outputs: Sequence[str]) -> list[float]:
        return self._scale.within(outputs, self._meter.read(outputs))


def _twin(kind: str, table: tables.InstrumentTable, board: Board) -> Any:
    circuit = board.circuit
    match table:
        case tables.SenseTable():
            return simulated.SimulatedSense(board, table.reach(circuit))
        case tables.RelayTable():
            return simulated.SimulatedFaults(board, table.reach(circuit))
        case tables.MeterTable():
            probe = simulated.SimulatedMeter if kind == "meter" else simulated.SimulatedVoltmeter
            meter = probe(board, table.reach(circuit), table.accuracy)
            if isinstance(table, tables.AdcTable):
                return _RangedMeter(meter, table.scale(circuit))
            return meter
        case tables.SupplyMeterTable():
            return simulated.SimulatedSupplyMeter(board, table.accuracy)
        case tables.SupplyTable():
            return simulated.SimulatedSupply(board, table.max_volts(circuit), table.accuracy)
    return simulated.SimulatedPower(board)
