import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_tlc import Set, Shift, Wait
from pytest_tlc.core.frames import join, split
from pytest_tlc.core.timing import TimingChecker
from pytest_tlc.parts import CHIPS


def broken(chip, script, length=1):
    chip = CHIPS[chip]
    return {each.interval.label for each in TimingChecker(chip, length, chip.idle).check(script)}


def test_device_0_is_sent_last():
    assert join([0x1, 0x2, 0x3], 4) == 0x321


@given(st.lists(st.integers(0, 2**25 - 1), min_size=1, max_size=200))
def test_a_frame_splits_into_the_words_that_made_it(words):
    assert join(words, 25) == sum(word << 25 * device for device, word in enumerate(words))
    assert split(join(words, 25), 25, len(words)) == words


@pytest.mark.parametrize(
    ("chip", "length", "mhz"),
    [
        ("TLC5921", 1, 20),
        ("TLC5921", 2, 15),
        ("TLC5922", 2, 30),
        ("TLC5952", 2, 35),
        ("TLC6C5816", 2, 10),
    ],
)
def test_the_clock_limit_is_the_datasheets(chip, length, mhz):
    assert CHIPS[chip].max_clock_hz(length) == mhz * 1e6
    assert not broken(chip, [Shift(0b0101, 4, mhz * 1e6)], length)
    assert any("period" in label for label in broken(chip, [Shift(5, 4, mhz * 1.01e6)], length))


def up(pin):
    return Set(pin, 1)


def down(pin):
    return Set(pin, 0)


@pytest.mark.parametrize(
    ("chip", "before", "ns", "after", "label"),
    [
        ("TLC5921", [up("SIN")], 5, up("SCLK"), "SIN to SCLK rising"),
        ("TLC5921", [up("SCLK")], 20, up("SIN"), "SCLK rising to SIN"),
        ("TLC5921", [up("XLAT")], 10, down("XLAT"), "XLAT high"),
        ("TLC5922", [up("MODE")], 10, up("SCLK"), "MODE to SCLK rising"),
        ("TLC5922", [up("XLAT"), Wait(99), down("XLAT")], 10, up("MODE"), "XLAT falling to MODE"),
        ("TLC5952", [up("LAT")], 150, up("SCLK"), "LAT rising to SCLK rising"),
        ("TLC5952", [up("SCLK")], 10, up("LAT"), "SCLK rising to LAT rising"),
        ("TLC5952", [down("BLANK")], 15, up("BLANK"), "BLANK low"),
        ("TLC6C5816", [up("SRCK")], 200, up("RCK"), "SRCK rising to RCK rising"),
        ("TLC6C5816", [Shift(0, 24, 10e6)], 150, up("RCK"), "SRCK rising to RCK rising"),
        ("TLC6C5816", [up("SER_IN")], 40, down("SER_IN"), "SER_IN pulse"),
    ],
)
def test_a_limit_holds_to_the_nanosecond(chip, before, ns, after, label):
    assert broken(chip, [*before, Wait(ns), after]) == set()
    assert broken(chip, [*before, Wait(ns - 1), after]) == {label}


def test_somode_high_slows_a_cascade():
    assert not broken("TLC5921", [up("SOMODE"), Shift(5, 4, 12.5e6)], length=2)
    assert broken("TLC5921", [up("SOMODE"), Shift(5, 4, 13e6)], length=2)
    assert not broken("TLC5921", [up("SOMODE"), Shift(5, 4, 13e6)], length=1)


def test_a_shift_that_was_clean_before_is_judged_by_what_precedes_it_now():
    shift, latch = Shift(0xABCDE, 25, 10e6), [Set("LAT", 1), Wait(20), Set("LAT", 0)]
    clean = [shift, shift, Wait(500), *latch, Wait(80), shift, Wait(500)]
    assert broken("TLC5952", clean) == set()
    assert broken("TLC5952", [*clean, *latch, Wait(79), shift]) == {"LAT rising to SCLK rising"}
