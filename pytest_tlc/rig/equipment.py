"""Builds a rig's instruments on its open ports."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from pytest_tlc.ftdi.adapters import CLOCK, DATA_OUT, pin_name
from pytest_tlc.ftdi.backend import FtdiBackend, Port, idle_outputs
from pytest_tlc.instruments import registers, scpi, spare_pins
from pytest_tlc.instruments.mcp3208 import Mcp3208Meter
from pytest_tlc.rig import instrument_tables as tables
from pytest_tlc.rig.files import RigSpec
from pytest_tlc.rig.wiring import Pin


def outputs_at_rest(rig: RigSpec, on_bus: bool) -> dict[int, int]:
    """The pins that one of the rig's ports drives from the moment that it opens."""
    levels = {CLOCK: 0, DATA_OUT: 0} if on_bus else idle_outputs(rig.circuit, rig.pins)
    if on_bus:
        levels |= {pin: registers.IDLE.get(name, 1) for name, pin in _bus_pins(rig).items()}
    power = rig.instruments.get("power")
    if isinstance(power, tables.PowerPinTable) and power.pin.on_bus == on_bus:
        levels[power.pin.number] = power.on
    return levels


def _bus_pins(rig: RigSpec) -> dict[str, int]:
    pins = {}
    for table in rig.instruments.values():
        match table:
            case tables.RegisterSenseTable():
                pins[registers.LOAD] = table.load.number
            case tables.RelayTable():
                pins |= {registers.LATCH: table.latch.number, registers.ENABLE: table.enable.number}
            case tables.AdcTable():
                pins |= {_name(rig, select): select.number for select in table.select}
    return pins


def _name(rig: RigSpec, pin: Pin) -> str:
    assert rig.bus_url is not None
    return pin_name(pin.number, rig.bus_url.port)


@dataclass
class Equipment:
    """`ports` has the chain's port under False and the instruments' under True, as `Pin` does."""

    rig: RigSpec
    ports: Mapping[bool, Port]
    open_visa: Callable[[str], scpi.Resource]
    sleep: Callable[[float], None]
    resources: ExitStack
    sessions: dict[str, scpi.Session] = field(default_factory=dict)

    def connect_all(self) -> dict[str, Any]:
        instruments = {kind: self.connect(kind) for kind in self.rig.instruments}
        if self.rig.supply_switches_power:
            instruments["power"] = instruments["supply"]
        return instruments

    def connect(self, kind: str) -> Any:
        """The instrument, once it has answered. Nothing on the board changes."""
        table = self.rig.instruments[kind]
        if isinstance(table, tables.Scpi):
            return self._scpi(table)
        if isinstance(table, tables.PinSenseTable):
            return self._pin_sense(table)
        if isinstance(table, tables.PowerPinTable):
            backend = self._backend(table.pin.on_bus, {spare_pins.POWER: table.pin.number})
            return spare_pins.PowerPin(backend, table.on, table.settle * 1e9)
        instrument = self._on_bus(table)
        instrument.check()
        return instrument

    def _on_bus(
        self, table: tables.InstrumentTable
    ) -> registers.RegisterSense | registers.RegisterRelays | Mcp3208Meter:
        loop, circuit = self._loop(), self.rig.circuit
        if isinstance(table, tables.RegisterSenseTable):
            reach = table.reach(circuit)
            return registers.RegisterSense(
                loop, table.outputs, reach, table.lit, table.settle * 1e9
            )
        if isinstance(table, tables.RelayTable):
            relays = table.reach(circuit)
            return registers.RegisterRelays(loop, table.relays, relays, table.settle * 1e9)
        assert isinstance(table, tables.AdcTable)
        return Mcp3208Meter(
            loop,
            [_name(self.rig, select) for select in table.select],
            table.outputs,
            table.reach(circuit),
            table.scale(circuit),
            table.accuracy,
            table.settle * 1e9,
        )

    def _loop(self) -> registers.Loop:
        relays, sense = self.rig.instruments.get("faults"), self.rig.instruments.get("sense")
        relay_count = len(relays.relays) if isinstance(relays, tables.RelayTable) else 0
        sense_count = len(sense.outputs) if isinstance(sense, tables.RegisterSenseTable) else 0
        return registers.Loop(
            self._backend(True, _bus_pins(self.rig)),
            self.rig.bus_hz,
            registers.whole_registers(relay_count),
            registers.whole_registers(sense_count),
        )

    def _pin_sense(self, table: tables.PinSenseTable) -> spare_pins.PinSense:
        wired = dict(zip(table.outputs, table.pins, strict=True))
        numbers = {output: pin.number for output, pin in wired.items()}
        by_port = {
            on_bus: self._backend(
                on_bus, {name: numbers[name] for name in wired if wired[name].on_bus == on_bus}
            )
            for on_bus in self.ports
        }
        backends = {name: by_port[wired[name].on_bus] for name in table.reach(self.rig.circuit)}
        return spare_pins.PinSense(backends, table.lit, table.settle * 1e9)

    def _scpi(self, table: tables.Scpi) -> Any:
        session, circuit = self._session(table.resource), self.rig.circuit
        if isinstance(table, tables.ScpiOutputTable | tables.SupplyMeterTable):
            session.number(table.query)
        if isinstance(table, tables.ScpiOutputTable):
            return scpi.ScpiOutputMeter(session, table.query, table.accuracy, table.outputs[0])
        if isinstance(table, tables.SupplyMeterTable):
            return scpi.ScpiSupplyMeter(session, table.query, table.accuracy)
        assert isinstance(table, tables.SupplyTable)
        nominal = {"vcc": circuit.vcc, "vled": circuit.vled}
        return scpi.ScpiSupply(
            session, table.channels, nominal, table.max_volts(circuit), table.accuracy, self.sleep
        )

    def _session(self, name: str) -> scpi.Session:
        if name not in self.sessions:
            session = scpi.Session(name, self.open_visa(name))
            self.resources.callback(session.close)
            session.identify()
            self.sessions[name] = session
        return self.sessions[name]

    def _backend(self, on_bus: bool, pins: Mapping[str, int]) -> FtdiBackend:
        return FtdiBackend(self.ports[on_bus], pins)
