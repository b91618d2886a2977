"""TLC5952: 24 constant-current outputs in three colour groups, with status (SBVS129A)."""

from enum import IntEnum

from pytest_tlc.core.datasheet import (
    Chip,
    CurrentSink,
    Field,
    Interval,
    Limits,
    OpenPoint,
    Register,
    SupplyRow,
    change,
    fall,
    one_bit_each,
    rise,
)
from pytest_tlc.core.requirements import Catalogue, Requirement

OUTPUTS = tuple(f"OUT{colour}{n}" for n in range(8) for colour in "RGB")  # Figure 33
SELECT = Field("SELECT", 24)
ON_OFF = Register("on/off", 25, (*one_bit_each(OUTPUTS), SELECT))
CONTROL = Register(  # Table 4
    "control",
    25,
    (Field("BCR", 0, 7), Field("BCG", 7, 7), Field("BCB", 14, 7), Field("DETECT", 21, 3), SELECT),
)
STATUS = Register("status", 25, (*one_bit_each(OUTPUTS), Field("TEF", 24)))  # Figure 35

STATUS_VALID_NS = 1000  # "LED Open Detection"
SHUTDOWN_CELSIUS = Limits(150, 165, 180)  # "Electrical Characteristics"
HYSTERESIS_CELSIUS = Limits(5, 10, 20)


class Detect(IntEnum):
    """What the status word reports, and at which output voltage (Table 4)."""

    OPEN_0V3 = 0
    OPEN_0V6 = 1
    OPEN_0V9 = 2
    OPEN_1V2 = 3
    SHORT_60 = 4
    SHORT_70 = 5
    SHORT_80 = 6
    SHORT_90 = 7


# "Electrical Characteristics": volts for the open codes, shares of VCC for the short codes.
THRESHOLDS = (
    Limits(0.25, 0.3, 0.35),
    Limits(0.5, 0.6, 0.7),
    Limits(0.8, 0.9, 1.0),
    Limits(1.1, 1.2, 1.3),
    Limits(0.55, 0.6, 0.65),
    Limits(0.65, 0.7, 0.75),
    Limits(0.75, 0.8, 0.85),
    Limits(0.85, 0.9, 0.95),
)

NEW_DATA = OpenPoint(
    "TLC5952.new-data",
    "How many clocks count as the new data that LAT needs?",
    ("any-clock", "whole-word"),
)
BRIGHTNESS_ZERO = OpenPoint(
    "TLC5952.brightness-zero",
    "Does detection still report an open LED at brightness 0?",
    ("reports", "silent"),
)


def latch_for(word: int) -> Register:
    """The latch that a word goes to ("Register and Data Latch Configuration")."""
    return CONTROL if word >> SELECT.lsb else ON_OFF


def _requirements() -> tuple[Requirement, ...]:
    terminals, electrical = "Terminal Functions", "Electrical Characteristics"
    latches, sid = "Register and Data Latch Configuration", "Status Information Data"
    detection, bc = "LED Open Detection, LED Short Detection and TEF", "Global Brightness Control"
    conditions, on_off = "Recommended Operating Conditions", "Output On/Off Control"
    add = Catalogue("TLC5952")

    add.topic("Serial interface")
    add.chip("chain-length", latches)
    add.chip("shift-stages", terminals)
    add.chip("shift-edge", terminals)
    add.chip("sout-edge", terminals, "The last device's SOUT changes on the rising clock edge.")
    add.chip("frame-length", terminals)
    add.chip("clock-rate", conditions)

    add.topic("Latch and outputs")
    add.chip("cascade", latches)
    add.chip("latch-holds", "Output On/Off Data Latch")
    add.chip("output-map", f"{latches}, Figure 33")
    add.chip("blank", on_off)
    add.chip("latch-select", latches, "Bit 24 picks each device's latch; a frame may mix both.")
    add.chip("latches-apart", latches, "Writing one latch leaves the other alone.")
    add.chip("lat-edge", terminals, "LAT acts on its rising edge, not while high nor on falling.")
    add.chip("lat-needs-data", sid, "A LAT with no new data is ignored.")

    add.topic("Status")
    add.chip("status-load", sid, "An on/off write loads status into the shift register.")
    add.chip("control-keeps-register", sid, "A control write leaves the shift register alone.")
    add.chip("status-map", f"{sid}, Figure 35", "Each output's flag has its on/off bit's place.")
    add.chip("status-before", sid, "Status describes the outputs as they were before the latch.")
    add.chip("status-off", detection, "An output that is off reads 0 under every detection code.")
    add.chip(
        "status-delay",
        detection,
        "Status is valid 1 us after BLANK falls, and 1.183 us after LAT rises.",
    )
    add.chip("holder", detection, "Status follows while BLANK is low and freezes while it is high.")

    add.topic("LED faults")
    add.chip("leds-not-open", detection)
    add.chip("leds-not-shorted", detection)
    add.chip("detect-healthy", "Table 5", "A good LED trips a code only past that code's voltage.")
    add.chip("open-detect", detection, "Codes 0 to 3 flag an open LED, and no shorted one.")
    add.chip("ground-detect", detection, "An output shorted to ground reads as open.")
    add.chip("short-detect", detection, "Codes 4 to 7 flag a shorted LED, and no open one.")
    add.chip("open-threshold", electrical, "Codes 0 to 3 trip at 0.3, 0.6, 0.9 and 1.2 V.")
    add.chip("short-threshold", electrical, "Codes 4 to 7 trip at 60, 70, 80 and 90 % of VCC.")

    add.topic("Thermal")
    add.chip("tef-cool", "Table 5", "A cool device reports no thermal error.")
    add.chip("tef-threshold", electrical, "TEF sets between 150 C and 180 C.")
    add.chip("tef-hysteresis", electrical, "TEF ends 5 C to 20 C below where it set.")
    add.chip("tef-first", f"{sid}, Figure 35", "The last device's TEF is on SOUT before any clock.")
    add.chip("tef-held", detection, "TEF is held until read, and clears at a LAT after cooling.")
    add.chip("tsd-dark", "Thermal Shutdown", "A hot device goes dark, and restarts once cool.")

    add.topic("Brightness")
    add.chip("brightness-map", "Table 4", "Each brightness field sets its own colour group alone.")
    add.chip(
        "brightness-steps", f"{bc}, Table 2", "Current is BC / 127 of full scale at each step."
    )

    add.topic("Currents")
    add.chip("current", f"{electrical}, Table 1")
    add.chip("channel-match", electrical)
    add.chip("device-match", electrical)
    add.chip("line-regulation", electrical)
    add.chip("load-regulation", electrical)
    add.chip("leakage", electrical)
    add.chip("supply-current", electrical)

    for name in ("clock-frequency", "pulse-width", "setup-time", "hold-time"):
        add.controller(name, conditions)
    add.controller("whole-frames", latches)
    add.controller("word-padding", latches, "A chain's 25-bit words follow with no bits between.")
    add.controller("latch-needs-clock", sid)
    add.controller("init-before-light", "Control Data Latch")
    add.controller("status-wait", detection, "Status is read only after 1 us of steady light.")
    add.controller("read-back", sid)

    add.out_of_reach("switching-times", "Switching Characteristics")
    add.out_of_reach(
        "output-stagger",
        "Noise Reduction",
        "Outputs switch one after another, a few nanoseconds apart.",
        "nanosecond times need an oscilloscope",
    )
    add.out_of_reach("logic-levels", electrical)
    add.out_of_reach("reference-voltage", electrical)
    add.out_of_reach("ratings", "Absolute Maximum Ratings")
    return add.done()


_RED_GREEN = Limits(0.029, 0.032, 0.035)

TLC5952 = Chip(
    name="TLC5952",
    datasheet="SBVS129A",
    clock="SCLK",
    data_in="SIN",
    data_out="SOUT",
    latch="LAT",
    gates=("BLANK",),
    flag=None,
    idle={"SCLK": 0, "SIN": 0, "LAT": 0, "BLANK": 1},
    straps={"BLANK": (0,)},
    outputs=OUTPUTS,
    width=25,
    registers=(ON_OFF, CONTROL, STATUS),
    vcc=(3.0, 5.5),
    max_output_volts=15,
    max_output_amps=0.035,
    max_watts=1.8,  # "Dissipation Ratings"
    leakage_amps=0.1e-6,
    leakage_volts=15,
    logic_high=(0.7, 0),
    sink=CurrentSink(
        r_iref=(1370, 24_000),
        amps={
            1500: {"OUTR": _RED_GREEN, "OUTG": _RED_GREEN, "OUTB": Limits(0.0218, 0.024, 0.0262)}
        },
        groups={"OUTR": range(0, 24, 3), "OUTG": range(1, 24, 3), "OUTB": range(2, 24, 3)},
        channel_error=0.03,
        device_error=0.06,
        line_regulation=0.01,
        load_regulation=0.03,
        # Only the first row keeps its conditions in the text. The last is the highest of all,
        # so it bounds a lit chip at the table's 1.5 kohm whatever its conditions are.
        supply=(SupplyRow(24_000, False, 0.003), SupplyRow(1500, True, 0.050)),
    ),
    timing=(
        Interval("clock-frequency", "SCLK period", rise("SCLK"), rise("SCLK"), 1e9 / 35e6),
        Interval("pulse-width", "SCLK high", rise("SCLK"), fall("SCLK"), 10),
        Interval("pulse-width", "SCLK low", fall("SCLK"), rise("SCLK"), 10),
        Interval("pulse-width", "LAT high", rise("LAT"), fall("LAT"), 15),
        Interval("pulse-width", "BLANK high", rise("BLANK"), fall("BLANK"), 15),
        Interval("pulse-width", "BLANK low", fall("BLANK"), rise("BLANK"), 15),
        Interval("setup-time", "SIN to SCLK rising", change("SIN"), rise("SCLK"), 4),
        Interval("setup-time", "LAT rising to SCLK rising", rise("LAT"), rise("SCLK"), 150),
        Interval("hold-time", "SCLK rising to SIN", rise("SCLK"), change("SIN"), 3),
        Interval("hold-time", "SCLK rising to LAT rising", rise("SCLK"), rise("LAT"), 10),
    ),
    readback_hz=32.2e6,
    typical_board={"vcc": 3.3, "vled": 4.0, "vf": 2.4, "r_iref": 1500},
    requirements=_requirements(),
    open_points=(NEW_DATA, BRIGHTNESS_ZERO),
)
