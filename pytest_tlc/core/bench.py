"""An open rig: a chain behind a back end, with its instruments."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.core.instruments import KINDS
from pytest_tlc.core.script import Backend
from pytest_tlc.errors import Unverifiable, nearest_hint
from pytest_tlc.text.pins import LEVEL_NAMES

PERMISSIONS = frozenset({"heat", "stress"})
"""Heating a part; and grounding an output or raising a rail above the circuit's voltage."""
EITHER = " or "
"""Joins instruments in one need, when any of them will do."""
RESTLESS = "restless"
"""In `Bench.learnt` while single readings of the LED rail are not to be believed."""


@dataclass(eq=False)
class Bench:
    name: str
    circuit: Circuit
    backend: Backend
    clock_hz: float
    simulated: bool
    instruments: dict[str, Any] = field(default_factory=dict)
    """By kind, as in `KINDS`; a lab's own instruments may have any name."""
    allow: frozenset[str] = frozenset()
    resources: ExitStack = field(default_factory=ExitStack)
    """What `close` releases: ports, instruments, locks."""
    place: str | None = None
    """The labgrid place that the rig got."""
    renew: "Callable[[], Bench] | None" = None
    """Makes a bench for the next board, on the same open ports; closing that leaves them open."""
    learnt: dict[str, Any] = field(default_factory=dict)
    """What the suite has found out about this board, such as which outputs are faulty."""
    disturbances: int = 0
    """How often a test has switched a fault, a rail or a heater, each of which takes a while."""

    def instrument(self, kind: str) -> Any:
        if kind not in self.instruments:
            self.require([kind])
        return self.instruments[kind]

    def require(self, needs: Iterable[str]) -> None:
        """Raise `Unverifiable` unless the rig has these instruments, pins and permissions."""
        if missing := {need: lack for need in needs if (lack := self._lack(need))}:
            pins = missing if missing.keys() <= set(self.circuit.chip.pins) else ()
            raise Unverifiable("needs " + " and ".join(missing.values()), pins=pins)

    def has(self, need: str) -> bool:
        return not self._lack(need)

    def rest(self) -> None:
        """Put every instrument at rest, even if one of them fails."""
        _call_all([each.rest for each in self.instruments.values() if hasattr(each, "rest")])

    def close(self) -> None:
        self.resources.close()

    def _lack(self, need: str) -> str | None:
        if need in self.instruments and need in KINDS:
            return None
        circuit = self.circuit
        if EITHER in need:
            kinds = need.split(EITHER)
            return None if any(map(self.has, kinds)) else _any_of(kinds)
        if need in circuit.straps and circuit.joined_with(need):
            return f"{need} on an adapter pin of its own"
        if need in circuit.straps:
            return f"{need} on an adapter pin (it is tied {LEVEL_NAMES[circuit.straps[need]]})"
        if need in circuit.unconnected:
            return f"{need} on an adapter pin (it is not connected)"
        if need in PERMISSIONS:
            return None if need in self.allow else f'allow = ["{need}"] in the rig file'
        if need in self.instruments or need in circuit.chip.pins:
            return None
        if need in KINDS:
            return f"{KINDS[need]} ({need})"
        hint = nearest_hint(need, circuit.chip.pins)
        return f"the instrument {need!r}" + (f" (or, for a pin, {hint})" if hint else "")


def _call_all(calls: list[Callable[[], object]]) -> None:
    """The last first, and whatever the others raise."""
    try:
        while calls:
            calls.pop()()
    finally:
        if calls:
            _call_all(calls)


def _any_of(kinds: list[str]) -> str:
    return EITHER.join(f"{KINDS.get(kind, 'the instrument')} ({kind})" for kind in kinds)
