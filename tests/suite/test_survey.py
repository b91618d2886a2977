"""Faults that the catalogue lacks, and boards unlike the shipped ones."""

import re

import pytest
from pytest_tlc.conformance.support.survey.findings import Survey
from pytest_tlc.conformance.support.survey.joints import find_cracks
from suite_runs import changed, failed_cases, messages, places, reason, run_on, run_suite, statuses

PLANTER = """
from dataclasses import replace
from pytest_tlc import Fault
from pytest_tlc.parts import PARTS
from pytest_tlc.sim.defects.outputs import scale_currents

def add(chip, name, plant):
    PARTS[chip].defects.on_output(name, name, "", plant)

def times(factor):
    return lambda site: scale_currents(site, lambda bit: factor if bit == site.place else 1)

def load_with(**changes):
    def plant(site):
        loads = site.device.load.each
        loads[site.place] = replace(loads[site.place], **changes)
    return plant

def flicker(site):
    def tick(until_ns):  # open for a tenth of a second, in the first watch
        with site.board.disturbed():
            site.device.load.broken = {site.place: Fault.OPEN} if 1e9 < until_ns < 1.1e9 else {}
    site.board.clockwork.append(tick)

add("TLC5922", "flicker", flicker)
add("TLC5922", "a-little-high", times(1.1))
add("TLC5922", "doubled", times(2))
add("TLC5952", "all-high", lambda site: scale_currents(site, lambda bit: 1.115))
add("TLC6C5816", "open-resistor", load_with(vled=0))
add("TLC6C5816", "small-resistor", load_with(r_series=220))
PARTS["TLC6C5816"].defects.figure("deglitch-quick", "5 us", "deglitch", deglitch_ns=5000)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the cases that `keywords` picks, with the defects above at hand."""
    (tmp_path / "planter.py").write_text(PLANTER, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    def run(path, *defects, keywords=""):
        return run_on(path, *defects, more=["-p", "planter", "-k", keywords])

    return run


def without(path, *tables):
    text = path.read_text(encoding="utf-8")
    for table in tables:
        text = re.sub(rf"(?s)\[{table}\]\n.*?\n\n", "", text)
    path.write_text(text, encoding="utf-8")
    return path


def test_a_device_with_no_diag_pin_leaves_its_detector_unverified(run, tmp_path):
    path = changed(tmp_path, "tlc6c5816-full", diag='["1.*"]', open='"1.*"', short='"1.*"')
    found = statuses(run(path, "flags-never-set@0", keywords="test_led_faults"))
    names = "open-detect", "short-detect", "detect-conditions", "open-threshold", "short-threshold"
    assert {found[name] for name in names} == {"unverified"}


def test_a_device_with_no_led_leaves_its_currents_unverified(run, tmp_path):
    path = changed(tmp_path, "tlc5922-meter", length='2\nunused = ["0.*"]')
    verdict = run(path, keywords="test_currents")
    assert "needs an LED on every device" in reason(verdict, "device-match")


def test_an_unused_output_does_not_widen_the_channel_limit(run, tmp_path):
    path = changed(tmp_path, "tlc5952-meter", length='2\nunused = ["OUTR7"]')
    assert statuses(run(path, "weak-output:OUTR2", keywords="match"))["channel-match"] != "passed"


def test_two_weak_outputs_of_one_device_are_both_named(run, tmp_path):
    path = changed(tmp_path, "tlc5922-meter", r_iref=600, vf='"2.1 V"\nvf_tolerance = 0.01')
    verdict = run(path, "weak-output:OUT2", "very-weak-output:OUT9", keywords="match")
    assert places(verdict) == [(1, "1.OUT2"), (1, "1.OUT9")]


def test_at_another_resistor_no_current_fails_short_of_twice_the_device_error(run, tmp_path):
    path = changed(tmp_path, "tlc5952-meter", r_iref='"4k7"', vled='"3.5 V"')
    found = statuses(run(path, "all-high", keywords="test_currents"))
    assert (found["current"], found["device-match"]) == ("unverified", "unverified")


def test_the_supply_current_hides_no_fault_of_a_device(run):
    defects = "supply-current-high@0", "poor-load-regulation@1"
    verdict = run("tlc5922-full", *defects, keywords="supply_current or three")
    assert places(verdict) == [(None, None), (1, None)]


def test_the_supply_current_hides_no_fault_of_the_chain(run):
    defects = "supply-current-high@0", "latch-clears-register@1"
    assert len(messages(run("tlc5922-full", *defects, keywords="supply_current or latching"))) == 2


def test_a_device_that_loads_no_fault_word_fails_few_cases():
    verdict = run_on("tlc6c5816-bare", "rck-open@0")
    assert (places(verdict), failed_cases(verdict)) == ([(0, None)], 3)
    assert "needs device 0 to load its fault word" in reason(verdict, "command-error")


def test_a_rail_meter_blames_the_device_whose_latch_is_no_level(run, tmp_path):
    path = changed(tmp_path, "tlc5921-meter", BLANK='"GND"')
    assert places(run(path, "xlat-edge-triggered@1", keywords="xlat")) == [(1, None)]


def test_a_voltmeter_alone_finds_an_open_led_and_a_short_past_its_range(run, tmp_path):
    path = without(changed(tmp_path, "tlc5922-full"), "sense", "meter")
    path.write_text(path.read_text("utf-8").replace("gain = 0.5", "gain = 1.5"), "utf-8")
    verdict = run(path, "open-led:OUT3@0", "short-led:OUT5@1", keywords="test_leds")
    assert places(verdict) == [(0, "0.OUT3"), (1, "1.OUT5")]
    assert "drops at most 1.30 V" in messages(verdict)[1]


@pytest.mark.parametrize(
    ("name", "defect", "led"),
    [("tlc5922-full", "doubled", "1.OUT4"), ("tlc6c5816-full", "small-resistor", "0.DRAIN4")],
)
def test_a_current_past_the_meters_range_fails_one_case(run, tmp_path, name, defect, led):
    device, pin = led.split(".")
    path = without(changed(tmp_path, name), "sense")
    verdict = run(path, f"{defect}:{pin}@{device}", keywords="current or test_leds or blank")
    assert (places(verdict), failed_cases(verdict)) == ([(int(device), led)], 1)
    assert "more than the meter's range" in messages(verdict)[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [("tlc6c5816-full", "carries no current"), ("tlc6c5816-bare", "or gets no current")],
)
def test_an_led_that_gets_no_current_is_not_just_called_shorted(run, name, words):
    [message] = messages(run(name, "open-resistor:DRAIN8@1", keywords="test_leds or DRAIN8"))
    assert words in message


@pytest.mark.usefixtures("run")
def test_a_deglitch_under_its_least_time_fails():
    defect = "--tlc-defect=deglitch-quick"
    verdict = run_suite(["-p", "planter", "--tlc-chip=TLC6C5816", defect, "-k", "deglitch"])
    assert statuses(verdict)["deglitch"] == "failed"


def test_a_load_that_went_out_once_is_remembered(tlc5921):
    survey, answers = Survey(tlc5921.circuit, [*tlc5921.leds]), iter([tlc5921.leds[-1:]])
    find_cracks(tlc5921, survey, lambda leds: next(answers, []), survey.leds)
    assert (survey.flickered, survey.findings) == (True, [])


def test_the_watch_for_a_crack_starves_no_led_through_the_meter(run, tmp_path):
    path = changed(tmp_path, "tlc5922-meter", r_sense='"5 ohm"')
    assert places(run(path, "cracked-joint:OUT5@1", keywords="switches")) == [(1, "1.OUT5")]


@pytest.mark.usefixtures("run")
def test_a_flicker_is_no_pass_on_a_chip_with_no_detector():
    options = ["--tlc-chip=TLC5922", "--tlc-lengths=1", "--tlc-defect=flicker", "-k", "outputs"]
    assert "seemed to go out" in reason(run_suite(["-p", "planter", *options]), "output-map")


@pytest.mark.parametrize(
    ("defect", "output", "words"),
    [
        ("a-little-high:OUT1", None, "the two OUTn outputs of device 0 differ by"),
        ("wrong-resistor", None, "check its IREF resistor"),
        ("very-weak-output", "0.OUT0", "0.OUT0 is weak"),
    ],
)
def test_of_two_leds_one_is_named_only_if_it_is_the_wrong_one(run, tmp_path, defect, output, words):
    two = '1\nunused = ["OUT[2-9]", "OUT1?"]'
    keys = {"length": two, "r_iref": 600, "vled": 3.3, "vf": "2\nvf_tolerance = 0.01"}
    verdict = run(changed(tmp_path, "tlc5922-meter", **keys), defect, keywords="test_currents")
    assert (places(verdict), words in messages(verdict)[0]) == ([(0, output)], True)


@pytest.mark.parametrize(
    ("chip", "defect", "case", "outcome"),
    [
        ("TLC5922", "open-led:OUT3@5", "latches_its_own_word", "passed"),
        ("TLC5952", "status-never-loads@5", "an_on_off_write_loads_status", "failed"),
    ],
)
def test_a_case_that_fails_unsurveyed_is_judged_with_a_survey(chip, defect, case, outcome):
    options = [f"--tlc-chip={chip}", "--tlc-lengths=8", f"--tlc-defect={defect}", "-k", case]
    outcomes = [each["outcome"] for each in run_suite(options)["cases"]]
    assert [each for each in outcomes if each != "deselected"] == [outcome]


def test_a_flag_that_never_clears_fails_no_later_case():
    verdict = run_on("tlc6c5816-full", "flag-never-clears")
    failed = {name for name, status in statuses(verdict).items() if status == "failed"}
    assert "flag-held" in failed
    assert failed <= {"flag-held", "diag-on-output"}


def test_with_no_ser_out_a_low_err_may_be_a_flag_that_never_clears(tmp_path):
    verdict = run_on(changed(tmp_path, "tlc6c5816-full", SER_OUT=None), "flag-never-clears")
    assert any("a flag that no read clears" in message for message in messages(verdict))
