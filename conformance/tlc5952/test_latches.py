"""Bit 24 picks a latch, and an on/off write puts status in the shift register."""

from collections.abc import Collection

from pytest_tlc import Tlc5952
from pytest_tlc.core.circuit import Circuit
from pytest_tlc.parts.tlc5952.facts import CONTROL, NEW_DATA, STATUS

from ..support.case import AMMETER, EVERY_LENGTH, SIGHT, SIGHTS, read_back, verifies
from ..support.diagnosis import expect_loaded
from ..support.dimming import expect_unchanged
from ..support.expect import expect_words, observe
from ..support.outputs import device_of
from ..support.sight import sight_of
from ..support.stimulus import blank_if_wired, show
from ..support.survey import good_leds, surveyed_if_it_fails
from ..support.unread import expect_latch_on_rise, sight_instead, verifies_unread
from ..support.vectors import on_off_words
from .codes import BOTH_WAYS_TO_TRIP, DATASHEET, control_words, select
from .status import all_on_in_the_dark, expect_flags, judged_bits, tripping


def _random_controls(chain: Tlc5952) -> list[int]:
    select = DATASHEET["control_select"]
    return [select | chain.random.getrandbits(24) for _ in range(chain.length)]


def _is_seen(circuit: Circuit, kinds: Collection[str]) -> bool:
    return any(kind in kinds for kind in SIGHTS)


def _is_read_alone(circuit: Circuit, kinds: Collection[str]) -> bool:
    return read_back(circuit, kinds) and not circuit.foreign_bits


@verifies("status-load", length=EVERY_LENGTH)
@surveyed_if_it_fails
def test_an_on_off_write_loads_status(tlc5952: Tlc5952) -> None:
    words = all_on_in_the_dark(tlc5952)
    status = tlc5952.exchange(words)
    expect_loaded(tlc5952, status, words, "status")
    expect_flags(tlc5952, status, [], "after an on/off write in the dark")


@verifies("control-keeps-register", length=EVERY_LENGTH)
def test_a_control_write_loads_nothing(tlc5952: Tlc5952) -> None:
    words = _random_controls(tlc5952)
    expect_words(tlc5952.exchange(words), words, CONTROL, "left after a control write")


@verifies("latch-select", length=EVERY_LENGTH, only=read_back)
@surveyed_if_it_fails
def test_one_frame_may_mix_both_latches(tlc5952: Tlc5952) -> None:
    for parity in (0, 1):
        frame, left = all_on_in_the_dark(tlc5952), [0] * tlc5952.length
        masks, controls = judged_bits(tlc5952), _random_controls(tlc5952)
        for device in range(parity, tlc5952.length, 2):
            frame[device] = left[device] = controls[device]
            masks[device] = -1
        expect_words(tlc5952.exchange(frame), left, STATUS, "after a frame for both latches", masks)


@verifies_unread("latch-select")
def test_each_device_picks_its_own_latch(tlc5952: Tlc5952) -> None:
    sight = sight_instead(tlc5952)
    for leds in sight.patterns(brief=True):
        dimmed = control_words(tlc5952, step=0)
        for parity in {device_of(led) % 2 for led in leds}:
            show(tlc5952, leds)
            frame = on_off_words(tlc5952, leds)
            frame[parity::2] = dimmed[parity::2]
            tlc5952.write(frame)
            left = [led for led in leds if device_of(led) % 2 != parity]
            sight.expect(left, "after a frame that dims every other device")
            select(tlc5952, 0)
            sight.expect(leds, "back at full brightness")


@verifies("latches-apart", needs=SIGHT)
def test_a_control_write_leaves_on_off_alone(tlc5952: Tlc5952) -> None:
    sight = sight_of(tlc5952)
    for leds in sight.patterns(brief=True):
        show(tlc5952, leds)
        select(tlc5952, 5)
        sight.expect(leds, "after a control write")


@verifies("latches-apart", needs=AMMETER)
def test_an_on_off_write_leaves_control_alone(tlc5952: Tlc5952) -> None:
    def write_twice(lit: list[str]) -> None:
        tlc5952.light()
        tlc5952.light(*lit)

    expect_unchanged(tlc5952, 85, write_twice, "after two on/off writes")


@verifies("lat-edge", only=read_back)
def test_lat_acts_on_its_rising_edge_alone(tlc5952: Tlc5952) -> None:
    words = all_on_in_the_dark(tlc5952)
    tlc5952.shift(words)
    tlc5952.pins.set(LAT=1)
    expect_flags(tlc5952, tlc5952.shift(words), [], "with LAT still high")
    tlc5952.pins.set(LAT=0)
    expect_words(tlc5952.shift(words), words, STATUS, "where LAT's fall should load none")


@verifies_unread("lat-edge")
def test_the_outputs_change_as_lat_rises(tlc5952: Tlc5952) -> None:
    expect_latch_on_rise(tlc5952)


@verifies("lat-needs-data", simulate=BOTH_WAYS_TO_TRIP, only=lambda *rig: not _is_seen(*rig))
def test_a_second_lat_loads_no_status(tlc5952: Tlc5952) -> None:
    with tripping(tlc5952) as groups:
        for leds in groups:
            tlc5952.light(*leds)
            tlc5952.write_outputs()
            tlc5952.latch()
            status = tlc5952.shift([0] * tlc5952.length)
            expect_flags(tlc5952, status, leds, "after a second LAT with no clock")


@verifies("lat-needs-data", needs=SIGHT, only=_is_seen)
def test_a_second_lat_is_ignored(tlc5952: Tlc5952) -> None:
    # It would latch the status word, which is 0 after a write in the dark.
    sight = sight_of(tlc5952)
    for leds in sight.patterns(brief=True):
        tlc5952.light()
        blank_if_wired(tlc5952)
        tlc5952.write(on_off_words(tlc5952, leds))
        tlc5952.latch()
        tlc5952.unblank()
        sight.expect(leds, "after a second LAT with no clock")


@verifies("lat-needs-data", only=_is_read_alone)
def test_part_of_a_word_is_new_data_or_is_not(tlc5952: Tlc5952) -> None:
    # Status is 0 after a dark write. A few clocks then move a 1 to the first LED's bit.
    first = [led for led in good_leds(tlc5952) if device_of(led) == 0][:1]
    word = on_off_words(tlc5952, first)[0] or 1
    all_on_in_the_dark(tlc5952)
    tlc5952.write_outputs()
    tlc5952.pins.shift(word, word.bit_length())
    tlc5952.latch()
    left = tlc5952.shift([0] * tlc5952.length)[0] & word
    observe(tlc5952, NEW_DATA, left == 0, left == word)
