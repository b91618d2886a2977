"""Thermal shutdown. Only a power cycle ends it, so every case needs the power switch."""

from pytest_tlc import Tlc5921

from ..support.case import EACH_DEVICE, verifies
from ..support.expect import expect_lit
from ..support.stimulus import leds_of
from ..support.thermal import expect_shutdown_threshold, overheated
from .xdown import expect_xdown, expect_xdown_idle


@verifies("tsd-threshold", needs=["XDOWN", "heater", "power"], each=EACH_DEVICE)
def test_shutdown_starts_between_150_and_170(tlc5921: Tlc5921, device: int) -> None:
    expect_xdown_idle(tlc5921)
    expect_shutdown_threshold(tlc5921, device, tlc5921.error)


@verifies("tsd-dark", needs=["sense", "heater", "power"], each=EACH_DEVICE)
def test_a_hot_device_goes_dark(tlc5921: Tlc5921, device: int) -> None:
    tlc5921.light(*tlc5921.leds)
    with overheated(tlc5921, device):
        cool = set(tlc5921.leds).difference(leds_of(tlc5921, device))
        expect_lit(tlc5921, cool, f"with device {device} too hot")


@verifies("tsd-xdown", needs=["XDOWN", "BLANK", "heater", "power"], each=EACH_DEVICE)
def test_blanking_tells_shutdown_from_an_open_led(tlc5921: Tlc5921, device: int) -> None:
    tlc5921.light(*tlc5921.leds)
    with overheated(tlc5921, device):
        expect_xdown(tlc5921, 0, f"with device {device} too hot", device)
        tlc5921.blank()
        expect_xdown(tlc5921, 0, f"with device {device} too hot and BLANK high", device)


@verifies("tsd-latched", needs=["XDOWN", "sense", "heater", "power"], each=EACH_DEVICE)
def test_only_a_power_cycle_ends_shutdown(tlc5921: Tlc5921, device: int) -> None:
    expect_xdown_idle(tlc5921)
    with overheated(tlc5921, device):
        expect_xdown(tlc5921, 0, f"with device {device} too hot", device)
    tlc5921.light(*tlc5921.leds)
    expect_xdown(tlc5921, 0, f"after device {device} has cooled", device)
    others = set(tlc5921.leds).difference(leds_of(tlc5921, device))
    expect_lit(tlc5921, others, f"after device {device} has cooled")
    tlc5921.power_cycle(tlc5921.recovery_seconds)
    tlc5921.light(*tlc5921.leds)
    expect_xdown(tlc5921, 1, "after a power cycle", device)
    expect_lit(tlc5921, tlc5921.leds, "after a power cycle")
