"""What is known of each test of a run, in a form that can travel between processes."""

from dataclasses import dataclass, field
from typing import Any, Literal

Outcome = Literal["not_run", "passed", "skipped", "failed", "error"]
"""`failed` speaks of the board or the firmware; `error` of the rig, the host or the test."""

RIG_ERROR = "rig error: "
LOST = "lost: "
"""How the messages of two kinds of error start."""

_LEAST_TO_WORST = ("not_run", "passed", "skipped", "failed", "error")


@dataclass(slots=True)
class Planned:
    """A test as collected, whether or not it gets to run."""

    id: str
    """The same from any folder, and for a checkout and an installed suite."""
    nodeid: str
    rig: str | None = None
    chip: str | None = None
    requirements: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    suite: bool = False
    selected: bool = True
    group: str | None = None
    """Tests of one group run on one xdist worker."""


@dataclass
class Plan:
    cases: list[Planned] = field(default_factory=list)
    partial: bool = False
    """Whether some of the suite was never collected, so that its cases cannot be counted."""


@dataclass(slots=True)
class Result:
    """A test's outcome with its evidence. Firmware tests learn their rig and chip as they run."""

    outcome: Outcome = "not_run"
    message: str = ""
    rig: str | None = None
    chip: str | None = None
    simulated: bool = False
    place: str | None = None
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    set_aside: bool = False
    blocked: bool = False
    has_firmware: bool = False
    lacking_pins: list[str] = field(default_factory=list)
    judged: dict[str, list[str]] = field(default_factory=dict)
    readings: dict[str, str] = field(default_factory=dict)
    diagnoses: list[dict[str, Any]] = field(default_factory=list)
    measurements: list[dict[str, Any]] = field(default_factory=list)

    def worsen(self, outcome: Outcome, message: str = "") -> None:
        if is_worse(outcome, self.outcome):
            self.outcome, self.message = outcome, message


def lost(why: str) -> Result:
    return Result("error", f"{LOST}the test did not finish: {why}")


def is_worse(outcome: Outcome, other: Outcome) -> bool:
    return _LEAST_TO_WORST.index(outcome) > _LEAST_TO_WORST.index(other)


def as_record(value: Planned | Result) -> dict[str, Any]:
    """Plain data, without the fields that are empty."""
    names = value.__slots__
    return {name: each for name in names if (each := getattr(value, name)) or name == "selected"}


@dataclass(frozen=True)
class Finished:
    """A planned test joined with its result."""

    plan: Planned
    result: Result

    @property
    def rig(self) -> str | None:
        return self.result.rig or self.plan.rig

    @property
    def chip(self) -> str | None:
        return self.result.chip or self.plan.chip

    @property
    def requirements(self) -> list[str]:
        return list(dict.fromkeys([*self.plan.requirements, *self.result.judged]))
