"""No false pass, no false failure, and each fault named once."""

import pytest
from suite_runs import (
    QUICK,
    changed,
    failed_cases,
    messages,
    places,
    reason,
    run_on,
    run_suite,
    statuses,
)

from pytest_tlc.verdict.drift import comparable


@pytest.mark.parametrize(
    ("rig", "defect", "requirement"),
    [
        ("tlc5952-bare", "flags-off-outputs", "status-off"),
        ("tlc5952-bare", "open-and-short-swapped", "detect-healthy"),
        ("tlc5952-full", "status-never-loads", "status-map"),
        ("tlc6c5816-full", "err-stuck-low", "flag-held"),
        ("tlc5921-full", "xdown-slow", "open-delay"),
        ("status-panel", "status-slow", "status-delay"),
        ("tlc6c5816-bare", "ready-late", "ready-time"),
        ("tlc6c5816-full", "short-flag-never-sets:DRAIN4@1", "short-detect"),
        ("wall-clock", "stage-stuck-high:24@1", "chain-length"),
    ],
)
def test_what_the_rig_could_not_have_failed_is_unverified(rig, defect, requirement):
    assert statuses(run_on(rig, defect))[requirement] == "unverified"


def test_status_of_the_wrong_moment_fails_no_detection_case():
    found = statuses(run_on("tlc5952-full", "status-after-latch"))
    assert [name for name, status in found.items() if status == "failed"] == ["status-before"]


def test_a_pass_by_an_unproven_detector_says_so():
    verdict = run_on("tlc5952-bare")
    assert statuses(verdict)["leds-not-open"] == "passed"
    assert "the chip's own detector" in reason(verdict, "leds-not-open")
    assert "the rated 35 MHz was not tried" in reason(verdict, "clock-rate")


def test_doubt_about_the_leds_widens_no_limit(tmp_path):
    path = changed(tmp_path, "tlc5952-meter", vf_tolerance='"0.6 V"')
    found = statuses(run_on(path, "weak-output", "strong-device"))
    assert "passed" not in (found["channel-match"], found["device-match"])


@pytest.mark.parametrize(
    ("defect", "status"), [("weak-output", "unverified"), ("very-weak-output", "failed")]
)
def test_a_matching_limit_is_for_its_own_resistor(defect, status):
    verdict = run_on("tlc5921-meter", defect)
    assert statuses(verdict)["channel-match"] == status
    assert "1.OUT10" in reason(verdict, "channel-match") + str(messages(verdict))


@pytest.mark.parametrize("seed", [0, 1])
def test_another_resistor_and_spare_volts_together_hide_no_wrong_resistor(tmp_path, seed):
    path = changed(tmp_path, "tlc5922-meter", r_iref='"3k3"', vled='"5 V"', vf='"2 V"')
    only = ["-k", "test_currents", f"--tlc-seed={seed}"]
    verdict = run_on(path, "wrong-resistor@0", more=only)
    assert places(verdict) == [(0, None)]
    assert "IREF resistor" in messages(verdict)[0]
    for corner in ("min", "max"):
        assert failed_cases(run_on(path, more=[*only, f"--tlc-corner={corner}"])) == 0


def test_the_simulator_notes_no_lack_of_a_data_output_and_a_rig_does():
    only = ["-k", "arrive_at_every_rate"]
    assert "too few bits" in str(run_on("wall-clock", more=only)["cases"])
    cases = run_suite([*QUICK, "--tlc-chip=TLC5921", *only])["cases"]
    assert [case.get("notes") for case in cases if case["outcome"] == "passed"] == [None]


def test_a_lot_knows_each_worst_error_that_the_suite_records():
    rows = run_suite([*QUICK, "--tlc-chip=TLC5922", "--tlc-lengths=1"])["measurements"]
    either_way = [row for row in rows if row["high"] and row["low"] == -row["high"]]
    assert {comparable(row)["low"] for row in either_way} == {None}


def test_each_of_three_faults_is_named_once_and_fails_few_cases():
    faults = "open-led:OUTG3@1", "open-led:OUTR0@0", "very-weak-output:OUTB5@1"
    verdict = run_on("tlc5952-meter", *faults)
    assert places(verdict) == [(0, "0.OUTR0"), (1, "1.OUTB5"), (1, "1.OUTG3")]
    assert failed_cases(verdict) <= 6
    assert statuses(verdict)["cascade"] == "passed"


@pytest.mark.parametrize(
    ("rig", "defect", "words"),
    [
        ("tlc5952-bare", "cracked-joint:OUTG3@0", "0.OUTG3 is open now and then"),
        ("tlc5921-bare", "cracked-joint:OUT5@1", "1.OUT5 is open now and then"),
        ("tlc5922-meter", "cracked-joint:OUT5@1", "1.OUT5 is open now and then"),
        ("tlc5922-bare", "noisy-line", "line noise"),
        ("tlc5952-meter", "resistive-joint:OUTG3@0", "0.OUTG3 drops too much"),
        ("tlc5952-meter", "outputs-swapped:OUTB6@1", "1.OUTB6 and 1.OUTR7 are swapped"),
        ("desk-clock", "blue-as-strong-as-red@5", "the OUTBn outputs of U1 (device 5) carry"),
        ("toy", "wrong-bit-order", "are in reverse bit order"),
        ("toy", "open-led:OUT0", "(0.OUT0) adds no current"),
        ("wall-clock", "wrong-bit-order", "are in reverse bit order"),
        ("tlc6c5816-bare", "outputs-bridged:DRAIN1@0", "0.DRAIN1 and 0.DRAIN2 are bridged"),
        ("tlc6c5816-full", "outputs-bridged:DRAIN1@0", "0.DRAIN1 and 0.DRAIN2 are bridged"),
        ("tlc6c5816-full", "outputs-swapped:DRAIN1@0", "0.DRAIN2 are bridged or swapped"),
    ],
)
def test_a_subtle_fault_is_called_what_it_is(rig, defect, words):
    [message] = messages(run_on(rig, defect))
    assert words in message


@pytest.mark.parametrize(
    ("more", "diag"),
    [('[safety]\nmax_total_current = "45 mA"', '"all"'), ("", '["DRAIN2"]')],
    ids=["lit in other groups", "with no DIAG pin"],
)
def test_a_diag_pin_is_tried_beside_the_next_output(tmp_path, more, diag):
    path = changed(tmp_path, "tlc6c5816-bare", more, diag=diag)
    verdict = run_on(path, "outputs-bridged:DRAIN3@0")
    assert messages(verdict) == ["0.DRAIN3 and 0.DRAIN4 are bridged or swapped"]


def test_an_led_that_reads_as_shorted_only_beside_a_shorted_one_is_not_named():
    verdict = run_on("tlc6c5816-bare", "outputs-bridged:DRAIN1@0", "short-led:DRAIN2@0")
    assert places(verdict) == [(0, "0.DRAIN2")]


def test_swapped_brightness_fields_on_a_dimmed_board_are_no_reversal(tmp_path):
    path = changed(tmp_path, "tlc5952-meter", '[safety]\nmax_led_current = "15 mA"')
    said = " ".join(messages(run_on(path, "fields-swapped")))
    assert ("brightness-map" in said, "reverse" in said) == (True, False)


def test_each_led_of_a_dark_colour_is_named_once():
    verdict = run_on("desk-clock", *(f"open-led:OUTB{number}@5" for number in range(6)))
    assert places(verdict) == [(5, f"5.OUTB{number}") for number in range(6)]


def test_an_unused_output_that_could_carry_no_current_does_not_stop_the_diagnosis(tmp_path):
    used = ", ".join(f'"*.DRAIN{number}"' for number in range(15))
    vled = '"5 V"\nvf = "6 V"\nr_series = "100 ohm"\nunused = ["*.DRAIN15"]'
    path = changed(tmp_path, "relay-card", vled=vled, outputs=f"[{used}]")
    assert places(run_on(path, "open-led:DRAIN0@0")) == [(0, "0.DRAIN0")]


def test_a_weak_output_does_not_hide_a_reversal():
    verdict = run_on("tlc5952-meter", "wrong-bit-order@0", "very-weak-output:OUTG3@0")
    assert messages(verdict) == ["the outputs of device 0 are in reverse bit order"]


def test_two_outputs_that_are_stuck_on_get_no_other_device_blamed():
    verdict = run_on("desk-clock", "latch-bit-stuck-high:OUTB1@5", "latch-bit-stuck-high:OUTB2@5")
    assert places(verdict) == [(5, "5.OUTB1"), (5, "5.OUTB2")]


def test_a_bit_that_reaches_another_colour_fails_the_map_and_not_the_steps():
    found = statuses(run_on("desk-clock", "outputs-swapped:OUTR6@5"))
    assert (found["brightness-map"], found["brightness-steps"]) == ("failed", "passed")


def test_a_supply_moves_the_rail_to_where_a_short_shows(tmp_path):
    supply = '[supply]\ntype = "scpi"\nresource = "ASRL1::INSTR"\nvled_channel = 1\n'
    supply += 'accuracy = "0.05 % + 20 mV"'
    path = changed(tmp_path, "tlc5952-bare", supply, vled='"5 V"', vf='"1.9 V"')
    assert messages(run_on(path, "short-led:OUTR4@1")) == ["the LED on 1.OUTR4 is shorted"]


def test_no_current_is_a_failure_whatever_the_meters_offset(tmp_path):
    path = changed(tmp_path, "tlc5922-meter", accuracy='"1 % + 5 mA"')
    verdict = run_on(path, "open-led:OUT2@0")
    assert (verdict["verdict"], places(verdict)) == ("fail", [(0, "0.OUT2")])
