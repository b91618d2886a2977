"""An AVR in yasimavr. This is the only module that imports it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from yasimavr.device_library import load_device, model_list
from yasimavr.lib import core
from yasimavr.utils.uart import UART_IO

from pytest_tlc.errors import InputError, suggest
from pytest_tlc.firmware.findings import FirmwareFailure
from pytest_tlc.firmware.loop.elf import check_elf

_STATE = core.Wire.StateEnum
_LEVELS = {_STATE.High: 1, _STATE.PullUp: 1, _STATE.Low: 0, _STATE.PullDown: 0}
_STATE_CHANGE = int(core.Wire.SignalId.StateChange)
_OPTIONS = {
    # Silicon shrugs these off, and working firmware does them.
    "IgnoreBadCpuIO": True,
    "IgnoreBadCpuLPM": True,
    # After main returns, the UART must still empty and the watchdog still bite.
    "InfiniteLoopDetect": False,
}


class Emulator:
    def __init__(self, elf: Path, mcu: str | None, hz: float, uart: int) -> None:
        __tracebackhide__ = True
        self.name, self.hz = _part(elf, mcu), hz
        self._device = device = load_device(self.name)
        for option, value in _OPTIONS.items():
            device.set_option(core.Device.Option[option], value)
        self._loop = core.SimLoop(device)
        self._loop.set_fast_mode(True)
        self.cycle: Callable[[], int] = self._loop.cycle
        self._load(elf, hz)
        self._hooks: list[Any] = []
        self._alarm = _Alarm()
        try:
            self._uart = UART_IO(device, uart)
        except ValueError:
            if uart:
                raise InputError(f"an {self.name} has no USART{uart}; give uart=0") from None
            self._uart = None

    def watch(self, pin: str, changed: Callable[[int | None], None]) -> None:
        """Report each new level of a pin, None while it floats."""

        def raised(signal: Any, _tag: int) -> None:
            if signal.sigid == _STATE_CHANGE:
                changed(_LEVELS.get(signal.data.value()))

        self._connect(pin, raised)

    def feeder(self, pin: str, source: str) -> Callable[[int], None]:
        """A function that puts a level on a pin, which the firmware must leave an input."""
        wire = self._pin(pin)

        def raised(_signal: Any, _tag: int) -> None:
            if wire.state().value() == _STATE.Shorted:
                raise FirmwareFailure(f"the firmware drives {pin} against {source}")

        self._connect(pin, raised)
        return lambda level: wire.set_external_state("H" if level else "L")

    def poll(self, function: Callable[[], bool], cycles: int) -> None:
        """Call a function at this interval for as long as it returns true."""
        self._alarm.function, self._alarm.cycles = function, cycles
        if not self._alarm.scheduled():
            self._loop.cycle_manager().delay(self._alarm, cycles)

    def run(self, cycles: int) -> None:
        __tracebackhide__ = True
        # yasimavr hands what a callback raises, Ctrl-C too, to the exception hook and runs on.
        raised: list[BaseException] = []
        usual, sys.excepthook = sys.excepthook, lambda _kind, error, _where: raised.append(error)
        try:
            self._loop.run(cycles)
        finally:
            sys.excepthook = usual
        if raised:
            raise raised[0].with_traceback(None)
        if self._loop.state() == core.AbstractSimLoop.State.Done:
            probe = core.DeviceDebugProbe(self._device)
            address = probe.read_pc()
            probe.detach()
            raise FirmwareFailure(
                f"the {self.name} crashed at address {address:#x} after {self.cycle()} cycles: "
                "look for a bad function pointer or a stack overflow"
            )

    def receive(self) -> bytes:
        return bytes(self._uart.read(self._uart.available())) if self._uart else b""

    def send(self, data: bytes) -> None:
        __tracebackhide__ = True
        if self._uart is None:
            raise InputError(f"an {self.name} has no UART to send to")
        self._uart.write(data)

    def _load(self, elf: Path, hz: float) -> None:
        __tracebackhide__ = True
        image = core.Firmware.read_elf(str(elf))
        if image is not None:
            image.frequency = round(hz)
            self._device.load_firmware(image)
        if self._device.state() != core.Device.State.Running:
            raise InputError(f"{elf} holds no program that fits an {self.name}; check mcu")

    def _pin(self, name: str) -> Any:
        __tracebackhide__ = True
        names = self._device._descriptor_.pins
        if name not in names:
            raise InputError(f"an {self.name} has no pin {name}; choose from {', '.join(names)}")
        return self._device.find_pin(name)

    def _connect(self, pin: str, raised: Callable[[Any, int], None]) -> None:
        self._hooks.append(core.CallableSignalHook(raised))
        self._pin(pin).signal().connect(self._hooks[-1])


class _Alarm(core.CycleTimer):  # type: ignore[misc,unused-ignore]
    function: Callable[[], bool]
    cycles: int

    def next(self, when: int) -> int:
        return when + self.cycles if self.function() else 0


def _part(elf: Path, mcu: str | None) -> str:
    __tracebackhide__ = True
    built_for = check_elf(elf)
    name = mcu or built_for
    if name is None:
        raise InputError(f'{elf} does not name its part; give one, as in mcu="atmega328p"')
    if name.lower() not in model_list():
        raise InputError(f"yasimavr has no {name}; for mcu, {suggest(name, model_list())}")
    return name.lower()
