import json
from pathlib import Path

import pytest
from report_runs import BLANK, add, good_run, named_board, rig, verdict_of, waiver

from pytest_tlc.cli import main
from pytest_tlc.errors import InputError
from pytest_tlc.verdict.file import empty_verdict, read_verdict, write_verdict

SAMPLE = Path(__file__).with_name("verdict-format-1.json")


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(old, new, *options):
        paths = tmp_path / "old.json", tmp_path / "new.json"
        for path, run in zip(paths, (old, new), strict=True):
            write_verdict(path, run if isinstance(run, dict) else verdict_of(run))
        return main(["compare", *map(str, paths), *options]), capsys.readouterr().out

    return compare


def measuring(*values, name="bench", uncertainty=0.0):
    limits = {"low": 29, "high": 35, "uncertainty": uncertainty, "status": "passed"}
    found = [{"name": "current", "value": value, "unit": "mA"} | limits for value in values]
    return add(good_run(rig(name)), "passed", BLANK, rig=name, measurements=found)


def test_the_same_run_is_no_regression(compare):
    said = "Verdict: pass before, pass now\nNo regression.\n"
    assert compare(measuring(32), measuring(32)) == (0, said)


@pytest.mark.parametrize(
    ("outcome", "heading"), [("failed", "Newly failing"), ("skipped", "No longer verified")]
)
@pytest.mark.parametrize("waived", [False, True])
def test_a_requirement_that_got_worse_is_a_regression_even_if_waived(
    compare, outcome, heading, waived
):
    worse = add(good_run(), outcome, BLANK, message="the cause")
    worse.waivers = [waiver(), waiver(accept="failure")] * waived
    code, said = compare(good_run(), worse)
    assert code == 1
    assert f"{heading}:\n  bench, TLC5952.blank: " in said
    assert said.count("the cause") == 1
    code, said = compare(worse, good_run())
    assert code == 0
    assert "Newly verified:" in said


def test_an_old_failure_is_no_regression_until_it_spreads(compare):
    def failing(second):
        return add(add(good_run(), "failed", BLANK), second, BLANK)

    assert compare(failing("passed"), failing("passed"))[0] == 0
    assert compare(failing("passed"), failing("failed"))[0] == 1


@pytest.mark.parametrize(
    ("new", "said"),
    [
        (add(good_run(), "failed", rig=None, suite=False), "Newly failing"),
        (good_run(), "not in the new run"),
        (good_run(rig(mode="twin")), "only in simulation"),
        (empty_verdict(), "aborted now"),
    ],
)
def test_other_ways_to_regress(compare, new, said):
    code, output = compare(add(good_run(), "passed", rig=None, suite=False), new)
    assert code == 1
    assert said in output


def test_moved_measurements_are_listed_but_are_no_regression(compare):
    code, said = compare(measuring(32, 32, 32), measuring(32.2, 33, 34, name="renamed"))
    moved = [line.rpartition("::")[2] for line in said.splitlines() if "::" in line]
    assert (code, moved) == (0, ["current#3: from 32 to 34 mA", "current#2: from 32 to 33 mA"])
    assert "32.2" in compare(measuring(32), measuring(32.2), "--tolerance=1")[1]
    assert "moved" not in compare(measuring(32, uncertainty=1.5), measuring(33))[1]


@pytest.mark.parametrize(
    ("old_name", "new_name"),
    [
        ("current of 0.OUTR0, allowing 0.6% for an output voltage off 1 V", "current of 0.OUTR0"),
        (
            "current of 0.OUTR0, by limits scaled to this resistor, allowing 12.5% for an output "
            "voltage off 1 V",
            "current of 0.OUTR0, by limits scaled to this resistor",
        ),
        (
            "OUTRn channel error (allowing 0.2 % for unequal LEDs) of device 0",
            "OUTRn channel error of device 0",
        ),
        ("error at step 1, by an assumed limit, of device 0", "error at step 1 of device 0"),
    ],
)
@pytest.mark.parametrize("case_is_renamed", [False, True])
def test_a_drop_is_found_under_an_older_files_key(compare, old_name, new_name, case_is_renamed):
    old, new = measuring(32), add(good_run(), "passed", BLANK) if case_is_renamed else good_run()
    (earlier,) = old.results[old.plan.cases[-1].nodeid].measurements
    earlier["name"] = old_name
    later = earlier | {"key": new_name, "name": "current of D1", "value": 30.08}
    code, said = compare(old, add(new, "passed", BLANK, measurements=[later]))
    assert "::current of D1: from 32 to 30.08 mA\n" in said
    assert (code, said.splitlines()[-1]) == (0, "No regression. Drift in 1 measurement.")


def test_wide_limits_hide_no_drop(compare):
    old, new = verdict_of(measuring(32)), verdict_of(measuring(30.08))
    old["measurements"][0] |= {"low": 10, "high": 90}
    assert "from 32 to 30.08" in compare(old, new)[1]


def test_a_measurement_with_no_match_is_listed(compare):
    assert "No longer measured:\n  test_" in compare(measuring(32), good_run())[1]


def test_a_failure_that_spreads_to_another_output_is_a_regression(compare):
    old, new = (add(good_run(), "failed", BLANK, outputs=[n]) for n in ("0.OUTR0", "0.OUTR1"))
    code, said = compare(old, new)
    assert (code, said.splitlines()[2]) == (1, f"  bench, {BLANK}: now on 0.OUTR1")


def described(*unused, name="bench", length=2):
    run = good_run(rig(name, file="rig.toml", sha256=str((unused, length)), lengths=[length]))
    run.circuits = {name: named_board(unused=unused)}
    return verdict_of(run)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (described(), described("1.OUTG3"), "bench, D17 (1.OUTG3): now unused in the rig file"),
        (described(), described(length=1), "bench, the chain: 1 of its 2 devices are left"),
        (described("1.OUTG3"), described(), None),
        (described("1.OUTG3"), described("1.OUTG3", name="renamed", length=3), None),
    ],
)
def test_leaving_more_of_the_board_out_is_a_regression(compare, old, new, said):
    code, output = compare(old, new)
    assert (code, "Rig files that changed" in output) == (int(bool(said)), True)
    assert (f"Newly left out:\n  {said}" in output) == bool(said)


def test_an_older_file_left_out_the_same_only_if_its_rig_file_is_the_same(compare):
    same, other = described("1.OUTG3"), described()
    del same["left_out"], other["left_out"]
    assert [compare(old, described("1.OUTG3"))[0] for old in (same, other)] == [0, 1]


def test_a_format_1_file_opens(capsys):
    verdict = read_verdict(SAMPLE)
    assert verdict["verdict"] == "fail"
    assert verdict["diagnosis"][0]["output"] == "1.OUTG3"
    assert main(["compare", str(SAMPLE), str(SAMPLE)]) == 0


def test_todays_file_keeps_every_key_of_format_1(tmp_path):
    sample, today = json.loads(SAMPLE.read_text()), verdict_of(measuring(32))
    assert sample.keys() <= today.keys()
    for table in ("requirements", "cases", "measurements"):
        assert sample[table][0].keys() <= today[table][0].keys()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "not JSON"),
        ("[1]", "no verdict"),
        ('{"verdict": "pass", "format": 2}', "upgrade pytest-tlc"),
        ('{"verdict": "pass", "format": 1}', "each of its requirements needs"),
        ('{"verdict": "pass", "format": 1, "requirements": [{}]}', "each of its requirements"),
        ('{"verdict": "pass", "format": 1, "requirements": [], "left_out": 3}', "its left_out"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, capsys, text, said):
    path = tmp_path / "bad.json"
    if text is not None:
        path.write_text(text)
    assert main(["compare", str(SAMPLE), str(path)]) == 4
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line


def test_a_failed_write_leaves_no_earlier_pass(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "verdict.json"
    write_verdict(path, verdict_of(good_run()))
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_verdict(path, empty_verdict())
    assert list(tmp_path.iterdir()) == []


def test_a_folder_is_never_replaced(tmp_path):
    with pytest.raises(InputError, match="is not a file"):
        write_verdict(tmp_path, empty_verdict())


@pytest.mark.parametrize(("now", "has_moved"), [(1.8, False), (3.5, True)])
def test_a_worst_error_moves_by_its_size(compare, now, has_moved):
    old, new = (verdict_of(measuring(value)) for value in (-1.85, now))
    for verdict in (old, new):
        verdict["measurements"][0] |= {"key": "conformance/a::b of device 0", "low": -4, "high": 4}
    assert ("from -1.85" in compare(old, new)[1]) == has_moved
