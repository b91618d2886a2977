"""The shipped suite, through tlc run, tlc waivers and the gate."""

import re
from importlib.resources import files
from pathlib import Path

import pytest
from report_lab import HARDWARE

from pytest_tlc.errors import InputError
from pytest_tlc.parts import CHIPS
from pytest_tlc.plugin.results.planning import suite_folder
from pytest_tlc.selftest.child import run_suite

OWN_INSTRUMENT = """
def pytest_tlc_instruments(rig):
    return {"camera": object()}
"""
OWN_TEST = """
import pytest

@pytest.mark.tlc(needs="camera")
def test_with_camera(tlc5922):
    pass
"""
FEW_CASES = ("TLC5922", 'MODE = "AD6"')
ON_THE_RIG = ("--tlc-rig", "rigs", "--tlc-verdict", "verdict.json")


def statuses(verdict):
    return {each["status"] for each in verdict["requirements"]}


def test_from_a_bare_rig_to_an_open_gate(lab):
    lab.add_rig("bench", *FEW_CASES)
    lab.write("conftest.py", HARDWARE + OWN_INSTRUMENT)
    lab.write("own/test_own.py", OWN_TEST)
    lab.write("tests/conftest.py", "raise ImportError('not part of this run')")
    notes = lab.write("allure-results/notes.txt", "mine")
    stale = lab.write(f"allure-results/{'0' * 32}-result.json", "{}")

    closed = lab.tlc("run", *ON_THE_RIG, "--tlc-gate")
    assert (closed.returncode, lab.verdict()["verdict"]) == (1, "incomplete")
    assert "needs an output current meter" in closed.stdout
    assert "npx allure awesome --single-file allure-results" in closed.stdout

    assert lab.tlc("waivers", "rigs", "-o", "waivers.toml").returncode == 0
    assert lab.events() == ["open bench", "close bench lit=0"]  # drafting drove nothing
    assert lab.tlc("waivers", "rigs", "-o", "waivers.toml").returncode == 4

    opened = lab.tlc("run", *ON_THE_RIG, "own", "--tlc-gate", "--tlc-waivers=waivers.toml", "-n1")
    verdict = lab.verdict()
    assert (opened.returncode, verdict["verdict"]) == (0, "pass"), opened.stdout
    assert statuses(verdict) == {"passed", "waived", "out_of_reach"}
    assert {each["state"] for each in verdict["waivers"]} == {"applied"}
    assert [case["outcome"] for case in verdict["cases"] if not case["suite"]] == ["passed"]
    results = lab.results("allure-results")
    assert len({each["historyId"] for each in results}) == len(results)
    skipped = [case for case in verdict["cases"] if case["outcome"] == "skipped"]
    folded = {name for case in skipped for name in case["requirements"]}
    assert len(results) == len(verdict["cases"]) - len(skipped) + len(folded)
    assert len(list(lab.folder.glob("tlc-records/*"))) == 2
    assert (notes.exists(), stale.exists()) == (True, False)


def test_a_waived_failure_opens_the_gate_though_a_case_fails(lab):
    lab.with_hardware("bench")
    breaking = """
import pytest
from pytest_tlc.errors import ChipFailure

@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if "no_led_is_open" in pyfuncitem.name:
        raise ChipFailure("an LED is open")
"""
    lab.write("breaking.py", breaking)
    waivers = [
        f'[[waiver]]\nrequirement = "{each.id}"\nreason = "agreed"\nexpires = 2999-01-01\n'
        + ('accept = "failure"\n' if each.name == "leds-not-open" else "")
        for each in CHIPS["TLC5952"].requirements
    ]
    lab.write("waivers.toml", "".join(waivers))
    gate = "--tlc-gate", "--tlc-waivers=waivers.toml"
    done = lab.tlc("run", *ON_THE_RIG, *gate, "-pbreaking", "-pno:allure_pytest")
    assert " 1 failed" in done.stdout
    assert (done.returncode, lab.verdict()["verdict"]) == (0, "pass")


def test_a_dead_chain_gives_one_failure_and_one_diagnosis(lab):
    lab.add_rig("bench", *FEW_CASES)
    done = lab.tlc("run", *ON_THE_RIG, "--tlc-sim", "--tlc-defect=sout-stuck-low")
    verdict = lab.verdict()
    assert (done.returncode, verdict["verdict"]) == (1, "fail")
    (failed,) = (each for each in verdict["requirements"] if each["status"] == "failed")
    (diagnosis,) = verdict["diagnosis"]
    assert (failed["id"], failed["reason"]) == ("TLC5922.chain-length", diagnosis["message"])
    assert "SOUT is stuck low" in diagnosis["message"]
    assert "passed" not in statuses(verdict)


def test_a_bad_boards_output_stays_short(lab):
    failing = """
    from pytest_tlc.errors import ChipFailure

    def pytest_pyfunc_call():
        raise ChipFailure("the wrong output is lit")
    """
    lab.write("bad.py", failing)  # a planted defect fails too few cases
    rig = f"--tlc-rig={files('pytest_tlc.rigs') / 'tlc5922-full.toml'}"
    done = lab.tlc("run", rig, "--tlc-sim", "-pbad", "-pno:allure_pytest", "-kown_output")
    assert "Shown above: 5 of" in done.stdout
    assert "Traceback" not in done.stdout
    assert len(done.stdout.splitlines()) < 80


def test_a_bug_in_a_suite_case_is_an_error_and_no_failure_of_the_chip(lab):
    lab.write("buggy.py", "def pytest_pyfunc_call(): raise KeyError('bug')")
    lab.tlc("run", "--tlc-chip=TLC5922", "-x", "-pbuggy", "--tlc-verdict=verdict.json")
    assert lab.verdict()["verdict"] == "error"
    assert "failed" not in statuses(lab.verdict())


def test_a_part_of_the_suite_verifies_nothing_and_keeps_its_ids(lab):
    lab.add_rig("bench")
    options = ("--tlc-rig=rigs", "--tlc-sim", "--alluredir=allure", "--clean-alluredir")
    root = f"--rootdir={suite_folder().parent.parent}"
    lab.pytest(*options, str(suite_folder() / "common/test_serial.py"), root, "-pno:cacheprovider")
    by_file, ids = lab.verdict(), {each["historyId"] for each in lab.results()}
    assert (by_file["verdict"], "passed" in statuses(by_file)) == ("incomplete", False)
    assert "only part of the suite" in by_file["requirements"][0]["reason"]
    lab.pytest(*options, "--pyargs", "pytest_tlc.conformance.common.test_serial")
    assert lab.verdict()["cases"] == by_file["cases"]
    assert {each["historyId"] for each in lab.results()} == ids


def test_an_ini_file_that_hides_the_suite_does_not_open_the_gate(lab):
    lab.with_hardware("bench")
    lab.write("pytest.ini", "[pytest]\npython_files = check_*.py")
    lab.write("check_board.py", "def test_board(tlc5952): pass")
    assert lab.tlc("run", *ON_THE_RIG, "check_board.py", "--tlc-gate").returncode == 1
    assert statuses(lab.verdict()) == {"unverified", "out_of_reach"}


@pytest.mark.parametrize(
    "option",
    [
        "--tlc-chip=TLC9999",
        "--tlc-lengths=0",
        "--tlc-nonsense",
        "--maxfail=many",
        "--alluredir=verdict.json",
    ],
)
def test_a_bad_option_is_one_line_and_leaves_no_earlier_report(lab, option):
    lab.write("verdict.json", '{"verdict": "pass"}')
    earlier = lab.write(f"allure-results/{'0' * 32}-result.json", "{}")
    done = lab.tlc("run", "--tlc-verdict", "verdict.json", option)
    (line,) = done.stdout.strip().splitlines()
    assert (done.returncode, option.partition("=")[0] in line) == (4, True)
    assert lab.verdict()["verdict"] in ("error", "aborted")
    assert earlier.exists() == option.startswith("--alluredir")


def test_help_lists_the_options_and_starts_no_run(lab):
    done = lab.tlc("run", "--tlc-verdict=verdict.json", "--help")
    assert (done.returncode, done.stdout.split()[:3]) == (0, ["usage:", "tlc", "run"])
    assert "--tlc-gate" in done.stdout
    assert list(lab.folder.iterdir()) == []


def test_a_child_run_ignores_the_ini_file_and_leaves_nothing(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    lab.write("pytest.ini", "[pytest]\ntlc_rig = real.toml\naddopts = --alluredir=allure")
    verdict = run_suite(["--tlc-chip=TLC5922", "--tlc-lengths=1"])
    assert (verdict["verdict"], verdict["simulated"]) == ("pass", True)
    assert list(Path().iterdir()) == [Path("pytest.ini")]
    with pytest.raises(InputError, match=r"^--tlc-chip: unknown chip"):
        run_suite(["--tlc-chip=TLC9999"])


def test_a_file_that_a_conftest_leaves_open_is_still_written(lab):
    lab.write("conftest.py", "class Log:\n    file = open('log', 'w')\nLog.file.write('kept')")
    lab.tlc("run", "--tlc-chip=TLC5922", "--collect-only")
    assert (lab.folder / "log").read_text() == "kept"


def test_every_case_that_is_counted_is_accounted_for(lab):
    lab.add_rig("bench")
    said = lab.tlc("run", "--tlc-rig=rigs", "--tlc-sim", "--tlc-verdict=verdict.json").stdout
    ends = re.findall(r"(\d+) (?:passed|skipped|deselected)", said.splitlines()[-1])
    assert f"collected {sum(map(int, ends))} items" in said
    assert "only part of the suite" not in str(lab.verdict())
