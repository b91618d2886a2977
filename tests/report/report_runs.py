"""Runs made up in memory, to be decided."""

from dataclasses import replace
from datetime import date

from pytest_tlc.core.circuit import Circuit
from pytest_tlc.parts import CHIPS
from pytest_tlc.report.terminal import summary_lines
from pytest_tlc.verdict.cases import Planned, Result
from pytest_tlc.verdict.decision import Run, decide
from pytest_tlc.verdict.waivers import Waiver

CHIP = CHIPS["TLC5952"]
BLANK, CASCADE = "TLC5952.blank", "TLC5952.cascade"
RECORD = {"seed": 7, "firmware": None, "defects": [], "versions": {}}
PAST_ITS_LIMIT = {"name": "current", "value": 17, "unit": "mA", "status": "unverified"}
PAST_ITS_LIMIT |= {"low": 18, "high": 22, "uncertainty": 0.1}


def rig(name="bench", mode="real", **keys):
    return {
        "name": name,
        "chip": CHIP.name,
        "lengths": [2],
        "mode": mode,
        "simulated": mode != "real",
        "dut": None,
    } | keys


def named_board(**changes):
    circuit = Circuit.typical(CHIP, 2, **changes)
    return replace(circuit, device_names=("U6", "U5"), output_names={"1.OUTG3": "D17"})


def add(run, outcome, *requirements, rig="bench", suite=True, selected=True, **evidence):
    name = f"test_{len(run.plan.cases)}[{rig}]"
    planned = Planned(name, name, rig, rig and CHIP.name, list(requirements))
    planned.suite, planned.selected = suite, selected
    run.plan.cases.append(planned)
    if outcome != "not_run":
        run.add(name, Result(outcome, **evidence))
    return run


def empty_run(*rigs):
    return Run(RECORD, list(rigs))


def good_run(*rigs):
    """A passed case for every chip requirement on each rig."""
    run = empty_run(*rigs or [rig()])
    for each in run.rigs:
        for requirement in CHIP.requirements:
            if requirement.kind == "chip":
                add(run, "passed", requirement.id, rig=each["name"])
    return run


def waiver(requirement=BLANK, accept="unverified", rig=None, expires=date.max, **keys):
    return Waiver(requirement, rig, accept, "agreed with quality", expires, **keys)


def verdict_of(run):
    return decide(run)[0]


def summary_of(run, full=False):
    return [text for text, _ in summary_lines(*decide(run), full)]


def row(verdict, requirement=BLANK, rig="bench"):
    (found,) = (r for r in verdict["requirements"] if (r["id"], r["rig"]) == (requirement, rig))
    return found
