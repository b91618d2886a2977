"""What passes between an xdist controller and its workers, besides the tests' reports.

The controller collects nothing, so each worker sends it the plan. They have a channel of their
own for it, which also carries the order to stop. A controller that learns of the plugin only
from the first report has opened no channel; then the plan rides on that report.
"""

import json
from contextlib import suppress
from typing import Any
from uuid import uuid4

import pytest

from pytest_tlc.errors import InputError
from pytest_tlc.plugin.processes.signals import Stopper
from pytest_tlc.plugin.settings import paths
from pytest_tlc.verdict.cases import Plan, Planned, as_record
from pytest_tlc.verdict.decision import Run

_CHANNEL = "tlc_channel"


def is_worker(config: pytest.Config) -> bool:
    return hasattr(config, "workerinput")


def count_rigs(config: pytest.Config) -> int:
    from pytest_tlc.rig.file.reading import load_rigs

    try:
        return len(load_rigs(paths(config, "rig")))
    except InputError:
        return 0  # the session reports it


def run_id(config: Any) -> str:
    """The same in a controller and its workers, and different for each run."""
    if is_worker(config):
        return str(config.workerinput["testrunuid"])
    workers = getattr(config.pluginmanager.get_plugin("dsession"), "nodemanager", None)
    return str(workers.testrunuid) if workers else uuid4().hex


def read_plan(text: str) -> Plan:
    cases, partial = json.loads(text)
    return Plan([Planned(**each) for each in cases], partial)


class Worker:
    def __init__(self, config: Any, stopper: Stopper, run: Run) -> None:
        self._run = run
        self._output = config.workeroutput
        self._stopper = stopper
        self._unsent_plan: str | None = None
        self._has_finished = False
        self._channel = config.workerinput.get(_CHANNEL)
        if self._channel:
            self._channel.setcallback(self._stop, endmarker=None)

    def _stop(self, _: object) -> None:
        """The end marker comes when the controller dies, but also when it ends in good order."""
        if not self._has_finished:
            self._stopper.stop_from_another_thread()

    def send(self, plan: Plan) -> None:
        text = json.dumps([[as_record(each) for each in plan.cases], plan.partial])
        if self._channel:
            self._channel.send(text)
        else:
            self._unsent_plan = text

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: Any) -> None:
        if self._unsent_plan:
            report.tlc["plan"], self._unsent_plan = self._unsent_plan, None

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        stopper = self._stopper
        stopper.make_safe()
        self._has_finished = True
        self._output["tlc"] = {
            "aborted": stopper.aborted,
            "errors": stopper.errors,
            "unsaved": self._run.unsaved,
        }
        if stopper.aborted:
            # xdist takes any other code of pytest.exit for an internal error.
            self._output["exitstatus"] = int(pytest.ExitCode.INTERRUPTED)


class Controller:
    def __init__(self, run: Run, stopper: Stopper, has_rigs: bool) -> None:
        self._run = run
        self._has_rigs = has_rigs
        self._channels: list[Any] = []
        stopper.on_abort = self._tell_workers_to_stop

    def pytest_configure_node(self, node: Any) -> None:
        channel = node.workerinput[_CHANNEL] = node.gateway.newchannel()
        channel.setcallback(self._take_plan)
        self._channels.append(channel)

    def _take_plan(self, text: str) -> None:
        if not self._run.plan.cases:
            self._run.plan = read_plan(text)

    @pytest.hookimpl(tryfirst=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Any:
        if not self._has_rigs:
            return None
        from pytest_tlc.plugin.processes.scheduling import RigScheduling

        return RigScheduling(config, log, self._run)

    def pytest_testnodedown(self, node: Any, error: object) -> None:
        output = getattr(node, "workeroutput", {}).get("tlc")
        if output is None:
            if error:
                self._run.errors.append("an xdist worker died")
            return
        self._run.errors += output["errors"]
        self._run.note_unsaved(output["unsaved"])
        if output["aborted"] and not self._run.aborted:
            self._run.aborted = output["aborted"]
            self._tell_workers_to_stop()

    def _tell_workers_to_stop(self) -> None:
        for channel in self._channels:
            with suppress(OSError):
                channel.send("stop")
