"""What a test holds: one typed chain driver for each chip."""

from pytest_tlc.drivers.chain import Chain
from pytest_tlc.drivers.tlc6c5816 import Tlc6c5816
from pytest_tlc.drivers.tlc5921 import Tlc5921
from pytest_tlc.drivers.tlc5922 import Tlc5922
from pytest_tlc.drivers.tlc5952 import Tlc5952

DRIVERS: dict[str, type[Chain]] = {
    driver.chip.name: driver for driver in (Tlc5921, Tlc5922, Tlc5952, Tlc6c5816)
}
