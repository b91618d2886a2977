"""TLC5921: its latch is open for as long as XLAT is high."""

from pytest_tlc.capture.rules.blanked import BlankedRules
from pytest_tlc.capture.signals import Times
from pytest_tlc.parts.tlc5921.facts import PULLS, TLC5921


class Tlc5921Rules(BlankedRules):
    chip = TLC5921
    pulls = PULLS
    level_latch = takes_runs = True

    def sends_on_falling_edge(self) -> bool:
        return bool(self.replay.levels["SOMODE"])

    def clocked_through(self, times: Times) -> None:
        self.pass_through(times, "every shifted bit shows on the outputs")
