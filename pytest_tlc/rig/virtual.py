"""A rig built of virtual parts: adapters on a USB bus, the board, and each instrument."""

from collections import defaultdict
from functools import partial
from zlib import crc32

from pytest_tlc.ftdi.adapters import FT2232H, Url
from pytest_tlc.instruments import virtual_parts as parts
from pytest_tlc.instruments.mcp3208 import CHANNELS
from pytest_tlc.instruments.simulated import (
    SimulatedMeter,
    SimulatedSupplyMeter,
    SimulatedVoltmeter,
)
from pytest_tlc.instruments.virtual_scpi import VirtualScpi
from pytest_tlc.rig import instrument_tables as tables
from pytest_tlc.rig.files import RigSpec
from pytest_tlc.sim.adapter import VirtualAdapter
from pytest_tlc.sim.board import Board
from pytest_tlc.sim.peripheral import Peripheral, WiredBoard
from pytest_tlc.sim.virtual_usb import VirtualUsb


class VirtualRig:
    """`urls` and `adapters` have the chain's under False and the instruments' under True."""

    def __init__(self, rig: RigSpec, board: Board) -> None:
        self.usb, self.board, self.bus = VirtualUsb(), board, parts.InstrumentBus()
        self._rails = parts.Rails(board)
        self.visa: dict[str, VirtualScpi] = defaultdict(lambda: VirtualScpi(self._rails))
        self.urls: dict[bool, Url] = {}
        self.adapters: dict[bool, VirtualAdapter] = {}
        self._plug(False, rig.url or Url(None, 2 if _is_port_a(rig.bus_url) else 1), rig.name)
        self._wire(False, WiredBoard(board, rig.pins))
        if rig.bus_url:
            self._plug(True, rig.bus_url, rig.name)
            self._wire(True, self.bus)
        for kind, table in rig.instruments.items():
            self._add(kind, table)

    def _plug(self, on_bus: bool, url: Url, rig_name: str) -> None:
        kind = url.type or FT2232H
        # The serial names the port's lock, so rigs that give none must not share one.
        serial = url.serial or f"V{crc32(repr((rig_name, url.location)).encode()):08X}"
        same = (each for each in self.usb.adapters if (each.type, each.serial) == (kind, serial))
        adapter = self.adapters[on_bus] = next(same, None) or self.usb.plug(kind, serial)
        self.urls[on_bus] = Url(kind, url.port, location=adapter.location)

    def _wire(self, on_bus: bool, peripheral: Peripheral) -> None:
        self.adapters[on_bus].ports[self.urls[on_bus].port].wired.append(peripheral)

    def _add(self, kind: str, table: tables.InstrumentTable) -> None:
        board = self.board
        probe = SimulatedMeter(board) if kind == "meter" else SimulatedVoltmeter(board)
        match table:
            case tables.RelayTable():
                pins = table.latch.number, table.enable.number
                self.bus.loop.insert(0, parts.Hc595Relays(board, table.relays, *pins))
            case tables.RegisterSenseTable():
                sense = parts.Hc165Sense(board, table.outputs, table.load.number, table.lit)
                self.bus.loop.append(sense)
            case tables.PinSenseTable():
                for output, pin in zip(table.outputs, table.pins, strict=True):
                    self._wire(pin.on_bus, parts.SensePin(board, output, pin.number, table.lit))
            case tables.AdcTable():
                for index, select in enumerate(table.select):
                    read = partial(_channel_share, probe, table, index * CHANNELS)
                    self.bus.converters.append(parts.Mcp3208(select.number, read))
            case tables.ScpiOutputTable():
                outputs = table.outputs
                self.visa[table.resource].readings[table.query] = lambda: probe.read(outputs)[0]
            case tables.SupplyMeterTable():
                self.visa[table.resource].readings[table.query] = SimulatedSupplyMeter(board).read
            case tables.SupplyTable():
                channels = {channel: rail for rail, channel in table.channels.items()}
                self.visa[table.resource].channels = channels
            case tables.PowerPinTable():
                switch = parts.LoadSwitch(self._rails, table.pin.number, table.on)
                self._wire(table.pin.on_bus, switch)


def _is_port_a(url: Url | None) -> bool:
    return url is not None and url.port == 1


def _channel_share(
    probe: SimulatedMeter, table: tables.AdcTable, first: int, channel: int
) -> float:
    """A channel that has no output is tied to ground."""
    wired = table.outputs[first + channel : first + channel + 1]
    return sum(probe.read(wired)) / table.full_scale
