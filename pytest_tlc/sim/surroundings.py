"""What a device on a board is exposed to: time, supplies and its loads."""

from dataclasses import dataclass, field
from math import exp, inf, log

from pytest_tlc.core.loads import Fault, Load, LoadKind

ROOM_CELSIUS = 25.0
# An LED drops this share of its forward voltage less for each factor e less current: 80 mV of 2 V.
_LED_SLOPE = 0.04
_OFF_SHARE = 0.4  # of its forward voltage, at leakage currents
_GLOWING = 0.1  # of its full current
_COIL_NS = 3e6  # L / R of a small relay


@dataclass(slots=True)
class World:
    """Shared by every device of a board."""

    vcc: float
    vled: float
    nominal_vcc: float
    nominal_vled: float
    now_ns: float = 0.0


@dataclass(slots=True)
class Loads:
    """The parts around one device. Masks have a bit for each output."""

    each: list[Load]
    r_iref: float
    fitted: int
    watched: int = 0
    """LEDs whose anode is wired to the next output pin."""
    sensed_above_tap: bool = False
    """Whether that pin's current passes the LED's sense resistor too."""
    injected: dict[int, Fault] = field(default_factory=dict)
    """Faults that the relays make, by output bit."""
    broken: dict[int, Fault] = field(default_factory=dict)
    """Faults of the board itself, which no relay undoes."""
    switched_at: dict[int, float] = field(default_factory=dict)
    """When each coil was last switched."""

    def fault(self, bit: int) -> Fault | None:
        """An output with no LED is an open one."""
        if not (self.fitted >> bit) & 1:
            return Fault.OPEN
        if bit not in self.injected:
            return self.broken.get(bit)
        injected = self.injected[bit]
        return injected if injected is Fault.OPEN else self.broken.get(bit, injected)

    def having(self, fault: Fault) -> int:
        """The fitted outputs that have this fault."""
        if not (self.injected or self.broken):
            return 0
        return sum(1 << bit for bit in {*self.injected, *self.broken} if self.fault(bit) is fault)

    def conducting(self) -> int:
        """The outputs that their LED's current can flow into."""
        return self.fitted & ~(self.having(Fault.OPEN) | self.having(Fault.GROUND))

    def supply(self, bit: int, world: World) -> float:
        """A load with a supply of its own does not move with the LED rail."""
        vled = self.each[bit].vled
        return world.vled if vled == world.nominal_vled else vled

    def headroom(self, bit: int, world: World, share: float = 1.0) -> float:
        """The volts left for the resistors and the output, at a share of the LED's full current."""
        fault = self.fault(bit)
        if fault is None:
            led_share = max(1 + _LED_SLOPE * log(share), _OFF_SHARE) if share > 0 else _OFF_SHARE
            return max(self.supply(bit, world) - self.each[bit].vf * led_share, 0.0)
        return self.supply(bit, world) if fault is Fault.SHORT else 0.0

    def glowing(self, world: World) -> int:
        """The outputs whose load visibly works while they are on."""
        return sum(1 << bit for bit in range(len(self.each)) if self.headroom(bit, world, _GLOWING))

    def risen(self, bit: int, now_ns: float) -> float:
        """The share of its current that a load has reached since it was switched on."""
        if self.each[bit].kind is not LoadKind.COIL:
            return 1.0
        return 1 - exp((self.switched_at.get(bit, -inf) - now_ns) / _COIL_NS)
