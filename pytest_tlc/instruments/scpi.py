"""Bench meters and supplies that speak SCPI, through pyvisa."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from pytest_tlc.errors import RigError
from pytest_tlc.instruments.protocols import Accuracy

_TIMEOUT_MS = 10_000
# SCPI reports an overload as 9.9e37 and "not a number" as 9.91e37.
_OVERLOAD = 9e37
_POLLS, _POLL_SECONDS = 50, 0.1


class Resource(Protocol):
    """The part of a pyvisa resource that is used."""

    def write(self, message: str) -> Any: ...

    def query(self, message: str) -> str: ...

    def clear(self) -> None: ...

    def close(self) -> None: ...


def open_visa(name: str) -> Resource:
    try:
        import pyvisa
    except ImportError:
        raise RigError(f'{name} needs pyvisa; run pip install "pytest-tlc[visa]"') from None
    with _explained(name):
        resource: Any = pyvisa.ResourceManager().open_resource(name)
        resource.timeout = _TIMEOUT_MS
        resource.read_termination = resource.write_termination = "\n"
    opened: Resource = resource
    return opened


class Session:
    """One instrument's conversation. Whatever goes wrong in it is a `RigError`."""

    def __init__(self, name: str, resource: Resource) -> None:
        self.name, self._resource = name, resource
        self._reply_due = False
        self.identity = ""

    def identify(self) -> None:
        self.identity = self._ask("*IDN?")

    def command(self, *commands: str) -> None:
        """Send commands, and return once the instrument has accepted them all."""
        with _explained(self.name):
            self._drop_stale_reply()
            for command in ("*CLS", *commands):
                self._resource.write(command)
        error = self._ask("SYST:ERR?")
        if error.partition(",")[0].strip() not in ("0", "+0"):
            raise RigError(
                f"{self.name} refuses {'; '.join(commands)} with {error!r}; "
                "check the channel numbers and its voltage limits"
            )

    def number(self, query: str) -> float:
        answer = self._ask(query)
        with suppress(ValueError):
            if abs(value := float(answer)) < _OVERLOAD:
                return value
        raise RigError(
            f"{self.name} answers {query} with {answer!r}, which is no reading; "
            "check its range and the query"
        )

    def close(self) -> None:
        with suppress(RigError), _explained(self.name):
            self._resource.close()

    def _ask(self, query: str) -> str:
        with _explained(self.name):
            self._drop_stale_reply()
            self._reply_due = True
            answer = self._resource.query(query)
            self._reply_due = False
        return answer.strip()

    def _drop_stale_reply(self) -> None:
        """After an interrupt, the answer to one query would pass for that of the next."""
        if self._reply_due:
            self._reply_due = False
            # Not every interface can, and the command that follows may be what makes a rail safe.
            with suppress(Exception):
                self._resource.clear()


class ScpiSupplyMeter:
    def __init__(self, session: Session, query: str, accuracy: Accuracy) -> None:
        self._session, self._query = session, query
        self.accuracy = accuracy

    def read(self) -> float:
        return self._session.number(self._query)


class ScpiOutputMeter:
    """A meter that is wired to one output."""

    def __init__(self, session: Session, query: str, accuracy: Accuracy, output: str) -> None:
        self._session, self._query = session, query
        self.outputs, self.accuracy = frozenset([output]), accuracy

    def read(self, outputs: Sequence[str]) -> list[float]:
        return [self._session.number(self._query) for _ in outputs]


class ScpiSupply:
    """Current limits stay as the operator set them: it is never reset."""

    def __init__(
        self,
        session: Session,
        channels: Mapping[str, int],
        nominal: Mapping[str, float],
        max_volts: Mapping[str, float],
        accuracy: Accuracy,
        sleep: Callable[[float], None],
    ) -> None:
        self._session, self._channels, self._nominal = session, channels, nominal
        self._sleep = sleep
        self._volts: dict[str, float] = {}
        self._started = False
        self.max_volts, self.accuracy = max_volts, accuracy

    def set(self, rail: str, volts: float) -> None:
        if self._volts.get(rail) == volts:
            return
        self._volts.pop(rail, None)
        self._session.command(f"INST:NSEL {self._channels[rail]}", f"VOLT {volts:.6g}")
        # At 0 V the chips' inputs may hold the rail up, until the caller lowers them.
        if volts:
            self._await(rail, volts)
        self._volts[rail] = volts

    def rest(self) -> None:
        if not self._started:
            self._start()
        for rail in self._channels:
            self.set(rail, self._nominal[rail])

    def switch(self, on: bool) -> None:
        """As a power switch. It sets 0 V, since OUTP OFF cuts every channel of some supplies."""
        self.set("vcc", self._nominal["vcc"] if on else 0.0)

    def _start(self) -> None:
        """Set every rail before any goes on: OUTP ON may act on all, at their old voltages."""
        for rail, channel in self._channels.items():
            self._session.command(f"INST:NSEL {channel}", f"VOLT {self._nominal[rail]:.6g}")
        for channel in self._channels.values():
            self._session.command(f"INST:NSEL {channel}", "OUTP ON")
        self._started = True

    def _await(self, rail: str, volts: float) -> None:
        # The setting and the read-back may each be off by the accuracy.
        tolerance = 2 * self.accuracy.error(volts)
        for _ in range(_POLLS):
            measured = self._session.number("MEAS:VOLT?")
            if abs(measured - volts) <= tolerance + 1e-4:
                return
            self._sleep(_POLL_SECONDS)
        raise RigError(
            f"{self._session.name} holds {rail} at {measured:.3g} V, not {volts:.3g} V; "
            "raise its current limit, or look for a short on that rail"
        )


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # VISA back ends raise anything, down to a bare Exception
        cause = str(error).strip().partition("\n")[0]
        raise RigError(
            f"{name} does not answer ({cause}); switch it on, and check its cable and VISA name"
        ) from None
