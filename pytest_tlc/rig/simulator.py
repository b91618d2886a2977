"""The bench that a test gets when no rig is named."""

from collections.abc import Callable

from pytest_tlc.chips.circuit import Circuit
from pytest_tlc.instruments.bench import Bench
from pytest_tlc.instruments.simulated import simulated_bench
from pytest_tlc.sim.board import Board

SIMULATOR = "simulator"

BuildBoard = Callable[[Circuit], Board]
"""Makes a simulated board with the run's seed, corner, readings and defects."""


def open_simulator(circuit: Circuit, build_board: BuildBoard = Board) -> Bench:
    return simulated_bench(SIMULATOR, build_board(circuit))
