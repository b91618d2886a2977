"""Decides a run: one verdict, and whether it opens the release gate."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.parts import CHIPS
from pytest_tlc.text.words import counted, first_line
from pytest_tlc.verdict import rows
from pytest_tlc.verdict.cases import Finished, Plan, Planned, Result, is_worse
from pytest_tlc.verdict.coverage import Coverage, judge_requirements
from pytest_tlc.verdict.diagnosis import diagnosis_rows
from pytest_tlc.verdict.file import FORMAT, Decision, GateRow, RigRow, RunRow, Verdict
from pytest_tlc.verdict.waivers import OnRig, Waiver, apply_waivers

_RAN = ("passed", "failed")


@dataclass
class Run:
    """All that the controller learns, whether its tests run in it or on workers."""

    record: RunRow
    rigs: list[RigRow]
    waivers: list[Waiver] = field(default_factory=list)
    plan: Plan = field(default_factory=Plan)
    results: dict[str, Result] = field(default_factory=dict)
    """By pytest's node id."""
    narrowed_by: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """Those that belong to no test."""
    aborted: str | None = None
    circuits: dict[str, Circuit] = field(default_factory=dict)
    """Those of the rigs that have a file, by the rig's name."""
    unsaved: str | None = None
    """Why some of its files could not be written. A full disk fails many, and is said once."""

    def note_unsaved(self, why: str | None) -> None:
        self.unsaved = self.unsaved or why

    def add(self, nodeid: str, result: Result) -> None:
        """A test that runs twice keeps its worse result."""
        earlier = self.results.get(nodeid)
        if earlier is None or is_worse(result.outcome, earlier.outcome):
            self.results[nodeid] = result

    def cases(self) -> list[Finished]:
        planned = {each.nodeid: each for each in self.plan.cases}
        planned |= {id: Planned(id, id) for id in self.results if id not in planned}
        return [Finished(each, self.results.get(id) or Result()) for id, each in planned.items()]


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def decide(run: Run) -> tuple[Verdict, list[Coverage]]:
    cases = run.cases()
    has_suite = run.plan.partial or any(case.plan.suite for case in cases)
    rigs = [_with_place(rig, cases) for rig in _rigs_in_use(run.rigs, cases, has_suite)]
    suite_on = [(rig["name"], rig["chip"]) for rig in rigs if has_suite]
    coverage = judge_requirements(cases, suite_on, run.plan.partial)
    boards = {(rig["name"], rig["chip"]): _board(run, rig) for rig in rigs}
    coverage, waivers = apply_waivers(run.waivers, coverage, boards, datetime.now(UTC).date())
    problems = _problems(run, cases)
    decision, why = _decision(run, problems, cases, coverage)
    simulated = any(rig["simulated"] for rig in rigs) or any(c.result.simulated for c in cases)
    objections = objections_to_any_gate(decision, why, run.narrowed_by)
    objections += _objections_to_release(rigs, cases, simulated)
    verdict = Verdict(
        format=FORMAT,
        verdict=decision,
        reason=why,
        simulated=simulated,
        gate=GateRow(passed=not objections, reasons=objections),
        problems=problems,
        diagnosis=diagnosis_rows(cases, run.circuits),
        run={**run.record, "finished": timestamp()},
        rigs=rigs,
        left_out=list(rows.left_out_rows(run.circuits)),
        requirements=[each.row for each in coverage],
        wires=rows.wire_rows(coverage),
        waivers=waivers,
        open_points=rows.open_point_rows(cases),
        cases=list(map(rows.case_row, cases)),
        measurements=rows.measurement_rows(cases),
    )
    return verdict, coverage


def _rigs_in_use(rigs: list[RigRow], cases: list[Finished], has_suite: bool) -> list[RigRow]:
    """The simulator offers every chip; a run of users' tests takes only those that they use."""
    used = {(case.rig, case.chip) for case in cases}
    return [
        rig
        for rig in rigs
        if has_suite or rig["mode"] != "simulator" or (rig["name"], rig["chip"]) in used
    ]


def _with_place(rig: RigRow, cases: list[Finished]) -> RigRow:
    """A worker that replaces a crashed one may get another place; then both are named."""
    places = (case.result.place for case in cases if case.rig == rig["name"])
    place = ", ".join(dict.fromkeys(filter(None, places)))
    return {**rig, "place": place} if place else rig


def _board(run: Run, rig: RigRow) -> OnRig:
    """The simulator's longest chain has every output that its shorter ones have."""
    circuit = run.circuits.get(rig["name"])
    return OnRig(rig["dut"], circuit or Circuit.typical(CHIPS[rig["chip"]], max(rig["lengths"])))


def _problems(run: Run, cases: list[Finished]) -> list[str]:
    broken = [
        f"{case.rig or case.plan.id}: {first_line(case.result.message)}"
        for case in cases
        if case.result.outcome == "error"
    ]
    return list(dict.fromkeys([*filter(None, [run.aborted, run.unsaved]), *run.errors, *broken]))


def _decision(
    run: Run, problems: list[str], cases: list[Finished], coverage: list[Coverage]
) -> tuple[Decision, str]:
    if problems:
        return "aborted" if run.aborted else "error", problems[0]
    statuses = [each.status for each in coverage]
    # The suite's cases speak through their requirements; every other test speaks for itself.
    own = [case.result.outcome for case in cases if not _speaks_through_requirements(case)]
    if failures := _listed(
        (statuses.count("failed"), "requirement", "failed"),
        (own.count("failed"), "test", "failed"),
    ):
        return "fail", failures
    if gaps := _listed(
        (statuses.count("unverified"), "requirement", "unverified"),
        (own.count("skipped"), "test", "skipped"),
        (sum(case.result.outcome == "not_run" for case in cases), "test", "not run"),
    ):
        return "incomplete", gaps
    if not any(case.result.outcome in _RAN for case in cases):
        return "incomplete", "no test ran"
    if rig := _rig_with_only_waivers(coverage):
        return "incomplete", f"nothing was verified on {rig}, and waivers alone are no pass"
    return "pass", _listed(
        (statuses.count("passed"), "requirement", "verified"),
        (statuses.count("waived"), "requirement", "waived"),
        (own.count("passed"), "test", "passed"),
    )


def _rig_with_only_waivers(coverage: list[Coverage]) -> str | None:
    verified = {(each.rig, each.requirement.chip) for each in coverage if each.status == "passed"}
    waived = ((each.rig, each.requirement.chip) for each in coverage if each.status == "waived")
    return next((rig for rig, chip in waived if (rig, chip) not in verified), None)


def _speaks_through_requirements(case: Finished) -> bool:
    if not case.plan.suite:
        return False
    if case.result.outcome != "failed":
        return bool(case.plan.requirements)
    # A failure that blames no requirement must still fail the run.
    judged = case.result.judged
    return any(name not in judged or judged[name][0] == "failed" for name in case.requirements)


def _listed(*counts: tuple[int, str, str]) -> str:
    return ", ".join(f"{counted(count, noun)} {state}" for count, noun, state in counts if count)


def objections_to_any_gate(decision: Decision, why: str, narrowed_by: list[str]) -> list[str]:
    objections = [] if decision == "pass" else [f"the verdict is {decision}: {why}"]
    return objections + [f"the run is narrowed by {each}" for each in narrowed_by]


def _objections_to_release(rigs: list[RigRow], cases: list[Finished], simulated: bool) -> list[str]:
    if simulated:
        return ["the run is simulated"]
    tested = {case.rig for case in cases if case.chip and case.result.outcome in _RAN}
    if not tested:
        return ["no test ran on hardware"]
    return [f"no test ran on {rig['name']}" for rig in rigs if rig["name"] not in tested]
