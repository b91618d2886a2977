"""Defects of a TLC6C5816-Q1."""

from collections.abc import Callable
from math import inf
from typing import Any

from pytest_tlc.parts.tlc6c5816.facts import (
    CMD_ERR,
    LED_FLAGS,
    PAIRS,
    TLC6C5816,
    TSD,
    crc6,
    diag_pairs,
    open_drains,
    open_flag,
    short_flag,
    shorted_drains,
)
from pytest_tlc.parts.tlc6c5816.model import Tlc6c5816Model
from pytest_tlc.sim.defects.defect import Defects, Site, numbers, reverse_bits, swap_fields
from pytest_tlc.sim.defects.outputs import add_output_defects
from pytest_tlc.sim.defects.serial import add_serial_defects, add_wrong_latch_edge

DEFECTS = defects = Defects(Tlc6c5816Model)
_ON_A_PAIR = {"places": TLC6C5816.diag_outputs, "usual_place": 5}

add_serial_defects(
    defects,
    {
        "CLR": ("crc", "clr-flags clr-outputs flag-reset"),
        "EN": ("en-flags en-outputs standby-current", "chain-length"),
        "ERR": ("err-pin", "err-pin err-sources"),
    },
    output_edge="sout-edge",
)
add_wrong_latch_edge(defects, "rck-edge")
add_output_defects(defects, latch="configuration", open_breaks="leds-not-open")

defects.figure("ready-late", "the device is ready after 200.5 us", "ready-time", ready_ns=200_500)
defects.figure("no-deglitch", "a glitch sets a flag", "deglitch", deglitch_ns=0)
defects.figure("deglitch-slow", "a flag takes 150 us", "deglitch", deglitch_ns=150_000)
defects.figure("open-threshold-high", "open is above 4.6 V", "open-threshold", open_volts=4.6)
defects.figure("open-threshold-low", "open is above 3.9 V", "open-threshold", open_volts=3.9)
defects.figure("short-threshold-high", "short is under 1.6 V", "short-threshold", short_volts=1.6)
defects.figure("short-threshold-low", "short is under 0.9 V", "short-threshold", short_volts=0.9)
defects.figure("reset-too-eager", "2.7 V resets it", "power-on-threshold", power_off_volts=2.7)
defects.figure("no-power-on-reset", "no dip resets it", "power-on-reset", power_off_volts=-inf)
defects.figure("tsd-early", "shutdown starts at 155 C", "tsd-threshold", shutdown_celsius=155)
defects.figure("tsd-late", "shutdown starts at 195 C", "tsd-threshold", shutdown_celsius=195)
defects.figure("tsd-when-cool", "shutdown starts at 20 C", "tsd-cool", shutdown_celsius=20)
defects.figure(
    "hysteresis-wide", "shutdown ends 70 C lower", "tsd-threshold", hysteresis_celsius=70
)
defects.figure(
    "no-hysteresis", "shutdown ends where it starts", "tsd-threshold", hysteresis_celsius=0
)
defects.figure("on-resistance-high", "an output has 10 ohm", "on-resistance", on_ohms=10)
defects.figure("standby-current-high", "standby draws 10 uA", "standby-current", standby_amps=1e-5)

defects.stuck_bits(
    "diag-bit", "configuration", "crc", places=numbers(24)[16:], usual_place=5, lowest_bit=16
)
defects.add(
    "fields-swapped",
    "the two bytes of DRAIN bits are swapped",
    "output-map crc",
    lambda site: site.distort("configuration", lambda word: swap_fields(word, 0, 8, 8)),
)


def _add_wrong_crc(
    name: str, summary: str, breaks: str, wrong: Callable[[int], int], **more: Any
) -> None:
    class WrongCrc(Tlc6c5816Model):
        def crc(self, word: int) -> int:
            return wrong(word)

    defects.add(name, summary, breaks, lambda site: site.become(WrongCrc), **more)


def _reflected(word: int) -> int:
    mirrored = int.from_bytes(bytes(reverse_bits(byte, 8) for byte in word.to_bytes(3)))
    return reverse_bits(crc6(mirrored), 6)


_ANY_WORD = "crc crc-per-device"
_add_wrong_crc("crc-reflected", "the CRC is reflected", _ANY_WORD, _reflected)
_add_wrong_crc(
    "crc-start-ones", "the CRC starts from 0x3F", _ANY_WORD, lambda w: crc6(w ^ (63 << 18))
)
_add_wrong_crc("crc-inverted", "the CRC is inverted", _ANY_WORD, lambda word: crc6(word) ^ 63)
_add_wrong_crc("crc-zero", "the CRC is always 0", _ANY_WORD, lambda word: 0)
_add_wrong_crc(
    "crc-skips-a-bit",
    "the CRC omits bit 0",
    "crc crc-errors",
    lambda word: crc6(word & ~1),
    spoils=["DRAIN0"],
)


def _mask_flags(site: Site, mask: int) -> None:
    site.distort("flags", lambda flags: flags & ~mask)


for _kind, _flag in (("open", open_flag), ("short", short_flag)):
    defects.add(
        f"{_kind}-flag-never-sets",
        f"one pair's {_kind} flag is always 0",
        f"{_kind}-detect",
        lambda site, flag=_flag: _mask_flags(site, flag(2 * site.place)),  # type: ignore[misc]
        **_ON_A_PAIR,
    )
for _name, _what, _mask, _breaks in (
    ("flags-never-set", "every LED flag", LED_FLAGS, "open-detect short-detect diag-on-output"),
    ("cmd-err-never-sets", "CMD_ERR", CMD_ERR, "command-error"),
    ("tsd-never-sets", "TSD", TSD, "tsd-threshold tsd-held"),
):
    defects.add(
        _name,
        f"{_what} is always 0",
        _breaks,
        lambda site, mask=_mask: _mask_flags(site, mask),  # type: ignore[misc]
    )


def _add_wrong_clearing(name: str, what: str, mask: int, breaks: str) -> None:
    class NeverClears(Tlc6c5816Model):
        def finish_read(self) -> None:
            kept = self.flags & mask
            super().finish_read()
            self.flags |= kept

    class ClearsEarly(Tlc6c5816Model):
        def load_register(self, word: int) -> None:
            super().load_register(word & ~(mask & ~self.present_faults()))

    never, early = f"no read clears {what}", f"{what} clears with its fault, unread"
    defects.add(f"{name}-never-clears", never, breaks, lambda site: site.become(NeverClears))
    defects.add(f"{name}-clears-early", early, breaks, lambda site: site.become(ClearsEarly))


_add_wrong_clearing("flag", "an LED flag", LED_FLAGS, "flag-held")
_add_wrong_clearing("cmd-err", "CMD_ERR", CMD_ERR, "command-error-held")
_add_wrong_clearing("tsd", "TSD", TSD, "tsd-held")


@defects.model("read-clears-present-flag", "flag-held")
class ReadClearsPresentFlag(Tlc6c5816Model):
    """A read clears an LED flag whose fault is still there, until the deglitch sets it again."""

    def finish_read(self) -> None:
        read = self._being_read & LED_FLAGS
        self._faulty_since = {
            flag: at for flag, at in self._faulty_since.items() if not flag & read
        }
        super().finish_read()


def _blind_pair(site: Site) -> None:
    class BlindPair(Tlc6c5816Model):
        def clashing_pairs(self) -> list[int]:
            return [n for n in super().clashing_pairs() if n != 2 * site.place]

    site.become(BlindPair)


defects.add(
    "cmd-err-misses-a-pair",
    "one pair never raises CMD_ERR",
    "command-error",
    _blind_pair,
    **_ON_A_PAIR,
)


@defects.model("cmd-err-wrong-drain", "command-error")
class WrongDrain(Tlc6c5816Model):
    """DIAGn clashes with DRAINn as well."""

    def clashing_pairs(self) -> list[int]:
        word = self.configuration
        return [n for n in diag_pairs(word) if word & (0b11 << n)]


@defects.model("cmd-err-keeps-diag", "command-error-output")
class KeepsDiag(Tlc6c5816Model):
    """In a command error the pin stays an input."""

    def switched_on(self) -> int:
        return super().switched_on() & ~sum(2 << n for n in self.clashing_pairs())


@defects.model("gates-swapped", "gate-halves")
class GatesSwapped(Tlc6c5816Model):
    """G1 and G2 are swapped."""

    def drive(self, pin: str, level: int) -> None:
        super().drive({"G1": "G2", "G2": "G1"}.get(pin, pin), level)


@defects.model("fault-word-never-loads", "rck-loads")
class NeverLoads(Tlc6c5816Model):
    """RCK leaves the shift register alone."""

    def latch(self) -> None:
        register = self.register
        super().latch()
        self.load_register(register)


@defects.model("rck-needs-data", "rck-repeat")
class RckNeedsData(Tlc6c5816Model):
    """RCK is ignored with no clock since the last one."""

    def latch(self) -> None:
        if self._clocks_since_load:
            super().latch()


@defects.model("open-and-short-swapped", "open-detect short-detect")
class FlagsSwapped(Tlc6c5816Model):
    """Each pair's open and short flags are swapped."""

    def load_register(self, word: int) -> None:
        super().load_register((word & 0xFF) | ((word & 0xAAAA00) >> 1) | ((word & 0x555500) << 1))


@defects.model("gate-clears-flags", "flag-held")
class GateClearsFlags(Tlc6c5816Model):
    """Cycling a gate clears the LED flags."""

    def on_edge(self, pin: str, level: int) -> None:
        super().on_edge(pin, level)
        if pin == "G1" and not level:
            self.flags &= ~LED_FLAGS


@defects.model("detects-while-gated", "detect-conditions")
class DetectsWhileGated(Tlc6c5816Model):
    """Detection ignores G1 and G2."""

    def diagnosed(self) -> list[int]:
        word = self.configuration
        return [n for n in diag_pairs(word) if word & (1 << n)]


@defects.model("detects-without-diag", "detect-conditions")
class DetectsWithoutDiag(Tlc6c5816Model):
    """Detection ignores the DIAG bits."""

    def diagnosed(self) -> list[int]:
        return [n for n in PAIRS if ((self.switched_on() & self.load.watched) >> n) & 1]


@defects.model("fault-turns-output-off", "fault-keeps-output")
class FaultTurnsOff(Tlc6c5816Model):
    """A flagged channel turns off."""

    def lit(self) -> int:
        return super().lit() & ~(open_drains(self.flags) | shorted_drains(self.flags))


@defects.model("err-ignores-led-flags", "err-sources")
class ErrIgnoresLeds(Tlc6c5816Model):
    """ERR stays high for LED flags."""

    def pulls_flag_low(self) -> bool:
        return super().pulls_flag_low() and bool(self.flags & ~LED_FLAGS)


@defects.model("tsd-stays-lit", "tsd-dark")
class StaysLit(Tlc6c5816Model):
    """The outputs stay on in thermal shutdown."""

    def in_shutdown(self) -> bool:
        return False
