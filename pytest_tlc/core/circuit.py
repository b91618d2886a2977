"""A chain as it is built: which chips, how many, and what is wired to them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, NamedTuple

from pytest_tlc.core.budget import Budget
from pytest_tlc.core.datasheet import Chip
from pytest_tlc.core.frames import join, split
from pytest_tlc.core.loads import Load, LoadKind
from pytest_tlc.errors import InputError, nearest_hint

MAX_LENGTH = 1024
MAX_STAGES = 4096


def check_length(length: int) -> int:
    if not 1 <= length <= MAX_LENGTH:
        raise InputError(f"a chain has 1 to {MAX_LENGTH} devices, not {length}")
    return length


class Stages(NamedTuple):
    """Another chip's shift register on the chain's clock and latch, and the word it must hold."""

    bits: int = 0
    word: int = 0

    @classmethod
    def counted(cls, side: str, bits: object) -> "Stages":
        """From an option that gives only their number."""
        if type(bits) is not int or not 0 <= bits <= MAX_STAGES:
            raise InputError(
                f"{side} is the number of another chip's stages, 0 to {MAX_STAGES}, not {bits!r}"
            )
        return cls(bits)


@dataclass(frozen=True, eq=False)
class Circuit:
    """Device 0 is nearest the controller, and an output is named `<device>.<pin>`.

    `vled`, `vf`, `vf_tolerance` and the two resistors are defaults: `load` and `r_iref_of` give
    what an output or a device really has.
    """

    chip: Chip
    length: int
    vcc: float
    vled: float
    vf: float
    r_iref: float = 0.0
    r_series: float = 0.0
    vf_tolerance: float = 0.2
    """How far an LED's forward voltage may be from `vf`."""
    unused: frozenset[str] = frozenset()
    diag: frozenset[str] = frozenset()
    """Outputs whose LED anode is wired to the next pin, such as `0.DRAIN4` for DIAG4."""
    straps: Mapping[str, int] = field(default_factory=dict)
    unconnected: frozenset[str] = frozenset()
    """Chip outputs, such as ERR, that do not reach the adapter."""
    loads: Mapping[str, Load] = field(default_factory=dict)
    r_irefs: tuple[float, ...] = ()
    r_rail: float = 0.0
    """The shunt of a meter in the LED rail."""
    off_rail: frozenset[str] = frozenset()
    """Outputs whose current does not pass that meter."""
    device_names: tuple[str, ...] = ()
    output_names: Mapping[str, str] = field(default_factory=dict)
    """What the board calls them."""
    inverted: frozenset[str] = frozenset()
    """Pins with an inverter between them and the adapter."""
    joined: tuple[frozenset[str], ...] = ()
    """Inputs that share one adapter pin, and so always have one level."""
    before: Stages = Stages()
    after: Stages = Stages()
    budget: Budget | None = None
    """None on the simulator, where nothing can burn."""

    @classmethod
    def typical(cls, chip: Chip, length: int, **changes: Any) -> "Circuit":
        """The simulator's own board. `diag` may be "all"."""
        names = {key: changes.pop(key, ()) for key in ("unused", "diag")}
        circuit = cls(chip, check_length(length), **{**chip.typical_board, **changes})
        if names["diag"] == "all":
            names["diag"] = circuit.on_every_device(chip.diag_outputs)
        names = {key: [each] if isinstance(each, str) else each for key, each in names.items()}
        return replace(
            circuit,
            unused=circuit.canonical(names["unused"]),
            diag=circuit.canonical(names["diag"]),
        )

    @cached_property
    def places(self) -> dict[str, tuple[int, int]]:
        """The device and on/off bit of every output, loaded or not."""
        return {
            f"{device}.{pin}": (device, bit)
            for device in range(self.length)
            for bit, pin in enumerate(self.chip.outputs)
        }

    @cached_property
    def leds(self) -> tuple[str, ...]:
        """The outputs that have an LED, in chain order."""
        watching = {self.name(device, bit + 1) for device, bit in map(self.locate, self.diag)}
        unloaded = self.unused | watching
        return tuple(name for name in self.places if name not in unloaded)

    @cached_property
    def visible(self) -> tuple[str, ...]:
        """Those of them whose load gives light."""
        return tuple(led for led in self.leds if self.load(led).kind is LoadKind.LED)

    @cached_property
    def fitted(self) -> list[int]:
        """The on/off word of each device with every LED set."""
        return self.masks(self.leds)

    @cached_property
    def idle(self) -> dict[str, int]:
        """Every input's level at rest on this board."""
        return {**self.chip.idle, **self.straps}

    @property
    def can_blank(self) -> bool:
        """Whether each gate has an adapter pin to darken its outputs with."""
        return self.straps.keys().isdisjoint(self.chip.gates)

    @cached_property
    def unpowered_levels(self) -> dict[str, int]:
        """The inputs that must leave their idle level while VCC is off.

        A high one would feed the chip through its diode to VCC. Without such diodes the pins stay
        idle, so that a reset pin cannot do the work of the power-on reset.
        """
        has_diodes = self.chip.max_input_volts is None
        return {pin: 0 for pin in self.idle if has_diodes and pin not in self.straps}

    @cached_property
    def default_load(self) -> Load:
        return Load(self.vled, self.vf, self.vf_tolerance, self.r_series)

    @cached_property
    def coils(self) -> frozenset[str]:
        coils = {name for name, load in self.loads.items() if load.kind is LoadKind.COIL}
        return frozenset(coils.intersection(self.leds))

    def load(self, output: str) -> Load:
        return self.loads.get(output) or self.default_load

    def r_iref_of(self, device: int) -> float:
        return self.r_irefs[device] if self.r_irefs else self.r_iref

    @cached_property
    def foreign_bits(self) -> int:
        return self.before.bits + self.after.bits

    def frame_bits(self, width: int) -> int:
        """From the adapter to the end of the chain, with `width` bits in each device."""
        return width * self.length + self.foreign_bits

    def frame(self, words: Sequence[int], width: int) -> int:
        """A word for each device, between the words that other chips must hold."""
        ours = (self.after.word << (width * self.length)) | join(words, width)
        return (ours << self.before.bits) | self.before.word

    def words(self, frame: int, width: int) -> list[int]:
        return split(frame >> self.before.bits, width, self.length)

    def joined_with(self, pin: str) -> frozenset[str]:
        """The other inputs that move with this one."""
        return next((group - {pin} for group in self.joined if pin in group), frozenset())

    def name(self, device: int, bit: int) -> str:
        return f"{device}.{self.chip.outputs[bit]}"

    def locate(self, output: str) -> tuple[int, int]:
        """The device and on/off bit of one output, by its pin or by the board's name for it."""
        place = self.places.get(output) or self._find(str(output))
        if place is None:
            raise self._no_output(output)
        return place

    def canonical(self, outputs: Iterable[str]) -> frozenset[str]:
        return frozenset(self.expand(outputs))

    def expand(self, names: Iterable[str]) -> list[str]:
        """Outputs in the order given. "all" and patterns stand for the LEDs that they match."""
        outputs: list[str] = []
        for text in names:
            if isinstance(text, list | tuple | set | frozenset):
                raise InputError("name outputs one by one; for a list of them, write *outputs")
            if text in self.places:
                outputs.append(text)
            elif place := self._find(str(text)):
                outputs.append(self.name(*place))
            elif "".join(str(text).split()).upper() != "NONE":
                matching = self._matching(str(text))
                outputs += [led for led in self.leds if led in matching]
        return outputs

    def _find(self, text: str) -> tuple[int, int] | None:
        if named := self._by_board_name.get(text.strip().casefold()):
            return self.places[named]
        device, pin = self._split(text)
        return self.places.get(f"{device}.{pin}")

    def _split(self, text: str) -> tuple[str, str]:
        """The device as a number, where it has a name, and the pin."""
        device, _, pin = text.rpartition(".")
        number = self._devices_by_name.get(device.strip().casefold(), device.strip())
        return number, "".join(pin.split()).upper()

    def _matching(self, pattern: str) -> set[str]:
        """The outputs, loaded or not, that a bare pin or a pattern such as 1.OUTG* stands for."""
        device, pin = self._split("*" if "".join(pattern.split()).upper() == "ALL" else pattern)
        pins = [each for each in self.chip.outputs if fnmatchcase(each, pin)]
        devices = [each for each in range(self.length) if fnmatchcase(str(each), device or "*")]
        found = {f"{each}.{pin}" for each in devices for pin in pins}
        if not found and "*" in pattern:
            names = self._by_board_name.items()
            found = {led for name, led in names if fnmatchcase(name, pattern.strip().casefold())}
        if not found:
            raise self._no_output(pattern)
        return found

    def _no_output(self, text: object) -> InputError:
        pins = self.chip.outputs
        hint = nearest_hint(str(text), self.output_names.values())
        hint = hint or f"outputs run from 0.{pins[0]} to {self.length - 1}.{pins[-1]}"
        return InputError(f"no output {text!r} on {self.length} x {self.chip.name}; {hint}")

    @cached_property
    def _by_board_name(self) -> dict[str, str]:
        return {name.casefold(): output for output, name in self.output_names.items()}

    @cached_property
    def _devices_by_name(self) -> dict[str, str]:
        return {name.casefold(): str(device) for device, name in enumerate(self.device_names)}

    def on_every_device(self, pins: Sequence[str]) -> list[str]:
        return [f"{device}.{pin}" for device in range(self.length) for pin in pins]

    def masks(self, outputs: Iterable[str]) -> list[int]:
        """The on/off word of each device with these outputs set."""
        words, places = [0] * self.length, self.places
        outputs = list(outputs)
        try:
            found = list(map(places.__getitem__, outputs))
        except (KeyError, TypeError):
            found = [places[name] for name in self.expand(outputs)]
        for device, bit in found:
            words[device] |= 1 << bit
        return words

    def names(self, masks: Iterable[int]) -> frozenset[str]:
        """The outputs set in each device's on/off word; higher bits are ignored."""
        names, count = self._names, len(self.chip.outputs)
        return frozenset(
            [
                names[device * count + bit]
                for device, mask in enumerate(masks)
                if mask
                for bit in range(count)
                if (mask >> bit) & 1
            ]
        )

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self.places)
