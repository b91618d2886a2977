"""tlc summary, on records made up in memory."""

import csv
import json
import re
import shutil
import statistics
from html.parser import HTMLParser
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_runs import (
    BLANK,
    add,
    empty_run,
    good_run,
    named_board,
    rig,
    summary_of,
    verdict_of,
    waiver,
)

from pytest_tlc.cli import main
from pytest_tlc.verdict.file import write_verdict
from pytest_tlc.verdict.lot.spread import MOST_BINS, Spread
from pytest_tlc.verdict.records import new_record_path

RECORDS = Path("tlc-records")
RELEASED = Path(__file__).with_name("verdict-format-1.json")
OPEN_LED = {"message": "D17 (1.OUTG3) is open", "device": 1, "output": "1.OUTG3", "name": "D17"}
DEAD = {"message": "SOUT is stuck low"}
MARKUP = "</title><script>alert(1)</script>\"'&"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def summary(capsys):
    def summary(*arguments):
        assert main(["summary", *map(str, arguments)]) == 0
        text = capsys.readouterr().out
        return json.loads(text) if "--json" in arguments else text

    return summary


def current(value, **changes):
    names = {"key": "case::current", "case": "case", "rig": "bench", "chip": "TLC5952"}
    figures = {"value": value, "low": 18.0, "high": 22.0, "uncertainty": 0.1}
    return names | figures | {"name": "current", "unit": "mA", "status": "passed"} | changes


def record(dut, *faults, mode="real", run=None, **changes):
    """Each a second after the last."""
    run = run or good_run(rig(mode=mode, dut=dut))
    verdict = verdict_of(add(run, "failed", BLANK, message="dark") if faults else run)
    verdict["diagnosis"] = [{"rig": "bench", "chip": "TLC5952"} | each for each in faults]
    second = len(list(RECORDS.glob("*")))
    verdict["run"] = verdict["run"] | {"started": f"2026-01-01T00:00:{second:02}+00:00"}
    write_verdict(path := new_record_path(RECORDS, dut), verdict | changes)
    return path


class Page(HTMLParser):
    def __init__(self, path="lot.html"):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= dict(attrs).keys()

    def handle_data(self, data):
        self.text += f"{data}|"


def csv_rows():
    with Path("lot.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_yield_counts_boards_and_leaves_rig_errors_out(summary):
    record("good")
    record("mended", OPEN_LED)
    record("mended")
    record("unlucky", verdict="error")
    record("unlucky")
    record("bad", OPEN_LED)
    record("bad", verdict="error")
    record("untried", verdict="aborted")
    record("partly", verdict="incomplete")
    lot = summary("--json")
    assert [(each["dut"], each["verdict"], each["attempts"]) for each in lot["boards"]] == [
        ("good", "pass", 1),
        ("mended", "pass", 2),
        ("unlucky", "pass", 2),
        ("bad", "error", 2),
        ("untried", "aborted", 1),
        ("partly", "incomplete", 1),
    ]
    assert [each["dut"] for each in lot["boards"] if each["diagnosis"]] == ["bad"]
    assert (lot["format"], lot["simulated"]) == (1, None)
    assert (lot["hardware"]["first_pass_yield"], lot["hardware"]["final_yield"]) == (0.4, 0.6)
    assert "Final yield: 60 % (3 of 5); 1 failed, 1 incomplete, 1 not judged" in summary()


def test_faults_are_ranked_by_boards_whatever_their_figures(summary):
    record("a", DEAD)
    for dut, amps in (("b", 28.3), ("b", 28.4), ("c", 31)):
        record(dut, {"message": f"device 0 draws {amps} ± 0.1 mA", "device": 0})
    for dut in "def":
        record(dut, OPEN_LED)
    lot = summary("--json")["hardware"]
    assert [each["boards"] for each in lot["faults"]] == [3, 2, 1]
    assert lot["faults"][1]["text"] == "device 0 draws … ± … mA"
    places = [(each["text"], each["boards"]) for each in lot["places"]]
    assert places == [("D17 (1.OUTG3)", 3), ("device 0", 2), ("the whole chain", 1)]


def test_what_was_not_verified_is_listed_once_with_its_boards(summary):
    for dut, names in (("a", [BLANK]), ("b", [BLANK, "TLC5952.cascade"])):
        record(dut, run=add(good_run(rig(dut=dut)), "skipped", *names, message="needs a probe"))
    assert summary("--json")["hardware"]["not_verified"] == [
        {"text": "unverified, needs a probe: TLC5952.blank", "boards": 2},
        {"text": "unverified, needs a probe: TLC5952.cascade", "boards": 1},
    ]
    assert "a  incomplete  unverified: TLC5952.blank\n" in summary()
    assert "Not verified:\n  2 boards  unverified, needs a probe: TLC5952.blank" in summary()


@pytest.mark.parametrize(("value", "is_told"), [(22.5, True), (22.05, False)])
def test_a_pass_does_not_hide_a_value_past_its_limit(summary, value, is_told):
    doubtful = [current(value, status="unverified")]
    run = add(good_run(rig(dut="A")), "skipped", BLANK, message="doubt", measurements=doubtful)
    run.waivers = [waiver()]
    record("A", run=run)
    text = summary("--html=lot.html")
    assert ("pass  past a limit, and waived: current" in text) == is_told
    assert ("1 board  past a limit, and waived: current" in text) == is_told
    assert ("Past a limit, and waived|Measurement|current: 22" in Page().text) == is_told
    assert ("Past a limit, and waived:" in summary_of(run)) == is_told


def test_a_pass_does_not_hide_a_waived_failure(summary):
    run = good_run(rig(dut="A"))
    run.waivers = [waiver(accept="failure")]
    record("A", OPEN_LED, run=run)
    assert "pass  failure waived: D17 (1.OUTG3) is open" in summary("--html=lot.html")
    assert "Failed, and waived (1)" in Page().text


def test_a_retest_that_avoids_the_fault_says_so(summary):
    for dut in ("narrowed", "unused", "mended"):
        record(dut, OPEN_LED)
    record("mended")
    for dut in ("narrowed", "mended"):
        record(dut, run=add(empty_run(rig(dut=dut)), "passed", suite=False))
    record("unused", left_out=[{"rig": "bench", "output": "1.OUTG3"}])
    found = re.findall(r"(\w+) .*failed before, and not tried again: (.*)", summary())
    assert found[1:] == [("narrowed", BLANK), ("unused", "D17 (1.OUTG3)")]
    summary("--dut=unused", "--html=lot.html")
    assert "Failed before, and not tried again|Name|D17 (1.OUTG3)" in Page().text


def test_cpk_needs_enough_boards_and_counts_each_once(summary):
    values = [20.5 + n / 10 for n in range(10)]
    record("0", OPEN_LED, measurements=[current(0.0, status="failed")])
    for n, value in enumerate(values[:-1]):
        record(str(n), measurements=[current(value)])
    assert summary("--json")["hardware"]["measurements"][0]["cpk"] is None
    record("last", measurements=[current(values[-1])])
    (spread,) = summary("--json", "--html=lot.html")["hardware"]["measurements"]
    cpk = (22 - statistics.mean(values)) / (3 * statistics.stdev(values))
    assert (spread["boards"], spread["min"], spread["cpk"]) == (10, 20.5, pytest.approx(cpk))
    assert f"10 boards; Cpk {cpk:.2f}" in Page().text
    assert "svg" in Page().tags


@pytest.mark.parametrize(
    "row",
    [
        lambda n: current(20.1),
        lambda n: current(20 + n / 10, low=None, high=None),
        lambda n: current(20 + n / 10, status="unverified"),
        lambda n: current(None),
        lambda n: current((-1) ** n * 1e300),
    ],
    ids=["no spread", "no limits", "not resolved", "no value", "huge"],
)
def test_no_cpk_is_made_up(summary, row):
    for n in range(10):
        record(str(n), measurements=[row(n)])
    (spread,) = summary("--json", "--html=lot.html", "--csv=lot.csv")["hardware"]["measurements"]
    assert spread["cpk"] is None
    assert "Cpk needs" in summary()


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=50))
def test_a_spread_agrees_with_statistics_in_few_bins(values):
    spread = Spread(current(0))
    for value in values:
        spread.add(current(value))
    assert spread.mean == pytest.approx(statistics.mean(values), abs=1e-5)
    assert spread.deviation == pytest.approx(statistics.stdev(values), abs=1e-5)
    assert spread.bins.total() == len(values)
    assert len(spread.bins) <= MOST_BINS + 1


def test_a_simulated_pass_is_no_retest_of_a_real_failure(summary):
    record("SN-1", OPEN_LED)
    record("SN-1", mode="twin")
    lot = summary("--json", "--html=lot.html", "--csv=lot.csv")
    assert (lot["hardware"]["final_yield"], lot["simulated"]["final_yield"]) == (0, 1)
    for text in (summary(), Page().text):
        assert re.search("Hardware: 1 board.*SIMULATED: 1 board", text, re.DOTALL)
    assert [row["simulated"] for row in csv_rows()] == ["no", "yes"]


def test_one_boards_page_is_its_certificate(summary):
    record("other")
    record("SN-1", OPEN_LED)
    run = add(good_run(rig(dut="SN-1")), "skipped", BLANK, message="needs a camera")
    add(run, "skipped", "TLC5952.cascade", message="needs a probe").waivers = [waiver()]
    record("SN-1", run=run, measurements=[current(20.25)])
    summary("--dut=SN-1", "--html=lot.html")
    text = Page().text
    for expected in (
        r"Test certificate\|SN-1\|incomplete\|",
        r"Rig\|bench: ",
        r"\|fail\|D17 \(1.OUTG3\) is open",
        r"Not verified \(1\).*TLC5952.cascade.*needs a probe.*Waived.*TLC5952.blank.*Verified",
        r"agreed with quality",
        r"current\|mA\|18 to 22\|20.25 ± 0.1\|passed",
        r"Signature",
    ):
        assert re.search(expected, text, re.DOTALL), expected
    assert "|other|" not in text


def test_it_reads_the_last_release_and_names_what_is_damaged(summary):
    good = record("SN-1")
    shutil.copy(RELEASED, RECORDS)
    (RECORDS / "cut.json").write_bytes(good.read_bytes()[:500])
    (RECORDS / "binary.json").write_bytes(b"\xff\x00")
    record("SN-2", gate=None).rename(RECORDS / "edited.json")
    lot = summary("--json", "--html=lot.html", "--csv=lot.csv")
    assert {Path(each["files"][0]).name for each in lot["boards"]} == {good.name, RELEASED.name}
    for name in ("cut.json", "binary.json", "edited.json"):
        assert name in str(lot["unread"])
        assert name in Page().text
    assert "Not counted: 3 files" in summary()
    summary(RELEASED, "--html=lot.html")
    assert "Test certificate" in Page().text


def test_an_older_files_remark_on_one_board_names_no_row_of_the_lot(summary):
    for dut, remark in (("old", " (allowing 0.1 % for unequal LEDs)"), ("new", "")):
        row = current(20, key=f"case::current{remark}", name=f"current{remark}")
        record(dut, measurements=[row])
    (spread,) = summary("--json")["hardware"]["measurements"]
    assert (spread["name"], spread["boards"]) == ("current", 2)


def test_allures_results_in_the_folder_are_not_damaged_records(summary):
    record("SN-1")
    for name in (f"{'0' * 32}-result.json", "categories.json"):
        Path(name).write_text("{}")
    assert summary(".", "--json")["unread"] == []


def test_one_long_serial_number_leaves_the_other_rows_short(summary):
    for dut in ("x" * 400, "SN-1", "SN-10"):
        record(dut)
    assert f"  {'x' * 400}  pass\n  SN-1   pass\n  SN-10  pass\n" in summary()


@pytest.mark.parametrize("wrong", [None, 7, "text", [[]], {"a": 1}], ids=repr)
def test_no_damage_to_one_key_costs_the_other_records(summary, wrong):
    record("SN-1", cases=[], requirements=[])
    verdict = json.loads(record("SN-2", OPEN_LED, measurements=[current(1.0)]).read_bytes())
    path = max(RECORDS.iterdir())
    verdict["cases"], verdict["requirements"] = verdict["cases"][-1:], verdict["requirements"][:1]
    rows = [each[0] for each in verdict.values() if isinstance(each, list) and each]
    for table in (verdict, verdict["run"], verdict["gate"], *rows):
        for key, right in list(table.items()):
            table[key] = wrong
            path.write_text(json.dumps(verdict))
            assert "SN-1" in summary("--html=lot.html", "--csv=lot.csv"), key
            assert main(["summary", str(path), "--html=lot.html"]) in (0, 4), key
            table[key] = right


def test_a_copy_is_no_attempt_and_a_file_of_two_boards_is_two(summary):
    shutil.copy(record("SN-1"), "verdict.json")
    run = good_run(rig("left", dut="L"), rig("right", dut="R"))
    write_verdict(Path("both.json"), verdict_of(add(run, "failed", BLANK, rig="right")))
    boards = summary(".", RECORDS, "--json")["boards"]
    found = {each["dut"]: (each["verdict"], each["attempts"]) for each in boards}
    assert found == {"SN-1": ("pass", 1), "L": ("pass", 1), "R": ("fail", 1)}


@pytest.mark.parametrize("serials", [[MARKUP], [MARKUP, "SN-2"]], ids=["certificate", "lot"])
def test_text_stays_text_in_a_page_that_fetches_nothing(summary, serials):
    for n, serial in enumerate(serials):
        fault = {"message": MARKUP, "output": "0.OUTR0", "name": MARKUP}
        record(serial, fault, measurements=[current(n, name=MARKUP, unit=MARKUP)])
    summary("--html=lot.html")
    page = Page()
    assert f"|{MARKUP}|" in page.text
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & page.attributes


@pytest.mark.parametrize(
    "serial", ["=1+1", "+A1", "-A1", "@SUM(A1)", "007", "12E4", "1-2", "MAR01", "2-Dec-26", "TRUE"]
)
def test_text_stays_text_in_a_spreadsheet(summary, serial):
    record(serial, measurements=[current(-1.5)])
    summary("--csv=lot.csv")
    (row,) = csv_rows()
    assert (row["dut"], row["value"]) == (f"'{serial}", "-1.5")


def test_text_cannot_steer_the_terminal(summary):
    record("A\x1b[2J\nB")
    assert r"A\x1b[2J\nB" in summary()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "missing: no such file or folder"),
        (["empty"], "no record can be read"),
        (["--dut=SN-l"], "SN-1"),
        (["--html=empty"], "--html: cannot write empty"),
        (["one.json", "--csv=one.json"], "is a record"),
    ],
)
def test_bad_input_is_one_line(capsys, arguments, message):
    before = Path(shutil.copy(record("SN-1"), "one.json")).read_bytes()
    Path("empty").mkdir()
    assert main(["summary", *arguments]) == 4
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("one.json").read_bytes() == before


@pytest.mark.parametrize("padding", range(0, 16, 2))
def test_a_long_line_is_cut_between_names(summary, padding):
    names = [
        row["id"] for row in verdict_of(good_run())["requirements"] if row["status"] == "passed"
    ]
    record("A", run=add(good_run(rig(dut="A")), "skipped", *names, message="x" * (padding + 1)))
    (last,) = re.findall(r"(\S+), \[\.\.\.\]", summary())
    assert last in names


def test_a_bridge_counts_at_both_its_outputs(summary):
    bridge = {"message": "bridged", "rank": 2, "device": 1, "output": "1.OUTR3"}
    bridge |= {"name": "U5.OUTR3", "others": ["1.OUTG3"]}
    run = add(good_run(rig(dut="a")), "failed", BLANK, diagnoses=[bridge])
    run.circuits = {"bench": named_board()}
    record("a", run=run, diagnosis=verdict_of(run)["diagnosis"])
    record("b", OPEN_LED)
    assert summary("--json")["hardware"]["places"] == [
        {"text": "D17 (1.OUTG3)", "boards": 2},
        {"text": "U5.OUTR3 (1.OUTR3)", "boards": 1},
    ]


@pytest.mark.parametrize(("case", "is_capable"), [("conformance/a.py::b", True), ("own", False)])
def test_the_sign_of_a_worst_error_is_no_spread(summary, case, is_capable):
    error = {"key": f"{case}::channel error of device 0", "low": -4, "high": 4}
    for board in range(10):
        record(str(board), measurements=[current(-1.85 if board % 2 else 1.8, **error)])
    (spread,) = summary("--json")["hardware"]["measurements"]
    assert (spread["cpk"] > 1.33) == is_capable
