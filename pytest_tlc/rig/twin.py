"""A rig's simulated twin: the same chain, wiring and instruments, with no adapter between."""

from typing import Any

from pytest_tlc.instruments import simulated
from pytest_tlc.instruments.bench import Bench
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


def _twin(kind: str, table: tables.InstrumentTable, board: Board) -> Any:
    circuit = board.circuit
    match table:
        case tables.SenseTable():
            return simulated.SimulatedSense(board, table.reach(circuit))
        case tables.RelayTable():
            return simulated.SimulatedFaults(board, table.reach(circuit))
        case tables.MeterTable():
            meter = simulated.SimulatedMeter if kind == "meter" else simulated.SimulatedVoltmeter
            return meter(board, table.reach(circuit), table.accuracy)
        case tables.SupplyMeterTable():
            return simulated.SimulatedSupplyMeter(board, table.accuracy)
        case tables.SupplyTable():
            return simulated.SimulatedSupply(board, table.max_volts(circuit), table.accuracy)
    return simulated.SimulatedPower(board)
