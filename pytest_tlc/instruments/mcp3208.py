"""MCP3208 converters as a current meter or a voltmeter (Microchip DS21298, section 5.0)."""

from collections.abc import Sequence
from dataclasses import dataclass

from pytest_tlc.bus.frames import ones
from pytest_tlc.bus.script import Set, Shift, Step, Wait
from pytest_tlc.errors import ChipFailure, RigError, Unverifiable
from pytest_tlc.instruments.protocols import Accuracy
from pytest_tlc.instruments.registers import Loop

CHANNELS = 8
STEPS = 4096

# In: start, single-ended, three channel bits. Then a clock to sample. Out: a null bit, the
# result MSB first, and the result again LSB first, sharing bit 0.
_COMMAND = 0b11000
_REPLY_BITS = 24
_FRAME_BITS = 5 + 1 + _REPLY_BITS
_DESELECTED = Wait(500)
_SELECTED = Wait(100)


@dataclass(frozen=True)
class Scale:
    """What the converter's reference voltage stands for at the output."""

    top: float
    unit: str
    fails_above: bool = False
    """Whether no good board reaches it. If one may, a reading at the top just shows nothing."""

    def within(self, outputs: Sequence[str], readings: list[float]) -> list[float]:
        """The readings, unless one is at the top: clipped readings would all seem to match."""
        for output, reading in zip(outputs, readings, strict=True):
            if reading >= self.top * (STEPS - 1) / STEPS:
                message = f"{output} is beyond the meter's range of {self.top:.3g} {self.unit}"
                if self.fails_above:
                    raise ChipFailure(f"{message}, which is over every limit; check R_IREF")
                raise Unverifiable(f"needs a wider range: {message}")
        return readings


class Mcp3208Meter:
    """`wired` starts at CH0 of the converter on the first of `selects`, the back end's pins."""

    def __init__(
        self,
        loop: Loop,
        selects: Sequence[str],
        wired: Sequence[str],
        outputs: frozenset[str],
        scale: Scale,
        accuracy: Accuracy,
        settle_ns: float,
    ) -> None:
        self._loop, self._selects, self._scale = loop, selects, scale
        self._channels = {
            output: (selects[index // CHANNELS], index % CHANNELS)
            for index, output in enumerate(wired)
        }
        self._settling = Wait(settle_ns)
        self.outputs, self.accuracy = outputs, accuracy

    def read(self, outputs: Sequence[str]) -> list[float]:
        codes = self._convert([self._channels[output] for output in outputs])
        return self._scale.within(outputs, [self._scale.top * code / STEPS for code in codes])

    def check(self) -> None:
        for select in self._selects:
            self._convert([(select, 0)])

    def _convert(self, channels: Sequence[tuple[str, int]]) -> list[int]:
        hz, filler = self._loop.hz, _FRAME_BITS - 5
        # Every select goes high first, since an interrupt may have left one low.
        script: list[Step] = [*(Set(select, 1) for select in self._selects), self._settling]
        if self._loop.bits:
            # With no converter to overrule it, the loop answers: make that a bad null bit.
            script.append(Shift(ones(self._loop.bits), self._loop.bits, hz, read=False))
        for select, channel in channels:
            frame = Shift((_COMMAND | channel) << filler | ones(filler), _FRAME_BITS, hz)
            script += [_DESELECTED, Set(select, 0), _SELECTED, frame, Set(select, 1)]
        replies = self._loop.backend.run(script)
        return [
            _decode(reply, select) for reply, (select, _) in zip(replies, channels, strict=True)
        ]


def _decode(reply: int, select: str) -> int:
    bits = f"{reply & ones(_REPLY_BITS):0{_REPLY_BITS}b}"
    null, result = bits[0], bits[1:]
    if null != "0" or result != result[::-1]:
        raise RigError(
            f"the MCP3208 on {select} gives no valid result; check its power, CS and DOUT"
        )
    return int(result[:12], 2)
