"""What tlc_host and tlc_avr share: a test's firmware traffic is judged without its asking."""

import os
from collections.abc import Callable, Generator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from pytest_tlc.firmware.findings import FirmwareFailure
from pytest_tlc.firmware.result import CaptureResult
from pytest_tlc.plugin.case import CASE

_REFEREE = "tlc-referee"


@dataclass
class Watched:
    """One loaded firmware."""

    judge: Callable[[], CaptureResult]
    progress: Callable[[], float]
    """A number that grows with the traffic; 0 while there is nothing to judge."""
    judged_at: float = 0


_WATCHED = pytest.StashKey[list[Watched]]()


@contextmanager
def watch(request: pytest.FixtureRequest) -> Generator[list[Watched]]:
    """Around a fixture: it yields the list to which the test's firmware is added."""
    __tracebackhide__ = True
    plugins, item = request.config.pluginmanager, request.node
    if (referee := plugins.get_plugin(_REFEREE)) is None:
        plugins.register(referee := _Referee(), _REFEREE)
    watched = item.stash.setdefault(_WATCHED, [])
    yield watched
    # What is left is traffic of other fixtures: in their teardown, or in a set-up that failed.
    try:
        if not referee.interrupted:
            _judge(item, watched, cut_short=True)
    finally:
        watched.clear()


def locate(request: pytest.FixtureRequest, path: str | os.PathLike[str]) -> Path:
    """A relative path starts beside the test's file or, failing that, where pytest runs."""
    beside_test = request.path.parent / path
    return beside_test if beside_test.exists() else Path(path).absolute()


class _Referee:
    interrupted = False

    def pytest_keyboard_interrupt(self) -> None:
        self.interrupted = True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        __tracebackhide__ = True
        watched = item.stash.get(_WATCHED, [])
        try:
            yield
        except (pytest.skip.Exception, pytest.xfail.Exception):
            _judge(item, watched, cut_short=True)
            raise
        except (Exception, pytest.fail.Exception) as error:
            try:
                _judge(item, watched, cut_short=True)
            except FirmwareFailure as findings:
                error.add_note(f"The bus traffic also breaks the datasheet:\n{findings}")
            raise
        _judge(item, watched, cut_short=False)


def _judge(item: pytest.Item, watched: list[Watched], cut_short: bool) -> None:
    __tracebackhide__ = True
    failures = []
    for firmware in watched:
        if firmware.progress() == firmware.judged_at:
            continue
        firmware.judged_at = firmware.progress()
        result = firmware.judge()
        if cut_short and not result.latches:
            continue  # the reason that the test ended is the better explanation
        try:
            _record(item, result)
        except FirmwareFailure as failure:
            failures.append(str(failure))
    if failures:
        watched.clear()  # a test fails once for its traffic
        raise FirmwareFailure("\n".join(failures)) from None


def _record(item: pytest.Item, result: CaptureResult) -> None:
    __tracebackhide__ = True
    if result.warnings:
        item.add_report_section("call", "tlc warnings", "\n".join(map(str, result.warnings)))
    result.record(item.stash[CASE].evidence)
