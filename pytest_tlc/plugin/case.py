"""What the plugin knows of one test that uses it. Fixtures fill it in; reporting reads it."""

from dataclasses import dataclass, field
from functools import cached_property

import pytest

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.datasheet import Chip
from pytest_tlc.core.evidence import Evidence
from pytest_tlc.core.requirements import Requirement
from pytest_tlc.core.script import Trace


@dataclass
class Case:
    chip: Chip | None
    """None until a firmware fixture is told the chip."""
    rig: str
    simulated: bool
    requirements: list[Requirement] = field(default_factory=list)
    """Those that the test's outcome decides. A user's own test may name none."""
    needs: tuple[str, ...] = ()
    conformance: bool = False
    """Whether it belongs to the shipped suite."""
    group: str | None = None
    """Tests of one group must run on one xdist worker: they share an adapter."""
    trace: Trace | None = None
    circuit: Circuit | None = None
    """The target's, for the board's own names."""
    place: str | None = None
    """The labgrid place that it ran on."""
    has_firmware: bool = False
    """Whether it loaded firmware. Its rig then owes the rules, even if no pin moved."""

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence()

    def release(self) -> None:
        """Once the test is reported. pytest keeps every item, and a trace can hold megabytes."""
        self.trace = None
        vars(self).pop("evidence", None)


CASE = pytest.StashKey[Case]()
"""Set on each item at collection."""
