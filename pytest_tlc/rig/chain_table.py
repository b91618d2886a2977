"""The [chain] table, and whether the datasheet allows the board that it describes."""

from dataclasses import replace
from math import inf
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from pytest_tlc.chips import find_chip
from pytest_tlc.chips.circuit import Circuit, check_length
from pytest_tlc.chips.datasheet import Chip
from pytest_tlc.errors import InputError
from pytest_tlc.rig.quantities import VOLTS
from pytest_tlc.rig.tables import Mistake, Ohms, Table, Volts, Whole, Words, at_key

# A value exactly on a limit is inside it, whatever floating point makes of it.
_ROUNDING = 1 + 1e-9
_INPUT_OVER_VCC_VOLTS = 0.3
_Tolerance = Annotated[float, BeforeValidator(lambda value: VOLTS.parse(value, zero=True))]


class ChainTable(Table):
    chip: Annotated[Chip, PlainValidator(lambda name: find_chip(str(name)))] = Field(
        description='chip = "TLC5952", or whichever is fitted'
    )
    length: Annotated[Whole, AfterValidator(check_length)] = Field(
        description="the number of devices, such as length = 1"
    )
    vcc: Volts = Field(description='the chips\' supply, such as vcc = "3.3 V"')
    vled: Volts = Field(description='the LEDs\' supply, such as vled = "4 V"')
    vf: Volts = Field(description='the LEDs\' forward voltage, such as vf = "2.4 V"')
    vf_tolerance: _Tolerance = Circuit.vf_tolerance
    r_iref: Ohms = 0.0
    r_series: Ohms = 0.0
    unused: Words = ()
    diag: Words = ()

    def circuit(self) -> Circuit:
        circuit = Circuit(
            self.chip,
            self.length,
            self.vcc,
            self.vled,
            self.vf,
            self.r_iref,
            self.r_series,
            self.vf_tolerance,
        )
        _check_supplies(circuit)
        _check_resistor(circuit)
        with at_key("chain.unused"):
            circuit = replace(circuit, unused=frozenset(expand_outputs(circuit, self.unused)))
        with at_key("chain.diag"):
            wired = _wired_diag(circuit, self.diag)
        # A DIAG pin with no LED to watch is one more pin with no load.
        idle = map(circuit.locate, wired & circuit.unused)
        unused = circuit.unused | {circuit.name(device, bit + 1) for device, bit in idle}
        return replace(circuit, unused=unused, diag=wired - unused)


def expand_outputs(circuit: Circuit, names: tuple[str, ...]) -> list[str]:
    """Outputs in the order given. "all", "1.*" and a bare pin stand for the LEDs they match."""
    outputs: list[str] = []
    for text in names:
        name = "".join(text.split()).upper()
        device, _, pin = name.rpartition(".")
        if name == "ALL":
            outputs += circuit.leds
        elif name in circuit.chip.outputs:
            outputs += [led for led in circuit.leds if led.endswith(f".{name}")]
        elif pin == "*" and f"{device}.{circuit.chip.outputs[0]}" in circuit.places:
            outputs += [led for led in circuit.leds if led.startswith(f"{device}.")]
        elif name != "NONE":
            outputs.append(circuit.name(*circuit.locate(name if name in circuit.places else text)))
    return outputs


def _wired_diag(circuit: Circuit, names: tuple[str, ...]) -> frozenset[str]:
    chip = circuit.chip
    every_output = replace(circuit, unused=frozenset())
    wired: set[str] = set()
    for name in names:
        outputs = expand_outputs(every_output, (name.upper().replace("DIAG", "DRAIN"),))
        watchable = set(outputs) & set(circuit.on_every_device(chip.diag_outputs))
        if outputs and not watchable:
            pins = ", ".join(chip.diag_outputs)
            raise InputError(
                f"no DIAG pin watches {name!r}; choose from {pins}"
                if pins
                else f"a {chip} has no DIAG pins; delete this key"
            )
        wired |= watchable
    return frozenset(wired)


def _check_supplies(circuit: Circuit) -> None:
    with at_key("chain.vcc"):
        check_rail(circuit.chip, "vcc", circuit.vcc)
    with at_key("chain.vled"):
        check_rail(circuit.chip, "vled", circuit.vled)
    if circuit.vf >= circuit.vled:
        raise Mistake(
            "chain.vf",
            f"LEDs of {circuit.vf:g} V cannot light from a vled of {circuit.vled:g} V; "
            "correct vf, or raise vled",
        )


def check_rail(chip: Chip, rail: str, volts: float) -> None:
    low, high = chip.vcc if rail == "vcc" else (0, chip.max_output_volts)
    if not low <= volts <= high:
        allowed = f"{low:g} V to {high:g} V" if low else f"at most {high:g} V"
        raise InputError(f"{volts:g} V is outside the {chip} datasheet; use {allowed}")


def _check_resistor(circuit: Circuit) -> None:
    chip = circuit.chip
    key, other = ("r_iref", "r_series") if chip.sink else ("r_series", "r_iref")
    ohms = getattr(circuit, key)
    if getattr(circuit, other):
        raise Mistake(f"chain.{other}", f"a {chip}'s current is set by {key}; give that instead")
    if not ohms:
        example = f'{key} = "{chip.typical_board[key]:g} ohm"'
        raise Mistake(f"chain.{key}", f"is missing; add the resistor's value, such as {example}")
    if chip.sink is None:
        with at_key("chain.r_series"):
            check_switched_current(circuit, circuit.vled - circuit.vf, "an LED")
        return
    low, high = chip.sink.r_iref
    if not low <= ohms <= high:
        allowed = f"{low:g} ohm or more" if high == inf else f"{low:g} to {high:g} ohm"
        raise Mistake(
            "chain.r_iref", f"{ohms:g} ohm is outside the {chip} datasheet; use {allowed}"
        )


def check_switched_current(circuit: Circuit, volts: float, load: str) -> None:
    """For outputs that are plain switches: the series resistor alone limits the current."""
    amps, limit = volts / circuit.r_series, circuit.chip.max_output_amps
    if amps > limit * _ROUNDING:
        raise InputError(
            f"{load} draws {amps * 1e3:.3g} mA through {circuit.r_series:g} ohm, over the "
            f"{circuit.chip}'s {limit * 1e3:g} mA; use an r_series of {volts / limit:.4g} ohm "
            "or more, or lower vled"
        )


def check_clock(circuit: Circuit, hz: float) -> None:
    limit = circuit.chip.max_clock_hz(circuit.length)
    if hz > limit * _ROUNDING:
        raise InputError(
            f"{hz / 1e6:g} MHz is too fast for {circuit.length} x {circuit.chip}; "
            f"use {limit / 1e6:.3g} MHz or less"
        )


def check_logic(chip: Chip, vcc: float, logic: float) -> None:
    low, high = chip.min_logic_volts(vcc), chip.max_input_volts or vcc + _INPUT_OVER_VCC_VOLTS
    fix = 'add a level shifter that runs from VCC, and write logic = "vcc"'
    if logic * _ROUNDING < low:
        raise InputError(
            f"a logic level of {logic:g} V is too low: at a vcc of {vcc:g} V a {chip} needs "
            f"{low:.3g} V; {fix}"
        )
    if logic > high * _ROUNDING:
        raise InputError(
            f"a logic level of {logic:g} V is too high: at a vcc of {vcc:g} V a {chip} stands "
            f"{high:.3g} V; {fix}"
        )
