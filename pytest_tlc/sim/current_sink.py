"""The constant-current output stage of the TLC59xx chips."""

from pytest_tlc.core.datasheet import CurrentSink, Limits
from pytest_tlc.core.loads import Fault
from pytest_tlc.sim.device import Device
from pytest_tlc.sim.silicon import Die
from pytest_tlc.sim.surroundings import Loads, World

# Under this the sink runs out of headroom (TLC5921, features: 0.6 V for 40 mA).
_KNEE_VOLTS = 0.6
# What an output that is on with no load adds to the supply current; no datasheet has a figure.
_UNLOADED_AMPS = 0.002


class CurrentSinkDevice(Device):
    def __init__(self, die: Die, load: Loads, world: World) -> None:
        super().__init__(die, load, world)
        sink = self.chip.sink
        assert sink is not None
        self.sink = sink
        self.built_for_ohms = load.r_iref
        self.full_scale_amps = _output_currents(sink, die, load.r_iref)
        self.is_scaled = False
        """Whether a defect has set `full_scale_amps`."""
        self.line_regulation = die.deviation(sink.line_regulation / 1.1)
        self.load_regulation = die.figure(Limits(0, sink.load_regulation / 3, sink.load_regulation))
        self._points: dict[tuple[int, int, Fault | None], tuple[float, float]] = {}
        self._volts: dict[int, tuple[list[float], set[int]]] = {}
        self._under: dict[tuple[float, int], int] = {}
        self.supply_share = die.figure(Limits(0.3, 0.7, 1))

    def brightness(self, bit: int) -> int:
        """The output's current in 127ths of full scale."""
        return 127

    def dimmed_to_zero(self) -> int:
        """The outputs whose brightness is 0."""
        return 0

    @property
    def dimming(self) -> int:
        """What `brightness` depends on."""
        return 0

    def forget_working_points(self) -> None:
        self._points.clear()
        self._volts.clear()
        super().forget_working_points()

    def forget_faults(self) -> None:
        self._under.clear()
        super().forget_faults()

    def lit(self) -> int:
        on = self.switched_on()
        return on and on & self.glowing() & ~self.dimmed_to_zero()

    def output_volts(self, bit: int) -> float:
        if (self.switched_on() >> bit) & 1:
            return self.working_point(bit)[1]
        return self.load.headroom(bit, self.world, share=0)

    def output_amps(self, bit: int) -> float:
        if (self.switched_on() >> bit) & 1:
            amps = self.working_point(bit)[0]
            return amps * self.load.risen(bit, self.world.now_ns) if self.load.switched_at else amps
        return self.leakage(bit)

    def at_most(self, volts: float) -> int:
        """The outputs that would have `volts` or less on them, were they on; high bits are set."""
        key = volts, self.dimming
        if key not in self._under:
            above = [1 << bit for bit, each in enumerate(self._volts_if_on()) if each > volts]
            self._under[key] = ~sum(above)
        return self._under[key]

    def _volts_if_on(self) -> list[float]:
        """Only an output that has a fault, or had one last time, is worked out again."""
        count, faulty = len(self.chip.outputs), {*self.load.injected, *self.load.broken}
        volts, stale = self._volts.get(self.dimming) or ([0.0] * count, set(range(count)))
        for bit in stale | faulty:
            volts[bit] = self.working_point(bit)[1]
        self._volts[self.dimming] = volts, faulty
        return volts

    def working_point(self, bit: int) -> tuple[float, float]:
        """The amps and volts of an output that is on."""
        _, step, fault = key = bit, self.brightness(bit), self.load.fault(bit)
        if (point := self._points.get(key)) is None:
            point = self._points[key] = self._solve(bit, step / 127, fault)
        return point

    def _solve(self, bit: int, share: float, fault: Fault | None) -> tuple[float, float]:
        world, load, slope = self.world, self.load, self.load_regulation
        free = load.headroom(bit, world, share)
        at_1v = share * self.full_scale_amps[bit] * self.built_for_ohms / load.r_iref
        at_1v *= 1 + self.line_regulation * (world.vcc - world.nominal_vcc)
        ohms = load.each[bit].resistance(fault)
        volts = (free - at_1v * ohms * (1 - slope)) / (1 + at_1v * ohms * slope)
        if volts >= _KNEE_VOLTS:
            amps = at_1v * (1 + slope * (min(volts, 3) - 1))
            return amps, free - amps * ohms
        # Under the knee the output is a resistor, and the LED's drop falls with its current.
        at_knee = at_1v * (1 + slope * (_KNEE_VOLTS - 1))
        volts_per_share = _KNEE_VOLTS + at_knee * ohms
        low, high = 0.0, 1.0
        if fault:
            low = high = free / volts_per_share
        while high - low > 1e-4:
            middle = (low + high) / 2
            starved = load.headroom(bit, world, share * middle) < middle * volts_per_share
            low, high = (low, middle) if starved else (middle, high)
        return low * at_knee, low * _KNEE_VOLTS

    def supply_amps(self) -> float:
        if not self.powered:
            return 0.0
        on = self.switched_on()
        rows = [row for row in self.sink.supply if row.lit == bool(on)]
        covering = [row for row in rows if row.r_iref <= self.load.r_iref]
        limit = min(row.max_amps for row in covering) if covering else rows[-1].max_amps
        unloaded = on & ~self.load.conducting()
        return limit * self.supply_share + _UNLOADED_AMPS * unloaded.bit_count()


def _output_currents(sink: CurrentSink, die: Die, r_iref: float) -> list[float]:
    """Full-scale currents that meet the absolute, device and channel limits all at once."""
    currents = {}
    for group, bits in sink.groups.items():
        low, typical, high = sink.limits(r_iref, group)
        low, high = low / (1 - sink.channel_error), high / (1 + sink.channel_error)
        if sink.device_error is not None:
            low = max(low, typical * (1 - sink.device_error))
            high = min(high, typical * (1 + sink.device_error))
        mean = die.figure(Limits(low, typical, high))
        # Errors come in opposite pairs, which leaves the mean where it is.
        for first, second in zip(bits[::2], bits[1::2], strict=True):
            error = die.mismatch(sink.channel_error)
            currents[first], currents[second] = mean * (1 + error), mean * (1 - error)
    return [currents[bit] for bit in sorted(currents)]
