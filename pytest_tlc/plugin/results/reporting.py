"""Turns tests' outcomes into the terminal summary, Allure results, the verdict and the exit code.

The process that runs a test records it on its report. The controller builds all else from those
records alone, so the verdict is the same with and without xdist.
"""

import os
import shlex
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from pytest_tlc.errors import InputError
from pytest_tlc.plugin.chains.targets import Targets
from pytest_tlc.plugin.processes.signals import Stopper
from pytest_tlc.plugin.processes.workers import Controller, Worker, is_worker, read_plan, run_id
from pytest_tlc.plugin.results.filing import Filing
from pytest_tlc.plugin.results.gates import Gates
from pytest_tlc.plugin.results.planning import make_plan, narrowing_options
from pytest_tlc.plugin.results.recording import Recorder
from pytest_tlc.plugin.results.starting import rig_row, run_row
from pytest_tlc.plugin.settings import Settings
from pytest_tlc.report.terminal import header_lines, summary_lines
from pytest_tlc.text.words import printable
from pytest_tlc.verdict.cases import Planned, Result, lost
from pytest_tlc.verdict.coverage import Coverage
from pytest_tlc.verdict.decision import Run, decide
from pytest_tlc.verdict.file import Verdict, serial_numbers

if TYPE_CHECKING:
    from pytest_tlc.plugin.results.allure_results import AllureResults

_CRASHED = "???"  # the phase of xdist's report for a test whose worker died


class Reporter:
    def __init__(
        self,
        config: pytest.Config,
        settings: Settings,
        targets: Targets,
        make_safe: Callable[[], None],
    ) -> None:
        self._config = config
        self._settings = settings
        self._run = Run(run_row(settings), [rig_row(rig) for rig in targets.rigs])
        self._run.circuits = {rig.name: rig.circuit for rig in targets.rigs if rig.circuit}
        self._run.narrowed_by = narrowing_options(config)
        self._run.narrowed_by += [f"--tlc-chip, which drops {name}" for name in targets.left_out]
        if settings.waivers and not is_worker(config):
            from pytest_tlc.verdict.waiver_file import read_waivers

            self._run.waivers = read_waivers(settings.waivers)
        if settings.rig_paths and config.getoption("dist", "no") == "each":
            raise InputError("--dist each would give one rig to every worker; use -n alone")
        self.filing = Filing(config, settings, self._run)
        if not is_worker(config):
            self.filing.begin()
        self._stopper = Stopper(config, make_safe)
        self._recorder = Recorder({rig.name: rig.dut for rig in targets.rigs})
        self._worker = Worker(config, self._stopper, self._run) if is_worker(config) else None
        self._allure: AllureResults | None = None
        self._collected: list[pytest.Item] = []
        self._running: dict[str, None] = {}
        self._header_shown = False
        self._decided: tuple[Verdict, list[Coverage]] | None = None
        self.gates = Gates(settings.gate, settings.strict)

    def pytest_configure(self, config: pytest.Config) -> None:
        plugins: list[object] = [self._stopper, self._recorder]
        if self._worker:
            plugins.append(self._worker)
        elif config.getoption("dist", "no") != "no":
            plugins.append(Controller(self._run, self._stopper, bool(self._settings.rig_paths)))
        for plugin in plugins:
            config.pluginmanager.register(plugin)

    def _open_allure(self) -> None:
        """Once allure-pytest has set itself up, which may be before or after this plugin."""
        config = self._config
        folder = config.getoption("allure_report_dir", None)
        if self._allure or not folder or config.option.collectonly:
            return
        from pytest_tlc.plugin.results.allure_results import AllureResults

        # Spelt as allure-pytest spells it, with links unresolved.
        path = Path(os.path.abspath(config.invocation_params.dir / folder))  # noqa: PTH100
        self._allure = self._recorder.allure = AllureResults(
            config, path, run_id(config), self._run
        )
        if not self._worker:
            self._allure.begin_run()

    # Collection

    def pytest_report_header(self) -> list[str]:
        """With rigs or options named. A run that finds tlc tests later shows it then."""
        self._header_shown = True
        return header_lines(self._run.record, self._run.rigs)

    def pytest_report_collectionfinish(self) -> list[str]:
        quiet = self._config.get_verbosity() < 0 or self._config.getoption("no_header", False)
        return [] if self._header_shown or quiet else self.pytest_report_header()

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._collected.append(item)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        name = report.nodeid or "the tests"
        if report.failed:
            self._run.errors.append(f"{name} could not be collected")
        elif report.skipped:
            self._run.add(name, Result("skipped", "skipped at collection"))

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._open_allure()
        chips = {rig["chip"] for rig in self._run.rigs}
        self._run.plan = make_plan(session, self._collected, chips)
        if self._worker:
            self._worker.send(self._run.plan)

    # Results

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._running[nodeid] = None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if self._worker:
            return
        self._open_allure()
        record: dict[str, Any] = getattr(report, "tlc", {})
        if "plan" in record and not self._run.plan.cases:
            self._run.plan = read_plan(record["plan"])
        if "result" in record:
            self._running.pop(report.nodeid, None)
            self._run.add(report.nodeid, Result(**record["result"]))
        elif report.when == _CRASHED:
            self._lose(report.nodeid, self._run.aborted or "its worker died")

    def _lose(self, nodeid: str, why: str) -> None:
        self._running.pop(nodeid, None)
        if nodeid in self._run.results:
            return  # xdist blames the test at the head of the queue, even a finished one
        self._run.add(nodeid, result := lost(why))
        planned = next((each for each in self._run.plan.cases if each.nodeid == nodeid), None)
        planned = planned or Planned(nodeid, nodeid)
        if self._allure and not self._allure.folder.has_result(planned.id):
            self._allure.write_lost(planned, result)

    def pytest_internalerror(self) -> None:
        self._stopper.make_safe()
        self._run.errors.append("pytest had an internal error")

    # The end

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._worker:
            return
        run, stopper = self._run, self._stopper
        stopper.make_safe()
        self._open_allure()
        run.aborted = run.aborted or stopper.aborted
        run.errors += stopper.errors
        for nodeid in list(self._running):
            self._lose(nodeid, run.aborted or "pytest stopped")
        self._note_unexplained_exit(session)
        self._decided = verdict, _ = self._decide_and_write()
        session.exitstatus = self.gates.exit_code(session.exitstatus, verdict, run.narrowed_by)
        if run.unsaved and not run.aborted:
            session.exitstatus = pytest.ExitCode.INTERNAL_ERROR  # 1 would blame the board
        self._add_junit_properties(verdict)

    def _decide_and_write(self) -> tuple[Verdict, list[Coverage]]:
        unsaved = self._run.unsaved
        verdict, coverage = decide(self._run)
        if self._allure:
            lines = summary_lines(verdict, coverage, full=True)
            self._allure.end_run(verdict, "".join(f"{text}\n" for text, _ in lines))
        self.filing.save(verdict)
        # With no evidence to file, the run cannot pass: the files that were written must say so.
        return (verdict, coverage) if self._run.unsaved == unsaved else self._decide_and_write()

    def _note_unexplained_exit(self, session: pytest.Session) -> None:
        """Whatever pytest holds against the run, the verdict must too."""
        run = self._run
        harmless = (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
        explained = any(result.outcome in ("failed", "error") for result in run.results.values())
        if session.exitstatus not in harmless and not (explained or run.errors or run.aborted):
            run.errors.append(f"pytest ended with exit code {int(session.exitstatus)}")

    def _add_junit_properties(self, verdict: Verdict) -> None:
        """On the controller: a worker's suite properties never arrive."""
        properties = {
            "verdict": verdict["verdict"],
            "simulated": str(verdict["simulated"]).lower(),
            **{key: verdict["run"].get(key) for key in ("seed", "firmware", "operator")},
            "dut": serial_numbers(verdict),
        }
        for plugin in self._config.pluginmanager.get_plugins():
            if type(plugin).__name__ == "LogXML":
                for name, value in properties.items():
                    if value not in (None, ""):
                        plugin.add_global_property(f"tlc_{name}", printable(value))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(
        self, terminalreporter: "pytest.TerminalReporter", exitstatus: int
    ) -> Generator[None]:
        """After pytest's own lists, so that the verdict is what stays on the screen."""
        yield
        only_listing = self._config.option.collectonly and not self.gates.asked_for
        if self._decided is None or only_listing or exitstatus == pytest.ExitCode.USAGE_ERROR:
            return
        verdict, coverage = self._decided
        terminalreporter.section("tlc: SIMULATED" if verdict["simulated"] else "tlc")
        for text, colour in summary_lines(verdict, coverage, self._config.get_verbosity() > 0):
            terminalreporter.line(text, **({colour: True} if colour else {}))
        for text in self.gates.lines():
            terminalreporter.line(printable(text), bold=True)
        for path in filter(Path.exists, self.filing.records):
            terminalreporter.line(printable(f"Record: {path}"))
        if self._allure:
            folder = shlex.quote(self._config.getoption("allure_report_dir"))
            command = f"npx allure awesome --single-file {folder} -o allure-report"
            terminalreporter.line(printable(f"Report: {command}  # open allure-report/index.html"))
