"""TLC5921: its latch is open for as long as XLAT is high."""

from pytest_tlc.chips.tlc5921 import TLC5921
from pytest_tlc.firmware.replay import Latch
from pytest_tlc.firmware.rules.blanked import BlankedRules


class Tlc5921Rules(BlankedRules):
    chip = TLC5921
    level_latch = True

    def latching(self, latch: Latch) -> None:
        self.on_unknown = self.replay.each(self.replay.unknown)

    def clocked_through(self, count: int) -> None:
        self.on_unknown = self.replay.each(self.replay.unknown)
        self.pass_through(count, "every shifted bit shows on the outputs")
