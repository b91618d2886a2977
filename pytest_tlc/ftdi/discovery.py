"""Finds attached adapters. Looking claims no port and changes no pin.

`virtual` is a pyusb back end to look in, such as `VirtualUsb`. Without it, the back end is the
one that pyftdi itself would use.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import usb.core
import usb.util
from pyftdi.usbtools import UsbTools

from pytest_tlc.errors import AdapterAbsent, InputError, RigError
from pytest_tlc.ftdi import failures
from pytest_tlc.ftdi.adapters import ADAPTER_TYPES, VENDOR_ID, AdapterType, Url, check_port

_TYPES = {each.product_id: each for each in ADAPTER_TYPES}

# An entry for each use. The ports of an adapter share a handle, since Windows gives only one.
_in_use: list[usb.core.Device] = []


@dataclass(frozen=True)
class Adapter:
    type: AdapterType
    serial: str | None
    location: tuple[int, int]
    """USB bus and address."""
    readable: bool
    """False if this user may not open it. Its serial is then unknown."""
    virtual: bool
    device: usb.core.Device = field(repr=False, compare=False)

    def __str__(self) -> str:
        which = self.serial or "at {:x}:{:x}".format(*self.location)
        return f"{'virtual ' if self.virtual else ''}{self.type} {which}"

    def url(self, port: int = 1) -> Url:
        if self.serial and re.fullmatch(r"[\w.-]+", self.serial, re.ASCII):
            return Url(self.type, port, serial=self.serial)
        return Url(self.type, port, location=self.location)

    def identity(self, port: int) -> str:
        """Names the port on this host, whichever URL led to it. Serials alone may repeat."""
        return "{} port {} (USB {:x}:{:x})".format(self, "AB"[port - 1], *self.location)


def list_adapters(virtual: Any = None) -> list[Adapter]:
    """Every attached adapter of a supported type. Raises `AdapterAbsent` without libusb."""
    try:
        devices = usb.core.find(find_all=True, backend=virtual or _backend(), idVendor=VENDOR_ID)
        # Windows may list a device again for each interface; the entry that has them all wins.
        supported = [each for each in devices if each.idProduct in _TYPES]
        supported.sort(key=lambda each: each[0].bNumInterfaces)
        found = {each: _describe(each, virtual is not None) for each in supported}
    except usb.core.USBError as error:
        raise failures.explain(error, "the USB bus") from None
    return sorted(found.values(), key=lambda each: each.location)


def find_adapter(url: Url, virtual: Any = None) -> Adapter:
    """The one adapter that the URL names. Raises `AdapterAbsent` if there is none."""
    attached = list_adapters(virtual)
    of_type = [each for each in attached if url.type in (None, each.type)]
    matches = _matching(url, of_type)
    if len(matches) > 1:
        raise RigError(f"{len(matches)} adapters match {url}; name one: {_urls(matches, url)}")
    # An adapter whose serial cannot be read may well be the one.
    suspects = matches or (of_type if url.serial else [])
    if hidden := [each for each in suspects if not each.readable]:
        raise failures.no_permission(hidden[0])
    if not matches:
        others = f"attached: {_urls(attached, url)}" if attached else "none is attached"
        raise AdapterAbsent(f"no adapter matches {url} ({others}); plug it in or correct the URL")
    return _usable(matches[0], url)


def is_present(url: Url, virtual: Any = None) -> bool:
    """False only for a missing adapter or libusb: one that is there but unusable is present."""
    try:
        find_adapter(url, virtual)
    except RigError as error:
        return not isinstance(error, AdapterAbsent)
    return True


@contextmanager
def handle(device: usb.core.Device) -> Iterator[usb.core.Device]:
    """The device, on the handle that this process already has for it, if any."""
    device = next((each for each in _in_use if each == device), device)
    _in_use.append(device)
    try:
        yield device
    finally:
        _in_use.remove(device)
        if device not in _in_use:
            with suppress(usb.core.USBError):
                usb.util.dispose_resources(device)


def _backend() -> Any:
    with suppress(ValueError):
        return UsbTools.find_backend()
    try:
        import libusb_package

        # This leaves its copy of the library where pyusb, and so pyftdi, finds it.
        libusb_package.get_libusb1_backend()
        return UsbTools.find_backend()
    except (ImportError, ValueError):
        raise failures.no_libusb() from None


def _describe(device: usb.core.Device, virtual: bool) -> Adapter:
    serial, readable = None, True
    with handle(device) as opened:
        try:
            serial = UsbTools.get_string(opened, opened.iSerialNumber) or None
        except (ValueError, NotImplementedError, usb.core.USBError):
            readable = False
    location = device.bus or 0, device.address or 0
    return Adapter(_TYPES[device.idProduct], serial, location, readable, virtual, device)


def _matching(url: Url, adapters: list[Adapter]) -> list[Adapter]:
    if url.location:
        return [each for each in adapters if each.location == url.location]
    if not url.serial:
        return adapters
    named = [each for each in adapters if (each.serial or "").casefold() == url.serial.casefold()]
    if not named and url.serial.isdecimal() and len(url.serial) <= 2:
        return adapters[max(int(url.serial) - 1, 0) :][:1]
    return named


def _usable(adapter: Adapter, url: Url) -> Adapter:
    if adapter.device.bcdDevice != adapter.type.release:
        raise RigError(
            f"{url} is an older FTDI part (release {adapter.device.bcdDevice:#06x}), "
            f"not an {adapter.type}; use an FT232H, FT2232H or FT4232H"
        )
    try:
        check_port(adapter.type, url.port)
    except InputError as error:
        raise RigError(f"{url}: {error}") from None
    return adapter


def _urls(adapters: list[Adapter], like: Url) -> str:
    urls = [each.url(min(like.port, each.type.ports)) for each in adapters]
    return ", ".join(
        str(url if urls.count(url) == 1 else Url(each.type, url.port, location=each.location))
        for each, url in zip(adapters, urls, strict=True)
    )
