"""Defects of a TLC5952."""

from pytest_tlc.core.loads import Fault
from pytest_tlc.parts.tlc5952.facts import THRESHOLDS
from pytest_tlc.parts.tlc5952.model import Tlc5952Model
from pytest_tlc.sim.defects.defect import Defects, Site, numbers, reverse_bits, swap_fields
from pytest_tlc.sim.defects.outputs import add_bowed_steps, add_output_defects, scale_currents
from pytest_tlc.sim.defects.serial import add_serial_defects, add_wrong_latch_edge

DEFECTS = defects = Defects(Tlc5952Model)
_TEF = 1 << 24

add_serial_defects(defects, {}, output_edge="sout-edge")
add_wrong_latch_edge(defects, "lat-edge")
add_output_defects(defects, latch="on_off", open_breaks="leds-not-open")
add_bowed_steps(defects, "brightness-bowed", "brightness-steps")

defects.stuck_bits(
    "control-bit",
    "control",
    "brightness-map",
    instead=["open-threshold", "short-threshold"],
    places=numbers(24),
    usual_place=7,
)
defects.add(
    "fields-swapped",
    "the red and blue brightness fields are swapped",
    "brightness-map",
    lambda site: site.distort("control", lambda word: swap_fields(word, 0, 14, 7)),
)
defects.add(
    "open-and-short-swapped",
    "codes 0 to 3 detect shorts, and codes 4 to 7 opens",
    "detect-healthy open-detect short-detect",
    lambda site: site.distort("control", lambda word: word ^ (1 << 23)),
)
defects.add(
    "blue-as-strong-as-red",
    "blue outputs have the factor 40, not 30",
    "current",
    lambda site: scale_currents(site, lambda bit: 4 / 3 if bit % 3 == 2 else 1),
)

defects.figure("lat-repeats", "LAT acts with no new data", "lat-needs-data", clocks_for_new_data=0)
defects.figure("status-slow", "status takes 2 us", "status-delay", valid_after_ns=2000)
defects.figure("status-late", "status takes 1.02 us", "status-delay", valid_after_ns=1020)
defects.figure("tef-early", "TEF sets at 145 C", "tef-threshold", shutdown_celsius=145)
defects.figure("tef-late", "TEF sets at 185 C", "tef-threshold", shutdown_celsius=185)
defects.figure("tef-when-cool", "TEF sets at 20 C", "tef-cool", shutdown_celsius=20)
defects.figure("hysteresis-narrow", "TEF ends 3 C lower", "tef-hysteresis", hysteresis_celsius=3)
defects.figure("hysteresis-wide", "TEF ends 23 C lower", "tef-hysteresis", hysteresis_celsius=23)


def _add_wrong_threshold(kind: str, codes: range, way: str, offset: float) -> None:
    def plant(site: Site) -> None:
        code, device = codes[site.place], site.device
        assert isinstance(device, Tlc5952Model)
        limits = THRESHOLDS[code]
        device.thresholds[code] = (limits.high if offset > 0 else limits.low) + offset

    summary = f"one {kind} code trips just too {way}"
    places = [str(code) for code in codes]
    defects.add(f"{kind}-threshold-{way}", summary, f"{kind}-threshold", plant, places=places)


_add_wrong_threshold("open", range(4), "high", 0.02)
_add_wrong_threshold("open", range(4), "low", -0.02)
_add_wrong_threshold("short", range(4, 8), "high", 0.01)
_add_wrong_threshold("short", range(4, 8), "low", -0.01)


def _stick_flag(site: Site, level: int) -> None:
    class StuckFlag(Tlc5952Model):
        def read_status(self) -> int:
            return (super().read_status() & ~(1 << site.place)) | (level << site.place)

    site.become(StuckFlag)


defects.on_output(
    "flag-never-sets",
    "one output's flag is always 0",
    "status-map open-detect short-detect",
    lambda site: _stick_flag(site, 0),
)
defects.on_output(
    "flag-never-clears",
    "one output's flag is always 1",
    "status-off",
    lambda site: _stick_flag(site, 1),
)


@defects.model("select-ignored", "latch-select control-keeps-register")
class SelectIgnored(Tlc5952Model):
    """Every write goes to the on/off latch."""

    def latch(self) -> None:
        self.register &= ~_TEF
        super().latch()


@defects.model("control-loads-status", "control-keeps-register")
class ControlLoadsStatus(Tlc5952Model):
    """A control write loads status too."""

    def latch(self) -> None:
        is_control = self.register & _TEF
        super().latch()
        if is_control:
            self.load_register(self.read_status())


@defects.model("status-never-loads", "status-load")
class StatusNeverLoads(Tlc5952Model):
    """An on/off write leaves the shift register alone."""

    def load_register(self, word: int) -> None:
        pass


@defects.model("control-hits-on-off", "latches-apart")
class ControlHitsOnOff(Tlc5952Model):
    """A control write clears the on/off latch."""

    def latch(self) -> None:
        if self.register & _TEF:
            self.on_off = 0
        super().latch()


@defects.model("on-off-hits-control", "latches-apart")
class OnOffHitsControl(Tlc5952Model):
    """An on/off write sets every brightness to full."""

    def latch(self) -> None:
        if not self.register & _TEF:
            self.control |= 0x1FFFFF
        super().latch()


@defects.model("status-bit-order", "status-map")
class StatusReversed(Tlc5952Model):
    """The LED flags are in reverse order."""

    def read_status(self) -> int:
        return reverse_bits(super().read_status(), 24)


@defects.model("status-after-latch", "status-before")
class StatusAfterLatch(Tlc5952Model):
    """Status describes the data that is being latched."""

    def read_status(self) -> int:
        self.on_off, before = self.register, self.on_off
        status = super().read_status()
        self.on_off = before
        return status


@defects.model("flags-off-outputs", "status-off")
class FlagsOffOutputs(Tlc5952Model):
    """Outputs that are off are judged as if they were on."""

    def comparators(self) -> int:
        return super().comparators() | (self.tripping(self.control >> 21) & 0xFFFFFF)


@defects.model("holder-never-freezes", "holder")
class HolderNeverFreezes(Tlc5952Model):
    """Status follows the latches while BLANK is high."""

    def read_status(self) -> int:
        self.holder = self.comparators()
        return super().read_status()


@defects.model("holder-never-follows", "holder")
class HolderNeverFollows(Tlc5952Model):
    """Status changes only when BLANK rises."""

    def read_status(self) -> int:
        return (super().read_status() & _TEF) | self.holder


@defects.model("ground-unseen", "ground-detect")
class GroundUnseen(Tlc5952Model):
    """An output that is shorted to ground is not flagged."""

    def tripping(self, code: int) -> int:
        return super().tripping(code) & ~self.load.having(Fault.GROUND)


@defects.model("tef-in-bit-0", "tef-first", instead=["tef-held"])
class TefInBitZero(Tlc5952Model):
    """TEF comes last in the status word, not first."""

    def read_status(self) -> int:
        status = super().read_status()
        return (status & ~_TEF) | (status >> 24)


@defects.model("tef-clears-early", "tef-held")
class TefNotHeld(Tlc5952Model):
    """TEF clears on cooling, unread."""

    def read_status(self) -> int:
        self.tef = self.hot
        return super().read_status()


@defects.model("tef-never-clears", "tef-held")
class TefNeverClears(Tlc5952Model):
    """TEF stays set once it has set."""

    def read_status(self) -> int:
        status = super().read_status()
        self.tef = bool(status & _TEF)
        return status


@defects.model("tsd-stays-lit", "tsd-dark")
class StaysLit(Tlc5952Model):
    """The outputs stay on in thermal shutdown."""

    def switched_on(self) -> int:
        return self.on_off if self.powered and not self.levels["BLANK"] else 0


@defects.model("tsd-needs-a-read", "tsd-dark")
class RestartNeedsRead(Tlc5952Model):
    """The outputs stay off after cooling, until TEF is read."""

    def switched_on(self) -> int:
        return 0 if self.tef else super().switched_on()
