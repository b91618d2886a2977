"""Turns tests' outcomes into the terminal summary, Allure results and the verdict."""

from collections.abc import Callable

import pytest

from pytest_tlc.plugin.settings import Settings
from pytest_tlc.plugin.targets import RigEntry


class Reporter:
    def __init__(
        self,
        config: pytest.Config,
        settings: Settings,
        rigs: list[RigEntry],
        make_safe: Callable[[], None],
    ) -> None:
        self._settings = settings

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        pass
