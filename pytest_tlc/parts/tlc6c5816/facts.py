"""TLC6C5816-Q1: 16 open-drain outputs, LED diagnostics on 8 pairs, and a CRC (revision B)."""

from collections.abc import Mapping
from functools import cache, lru_cache

from pytest_tlc.core.datasheet import (
    Chip,
    Field,
    Interval,
    Limits,
    OpenPoint,
    Register,
    change,
    fall,
    one_bit_each,
    rise,
    typical_temperature,
    typical_time,
)
from pytest_tlc.core.requirements import Catalogue, Requirement

OUTPUTS = tuple(f"DRAIN{n}" for n in range(16))
PAIRS = range(0, 16, 2)
CONFIGURATION = Register(  # 7.5
    "configuration", 24, one_bit_each((*OUTPUTS, *(f"DIAG{n}" for n in PAIRS)))
)
FAULTS = Register(  # 7.5
    "fault read-back",
    24,
    (
        Field("CRC", 0, 6),
        Field("CMD_ERR", 6),
        Field("TSD", 7),
        *one_bit_each(tuple(f"DIAG{n}_{kind}" for n in PAIRS for kind in ("SHORT", "OPEN")), 8),
    ),
)

CRC, CMD_ERR, TSD = 0x3F, 1 << 6, 1 << 7
LED_FLAGS = 0xFFFF00
DRAINS, _EVEN_DRAINS = 0xFFFF, 0x5555
GATED = {"G1": 0x00FF, "G2": 0xFF00}  # 7.3.2

# 6.5 and 6.7
READY_NS = typical_time(50_000)
DEGLITCH_NS = typical_time(35_000)
OPEN_VOLTS = Limits(4.0, 4.3, 4.5)
SHORT_VOLTS = Limits(1.0, 1.22, 1.5)
HYSTERESIS_VOLTS = 0.06
POWER_ON_VOLTS = Limits(1.5, 2.0, 2.5)
POWER_OFF_VOLTS = 1.0
SHUTDOWN_CELSIUS = typical_temperature(175)
HYSTERESIS_CELSIUS = Limits(15 / 4, 15, 30)  # only typical, but there must be some
ON_OHMS_AT_5V = Limits(5, 6.2, 8)
ON_OHMS_AT_3V3 = Limits(6, 7.3, 9)
STANDBY_AMPS = Limits(0, 0.1e-6, 1e-6)
# 6.5 gives no minimum: a quarter of the typical figure stands in.
DARK_AMPS = Limits(15e-6, 60e-6, 120e-6)
LIT_AMPS = Limits(50e-6, 210e-6, 300e-6)

CRC_WORD = OpenPoint(
    "TLC6C5816.crc-word",
    "Is the CRC that of the word that this RCK latched, or of the one before?",
    ("this", "previous"),
)
COMMAND_ERROR_SHOWS = OpenPoint(
    "TLC6C5816.command-error-shows",
    "Does a new CMD_ERR first show in this read-back, or in the next?",
    ("this", "next"),
)
READ_CLEARS = OpenPoint(
    "TLC6C5816.read-clears",
    "Does a read clear flags at the RCK that loads them, or once they are shifted out?",
    ("at-rck", "when-shifted"),
)
CLR_SHIFT_REGISTER = OpenPoint(
    "TLC6C5816.clr-shift-register",
    "Does CLR spare the shift register, or clear it too?",
    ("spared", "cleared"),
)
THERMAL_RESTART = OpenPoint(
    "TLC6C5816.thermal-restart",
    "Do outputs return from thermal shutdown on cooling, or once TSD is read?",
    ("on-cooling", "when-read"),
)


def on_ohms(vcc: float) -> Limits:
    """The row of 6.5 that holds at this VCC."""
    return ON_OHMS_AT_5V if vcc >= 4.5 else ON_OHMS_AT_3V3


def diag_bit(drain: int) -> int:
    return 1 << (16 + drain // 2)


def short_flag(drain: int) -> int:
    return 1 << (8 + drain)


def open_flag(drain: int) -> int:
    return 1 << (9 + drain)


def shorted_drains(fault_word: int) -> int:
    return (fault_word >> 8) & _EVEN_DRAINS


def open_drains(fault_word: int) -> int:
    return (fault_word >> 9) & _EVEN_DRAINS


def diag_pairs(word: int) -> tuple[int, ...]:
    """Each n for which a configuration sets DIAGn."""
    return _pairs_of(word & ~DRAINS)


@cache
def _pairs_of(diag_bits: int) -> tuple[int, ...]:
    return tuple(n for n in PAIRS if diag_bits & diag_bit(n))


@lru_cache
def clashing_pairs(word: int) -> tuple[int, ...]:
    """Each n for which a configuration sets both DIAGn and DRAINn+1 (7.3.6)."""
    return tuple(n for n in diag_pairs(word) if word & (2 << n))


def gated(levels: Mapping[str, int], *at: int) -> int:
    """The outputs whose gate is at one of these levels."""
    mask = 0
    for gate, outputs in GATED.items():
        if levels[gate] in at:
            mask |= outputs
    return mask


@lru_cache
def crc6(word: int) -> int:
    """The remainder of a 24-bit word with six zeros appended, over x^6 + x + 1 (7.3.9.3)."""
    remainder = word << 6
    while (excess := remainder.bit_length() - 7) >= 0:
        remainder ^= 0x43 << excess
    return remainder


def _requirements() -> tuple[Requirement, ...]:
    add = Catalogue("TLC6C5816")

    add.topic("Serial interface")
    add.chip("chain-length", "7.3.9")
    add.chip("shift-stages", "7.3.9.1")
    add.chip("shift-edge", "7.3.9.1")
    add.chip("sout-edge", "7.3.9.2", "The last device's SER OUT changes on the falling clock edge.")
    add.chip("frame-length", "7.3.9")
    add.chip("clock-rate", "6.6")

    add.topic("Latch and outputs")
    add.chip("cascade", "7.3.9")
    add.chip("latch-holds", "7.3.9.5")
    add.chip("output-map", "7.6.1")
    add.chip("blank", "7.3.2")
    add.chip("gate-halves", "7.3.2", "G1 gates DRAIN0 to DRAIN7, and G2 DRAIN8 to DRAIN15.")
    add.chip("rck-edge", "7.3.9", "RCK acts on its rising edge, not while high nor on falling.")
    add.chip("rck-loads", "7.3.9.2", "RCK loads the fault word, whose MSB is then on SER OUT.")
    add.chip("rck-repeat", "7.3.9", "A second RCK latches the fault word as configuration.")

    add.topic("CRC")
    add.chip("crc", "7.3.9.3", "Bits 5 to 0 read back the configuration's CRC over x^6 + x + 1.")
    add.chip("crc-per-device", "7.3.9.3", "Each device of a chain returns its own word's CRC.")
    add.chip("crc-errors", "7.3.7", "The CRC exposes any one or two bits corrupted on the line.")

    add.topic("Command error")
    add.chip("command-error", "7.3.6", "CMD_ERR sets if, and only if, DIAGn and DRAINn+1 are set.")
    add.chip("command-error-held", "7.3.6", "CMD_ERR holds until the word is corrected and read.")
    add.chip("command-error-output", "7.3.6", "In a command error the pin acts as an output.")
    add.chip("err-pin", "7.3.8", "ERR is low while any device has a flag, and released otherwise.")
    add.chip("err-sources", "7.3.8", "Open, short and thermal flags each pull ERR low.")

    add.topic("Reset")
    add.chip("clr-flags", "7.3.3, Table 1", "CLR low clears every flag and keeps them clear.")
    add.chip("clr-outputs", "7.3.3, Table 1", "CLR low clears the configuration: outputs go off.")
    add.chip("en-flags", "7.3.1, Table 1", "EN high clears every flag, whatever CLR is.")
    add.chip("en-outputs", "7.3.1, Table 1", "EN high clears the configuration: outputs go off.")
    add.chip("ready-time", "6.5", "The device works about 50 us after EN falls.")
    add.chip("power-on-reset", "7.4.2", "Power-on sets the configuration and every flag to 0.")
    add.chip("power-on-threshold", "6.5", "VCC under 1 V resets the device; 2.5 V does not.")

    add.topic("LED faults")
    add.chip("leds-not-open", "7.3.4.2")
    add.chip("leds-not-shorted", "7.3.4.3")
    add.chip("open-detect", "7.3.4.2", "An open LED sets the DIAGn_OPEN bit of its own pair.")
    add.chip("short-detect", "7.3.4.3", "A shorted LED sets the DIAGn_SHORT bit of its own pair.")
    add.chip("detect-conditions", "7.3.4.1", "Detection needs DIAGn set, DRAINn on, its gate low.")
    add.chip("diag-on-output", "7.3.4.1", "DIAGn watches its pin even where that drives an LED.")
    add.chip("deglitch", "6.7", "A fault must last about 35 us to be flagged.")
    add.chip("fault-keeps-output", "7.3.4.2", "A flagged channel stays on.")
    add.chip(
        "flag-held", "7.3.4.2", "A flag holds until its fault is gone and read, even if G cycles."
    )
    add.chip("flag-reset", "7.3.3, Table 1", "CLR and EN each clear LED flags without a read.")
    add.chip("open-threshold", "6.5", "An anode reads as open from between 4 V and 4.5 V up.")
    add.chip("short-threshold", "6.5", "An anode reads as shorted from between 1.5 V and 1 V down.")

    add.topic("Thermal")
    add.chip("tsd-cool", "7.6.2", "A cool device reports no thermal shutdown.")
    add.chip("tsd-threshold", "6.5", "TSD sets at about 175 C, and ends about 15 C below that.")
    add.chip("tsd-dark", "7.3.5", "A hot device goes dark, and lights again once cool and read.")
    add.chip("tsd-held", "7.3.5", "TSD holds until the device is cool and the flag was read.")

    add.topic("Currents")
    add.chip("led-current", "8.2.2", "Each LED carries the current that its series resistor sets.")
    add.chip("on-resistance", "6.5", "An output that is on has 5 to 8 ohm at 5 V, 6 to 9 at 3.3 V.")
    add.chip("leakage", "6.5")
    add.chip("supply-current", "6.5")
    add.chip("standby-current", "6.5", "With EN high a device draws at most 1 uA.")

    for name in ("clock-frequency", "pulse-width", "setup-time", "hold-time"):
        add.controller(name, "6.6")
    add.controller("whole-frames", "7.3.9.1")
    add.controller("latch-needs-clock", "7.3.9.1")
    add.controller("single-rck", "7.3.9.2", "RCK is not repeated on the fault word that it loaded.")
    add.controller("diag-or-drain", "7.3.6", "No word sets both DIAGn and DRAINn+1.")
    add.controller("ready-wait", "6.5", "Nothing is clocked until the device is ready.")
    add.controller("status-wait", "6.7", "LED flags are read only after the deglitch time.")
    add.controller("read-back", "7.3.9.3")

    add.out_of_reach("switching-times", "6.7")
    add.out_of_reach("logic-levels", "6.5")
    add.out_of_reach(
        "detect-hysteresis",
        "6.5",
        "The open and short comparators have about 60 mV of hysteresis.",
        "the figure is only typical, so there is no limit to judge by",
    )
    add.out_of_reach(
        "diag-impedance",
        "7.3.4.1",
        "A DIAG pin is high-impedance while its DRAIN is off.",
        "the datasheet gives no limit for the current into it",
    )
    add.out_of_reach(
        "clocked-supply-current",
        "6.5",
        "With a 5 MHz clock a device draws at most 600 uA.",
        "an adapter cannot hold a steady clock while a meter reads",
    )
    add.out_of_reach("ratings", "6.1, 6.2, 6.4")
    return add.done()


TLC6C5816 = Chip(
    name="TLC6C5816",
    datasheet="TLC6C5816-Q1 revision B",
    clock="SRCK",
    data_in="SER_IN",
    data_out="SER_OUT",
    latch="RCK",
    gates=("G1", "G2"),
    flag="ERR",
    idle={"SRCK": 0, "SER_IN": 0, "RCK": 0, "G1": 1, "G2": 1, "CLR": 1, "EN": 0},
    straps={"G1": (0,), "G2": (0,), "CLR": (1,), "EN": (0,)},
    outputs=OUTPUTS,
    width=24,
    registers=(CONFIGURATION, FAULTS),
    vcc=(3.0, 5.5),
    max_output_volts=40,
    max_output_amps=0.050,
    leakage_amps=0.1e-6,
    leakage_volts=30,
    logic_high=(0, 2.4),
    on_ohms=Limits(ON_OHMS_AT_5V.low, ON_OHMS_AT_3V3.typical, ON_OHMS_AT_3V3.high),
    max_watts=(150 - 70) / 44.4,  # 6.1 and 6.4: the hottest junction, and R(JA)
    max_input_volts=6,
    sink=None,
    timing=(
        Interval("clock-frequency", "SRCK period", rise("SRCK"), rise("SRCK"), 100),
        Interval("pulse-width", "SRCK high", rise("SRCK"), fall("SRCK"), 30),
        Interval("pulse-width", "SRCK low", fall("SRCK"), rise("SRCK"), 30),
        Interval("pulse-width", "SER_IN pulse", change("SER_IN"), change("SER_IN"), 40),
        Interval("setup-time", "SER_IN to SRCK rising", change("SER_IN"), rise("SRCK"), 15),
        Interval("setup-time", "SRCK rising to RCK rising", rise("SRCK"), rise("RCK"), 200),
        Interval("hold-time", "SRCK rising to SER_IN", rise("SRCK"), change("SER_IN"), 15),
    ),
    readback_hz=10.8e6,  # by the typical 35 ns of 6.7; a cascade at 10 MHz allows no more
    typical_board={"vcc": 3.3, "vled": 12.0, "vf": 2.0, "r_series": 500},
    requirements=_requirements(),
    open_points=(CRC_WORD, COMMAND_ERROR_SHOWS, READ_CLEARS, CLR_SHIFT_REGISTER, THERMAL_RESTART),
    diag_outputs=OUTPUTS[::2],
)
