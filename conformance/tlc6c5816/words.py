"""Configuration words that a board can take, and what its devices make of them."""

from collections.abc import Iterable, Sequence

from pytest_tlc import Tlc6c5816, Unverifiable

from ..support.expect import listed
from ..support.survey import surveyed
from ..support.vectors import datasheet, on_off_words

__tracebackhide__ = True

DATASHEET = datasheet("TLC6C5816")
PAIRS: dict[str, dict[str, int]] = DATASHEET["pairs"]
NEEDS_SAFE_TAPS = (
    f"needs series resistors that keep a DIAG pin under {DATASHEET['max_output_ma']} mA "
    "if it turns on"
)


def is_at_vcc(chain: Tlc6c5816, volts: float) -> bool:
    """Whether a row of the datasheet for this VCC holds on the board."""
    return abs(chain.circuit.vcc / volts - 1) <= 0.05


def crc_of(word: int) -> int:
    crc = 0
    for bit, bit_crc in enumerate(DATASHEET["bit_crcs"]):
        if (word >> bit) & 1:
            crc ^= bit_crc
    return crc


def clashes(word: int) -> bool:
    return any(word & pair["diag"] and word & pair["partner"] for pair in PAIRS.values())


def forbidden(chain: Tlc6c5816) -> list[int]:
    """Each device's bits that no word may set.

    They are DIAG pins that would draw too much, and unused outputs and coils with no gate.
    """
    circuit = chain.circuit
    ungated = sum(half for gate, half in DATASHEET["gated"].items() if not chain.bench.has(gate))
    spared = on_off_words(chain, circuit.unused | circuit.coils)
    overloaded = chain.pins.guard.allowance.overloaded if circuit.budget else [0] * chain.length
    return [(word & ungated) | never for word, never in zip(spared, overloaded, strict=True)]


def _why_forbidden(chain: Tlc6c5816) -> str:
    if chain.circuit.budget and any(chain.pins.guard.allowance.overloaded):
        return NEEDS_SAFE_TAPS
    return "needs G1 and G2 on adapter pins, to keep unused outputs and coils off"


def require_fault_words(chain: Tlc6c5816) -> None:
    """A device that loads none would fail every case that reads one. It has cases of its own."""
    if mute := surveyed(chain).mute:
        raise Unverifiable(f"needs device {min(mute)} to load its fault word")


def as_latched(chain: Tlc6c5816, words: int | Sequence[int]) -> list[int]:
    """A frame of these words, for a case that goes by what the devices make of them."""
    require_fault_words(chain)
    return _with_stuck_bits(chain, words)


def _with_stuck_bits(chain: Tlc6c5816, words: int | Sequence[int]) -> list[int]:
    frame = [words] * chain.length if isinstance(words, int) else list(words)
    if stuck := surveyed(chain).stuck_bits:
        chain.evidence.note(f"without the faulty {listed(list(stuck))}")
        mask = on_off_words(chain, stuck)
        high = on_off_words(chain, (output for output, level in stuck.items() if level))
        frame = [(word & ~m) | h for word, m, h in zip(frame, mask, high, strict=True)]
    return frame


def harmless(chain: Tlc6c5816, words: int | Sequence[int]) -> list[int]:
    """The same, less the forbidden bits. Dropping any leaves a gap."""
    frame = [words] * chain.length if isinstance(words, int) else list(words)
    kept = [word & ~mask for word, mask in zip(frame, forbidden(chain), strict=True)]
    if kept != frame:
        chain.evidence.gap(_why_forbidden(chain))
    return as_latched(chain, kept)


def require_any_word(chain: Tlc6c5816, bits: int = -1) -> None:
    surveyed(chain)
    if any(mask & bits for mask in forbidden(chain)):
        raise Unverifiable(_why_forbidden(chain))


def quiet_frame(chain: Tlc6c5816) -> list[int]:
    """DIAG bits alone: it lights nothing, raises no flag, and has its MSB set if it can."""
    frame = []
    for word in _with_stuck_bits(chain, 0xA50000):
        disturbed = (x["diag"] for x in PAIRS.values() if word & (x["drain"] | x["partner"]))
        frame.append(word & ~sum(disturbed))
    return frame


def bad_command(chain: Tlc6c5816) -> list[int]:
    """A frame with a command error for every device."""
    require_fault_words(chain)
    frame, stuck = [], on_off_words(chain, surveyed(chain).stuck_bits)
    for never, unsure in zip(forbidden(chain), stuck, strict=True):
        pairs = [pair for pair in PAIRS.values() if not pair["partner"] & (never | unsure)]
        if not pairs:
            raise Unverifiable(_why_forbidden(chain))
        frame.append(pairs[0]["diag"] | pairs[0]["partner"])
    return frame


def bits(chain: Tlc6c5816, leds: Iterable[str], *kinds: str) -> list[int]:
    """Each device's word with these LEDs' bits of these kinds, as the vectors' pairs name them."""
    words = [0] * chain.length
    for led in leds:
        device, _, pair = led.partition(".")
        words[int(device)] |= sum(PAIRS[pair][kind] for kind in kinds)
    return words
