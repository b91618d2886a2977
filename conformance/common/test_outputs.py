"""From the latch to the LEDs."""

from pytest_tlc import Chain, Fault, Unverifiable

from ..support.case import EACH_PIN, EVERY_LENGTH, SIGHT, not_by_eye_alone, verifies
from ..support.outputs import leds_at, pin_of
from ..support.seeing import EXACT, widest
from ..support.sight import sight_of
from ..support.stimulus import blank_if_wired, latch_unseen, latch_with_the_clock_high, show
from ..support.survey import (
    Flaw,
    expect_no_findings,
    good_leds,
    note_any_flicker,
    surveyed,
    surveyed_if_it_fails,
)
from ..support.survey.gates import note_idle_gates
from ..support.vectors import on_off_words

_DOES_NOT_SWITCH = set(Flaw) - {Flaw.SHORTED, Flaw.WRONG_DROP, Flaw.TOO_STRONG}


@verifies("output-map", needs=SIGHT)
def test_no_device_is_faulty_as_a_whole(tlc_chain: Chain) -> None:
    tlc_chain.bench.require(tlc_chain.needs_to_light)
    findings = surveyed(tlc_chain).findings
    wholesale = (each for each in findings if each.wholesale and each.flaw in _DOES_NOT_SWITCH)
    expect_no_findings(tlc_chain, "many outputs do not follow their bits", wholesale)
    if not tlc_chain.chip.has_requirement("leds-not-open"):
        note_any_flicker(tlc_chain)


@verifies("output-map", needs=SIGHT, each=EACH_PIN)
def test_a_bit_switches_its_own_output(tlc_chain: Chain, pin: str) -> None:
    findings = (
        each
        for each in surveyed(tlc_chain).findings
        if each.flaw in _DOES_NOT_SWITCH and not each.wholesale and pin in map(pin_of, each.outputs)
    )
    expect_no_findings(tlc_chain, f"{pin} does not follow its bit alone", findings)
    # Sensing may see a DIAG pin's current too, if the bit turns on that pin and not the LED's.
    survey = surveyed(tlc_chain)
    tapped = tlc_chain.circuit.diag.intersection(leds_at(tlc_chain, pin))
    if tapped & survey.faulty():
        raise Unverifiable("needs to tell a shorted LED from one that is crossed with its DIAG pin")
    if tapped - survey.judged[Fault.SHORT]:
        tlc_chain.evidence.note("an LED and its DIAG pin are not told apart")
    own = good_leds(tlc_chain, leds_at(tlc_chain, pin))
    if not widest(tlc_chain, EXACT):
        raise Unverifiable("needs output sensing (sense): the rail cannot show which LED lit")
    sight = sight_of(tlc_chain, EXACT)
    for leds in sight.batches(own):
        show(tlc_chain, leds)
        sight.expect(leds, f"with only the bit of {pin} set", single=True)
    # Coils are spared this: the survey has seen that no other bit switches them.
    spared = tlc_chain.circuit.coils.union(own)
    for leds in sight.batches(led for led in sight.leds if led not in spared):
        show(tlc_chain, leds)
        sight.expect(leds, f"with the bit of {pin} clear", single=True)


@verifies("cascade", needs=SIGHT, length=EVERY_LENGTH, only=not_by_eye_alone)
@surveyed_if_it_fails
def test_each_device_latches_its_own_word(tlc_chain: Chain) -> None:
    sight = sight_of(tlc_chain)
    for leds in sight.patterns():
        show(tlc_chain, leds)
        sight.expect(leds, "after a frame with another word for each device")


@verifies("cascade", needs=SIGHT, only=not_by_eye_alone)
def test_a_frame_is_whole_at_its_last_rising_edge(tlc_chain: Chain) -> None:
    sight = sight_of(tlc_chain)
    for leds in sight.patterns(brief=True):
        latch_with_the_clock_high(tlc_chain, leds)
        sight.expect(leds, "after a latch with the clock still high")


@verifies("latch-holds", needs=SIGHT, only=not_by_eye_alone)
def test_shifting_leaves_the_outputs_alone(tlc_chain: Chain) -> None:
    deaf = (each for each in surveyed(tlc_chain).findings if each.flaw is Flaw.DEAF)
    expect_no_findings(tlc_chain, "latching changes nothing", deaf)
    sight = sight_of(tlc_chain)
    for latched, shifted in sight.halves():
        show(tlc_chain, latched)
        blank_if_wired(tlc_chain)
        tlc_chain.shift(on_off_words(tlc_chain, shifted))
        tlc_chain.unblank()
        tlc_chain.shift(on_off_words(tlc_chain, shifted))
        sight.expect(latched, "after new data was shifted in but not latched")
        latch_unseen(tlc_chain)
        sight.expect(shifted, "once the new data was latched")


@verifies("blank", needs=SIGHT, only=not_by_eye_alone)
def test_blanking_darkens_all_and_loses_nothing(tlc_chain: Chain) -> None:
    tlc_chain.bench.require(tlc_chain.chip.gates)
    sight = sight_of(tlc_chain)
    note_idle_gates(tlc_chain)
    for leds in sight.patterns():
        show(tlc_chain, leds)
        tlc_chain.blank()
        sight.expect([], "while blanked")
        tlc_chain.unblank()
        sight.expect(leds, "after blanking")
