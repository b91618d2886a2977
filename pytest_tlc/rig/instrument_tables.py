"""The tables of a rig file that describe instruments: one class for each kind and type."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from pytest_tlc.chips.circuit import Circuit, Fault
from pytest_tlc.errors import InputError
from pytest_tlc.instruments import mcp3208
from pytest_tlc.instruments.protocols import Accuracy
from pytest_tlc.rig import quantities
from pytest_tlc.rig.chain_table import (
    check_logic,
    check_rail,
    check_switched_current,
    expand_outputs,
)
from pytest_tlc.rig.tables import Mistake, Seconds, Table, Volts, Whole, at_key, choice, words
from pytest_tlc.rig.wiring import Pin, Wiring


@dataclass(frozen=True)
class Context:
    """What an instrument's table is read against."""

    table: str
    circuit: Circuit
    logic: float | None
    wiring: Wiring


def _outputs(value: object, info: ValidationInfo) -> tuple[str, ...]:
    outputs = expand_outputs(_context(info).circuit, tuple(words(value)))
    for output, count in Counter(outputs).items():
        if count > 1:
            raise InputError(f"{output} is listed twice; list each output once, in wiring order")
    return tuple(outputs)


def _pin(value: object, info: ValidationInfo) -> Pin:
    return _context(info).wiring.claim_spare(value, f"{_context(info).table}.{info.field_name}")


def _bus_pin(value: object, info: ValidationInfo) -> Pin:
    return _context(info).wiring.claim_on_bus(value, f"{_context(info).table}.{info.field_name}")


def _context(info: ValidationInfo) -> Context:
    assert isinstance(info.context, Context)
    return info.context


def _each(parse: Any) -> PlainValidator:
    return PlainValidator(lambda value, info: tuple(parse(each, info) for each in words(value)))


def _accuracy(unit: quantities.Unit) -> PlainValidator:
    return PlainValidator(lambda value: quantities.parse_accuracy(value, unit))


_Outputs = Annotated[tuple[str, ...], PlainValidator(_outputs)]
_BusPin = Annotated[Pin, PlainValidator(_bus_pin)]
_Level = Annotated[int, BeforeValidator(lambda value: choice(value, ("low", "high")) == "high")]
_Gain = Annotated[float, BeforeValidator(lambda value: quantities.RATIO.parse(value))]
_Shunt = Annotated[float, BeforeValidator(lambda value: quantities.SENSE_OHMS.parse(value))]
_AmpsAccuracy = Annotated[Accuracy, _accuracy(quantities.AMPS)]
_VoltsAccuracy = Annotated[Accuracy, _accuracy(quantities.VOLTS)]
_Channel = Annotated[Whole, Field(ge=1)]

_ACCURACY_IN_AMPS = 'its worst error, such as accuracy = "0.5 % + 20 uA"'
_ACCURACY_IN_VOLTS = 'its worst error, such as accuracy = "0.5 % + 5 mV"'


class InstrumentTable(Table):
    type: str = ""

    def check(self, context: Context) -> None:
        """Raise `Mistake` if the keys do not fit each other or the board."""


class OnOutputs(InstrumentTable):
    outputs: _Outputs = Field(description='outputs = "all", or a list in wiring order')

    def reach(self, circuit: Circuit) -> frozenset[str]:
        """An output with no LED may hold a place in the wiring, but shows nothing."""
        return frozenset(self.outputs).intersection(circuit.leds)

    def check(self, context: Context) -> None:
        if not self.reach(context.circuit):
            raise Mistake(f"{context.table}.outputs", "names no output with an LED; list some")


class Scpi(InstrumentTable):
    resource: str = Field(description='its VISA name, such as resource = "TCPIP::dmm::INSTR"')


class SenseTable(OnOutputs):
    lit: _Level = 0
    settle: Seconds = 100e-6


class RegisterSenseTable(SenseTable):
    load: _BusPin = Field(description='the pin on SH/LD, such as load = "BD3"')


class PinSenseTable(SenseTable):
    pins: Annotated[tuple[Pin, ...], _each(_pin)] = Field(
        description='a spare pin for each output, such as pins = ["AC0", "AC1"]'
    )

    def check(self, context: Context) -> None:
        super().check(context)
        if len(self.pins) != len(self.outputs):
            raise Mistake(
                "sense.pins",
                f"has {len(self.pins)} pins for {len(self.outputs)} outputs; give one for each",
            )


class RelayTable(InstrumentTable):
    latch: _BusPin = Field(description='the pin on RCLK, such as latch = "BD5"')
    enable: _BusPin = Field(description='the pin on OE, such as enable = "BD6"')
    open: _Outputs = ()
    short: _Outputs = ()
    ground: _Outputs = ()
    settle: Seconds = 20e-3

    @property
    def relays(self) -> list[tuple[str, Fault]]:
        """In wiring order, from QA of the first register."""
        return [(output, fault) for fault in Fault for output in getattr(self, fault)]

    def reach(self, circuit: Circuit) -> dict[Fault, frozenset[str]]:
        return {fault: frozenset(getattr(self, fault)) & set(circuit.leds) for fault in Fault}

    def check(self, context: Context) -> None:
        circuit = context.circuit
        if not self.relays:
            raise Mistake("faults", "has no relays; list outputs under open, short or ground")
        if self.short and circuit.chip.sink is None:
            with at_key("faults.short"):
                check_switched_current(circuit, circuit.vled, "a shorted LED")


class MeterTable(OnOutputs):
    accuracy: Accuracy


class AdcTable(MeterTable):
    symbol: ClassVar[str]
    select: Annotated[tuple[Pin, ...], _each(_bus_pin)] = Field(
        description='the pin on each converter\'s CS, such as select = ["BC0", "BC1"]'
    )
    vref: Volts = Field(description='the converters\' reference, such as vref = "3 V"')
    gain: _Gain = 1.0
    settle: Seconds = 200e-6

    @property
    def full_scale(self) -> float:
        return self.vref / self.gain

    def scale(self, circuit: Circuit) -> mcp3208.Scale:
        return mcp3208.Scale(self.full_scale, self.symbol)

    def check(self, context: Context) -> None:
        super().check(context)
        needed = -(-len(self.outputs) // mcp3208.CHANNELS)
        if len(self.select) != needed:
            raise Mistake(
                f"{context.table}.select",
                f"has {len(self.select)} pins, but {len(self.outputs)} outputs take {needed} "
                f"converters of {mcp3208.CHANNELS} channels; give a pin for each",
            )
        step = self.full_scale / mcp3208.STEPS
        if self.accuracy.offset < step:
            raise Mistake(
                f"{context.table}.accuracy",
                f"is finer than the converter's step of {step * 1e3:.3g} m{self.symbol}; "
                "add an offset of at least that",
            )


class AdcVoltmeterTable(AdcTable):
    symbol = "V"
    accuracy: _VoltsAccuracy = Field(description=_ACCURACY_IN_VOLTS)


class AdcMeterTable(AdcTable):
    symbol = "A"
    accuracy: _AmpsAccuracy = Field(description=_ACCURACY_IN_AMPS)
    r_sense: _Shunt = Field(description='the sense resistors\' value, such as r_sense = "1 ohm"')

    @property
    def full_scale(self) -> float:
        return self.vref / self.gain / self.r_sense

    def scale(self, circuit: Circuit) -> mcp3208.Scale:
        # `check` has shown that no good constant-current output reaches the top.
        return mcp3208.Scale(self.full_scale, self.symbol, circuit.chip.sink is not None)

    def check(self, context: Context) -> None:
        super().check(context)
        circuit = context.circuit
        if sink := circuit.chip.sink:
            most = max(sink.limits(circuit.r_iref, group).high for group in sink.groups)
            # The table's limit holds at 1 V; a good part may draw more at 3 V and another VCC.
            most *= (1 + 2 * sink.load_regulation) * (1 + sink.line_regulation)
        else:
            most = (circuit.vled - circuit.vf + circuit.vf_tolerance) / circuit.r_series
        if most + self.accuracy.error(most) > self.full_scale:
            raise Mistake(
                "meter.gain",
                f"the meter reads up to {self.full_scale * 1e3:.3g} mA, but a good board may "
                f"draw {most * 1e3:.3g} mA; lower gain or r_sense",
            )


class ScpiOutputTable(Scpi, MeterTable):
    query: str

    def check(self, context: Context) -> None:
        super().check(context)
        if len(self.outputs) != 1:
            raise Mistake(
                f"{context.table}.outputs", "a SCPI meter is wired to one output; name just that"
            )


class ScpiMeterTable(ScpiOutputTable):
    accuracy: _AmpsAccuracy = Field(description=_ACCURACY_IN_AMPS)
    query: str = "MEAS:CURR:DC?"


class ScpiVoltmeterTable(ScpiOutputTable):
    accuracy: _VoltsAccuracy = Field(description=_ACCURACY_IN_VOLTS)
    query: str = "MEAS:VOLT:DC?"


class SupplyMeterTable(Scpi):
    accuracy: _AmpsAccuracy = Field(description=_ACCURACY_IN_AMPS)
    query: str = "MEAS:CURR:DC?"


class SupplyTable(Scpi):
    accuracy: _VoltsAccuracy = Field(description=_ACCURACY_IN_VOLTS)
    vcc_channel: _Channel | None = None
    vled_channel: _Channel | None = None
    max_vcc: Volts | None = None
    max_vled: Volts | None = None

    @property
    def channels(self) -> dict[str, int]:
        channels = {"vcc": self.vcc_channel, "vled": self.vled_channel}
        return {rail: channel for rail, channel in channels.items() if channel}

    def max_volts(self, circuit: Circuit) -> dict[str, float]:
        """A rail goes no higher than the circuit's voltage unless the file says so."""
        return {
            rail: getattr(self, f"max_{rail}") or getattr(circuit, rail) for rail in self.channels
        }

    def check(self, context: Context) -> None:
        circuit = context.circuit
        if not self.channels:
            raise Mistake("supply", "sets no rail; add vcc_channel = 1, vled_channel = 2, or both")
        if self.vcc_channel == self.vled_channel:
            raise Mistake("supply.vled_channel", "is VCC's channel too; give each rail its own")
        for rail, volts in self.max_volts(circuit).items():
            with at_key(f"supply.max_{rail}"):
                check_rail(circuit.chip, rail, volts)
                if volts < getattr(circuit, rail):
                    raise InputError(f"is under chain.{rail}; raise it, or delete it")
        if self.vcc_channel and context.logic is not None:
            with at_key("supply.vcc_channel"):
                for vcc in (circuit.chip.vcc[0], self.max_volts(circuit)["vcc"]):
                    check_logic(circuit.chip, vcc, context.logic)


class PowerPinTable(InstrumentTable):
    pin: Annotated[Pin, PlainValidator(_pin)] = Field(description='a spare pin, as in pin = "AD7"')
    on: _Level = 1
    settle: Seconds = 50e-3


TYPES: dict[str, dict[str, type[InstrumentTable]]] = {
    "sense": {"74hc165": RegisterSenseTable, "pins": PinSenseTable},
    "faults": {"74hc595": RelayTable},
    "meter": {"mcp3208": AdcMeterTable, "scpi": ScpiMeterTable},
    "voltmeter": {"mcp3208": AdcVoltmeterTable, "scpi": ScpiVoltmeterTable},
    "supply_meter": {"scpi": SupplyMeterTable},
    "supply": {"scpi": SupplyTable},
    "power": {"pin": PowerPinTable},
}


def read_instrument(values: object, context: Context) -> InstrumentTable:
    kind = context.table
    if not isinstance(values, dict):
        raise Mistake(kind, f"must be one table; start it with the line [{kind}]")
    given = next((value for key, value in values.items() if key.casefold() == "type"), None)
    with at_key(f"{kind}.type"):
        if given is None:
            types = " or ".join(f'type = "{name}"' for name in TYPES[kind])
            raise InputError(f"is missing; add {types}")
        table = TYPES[kind][choice(given, TYPES[kind])].read(kind, values, context)
    table.check(context)
    return table
