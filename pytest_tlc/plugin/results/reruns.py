"""A plugin that reruns tests cannot undo a failure: a board that fails now and then is bad.

pytest, JUnit and the exit code go by a test's last attempt, so that one has to fail too.
"""

from collections.abc import Generator
from contextlib import suppress

import pytest

from pytest_tlc.errors import ChipFailure

FAILED_BEFORE = pytest.StashKey[str]()
"""The message of an earlier attempt that failed or broke."""

_PLUGIN = "tlc-reruns"
_IS_SET_UP = pytest.StashKey[bool]()
_SKIPS = (pytest.skip.Exception, pytest.xfail.Exception)


def remember_failure(item: pytest.Item, message: str) -> None:
    item.stash[FAILED_BEFORE] = message
    if not item.config.pluginmanager.has_plugin(_PLUGIN):
        item.config.pluginmanager.register(_Reruns(), _PLUGIN)


class _Reruns:
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None]:
        """A chain that died in the first attempt would have the second one skipped."""
        __tracebackhide__ = True
        if FAILED_BEFORE not in item.stash:
            return (yield)
        item.stash[_IS_SET_UP] = False
        with suppress(*_SKIPS):
            yield
            item.stash[_IS_SET_UP] = True

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        __tracebackhide__ = True
        if FAILED_BEFORE not in item.stash:
            return (yield)
        if item.stash[_IS_SET_UP]:
            with suppress(*_SKIPS):
                yield
        earlier = item.stash[FAILED_BEFORE]
        raise ChipFailure(f"a rerun does not undo the earlier failure: {earlier}")
