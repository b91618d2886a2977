"""The CRC-6 in the fault word. A bare rig runs all of this."""

from itertools import combinations

import pytest

from pytest_tlc import Tlc6c5816, Unverifiable
from pytest_tlc.core.evidence import Diagnosis, Rank
from pytest_tlc.core.frames import join
from pytest_tlc.parts.tlc6c5816.facts import CRC_WORD, FAULTS

from ..support.case import EVERY_LENGTH, verifies
from ..support.diagnosis import expect_loaded, fail_with
from ..support.expect import expect, expect_words, fail, observe
from ..support.survey import Flaw, expect_no_findings, surveyed, surveyed_if_it_fails
from .readback import CRC, expect_crcs, settled
from .words import DATASHEET, as_latched, crc_of, harmless, require_any_word, require_fault_words

EXAMPLE = DATASHEET["example"]
_CAUSES = {row["crc"]: row["cause"] for row in DATASHEET["example_mistakes"]}

pytestmark = pytest.mark.tlc(needs="SER_OUT")


def _crcs(chain: Tlc6c5816, word: int, crc: int) -> list[int]:
    """What each device should return for a word that has this CRC, given any stuck bit."""
    return [crc ^ crc_of(word ^ latched) for latched in as_latched(chain, word)]


@verifies("crc")
def test_the_datasheets_example(tlc6c5816: Tlc6c5816) -> None:
    word = EXAMPLE["word"]
    require_any_word(tlc6c5816, word)
    [got] = settled(tlc6c5816, [word] * tlc6c5816.length)
    expect_loaded(tlc6c5816, got, [word] * tlc6c5816.length, "fault word")
    wrong = []
    for device, crc in enumerate(_crcs(tlc6c5816, word, EXAMPLE["crc"])):
        if (read := got[device] & CRC) != crc:
            cause = _CAUSES.get(read, "it latched another word, or its CRC is not x^6 + x + 1")
            message = f"device {device} returns CRC 0x{read:02X}, not 0x{crc:02X}: {cause}"
            wrong.append(Diagnosis(message, device, rank=Rank.WIRING))
    if wrong:
        fail_with(tlc6c5816, f"wrong CRC for the example 0x{word:06X}", wrong)


@verifies("crc")
def test_no_output_bit_is_stuck(tlc6c5816: Tlc6c5816) -> None:
    stuck = (each for each in surveyed(tlc6c5816).findings if each.flaw is Flaw.STUCK_BIT)
    expect_no_findings(tlc6c5816, "a configuration bit does not change the CRC", stuck)


@verifies("crc")
@pytest.mark.parametrize("bit", range(24))
def test_each_configuration_bit_counts(tlc6c5816: Tlc6c5816, bit: int) -> None:
    expect_crcs(
        tlc6c5816, [harmless(tlc6c5816, 1 << bit), harmless(tlc6c5816, 0xFFFFFF ^ (1 << bit))]
    )


@verifies("crc")
def test_all_64_remainders(tlc6c5816: Tlc6c5816) -> None:
    require_any_word(tlc6c5816)
    words, length = DATASHEET["word_by_remainder"], tlc6c5816.length
    readbacks = settled(tlc6c5816, *([word] * length for word in words))
    for remainder, (word, got) in enumerate(zip(words, readbacks, strict=True)):
        expect_words(got, _crcs(tlc6c5816, word, remainder), FAULTS, f"for 0x{word:06X}", mask=CRC)


@verifies("crc")
def test_the_crc_is_of_this_word_or_the_one_before(tlc6c5816: Tlc6c5816) -> None:
    before, this = as_latched(tlc6c5816, 0x010000), as_latched(tlc6c5816, 0x020000)
    crcs = [word & CRC for word in tlc6c5816.exchange_many([before, before, this])[-1]]
    observe(tlc6c5816, CRC_WORD, crcs == [*map(crc_of, this)], crcs == [*map(crc_of, before)])


@verifies("crc-per-device", length=EVERY_LENGTH)
@surveyed_if_it_fails
def test_each_device_returns_its_own_crc(tlc6c5816: Tlc6c5816) -> None:
    devices, random = range(tlc6c5816.length), tlc6c5816.random
    frames = [harmless(tlc6c5816, [random.getrandbits(24) for _ in devices]) for _ in range(3)]
    expect_crcs(tlc6c5816, frames)


def _require_every_bit(chain: Tlc6c5816) -> None:
    require_any_word(chain)
    require_fault_words(chain)
    if surveyed(chain).stuck_bits:
        raise Unverifiable("needs every configuration bit to work")


def _unnoticed_on_the_way_in(chain: Tlc6c5816, error: int) -> list[int]:
    """The devices whose CRC matches the example although this error hit their word."""
    with chain.pins.bit_errors(sent=join([error] * chain.length, 24) << chain.circuit.before.bits):
        [got] = settled(chain, [EXAMPLE["word"]] * chain.length)
    return [device for device, word in enumerate(got) if (word & CRC) == EXAMPLE["crc"]]


@verifies("crc-errors")
@pytest.mark.parametrize("bits", [1, 2])
def test_every_small_error_on_the_way_in_shows(tlc6c5816: Tlc6c5816, bits: int) -> None:
    _require_every_bit(tlc6c5816)
    expect_crcs(tlc6c5816, [[EXAMPLE["word"]] * tlc6c5816.length])
    for flipped in combinations(range(24), bits):
        if blind := _unnoticed_on_the_way_in(tlc6c5816, sum(1 << bit for bit in flipped)):
            fail(f"flipping bits {flipped} of the example left its CRC unchanged", devices=blind)


@verifies("crc-errors")
def test_31_three_bit_errors_cannot_show(tlc6c5816: Tlc6c5816) -> None:
    _require_every_bit(tlc6c5816)
    for error in DATASHEET["blind_errors"]:
        noticed = set(range(tlc6c5816.length)) - set(_unnoticed_on_the_way_in(tlc6c5816, error))
        if noticed:
            fail(f"0x{error:06X} is a multiple of the polynomial, yet moved the CRC", (), noticed)


@verifies("crc-errors")
@pytest.mark.parametrize("bit", range(6))
def test_an_error_on_the_way_out_shows(tlc6c5816: Tlc6c5816, bit: int) -> None:
    tlc6c5816.write(as_latched(tlc6c5816, 0x550000))
    last = tlc6c5816.length - 1
    with tlc6c5816.pins.bit_errors(read=1 << (tlc6c5816.circuit.before.bits + 24 * last + bit)):
        bad = tlc6c5816.read_faults().bad_crc
    expect(bad == {last}, f"expected a bad CRC from device {last} alone, saw {sorted(bad)}")
