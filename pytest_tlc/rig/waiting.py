"""Waiting for something that another run is using: a port, or a labgrid place."""

import time
from collections.abc import Callable
from typing import TypeVar

from pytest_tlc.errors import RigError

_Got = TypeVar("_Got")


class InUse(RigError):
    """Its arguments are who has what, and the remedy."""

    def __str__(self) -> str:
        return "; ".join(self.args)


def wait_turn(
    attempt: Callable[[], _Got], seconds: float, announce: Callable[[str], None], pause: float
) -> _Got:
    """Repeat the attempt while it raises `InUse`, and announce each new holder."""
    deadline, announced = time.monotonic() + seconds, None
    while True:
        try:
            return attempt()
        except InUse as in_use:
            if not seconds:
                raise
            held, remedy = in_use.args
        if time.monotonic() >= deadline:
            raise RigError(
                f"{held}, still after {seconds:g} s; {remedy}, or wait longer with --tlc-wait"
            )
        if held != announced:
            announce(f"{held}; waiting up to {seconds:g} s")
            announced = held
        time.sleep(pause)
