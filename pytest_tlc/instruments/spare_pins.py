"""Instruments that are just spare adapter pins."""

from collections.abc import Mapping

from pytest_tlc.bus.script import Backend, Sample, Set, Wait

POWER = "power"
"""The back end's name for the power switch's pin."""


class PinSense:
    """`backends` has, for each output, a back end with a pin of that name."""

    def __init__(self, backends: Mapping[str, Backend], lit: int, settle_ns: float) -> None:
        self._lit, self._settling = lit, Wait(settle_ns)
        self._by_backend: dict[Backend, list[str]] = {}
        for output, backend in backends.items():
            self._by_backend.setdefault(backend, []).append(output)
        self.outputs = frozenset(backends)

    def read(self) -> frozenset[str]:
        levels: dict[str, int] = {}
        for backend, outputs in self._by_backend.items():
            replies = backend.run([self._settling, *map(Sample, outputs)])
            levels.update(zip(outputs, replies, strict=True))
        return frozenset(output for output, level in levels.items() if level == self._lit)


class PowerPin:
    """A load switch in the chain's VCC. `on` is the level that closes it."""

    def __init__(self, backend: Backend, on: int, settle_ns: float) -> None:
        self._backend, self._on, self._settling = backend, on, Wait(settle_ns)
        self._closed: bool | None = None

    def switch(self, on: bool) -> None:
        if on != self._closed:
            self._closed = None
            self._backend.run([Set(POWER, self._on if on else 1 - self._on), self._settling])
            self._closed = on

    def rest(self) -> None:
        self.switch(True)
