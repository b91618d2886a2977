"""Fault relays on 74HC595s and output sensing on 74HC165s, wired as one loop.

The port's data output feeds the 74HC595s, they feed the 74HC165s, and those feed its data
input. A marker goes round with every frame, so a missing register or a loose wire is a rig
error and never passes for a fault of the board.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pytest_tlc.bus.frames import ones
from pytest_tlc.bus.script import Backend, Script, Set, Shift, Wait
from pytest_tlc.chips.circuit import Fault
from pytest_tlc.errors import RigError

LOAD, LATCH, ENABLE = "SH/LD", "RCLK", "OE"
"""The back end's names for the registers' pins."""
IDLE = {LOAD: 1, LATCH: 0, ENABLE: 1}

_MARKER, _MARKER_BITS = 0xB4E1_2D97, 32
# Over every pulse width and set-up time of both parts, even at 2 V.
_PAUSE = Wait(250)


def whole_registers(count: int) -> int:
    """The bits of as many 8-bit registers as it takes."""
    return count + -count % 8


@dataclass(frozen=True)
class Loop:
    backend: Backend
    hz: float
    relay_bits: int
    sense_bits: int

    @property
    def bits(self) -> int:
        return self.relay_bits + self.sense_bits

    def exchange(self, relays: int = 0, before: Script = ()) -> int:
        """Shift a word into the 74HC595s, unlatched, and return what the 74HC165s held."""
        frame = Shift(_MARKER << self.bits | relays, _MARKER_BITS + self.bits, self.hz)
        (reply,) = self.backend.run([*before, frame])
        if reply & ones(_MARKER_BITS) != _MARKER:
            raise RigError(
                f"data does not come back round the loop of {self.relay_bits // 8} x 74HC595 and "
                f"{self.sense_bits // 8} x 74HC165; check their power, wiring and number"
            )
        return reply >> _MARKER_BITS + self.relay_bits


class RegisterSense:
    """`wired` starts at input A of the loop's first 74HC165."""

    def __init__(
        self, loop: Loop, wired: Sequence[str], outputs: frozenset[str], lit: int, settle_ns: float
    ) -> None:
        self._loop, self._wired, self._lit = loop, wired, lit
        self._loading: Script = [Wait(settle_ns), Set(LOAD, 0), _PAUSE, Set(LOAD, 1), _PAUSE]
        self.outputs = outputs

    def read(self) -> frozenset[str]:
        levels = self._loop.exchange(before=self._loading)
        lit = [output for bit, output in enumerate(self._wired) if levels >> bit & 1 == self._lit]
        return self.outputs.intersection(lit)

    def check(self) -> None:
        self._loop.exchange()


class RegisterRelays:
    """`wired` starts at QA of the first 74HC595. A 1 makes the fault; OE high releases all."""

    def __init__(
        self,
        loop: Loop,
        wired: Sequence[tuple[str, Fault]],
        reach: Mapping[Fault, frozenset[str]],
        settle_ns: float,
    ) -> None:
        self._loop, self._settling = loop, Wait(settle_ns)
        self._bits = {relay: bit for bit, relay in enumerate(wired)}
        self._word: int | None = None
        self.reach = reach

    def apply(self, faults: Mapping[str, Fault]) -> None:
        word = sum(1 << self._bits[relay] for relay in faults.items())
        if word == self._word:
            return
        # Unknown until done, so that `rest` after an interrupt is never skipped.
        self._word = None
        if word:
            self._loop.exchange(word)
            switching: Script = [_PAUSE, Set(LATCH, 1), _PAUSE, Set(LATCH, 0), Set(ENABLE, 0)]
        else:
            switching = [Set(ENABLE, 1)]  # this works even with the loop broken
        self._loop.backend.run([*switching, self._settling])
        self._word = word

    def rest(self) -> None:
        self.apply({})

    def check(self) -> None:
        self._loop.exchange()
