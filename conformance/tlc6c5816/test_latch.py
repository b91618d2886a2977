"""RCK latches the configuration and loads the fault word; G1 and G2 gate the outputs."""

import pytest

from pytest_tlc import Tlc6c5816, Unverifiable
from pytest_tlc.parts.tlc6c5816.facts import FAULTS

from ..support.case import EVERY_LENGTH, SIGHT, read_back, verifies
from ..support.diagnosis import expect_loaded
from ..support.expect import expect_level, expect_words, fail
from ..support.outputs import pin_of
from ..support.sight import sight_of
from ..support.survey import surveyed_if_it_fails
from ..support.survey.gates import note_idle_gates
from ..support.unread import expect_latch_on_rise, verifies_unread
from .words import DATASHEET, as_latched, crc_of, quiet_frame, require_any_word


@verifies("rck-loads", needs="SER_OUT", length=EVERY_LENGTH)
@surveyed_if_it_fails
def test_rck_loads_the_fault_word(tlc6c5816: Tlc6c5816) -> None:
    frame, last = quiet_frame(tlc6c5816), tlc6c5816.length - 1
    tlc6c5816.write(frame)
    tlc6c5816.shift(frame)
    before = tlc6c5816.pins.sample("SER_OUT")
    tlc6c5816.latch()
    after, got = tlc6c5816.pins.sample("SER_OUT"), tlc6c5816.shift(frame)
    expect_loaded(tlc6c5816, got, frame, "fault word")
    if tlc6c5816.circuit.after.bits:
        tlc6c5816.evidence.note("with another chip's stages between SER_OUT and the adapter")
    else:
        expect_level("SER_OUT", before, frame[last] >> 23, "before RCK")
        expect_level("SER_OUT", after, 0, "after RCK, with no clock", last)
    expect_words(got, [*map(crc_of, frame)], FAULTS, "after RCK")


@verifies("rck-edge", only=read_back)
def test_rck_acts_on_its_rising_edge_alone(tlc6c5816: Tlc6c5816) -> None:
    frame = quiet_frame(tlc6c5816)
    tlc6c5816.write(frame)
    tlc6c5816.shift(frame)
    tlc6c5816.pins.set(RCK=1)
    expect_words(tlc6c5816.shift(frame), [*map(crc_of, frame)], FAULTS, "with RCK still high")
    tlc6c5816.pins.set(RCK=0)
    expect_words(tlc6c5816.shift(frame), frame, FAULTS, "where RCK's fall should load none")


@verifies_unread("rck-edge")
def test_the_outputs_change_as_rck_rises(tlc6c5816: Tlc6c5816) -> None:
    expect_latch_on_rise(tlc6c5816)


@verifies("rck-repeat", needs="SER_OUT")
def test_a_second_rck_latches_the_fault_word(tlc6c5816: Tlc6c5816) -> None:
    # 0x01 has CRC 0x03, which has 0x05, which has 0x0F. A CRC of the word before lags by one.
    require_any_word(tlc6c5816, 0x0F)
    crcs = [[0x01] * tlc6c5816.length]
    for _ in range(3):
        crcs.append([*map(crc_of, as_latched(tlc6c5816, crcs[-1]))])
    for _ in range(2):
        tlc6c5816.write(crcs[0])
    tlc6c5816.latch()
    tlc6c5816.latch()
    wrong = {
        device: f"device {device}: expected 0x{this:06X} or 0x{lagging:06X}, saw 0x{word:06X}"
        for device, (word, lagging, this) in enumerate(
            zip(tlc6c5816.shift([0] * tlc6c5816.length), *crcs[2:], strict=True)
        )
        if word not in (this, lagging)
    }
    if wrong:
        fail("two more RCKs should each have latched the last read-back", [*wrong.values()], wrong)


@verifies("gate-halves", needs=[SIGHT, "G1", "G2"])
@pytest.mark.parametrize(("gate", "first"), [("G1", 0), ("G2", 8)])
def test_a_gate_enables_its_own_half(tlc6c5816: Tlc6c5816, gate: str, first: int) -> None:
    if tlc6c5816.circuit.joined_with(gate):
        raise Unverifiable("needs G1 and G2 each on an adapter pin of its own", pins=["G2"])
    sight, half = sight_of(tlc6c5816), DATASHEET["outputs"][first : first + 8]
    note_idle_gates(tlc6c5816)
    for leds in sight.batches():
        tlc6c5816.blank()
        tlc6c5816.write_outputs(*leds)
        tlc6c5816.pins.run_and_settle(tlc6c5816.pins.setting(**{gate: 0}))
        sight.expect([led for led in leds if pin_of(led) in half], f"with only {gate} low")
