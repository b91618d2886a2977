"""Which adapter pin does what. Each pin is claimed once, by the key that names it."""

from dataclasses import replace
from typing import NamedTuple

from pytest_tlc.chips.circuit import Circuit
from pytest_tlc.errors import InputError
from pytest_tlc.ftdi.adapters import CLOCK, DATA_IN, DATA_OUT, Url, pin_name, pin_number
from pytest_tlc.rig.tables import Mistake, at_key, respell

_ROLES = {CLOCK: "clock", DATA_OUT: "data output", DATA_IN: "data input"}
_STRAPS = {"low": 0, "gnd": 0, "0": 0, "high": 1, "vcc": 1, "1": 1}
_UNCONNECTED = ("nc", "n/c", "n.c.", "none")


class Pin(NamedTuple):
    on_bus: bool
    """Whether it is on the instruments' port rather than the chain's."""
    number: int


class Wiring:
    """`chain` is None for a port that labgrid finds, and `bus` where there is no second port."""

    def __init__(self, chain: Url | None, bus: Url | None) -> None:
        self.chain, self.bus = chain, bus
        self._claims = {Pin(True, pin): f"the instruments' {role}" for pin, role in _ROLES.items()}

    def name(self, pin: Pin) -> str:
        url = self.bus if pin.on_bus else self.chain
        return pin_name(pin.number, url.port if url else 1)

    def claim_for_chain(self, text: object, key: str) -> Pin:
        return self._claim(False, self.chain, str(text), key)

    def claim_on_bus(self, text: object, key: str) -> Pin:
        if self.bus is None:
            raise InputError(
                "this instrument must not share the chain's clock; add an [instruments] table "
                "with the url of a second port"
            )
        return self._claim(True, self.bus, str(text), key)

    def claim_spare(self, text: object, key: str) -> Pin:
        """A pin of either port. Where both have the name, the instruments' is meant."""
        port = _port_of(str(text))
        if self.bus and (port in (None, self.bus.port) or self.chain is None):
            return self.claim_on_bus(text, key)
        return self.claim_for_chain(text, key)

    def _claim(self, on_bus: bool, url: Url | None, text: str, key: str) -> Pin:
        url = url or Url(None, _port_of(text) or 1)
        pin = Pin(on_bus, pin_number(text, url.port, url.type))
        if pin in self._claims:
            raise InputError(
                f"{self.name(pin)} is used twice, also for {self._claims[pin]}; give each its own"
            )
        self._claims[pin] = key
        return pin


def _port_of(text: str) -> int | None:
    return {"A": 1, "B": 2}.get(text.strip()[:1].upper())


def read_pins(values: object, circuit: Circuit, wiring: Wiring) -> tuple[Circuit, dict[str, int]]:
    """The circuit with its straps, and the adapter pin of each chip pin that has one."""
    chip = circuit.chip
    given = respell("pins", values, chip.pins)
    fixed = {chip.clock: CLOCK, chip.data_in: DATA_OUT, chip.data_out: DATA_IN}
    numbers, straps, unconnected = {}, {}, set()
    for pin in dict.fromkeys((*fixed, *chip.pins)):
        key, text = f"pins.{pin}", str(given.get(pin, "")).strip().casefold()
        fix = _fix(pin, fixed.get(pin), chip.straps.get(pin, ()), wiring)
        if pin == chip.flag and text in ("", *_UNCONNECTED):
            unconnected.add(pin)
        elif not text:
            raise Mistake(key, f"is missing; {fix}")
        elif text in _UNCONNECTED:
            raise Mistake(key, f"must be connected; {fix}")
        elif text in _STRAPS:
            if _STRAPS[text] not in chip.straps.get(pin, ()):
                raise Mistake(key, f"a {chip} cannot be tested with it tied {text}; {fix}")
            straps[pin] = _STRAPS[text]
        else:
            with at_key(key):
                numbers[pin] = wiring.claim_for_chain(given[pin], key).number
            if pin in fixed and numbers[pin] != fixed[pin]:
                raise Mistake(key, f"must be on the adapter's {_ROLES[fixed[pin]]}; {fix}")
    return replace(circuit, straps=straps, unconnected=frozenset(unconnected)), numbers


def _fix(pin: str, fixed: int | None, straps: tuple[int, ...], wiring: Wiring) -> str:
    if fixed is not None:
        return f'wire it so, and write {pin} = "{wiring.name(Pin(False, fixed))}"'
    levels = " or ".join(f'"{("low", "high")[level]}"' for level in straps)
    tied = f", or {levels} if it is tied" if levels else ""
    return f'give its adapter pin, such as {pin} = "{wiring.name(Pin(False, 3))}"{tied}'
