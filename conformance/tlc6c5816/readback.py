"""Reading the fault word in ways that hold under every reading of the datasheet."""

from collections.abc import Iterable, Sequence

from pytest_tlc import Tlc6c5816
from pytest_tlc.parts.tlc6c5816.facts import FAULTS

from ..support.diagnosis import expect_flag_released
from ..support.expect import expect_level, expect_words
from .words import DATASHEET, crc_of

__tracebackhide__ = True

CRC, CMD_ERR, TSD = DATASHEET["crc"], DATASHEET["cmd_err"], DATASHEET["tsd"]
LED_FLAGS = 0xFFFF00


def settled(chain: Tlc6c5816, *frames: Sequence[int]) -> list[list[int]]:
    """Each frame's read-back once written twice, when "this word" and "the last" agree."""
    return chain.exchange_many([frame for frame in frames for _ in range(2)])[1::2]


def flush(chain: Tlc6c5816, frame: Sequence[int] = ()) -> list[int]:
    """Read three times, after which no flag of a past fault is left. Returns the last read."""
    return chain.exchange_many([frame or [0] * chain.length] * 3)[-1]


def write_and_discard(chain: Tlc6c5816, frame: Sequence[int], times: int) -> None:
    """As so many reads do to the flags, on a chain that may have no data output."""
    for _ in range(times):
        chain.write(frame)
    chain.shift(frame)


def expect_crcs(chain: Tlc6c5816, frames: Sequence[Sequence[int]]) -> None:
    for frame, got in zip(frames, settled(chain, *frames), strict=True):
        words = " ".join(f"0x{word:06X}" for word in frame[:4]) + " ..." * (len(frame) > 4)
        expect_words(got, list(map(crc_of, frame)), FAULTS, f"for {words}", mask=CRC)


def expect_flag(got: Sequence[int], flag: int, devices: Iterable[int], when: str) -> None:
    """Exactly these devices have the flag."""
    flagged = set(devices)
    expected = [flag * (device in flagged) for device in range(len(got))]
    expect_words(got, expected, FAULTS, when, mask=flag)


def expect_err_idle(chain: Tlc6c5816) -> None:
    """With every flag cleared. A case that blames a device for ERR checks this first."""
    write_and_discard(chain, [0] * chain.length, times=3)
    causes = "it is stuck, or has no pull-up"
    if not chain.bench.has("SER_OUT"):
        causes += "; or the chain is broken, so that a device latches all ones"
        causes += "; or a device holds a flag that no read clears"
    if not (chain.bench.has("SER_OUT") and any(word & ~CRC for word in flush(chain))):
        expect_flag_released(chain, chain.error(), causes)
    expect_err(chain, 1, "with every flag read")


def expect_err(chain: Tlc6c5816, level: int, when: str, device: int | None = None) -> None:
    expect_level("ERR", int(not chain.error()), level, when, device)
