import re
from datetime import date
from importlib.resources import files
from pathlib import Path

import pytest
from report_runs import BLANK, CASCADE, PAST_ITS_LIMIT, add, good_run, rig, verdict_of

from pytest_tlc.cli import main
from pytest_tlc.core.evidence import Measurement
from pytest_tlc.verdict.file import empty_verdict, write_verdict
from pytest_tlc.verdict.records import new_record_path
from pytest_tlc.verdict.waiver_file import read_waivers

SAMPLE = Path(__file__).with_name("verdict-format-1.json")
HELD = f'format = 1\n[[waiver]]\nrequirement = "{BLANK}"\nreason = "ours"\nexpires = {date.max}'


@pytest.fixture
def draft(tmp_path, capsys):
    def draft(verdict, *options):
        write_verdict(tmp_path / "verdict", verdict)
        code = main(["waivers", str(tmp_path / "verdict"), *map(str, options)])
        return code, *capsys.readouterr()

    return draft


def two_gaps():
    return add(good_run(rig(dut="SN-1")), "skipped", BLANK, CASCADE, message="needs a meter")


def test_a_draft_from_a_verdict_makes_that_run_pass(draft, tmp_path):
    run, path = two_gaps(), tmp_path / "waivers.toml"
    assert draft(verdict_of(run), "-o", path)[0] == 0
    run.waivers = read_waivers(path)
    assert verdict_of(run)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("held", "lacking"),
    [
        (HELD, [CASCADE]),
        (HELD + '\ndut = "SN-1"', [CASCADE]),
        (HELD + '\ndut = "SN-2"', [CASCADE, BLANK]),
        (HELD + '\nrig = "other"', [CASCADE, BLANK]),
        (HELD + '\naccept = "failure"', [CASCADE, BLANK]),
        (HELD.replace("9999", "1999"), [CASCADE, BLANK]),
    ],
)
def test_what_a_file_lacks_can_be_appended_to_it(draft, tmp_path, held, lacking):
    path, verdict = tmp_path / "waivers.toml", verdict_of(two_gaps())
    path.write_text(held)
    path.write_text(held + draft(verdict, "--missing-from", path)[1])
    assert [each.requirement for each in read_waivers(path)] == [BLANK, *lacking]
    assert draft(verdict, "--missing-from", path) == (0, "", "tlc: drafted 0 waivers\n")


@pytest.mark.parametrize("is_older", [False, True])
def test_what_no_draft_should_cover_is_told(draft, is_older):
    run = add(add(two_gaps(), "not_run", BLANK), "failed", "TLC5952.current")
    verdict = verdict_of(add(run, "skipped", suite=False))
    for row in verdict["requirements"] * is_older:
        row.pop("waivable", None)
    _, text, told = draft(verdict)
    assert (text.count("[[waiver]]"), CASCADE in text) == (1, True)
    kinds = [line.split(": ")[1] for line in told.splitlines()[1:]]
    assert kinds == [f"none for 1 {each}" for each in ("failed requirement", "requirement", "test")]


def test_of_a_folder_of_records_only_the_incomplete_boards_count(tmp_path, capsys):
    bad = add(add(good_run(), "skipped", "TLC5952.current"), "failed", BLANK)
    for verdict in (*map(verdict_of, (two_gaps(), two_gaps(), bad)), empty_verdict()):
        write_verdict(new_record_path(tmp_path, "SN-1"), verdict)
    assert main(["waivers", str(tmp_path), "-o", str(path := tmp_path / "waivers")]) == 0
    assert [each.requirement for each in read_waivers(path)] == [CASCADE, BLANK]


def test_no_reason_quotes_one_boards_reading(draft):
    why = Measurement("current of D1 (0.OUTR0)", 21.9, "mA", 18, 22, 0.3).why_unverified
    _, text, _ = draft(verdict_of(add(good_run(), "skipped", BLANK, message=why)))
    assert 'the limit of current of D1 (0.OUTR0) (18 to 22 mA)"' in text


@pytest.mark.parametrize("dut", ["SN-1", None])
def test_a_value_past_its_limit_is_waived_only_by_hand(draft, tmp_path, dut):
    run, path = add(good_run(rig(dut=dut)), "skipped", CASCADE), tmp_path / "waivers.toml"
    add(run, "skipped", BLANK, measurements=[PAST_ITS_LIMIT])
    _, text, told = draft(verdict_of(run))
    assert all("may be faulty" in each and "current: 17 ± 0.1 mA" in each for each in (text, told))
    path.write_text(text, encoding="utf-8")
    assert [each.requirement for each in read_waivers(path)] == [CASCADE]
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text), encoding="utf-8")
    waivers = {each.requirement: each.dut for each in read_waivers(path)}
    assert waivers == {CASCADE: None, BLANK: dut}


@pytest.mark.parametrize("order", [("gap", "past"), ("past", "gap")])
def test_one_boards_gap_passes_no_other_past_a_limit_unannounced(tmp_path, capsys, order):
    for dut, measured in (("gap", []), ("past", [PAST_ITS_LIMIT])):
        run = add(good_run(rig(dut=dut)), "skipped", BLANK, measurements=measured)
        write_verdict(tmp_path / dut, verdict_of(run))
    assert main(["waivers", *(str(tmp_path / dut) for dut in order)]) == 0
    text, told = capsys.readouterr()
    assert (text.count("[[waiver]]"), text.count("\n[[waiver]]")) == (1, 1)
    assert all("passes board past, " in each for each in (text, told))
    assert "commented out" not in text + told


def test_a_good_twin_past_a_limit_gets_its_waiver_and_a_warning(monkeypatch, capsys):
    run = add(good_run(), "skipped", BLANK, measurements=[PAST_ITS_LIMIT])
    monkeypatch.setattr("pytest_tlc.cli.waivers.run_suite", lambda _: verdict_of(run))
    assert main(["waivers", str(files("pytest_tlc.rigs") / "tlc5952-bare.toml")]) == 0
    text, told = capsys.readouterr()
    assert "\n[[waiver]]" in text
    assert all("passes some bad ones" in each for each in (text, told))


def test_a_format_1_verdict_will_do(capsys):
    assert main(["waivers", str(SAMPLE)]) == 0
    assert 'requirement = "TLC5952.tsd-dark"' in capsys.readouterr().out


def test_a_run_that_broke_will_not(draft):
    code, text, told = draft(empty_verdict())
    assert (code, text) == (4, "")
    assert "its verdict is aborted" in told
