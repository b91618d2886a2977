import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_runs import (
    BLANK,
    CASCADE,
    CHIP,
    PAST_ITS_LIMIT,
    add,
    empty_run,
    good_run,
    named_board,
    rig,
    row,
    summary_of,
    verdict_of,
    waiver,
)


def test_a_whole_run_on_hardware_passes_and_opens_the_gate():
    verdict = verdict_of(good_run())
    assert (verdict["verdict"], verdict["simulated"]) == ("pass", False)
    assert verdict["gate"] == {"passed": True, "reasons": []}
    statuses = {each["id"]: each["status"] for each in verdict["requirements"]}
    by_kind = {"chip": "passed", "out_of_reach": "out_of_reach"}
    assert statuses == {r.id: by_kind[r.kind] for r in CHIP.requirements if r.kind in by_kind}


@pytest.mark.parametrize(
    ("case", "decision", "status", "reason"),
    [
        ({"outcome": "failed", "message": "lit\nmore"}, "fail", "failed", "lit"),
        (
            {"outcome": "skipped", "message": "needs a meter"},
            "incomplete",
            "unverified",
            "1 of 2 cases ran; needs a meter",
        ),
        (
            {"outcome": "passed", "gaps": ["0.OUTR1 is not sensed"]},
            "incomplete",
            "unverified",
            "2 of 2 cases ran; 0.OUTR1 is not sensed",
        ),
        (
            {"outcome": "skipped", "message": "too near", "measurements": [PAST_ITS_LIMIT]},
            "incomplete",
            "unverified",
            "2 of 2 cases ran; too near",
        ),
        ({"outcome": "not_run"}, "incomplete", "unverified", "1 of 2 cases ran; not reached"),
        (
            {"outcome": "not_run", "selected": False},
            "incomplete",
            "unverified",
            "1 of 2 cases ran; deselected",
        ),
        ({"outcome": "error"}, "error", "unverified", "1 of 2 cases ran; a case ended in an error"),
    ],
)
def test_one_case_among_passes_decides_its_requirement(case, decision, status, reason):
    case = dict(case)
    verdict = verdict_of(add(good_run(), case.pop("outcome"), BLANK, **case))
    assert (verdict["verdict"], verdict["gate"]["passed"]) == (decision, False)
    assert (row(verdict)["status"], row(verdict)["reason"]) == (status, reason)
    assert row(verdict, CASCADE)["status"] == "passed"


def test_a_requirement_with_no_case_is_unverified():
    verdict = verdict_of(add(empty_run(rig()), "passed", BLANK))
    assert verdict["verdict"] == "incomplete"
    assert row(verdict, CASCADE)["reason"] == "no test checked it"


def test_nothing_is_verified_by_a_part_of_the_suite():
    run = good_run()
    run.plan.partial = True
    assert "passed" not in {each["status"] for each in verdict_of(run)["requirements"]}


def test_each_rig_has_its_own_results():
    verdict = verdict_of(add(good_run(rig("a"), rig("b")), "failed", BLANK, rig="b"))
    assert [row(verdict, rig=name)["status"] for name in "ab"] == ["passed", "failed"]


def test_a_dead_chain_fails_only_what_it_judges():
    judged = {BLANK: ["unverified", "blocked"], "TLC5952.chain-length": ["failed", "stuck low"]}
    verdict = verdict_of(add(good_run(), "failed", BLANK, judged=judged))
    failed = [each["id"] for each in verdict["requirements"] if each["status"] == "failed"]
    assert (verdict["verdict"], failed) == ("fail", ["TLC5952.chain-length"])
    assert row(verdict)["status"] == "unverified"


def test_a_failed_case_that_blames_no_requirement_still_fails_the_run():
    run = add(good_run(), "failed", BLANK, judged={BLANK: ["passed", ""]})
    assert verdict_of(run)["verdict"] == "fail"


@pytest.mark.parametrize(
    ("outcome", "decision"),
    [("passed", "pass"), ("failed", "fail"), ("skipped", "incomplete"), ("error", "error")],
)
def test_a_users_test_with_no_fixture_counts(outcome, decision):
    assert verdict_of(add(good_run(), outcome, rig=None, suite=False))["verdict"] == decision


def test_users_tests_alone_list_only_what_they_name():
    verdict = verdict_of(add(empty_run(rig()), "passed", BLANK, suite=False))
    assert verdict["gate"]["passed"]
    assert [each["id"] for each in verdict["requirements"]] == [BLANK]
    assert row(verdict)["reason"] == "by your own tests alone"


@pytest.mark.parametrize(("outcome", "status"), [("passed", "out_of_reach"), ("failed", "failed")])
def test_no_test_verifies_what_is_out_of_reach(outcome, status):
    verdict = verdict_of(add(empty_run(rig()), outcome, "TLC5952.ratings", suite=False))
    assert row(verdict, "TLC5952.ratings")["status"] == status


def test_a_pass_keeps_every_reason_and_the_summary_a_few():
    notes = [f"note {number}" for number in range(6)]
    run = add(good_run(), "passed", BLANK, notes=notes)
    add(run, "skipped", BLANK, message="1.OUTG3 is open", set_aside=True)
    for each, note in zip(CHIP.requirements, notes, strict=False):
        add(run, "passed", each.id, notes=[note])
    verdict = verdict_of(run)
    assert (row(verdict)["status"], row(verdict)["notes"]) == (
        "passed",
        [*notes, "1.OUTG3 is open"],
    )
    assert verdict["cases"][-1]["notes"] == notes[-1:]
    brief = summary_of(run)
    assert brief[brief.index("Verified, with a note:") + 4] == "  and 4 more; -v lists all"
    assert f"  bench, {BLANK}: {'; '.join(notes)}; 1.OUTG3 is open" in summary_of(run, full=True)


def test_what_the_rig_file_leaves_out_is_listed_by_the_boards_names():
    run = good_run()
    run.circuits = {"bench": named_board(unused=["1.OUTG3", "0.OUTR0"])}
    assert verdict_of(run)["left_out"] == [
        {"rig": "bench", "output": "0.OUTR0", "reason": "unused", "name": "U6.OUTR0"},
        {"rig": "bench", "output": "1.OUTG3", "reason": "unused", "name": "D17"},
    ]
    assert "  bench, 2 outputs, unused: U6.OUTR0 (0.OUTR0), D17 (1.OUTG3)" in summary_of(run)


def test_a_wire_is_credited_only_with_what_lacks_nothing_else():
    run = add(good_run(), "skipped", CASCADE, "TLC5952.current", lacking_pins=["SOUT"])
    add(run, "skipped", "TLC5952.current", message="needs a meter")
    add(run, "skipped", BLANK, lacking_pins=["BLANK"])
    add(run, "skipped", BLANK, lacking_pins=["SOUT"])
    run.waivers = [waiver(CASCADE)]
    wires = [(each["pins"], each["requirements"]) for each in verdict_of(run)["wires"]]
    assert wires == [(["SOUT"], [CASCADE]), (["BLANK", "SOUT"], [CASCADE, BLANK])]
    said = "  bench, TLC5952: wiring SOUT to the adapter would add up to 1 requirement"
    assert said in summary_of(run)


def test_controller_requirements_decide_a_firmware_run():
    rules = {each.id: ["passed", ""] for each in CHIP.requirements if each.kind == "controller"}
    passed = verdict_of(add(empty_run(), "passed", rig="firmware", suite=False, judged=rules))
    assert passed["verdict"] == "pass"
    assert {each["id"] for each in passed["requirements"]} == set(rules)
    del rules["TLC5952.hold-time"]
    run = add(empty_run(), "passed", rig="firmware", suite=False, judged=rules)
    assert verdict_of(run)["verdict"] == "incomplete"


def test_a_test_that_runs_twice_keeps_its_failure():
    run = add(good_run(), "failed", BLANK)
    run.add(run.plan.cases[-1].nodeid, run.results[run.plan.cases[0].nodeid])
    assert verdict_of(run)["verdict"] == "fail"


@pytest.mark.parametrize("mode", ["simulator", "twin", "virtual", "fallback"])
def test_one_simulated_rig_closes_the_gate(mode):
    verdict = verdict_of(good_run(rig("a"), rig("b", mode)))
    assert (verdict["verdict"], verdict["simulated"]) == ("pass", True)
    assert verdict["gate"] == {"passed": False, "reasons": ["the run is simulated"]}


def test_the_gate_needs_a_test_on_every_named_rig():
    run = add(empty_run(rig("a"), rig("b")), "passed", rig="a", suite=False)
    assert verdict_of(run)["gate"]["reasons"] == ["no test ran on b"]
    run = add(empty_run(), "passed", rig=None, suite=False)
    assert verdict_of(run)["gate"]["reasons"] == ["no test ran on hardware"]
    assert verdict_of(empty_run(rig()))["verdict"] == "incomplete"


@given(
    st.lists(st.sampled_from(["passed", "failed", "skipped", "error", "not_run"])), st.booleans()
)
def test_only_passes_make_a_pass(outcomes, suite):
    run = good_run()
    for outcome in outcomes:
        add(run, outcome, *[BLANK] * suite, suite=suite)
    assert verdict_of(run)["gate"]["passed"] == (set(outcomes) <= {"passed"})


def _diagnosis(message, rank, device=None, output=None):
    return {"message": message, "rank": rank, "device": device, "output": output}


@given(st.permutations(range(4)))
def test_diagnoses_of_the_lowest_rank_are_kept_once_and_in_order(order):
    found = [
        _diagnosis("10 is open", 1, 10, "10.OUTR0"),
        _diagnosis("2 is open", 1, 2, "2.OUTR0"),
        _diagnosis("2 is open", 1, 2, "2.OUTR0"),
        _diagnosis("currents are off", 2),
    ]
    run = add(good_run(rig("a"), rig("b")), "failed", BLANK, rig="b", diagnoses=found[3:])
    for index in order:
        add(run, "failed", BLANK, rig="a", diagnoses=[found[index]])
    place = {"rig": "a", "chip": "TLC5952"}
    assert verdict_of(run)["diagnosis"] == [
        place | {"message": "2 is open", "device": 2, "output": "2.OUTR0"},
        place | {"message": "10 is open", "device": 10, "output": "10.OUTR0"},
        {"rig": "b", "chip": "TLC5952", "message": "currents are off"},
    ]


def test_the_summary_groups_reasons_and_shows_what_was_observed():
    run = good_run(rig(mode="twin"))
    add(run, "skipped", BLANK, CASCADE, message="needs a meter")
    add(run, "passed", BLANK, readings={"TLC5952.new-data": "any-clock"})
    lines = summary_of(run)
    assert "  bench, 2 requirements: needs a meter (cascade, blank)" in lines
    assert "  bench, TLC5952: new-data=any-clock" in lines
    assert lines[-1] == "Verdict: incomplete (SIMULATED, seed 7): 2 requirements unverified"


def test_the_summary_says_why_your_own_tests_were_skipped():
    run = add(good_run(), "skipped", BLANK, message="needs a meter")
    for _ in range(3):
        add(run, "skipped", suite=False, message="needs a C compiler")
    assert [line for line in summary_of(run) if "test" in line and line.startswith(" ")] == [
        "  3 tests: needs a C compiler"
    ]
