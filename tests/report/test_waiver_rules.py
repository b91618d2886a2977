from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_runs import (
    BLANK,
    CHIP,
    add,
    good_run,
    named_board,
    rig,
    row,
    summary_of,
    verdict_of,
    waiver,
)

from pytest_tlc.errors import InputError
from pytest_tlc.report.terminal import summary_lines
from pytest_tlc.verdict.decision import decide
from pytest_tlc.verdict.waiver_file import Draft, read_waivers, waiver_text
from pytest_tlc.verdict.waivers import Waiver

TODAY = datetime.now(UTC).date()
GOOD = '[[waiver]]\nrequirement = "TLC5952.blank"\nreason = "no sensor"\nexpires = 2030-01-31\n'


@pytest.mark.parametrize(
    ("outcome", "given_waiver", "decision", "state"),
    [
        ("skipped", waiver(), "pass", "applied"),
        ("skipped", waiver(rig="bench", expires=TODAY + timedelta(1)), "pass", "applied"),
        ("failed", waiver(accept="failure"), "pass", "applied"),
        ("failed", waiver(), "fail", "mismatched"),
        ("skipped", waiver(accept="failure"), "incomplete", "mismatched"),
        ("not_run", waiver(), "incomplete", "mismatched"),
        ("error", waiver(), "error", "mismatched"),
        ("skipped", waiver(expires=TODAY - timedelta(1)), "incomplete", "expired"),
        ("skipped", waiver(rig="other"), "incomplete", "unused"),
        ("skipped", waiver("TLC5952.blnak"), "incomplete", "unknown"),
        ("passed", waiver(), "pass", "unneeded"),
    ],
)
def test_a_waiver_accepts_just_what_it_says(outcome, given_waiver, decision, state):
    run = add(good_run(), outcome, BLANK, message="why")
    run.waivers = [given_waiver]
    verdict, coverage = decide(run)
    assert (verdict["verdict"], verdict["waivers"][0]["state"]) == (decision, state)
    assert (row(verdict)["status"] == "waived") == (state == "applied")
    told = any(
        text.startswith(f"  {state}:") for text, _ in summary_lines(verdict, coverage, False)
    )
    assert told == (state != "applied")


def test_a_waived_requirement_keeps_both_reasons():
    run = add(good_run(), "failed", BLANK, message="0.OUTR0 stays lit")
    run.waivers = [waiver(accept="failure", expires=date(2999, 1, 2))]
    terms = "failure accepted until 2999-01-02: agreed with quality"
    assert row(verdict_of(run))["reason"] == f"{terms}; in this run: 0.OUTR0 stays lit"


def test_a_waiver_for_one_rig_leaves_the_other():
    run = good_run(rig("a"), rig("b"))
    add(add(run, "skipped", BLANK, rig="a"), "skipped", BLANK, rig="b").waivers = [waiver(rig="a")]
    assert [row(verdict_of(run), rig=name)["status"] for name in "ab"] == ["waived", "unverified"]


def test_no_waiver_excuses_a_users_failing_test():
    run = add(good_run(), "failed", BLANK, suite=False)
    run.waivers = [waiver(accept="failure")]
    assert verdict_of(run)["verdict"] == "fail"


def test_cases_that_a_dead_chain_blocked_are_not_waivable():
    link = "TLC5952.chain-length"
    judged = {BLANK: ["unverified", "not run"], link: ["failed", "SOUT is stuck low"]}
    run = add(good_run(), "skipped", BLANK, judged=judged, blocked=True)
    run.waivers = [waiver(), waiver(link, "failure")]
    verdict = verdict_of(run)
    assert (verdict["verdict"], row(verdict)["waivable"]) == ("fail", False)
    assert {each["state"] for each in verdict["waivers"]} == {"mismatched"}


def test_a_failure_waiver_does_not_cover_cases_that_were_not_reached():
    run = add(add(good_run(), "failed", BLANK), "not_run", BLANK)
    run.waivers = [waiver(accept="failure")]
    assert row(verdict_of(run))["status"] == "failed"


def test_waivers_alone_are_no_pass_even_beside_a_good_rig():
    run = good_run(rig("a"))
    run.rigs.append(rig("b"))
    add(run, "skipped", BLANK, rig="b")
    run.waivers = [waiver(each.id) for each in CHIP.requirements]
    verdict = verdict_of(run)
    assert verdict["verdict"] == "incomplete"
    assert verdict["reason"].startswith("nothing was verified on b")


def failing_on(*failures, **keys):
    run = good_run(rig(dut="SN-1", **keys))
    run.circuits = {"bench": named_board()}
    for outputs in failures:
        add(run, "failed", BLANK, message="the latch is dead", outputs=outputs)
    return run


@pytest.mark.parametrize(
    ("failures", "narrowing", "state", "note"),
    [
        ([["1.OUTG3"]], {"outputs": ("1.OUTG3",)}, "applied", "D17 (1.OUTG3) on bench, board SN-1"),
        ([["1.OUTG3"]], {"outputs": ("d17",), "dut": "SN-1"}, "applied", "it covered D17"),
        ([["1.OUTG3"], ["1.OUTG0"]], {"outputs": ("U5.OUTG*",)}, "applied", "U5.OUTG0"),
        ([["1.OUTG3"], []], {}, "applied", "(1.OUTG3), the latch is dead on bench"),
        (
            [["1.OUTG3", "0.OUTR0"]],
            {"outputs": ("D17",)},
            "mismatched",
            "cover U6.OUTR0 (0.OUTR0) ",
        ),
        ([["1.OUTG3"], []], {"outputs": ("D17",)}, "mismatched", "cover the latch is dead"),
        ([["0.OUTR0"]], {"outputs": ("D17",)}, "mismatched", "cover U6.OUTR0"),
        ([["1.OUTG3"]], {"outputs": ("D71",)}, "unknown", "no output 'D71'"),
        ([["1.OUTG3"]], {"dut": "SN-2"}, "unused", "board SN-2"),
    ],
)
def test_a_failure_waiver_covers_its_outputs_on_its_board(failures, narrowing, state, note):
    run = failing_on(*failures)
    run.waivers = [waiver(accept="failure", **narrowing)]
    verdict = verdict_of(run)
    (told,) = verdict["waivers"]
    assert (told["state"], verdict["gate"]["passed"]) == (state, state == "applied")
    assert note in told["note"]
    assert any(note in line for line in summary_of(run))


def test_waivers_for_single_outputs_add_up_while_they_hold():
    run = failing_on(["1.OUTG3", "0.OUTR0"])
    run.waivers = [waiver(accept="failure", outputs=(n,)) for n in ("D17", "0.OUTR0", "0.OUTB0")]
    verdict = verdict_of(run)
    assert [each["state"] for each in verdict["waivers"]] == ["applied", "applied", "unneeded"]
    assert (verdict["verdict"], row(verdict)["outputs"]) == ("pass", ["1.OUTG3", "0.OUTR0"])
    run.waivers[1] = waiver(accept="failure", outputs=("0.OUTR0",), expires=TODAY - timedelta(1))
    assert verdict_of(run)["verdict"] == "fail"


def test_outputs_and_board_are_read(tmp_path):
    path = tmp_path / "waivers.toml"
    path.write_text(GOOD + 'accept = "failure"\noutputs = ["D17", "0.OUTR*"]\ndut = 42')
    (found,) = read_waivers(path)
    assert (found.outputs, found.dut) == (("D17", "0.OUTR*"), "42")


def test_a_format_1_file_opens():
    assert read_waivers(Path(__file__).with_name("waivers-format-1.toml")) == [
        Waiver(
            "TLC5952.leakage", None, "unverified", "No meter resolves 0.1 µA.", date(2030, 1, 31)
        ),
        Waiver("TLC5952.current", "bench-1", "failure", "Known wrong resistor.", date(2027, 6, 1)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('reason = "no sensor"\n', "", "waiver 1.reason: is missing"),
        ("no sensor", "  ", "waiver 1.reason: is empty"),
        ("expires = 2030-01-31\n", "", "waiver 1.expires: is missing"),
        ("2030-01-31", '"01/02/2030"', "write year-month-day"),
        ("reason", "raeson", "did you mean reason?"),
        ("reason", 'accept = "failed"\nreason', "did you mean failure?"),
        ("reason", 'outputs = ["0.OUTR0"]\nreason', 'add accept = "failure"'),
        ("reason", 'accept = "failure"\noutputs = []\nreason', "waiver 1.outputs: is empty"),
        ("[[waiver]]", "[waiver]", "[[waiver]]"),
        ("[[waiver]]", "format = 2\n[[waiver]]", "upgrade pytest-tlc"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, old, new, said):
    path = tmp_path / "waivers.toml"
    path.write_text(GOOD.replace(old, new))
    with pytest.raises(InputError) as raised:
        read_waivers(path)
    assert said in str(raised.value)
    assert str(raised.value).startswith(str(path))
    assert "\n" not in str(raised.value)


def test_ids_and_dates_may_be_spelt_loosely(tmp_path):
    path = tmp_path / "waivers.toml"
    text = GOOD.replace("TLC5952.blank", "tlc5952dapr.Blank").replace("2030-01-31", '"2030/1/31"')
    path.write_text(text, encoding="utf-16")
    assert read_waivers(path) == [Waiver(BLANK, None, "unverified", "no sensor", date(2030, 1, 31))]


# st.text() is slow to start.
LETTERS = (st.integers(32, 126) | st.integers(127, 0x1FFFF)).map(chr).filter(str.isprintable)


@given(st.lists(LETTERS, min_size=1).map("".join).map(str.strip).filter(bool))
def test_a_draft_reads_back_whatever_its_text(tmp_path, text):
    waivers = [Waiver(BLANK, text, "unverified", text, date(2030, 1, 31))]
    path = tmp_path / "waivers.toml"
    path.write_text(waiver_text(map(Draft, waivers)), encoding="utf-8")
    assert read_waivers(path) == waivers
