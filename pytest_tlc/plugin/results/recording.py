"""In the process that runs a test: turns its phases and evidence into a record on its report."""

import json
from collections.abc import Generator
from math import isfinite
from typing import TYPE_CHECKING, Any

import pytest

from pytest_tlc.core.evidence import Diagnosis, Measurement
from pytest_tlc.core.labels import board_name, labelled, with_labels
from pytest_tlc.errors import ChipFailure, InputError, RigError
from pytest_tlc.plugin.case import CASE, Case
from pytest_tlc.plugin.results.reruns import FAILED_BEFORE, remember_failure
from pytest_tlc.text.words import printable
from pytest_tlc.verdict.cases import RIG_ERROR, Outcome, Result, as_record

if TYPE_CHECKING:
    from pytest_tlc.plugin.results.allure_results import AllureResults

_RESULT = pytest.StashKey[Result]()


class Recorder:
    """Every report gets a `tlc` dictionary; the teardown's holds the test's "result"."""

    def __init__(self, boards: dict[str, str | None]) -> None:
        self._boards = boards
        self.allure: AllureResults | None = None
        self._last: Case | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> None:
        if self._last:
            self._last.release()
        if self.allure:
            self.allure.begin(item)

    @pytest.hookimpl(tryfirst=True, specname="pytest_runtest_makereport")
    def pytest_plain_report(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> pytest.TestReport | None:
        """These say all in their message; a traceback buries it."""
        told = (ChipFailure, RigError, InputError)
        if call.excinfo is None or not call.excinfo.errisinstance(told):
            return None
        without_error = pytest.CallInfo[None].from_call(lambda: None, call.when)
        without_error.start, without_error.stop = call.start, call.stop
        without_error.duration = call.duration
        report = pytest.TestReport.from_item_and_call(item, without_error)
        report.outcome = "failed"
        report.longrepr = _message(call.excinfo, item.stash.get(CASE, None)) + _line_in_test(
            item, call.excinfo
        )
        return report

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        case = item.stash.get(CASE, None)
        failed_before = FAILED_BEFORE in item.stash
        # The plugin may start in the middle of a test.
        if (call.when == "setup" and not failed_before) or _RESULT not in item.stash:
            item.stash[_RESULT] = Result()
        result = item.stash[_RESULT]
        result.worsen(*_outcome(report, call, case))
        if case and call.excinfo and isinstance(call.excinfo.value, RigError):
            case.place = case.place or call.excinfo.value.place
        record = report.__dict__.setdefault("tlc", {})
        if call.when == "teardown":
            if result.outcome in ("failed", "error"):
                remember_failure(item, result.message)
            if case and not failed_before:
                _add_evidence(result, case)
            if case:
                report.user_properties += self._properties(case)
            if self.allure:
                self.allure.end(item, result)
            self._last = case
            # Through JSON, since xdist can send no enum and no subclass of a plain type.
            record["result"] = json.loads(json.dumps(as_record(result)))
            if FAILED_BEFORE not in item.stash:
                del item.stash[_RESULT]
        return report

    def _properties(self, case: Case) -> list[tuple[str, object]]:
        """For JUnit XML."""
        properties = {
            "tlc_rig": case.rig,
            "tlc_simulated": str(case.simulated).lower(),
            "tlc_dut": self._boards.get(case.rig),
            "tlc_requirements": " ".join(each.id for each in case.requirements),
            "tlc_not_checked": "; ".join(case.evidence.gaps),
        }
        return [(name, printable(value)) for name, value in properties.items() if value]


def _outcome(
    report: pytest.TestReport, call: pytest.CallInfo[None], case: Case | None
) -> tuple[Outcome, str]:
    # Another plugin may have rewritten the report, but not what the board did.
    if report.passed and not (case and call.excinfo):
        return "passed" if call.when == "call" else "not_run", ""
    if report.skipped:
        return "skipped", _skip_reason(report)
    if call.excinfo is None:
        return "failed", report.longreprtext
    error = call.excinfo.value
    if isinstance(error, RigError | InputError) or call.when != "call":
        is_failure = isinstance(error, ChipFailure)
    else:
        is_failure = isinstance(error, AssertionError) or not (case and case.conformance)
    return "failed" if is_failure else "error", _message(call.excinfo, case)


def _skip_reason(report: pytest.TestReport) -> str:
    if hasattr(report, "wasxfail"):
        return f"expected to fail: {report.wasxfail}".removesuffix(": ")
    reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else str(report.longrepr)
    return reason.removeprefix("Skipped: ")


def _message(excinfo: pytest.ExceptionInfo[BaseException], case: Case | None) -> str:
    if isinstance(excinfo.value, ChipFailure | InputError):
        text = "\n".join([str(excinfo.value), *getattr(excinfo.value, "__notes__", ())])
        return labelled(case.circuit if case else None, text)
    if isinstance(excinfo.value, RigError):
        return f"{RIG_ERROR}{excinfo.value}"
    return excinfo.exconly(tryshort=True)


def _line_in_test(item: pytest.Item, excinfo: pytest.ExceptionInfo[BaseException]) -> str:
    """Users want to know which line of their own test it was."""
    case = item.stash.get(CASE, None)
    if case and case.conformance:
        return ""
    lines = [entry.lineno + 1 for entry in excinfo.traceback if entry.path == item.path]
    return f"\n\nat {item.location[0]}:{lines[-1]}" if lines else ""


def _add_evidence(result: Result, case: Case) -> None:
    keys = [str(each.name) for each in case.evidence.measurements]
    evidence = case.evidence = with_labels(case.circuit, case.evidence)
    result.rig, result.simulated, result.place = case.rig, case.simulated, case.place
    result.chip = case.chip.name if case.chip else None
    result.gaps = list(evidence.gaps)
    result.notes, result.outputs = list(evidence.notes), list(evidence.outputs)
    result.set_aside, result.blocked = evidence.set_aside, evidence.blocked
    result.has_firmware = case.has_firmware
    result.lacking_pins = list(evidence.lacking_pins)
    result.judged = {name: list(each) for name, each in evidence.judged.items()}
    result.readings = dict(evidence.readings)
    result.diagnoses = [vars(each) | _names(case, each) for each in evidence.diagnoses]
    result.measurements = list(map(_measurement, keys, evidence.measurements))


def _names(case: Case, diagnosis: Diagnosis) -> dict[str, str | None]:
    if case.circuit is None:
        return {}
    return {
        "name": board_name(case.circuit, diagnosis.device, diagnosis.output),
        "device_name": board_name(case.circuit, diagnosis.device),
    }


def _measurement(key: str, measurement: Measurement) -> dict[str, Any]:
    numbers = {key: getattr(measurement, key) for key in ("value", "low", "high", "uncertainty")}
    return {
        "key": key,
        "name": str(measurement.name),
        # A lab's instrument may return numpy's floats, or a NaN that JSON cannot hold.
        **{k: float(v) if v is not None and isfinite(v) else None for k, v in numbers.items()},
        "unit": str(measurement.unit),
        "status": measurement.status,
        **({"note": measurement.note} if measurement.note else {}),
    }
