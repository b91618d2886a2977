"""TLC6C5816-Q1: open-drain switches, deglitched LED flags, and a fault word with a CRC."""

from collections.abc import Sequence

from pytest_tlc.core.loads import Fault
from pytest_tlc.parts.tlc6c5816 import facts
from pytest_tlc.parts.tlc6c5816.facts import CMD_ERR, DRAINS, TSD, open_flag, short_flag
from pytest_tlc.sim.device import Device
from pytest_tlc.sim.silicon import Die
from pytest_tlc.sim.surroundings import Loads, World


class Tlc6c5816Model(Device):
    chip = facts.TLC6C5816

    def __init__(self, die: Die, load: Loads, world: World) -> None:
        super().__init__(die, load, world)
        # No chain can show its last device to be ready at the very end of the assumed range.
        self.ready_ns = min(die.figure(facts.READY_NS), 0.9 * facts.READY_NS.high)
        self.deglitch_ns = die.figure(facts.DEGLITCH_NS)
        self.open_volts = die.figure(facts.OPEN_VOLTS)
        self.short_volts = die.figure(facts.SHORT_VOLTS)
        self.power_on_volts = die.figure(facts.POWER_ON_VOLTS)
        self.power_off_volts = max(facts.POWER_OFF_VOLTS, self.power_on_volts - 0.5)
        self.shutdown_celsius = die.figure(facts.SHUTDOWN_CELSIUS)
        self.hysteresis_celsius = die.figure(facts.HYSTERESIS_CELSIUS)
        self.on_ohms = die.figure(facts.on_ohms(world.nominal_vcc))
        self.standby_amps = die.figure(facts.STANDBY_AMPS)
        self.dark_amps = die.figure(facts.DARK_AMPS)
        self.lit_amps = die.figure(facts.LIT_AMPS)
        self.crc_of_this_word = die.reading(facts.CRC_WORD) == "this"
        self.error_shows_at_once = die.reading(facts.COMMAND_ERROR_SHOWS) == "this"
        self.clears_at_rck = die.reading(facts.READ_CLEARS) == "at-rck"
        self.clr_clears_register = die.reading(facts.CLR_SHIFT_REGISTER) == "cleared"
        self.restarts_on_cooling = die.reading(facts.THERMAL_RESTART) == "on-cooling"
        self.configuration = 0
        self.flags = 0
        self.hot = False
        self.ready_at = 0.0
        self._faulty_since: dict[int, float] = {}
        self._being_read = 0
        self._clocks_since_load = 0

    # Power and reset (7.3.1, 7.3.3, 7.4)

    def has_power(self) -> bool:
        return self.world.vcc >= (self.power_off_volts if self.powered else self.power_on_volts)

    def on_power_up(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.clear()
        self.load_register(0)
        self.ready_at = self.world.now_ns + self.ready_ns

    def clear(self) -> None:
        self.configuration = self.flags = self._being_read = 0
        self._faulty_since = {}

    @property
    def awake(self) -> bool:
        return self.powered and not self.levels["EN"] and self.world.now_ns >= self.ready_at

    @property
    def listening(self) -> bool:
        return self.awake and not (self.clr_clears_register and not self.levels["CLR"])

    def on_edge(self, pin: str, level: int) -> None:
        if pin == "EN":
            self.restart()
        elif pin == "CLR" and not level:
            self.clear()
            if self.clr_clears_register:
                self.load_register(0)
        elif pin == "RCK":
            if not (level and self.awake):
                return
            self.latch()
        self.watch()

    def on_disturbance(self) -> None:
        if self.celsius > self.shutdown_celsius:
            self.hot = True
        elif self.celsius < self.shutdown_celsius - self.hysteresis_celsius:
            self.hot = False
        self.watch()

    # The serial interface (7.3.9)

    def sends_on_falling_edge(self) -> bool:
        return True

    def latch(self) -> None:
        if not self.levels["CLR"]:
            self.load_register(0)
            return
        self.raise_deglitched_flags()
        previous, self.configuration = self.configuration, self.register
        if self.error_shows_at_once and self.command_error():
            self.flags |= CMD_ERR
        checked = self.configuration if self.crc_of_this_word else previous
        self.load_register(self.flags | self.crc(checked))
        self._being_read, self._clocks_since_load = self.flags, 0
        if self.clears_at_rck:
            self.finish_read()

    def crc(self, word: int) -> int:
        return facts.crc6(word)

    def clocked(self, register: int, clocks: int) -> None:
        self.register = register
        self._clocks_since_load += clocks
        if self._being_read and self._clocks_since_load >= 24:
            self.finish_read()
            self.watch()

    def finish_read(self) -> None:
        if self._being_read:
            self.flags &= ~(self._being_read & ~self.present_faults())
            self._being_read = 0

    # Faults (7.3.4 to 7.3.8)

    def clashing_pairs(self) -> Sequence[int]:
        return facts.clashing_pairs(self.configuration)

    def command_error(self) -> bool:
        return self.configuration > DRAINS and bool(self.clashing_pairs())

    def present_faults(self) -> int:
        """An LED's fault is present only while it is detected, so not behind a closed gate."""
        return sum(self._faulty_since) | (TSD * self.hot) | (CMD_ERR * self.command_error())

    def watch(self) -> None:
        """Bring flags and deglitch timers up to date after any change."""
        nothing_to_watch = self.configuration <= DRAINS and not (self.hot or self._faulty_since)
        if nothing_to_watch or self.levels["EN"] or not self.levels["CLR"]:
            return
        self.raise_deglitched_flags()
        self.flags |= (TSD * self.hot) | (CMD_ERR * self.command_error())
        since, now = self._faulty_since, self.world.now_ns
        self._faulty_since = {flag: since.get(flag, now) for flag in self.led_faults()}

    def raise_deglitched_flags(self) -> None:
        for flag, since in self._faulty_since.items():
            if self.world.now_ns - since >= self.deglitch_ns:
                self.flags |= flag

    def diagnosed(self) -> list[int]:
        """The outputs whose comparators are working now."""
        word, on = self.configuration, self._driven_on()
        clashing = facts.clashing_pairs(word)
        return [n for n in facts.diag_pairs(word) if on & (1 << n) and n not in clashing]

    def led_faults(self) -> list[int]:
        found = []
        for drain in self.diagnosed():
            volts = self.diag_volts(drain)
            was_open = open_flag(drain) in self._faulty_since
            was_short = short_flag(drain) in self._faulty_since
            if volts > self.open_volts - facts.HYSTERESIS_VOLTS * was_open:
                found.append(open_flag(drain))
            elif volts < self.short_volts + facts.HYSTERESIS_VOLTS * was_short:
                found.append(short_flag(drain))
        return found

    def diag_volts(self, drain: int) -> float:
        load, world = self.load, self.world
        if not (load.watched >> drain) & 1:
            return load.headroom(drain + 1, world, share=0)
        supply, each = load.supply(drain, world), load.each[drain]
        if (self.bypassed() >> drain) & 1:
            return self.output_volts(drain + 1)
        if load.fault(drain) is Fault.GROUND:
            return min(supply, each.vf)
        return supply - self._led_amps(drain) * (each.r_series + each.r_sense)

    def pulls_flag_low(self) -> bool:
        self.raise_deglitched_flags()
        return self.powered and bool(self.flags)

    # Outputs (7.3.2, 7.3.5)

    def in_shutdown(self) -> bool:
        return self.hot or bool(self.flags & TSD and not self.restarts_on_cooling)

    def switched_on(self) -> int:
        return self._driven_on()

    def _driven_on(self) -> int:
        """As the chip sees it, whatever the board has done with its pins."""
        if self.in_shutdown() or not self.powered:
            return 0
        return self.configuration & DRAINS & ~facts.gated(self.levels, 1)

    def bypassed(self) -> int:
        """A DIAG pin that turns on pulls its neighbour's anode to ground."""
        return (self.switched_on() >> 1) & self.load.watched

    def lit(self) -> int:
        on = self.switched_on()
        return on and on & ~self.bypassed() & self.glowing()

    def sensed(self) -> int:
        return self.lit() | (self.bypassed() if self.load.sensed_above_tap else 0)

    def metered_amps(self, bit: int) -> float:
        is_tapped = self.load.sensed_above_tap and (self.bypassed() >> bit) & 1
        return self.output_amps(bit + 1 if is_tapped else bit)

    def output_amps(self, bit: int) -> float:
        if (self.lit() >> bit) & 1:
            return self._led_amps(bit) * self.load.risen(bit, self.world.now_ns)
        if (self.bypassed() << 1) & (1 << bit):
            ohms = self.load.each[bit - 1].resistance() + self.on_ohms
            return self.load.supply(bit - 1, self.world) / ohms
        return self.leakage(bit)

    def _led_amps(self, bit: int) -> float:
        load = self.load
        ohms = load.each[bit].resistance(load.fault(bit)) + self.on_ohms
        return load.headroom(bit, self.world) / ohms

    def output_volts(self, bit: int) -> float:
        if (self.switched_on() >> bit) & 1:
            return self.output_amps(bit) * self.on_ohms
        return self.load.headroom(bit, self.world, share=0)

    def supply_amps(self) -> float:
        if not self.powered:
            return 0.0
        if self.levels["EN"]:
            return self.standby_amps
        share = self.switched_on().bit_count() / 16
        return self.dark_amps + (self.lit_amps - self.dark_amps) * share
