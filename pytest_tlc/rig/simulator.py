"""The bench that a test gets when no rig is named."""

from collections.abc import Callable

from pytest_tlc.chips.circuit import Circuit
from pytest_tlc.instruments.bench import PERMISSIONS, Bench
from pytest_tlc.instruments.simulated import every_instrument
from pytest_tlc.sim.board import Board

SIMULATOR = "simulator"

BuildBoard = Callable[[Circuit], Board]
"""Makes a simulated board with the run's seed, corner, readings and defects."""


def open_simulator(circuit: Circuit, build_board: BuildBoard = Board) -> Bench:
    board = build_board(circuit)
    return Bench(
        name=SIMULATOR,
        circuit=circuit,
        backend=board,
        clock_hz=circuit.chip.max_clock_hz(circuit.length),
        simulated=True,
        instruments=every_instrument(board),
        allow=PERMISSIONS,
    )
