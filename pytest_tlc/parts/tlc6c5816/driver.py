"""The TLC6C5816-Q1 driver."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pytest_tlc.core.script import Wait
from pytest_tlc.drivers.chain import Chain, Flags
from pytest_tlc.errors import Unverifiable
from pytest_tlc.parts.tlc6c5816 import facts
from pytest_tlc.parts.tlc6c5816.shadow import Tlc6c5816Shadow
from pytest_tlc.text.words import some_of

# Under the slowest reading of the datasheet, a flag is gone by the third read.
READS_TO_CLEAR = 3
_MOST_NAMES = 16
_TRIES_AGAINST_NOISE = 3


@dataclass(frozen=True)
class FaultReport:
    open: frozenset[str]
    shorted: frozenset[str]
    hot: frozenset[int]
    command_error: frozenset[int]
    bad_crc: frozenset[int]
    """The devices whose CRC is not that of the word sent to them."""


class Tlc6c5816(Chain):
    chip = facts.TLC6C5816
    _shadow = Tlc6c5816Shadow
    _diag: Sequence[int] = ()

    def diagnose(self, *outputs: str) -> None:
        """Set the DIAG bit of these LEDs from the next write on; with none named, of all wired."""
        wanted = self.circuit.canonical(outputs) if outputs else self.circuit.diag
        if not wanted or wanted - self.circuit.diag:
            led = min(wanted - self.circuit.diag, default="an LED")
            raise Unverifiable(f"needs a DIAG pin wired to the anode of {led}")
        self._diag = [
            sum(facts.diag_bit(drain) for drain in facts.PAIRS if (mask >> drain) & 1)
            for mask in self.circuit.masks(wanted)
        ]

    def output_words(self, outputs: Iterable[str]) -> list[int]:
        drains = super().output_words(outputs)
        if not self._diag:
            return drains
        return [drain | diag for drain, diag in zip(drains, self._diag, strict=True)]

    def read_faults(self) -> FaultReport:
        """Wait out the deglitch, write the configuration again, and read the fault words."""
        self.pins.wait(facts.DEGLITCH_NS.high)
        return self.decode_faults(self.exchange(self.pins.latched()))

    def decode_faults(self, words: Sequence[int]) -> FaultReport:
        def devices(flag: int) -> frozenset[int]:
            return frozenset(device for device, word in enumerate(words) if word & flag)

        sent = zip(words, self.pins.latched(), strict=True)
        return FaultReport(
            open=self.circuit.names(facts.open_drains(word) for word in words),
            shorted=self.circuit.names(facts.shorted_drains(word) for word in words),
            hot=devices(facts.TSD),
            command_error=devices(facts.CMD_ERR),
            bad_crc=frozenset(
                device
                for device, (got, word) in enumerate(sent)
                if (got & facts.CRC) != facts.crc6(word)
            ),
        )

    def error(self) -> bool:
        """Whether any device pulls ERR low."""
        return self.pins.flag_is_low()

    def clear(self) -> None:
        """Pulse CLR, which clears the configuration and the flags."""
        self.pins.run([*self.pins.setting(CLR=0), Wait(1000), *self.pins.setting(CLR=1)])

    def standby(self) -> None:
        self.pins.set(EN=1)
        self.pins.wait(facts.READY_NS.high)

    def wake(self) -> None:
        self.pins.set(EN=0)
        self.pins.wait(facts.READY_NS.high)

    def speak(self) -> Iterator[list[int]]:
        if self._may_probe():
            yield from self.exchange_many([[0] * self.length] * 2)

    def reaches(self, device: int) -> bool | None:
        if not (self.bench.has("ERR") and self._may_probe()):
            return None
        self._write_defaults()
        if self.error():
            return None
        never_on = self.pins.guard.allowance.overloaded[device]
        pair = next((n for n in facts.PAIRS if not never_on & (2 << n)), None)
        if pair is None:
            return None
        clash = facts.diag_bit(pair) | (2 << pair)
        self.write([clash * (index == device) for index in range(self.length)])
        return self.error()

    def watch(self, outputs: Sequence[str]) -> None:
        if wired := self.circuit.diag.intersection(outputs):
            self.diagnose(*wired)

    def read_flags(self, outputs: Sequence[str]) -> Flags:
        report = self.read_faults()
        blind = [each for each in outputs if each not in self.circuit.diag]
        blind_spot = f"no DIAG pin watches {some_of(blind, _MOST_NAMES)}" if blind else ""
        return Flags({"open": report.open, "shorted": report.shorted}, report.hot, blind_spot)

    def reset(self) -> None:
        if not self.circuit.can_blank and self._is_worth_a_blind_latch():
            self.darken()  # while it is still known that something is lit
        super().reset()

    def _write_defaults(self) -> None:
        self._diag = ()
        self.wake()
        if not self._would_latch_dark():
            self._clear_by_pin()
            return
        dark = [0] * self.length
        last_read = self._shifting(dark, read=self.bench.has("SER_OUT"))
        script = [*self._writing(dark) * READS_TO_CLEAR, last_read]
        replies = self.pins.run(script)
        words = (word for reply in replies for word in self.circuit.words(reply, self.width))
        if any(word & ~facts.CRC for word in words):
            self._clear_by_pin()  # a faulty chip would carry its flags into every later test
            self.pins.run(script)  # other chips on that pin need their words again

    def _write_dark(self) -> None:
        if self._would_latch_dark() or self._is_worth_a_blind_latch():
            super()._write_dark()
        else:
            self._clear_by_pin()

    def _is_worth_a_blind_latch(self) -> bool:
        """Something is lit that no pin can clear, and perhaps only the read-back is broken."""
        if self.bench.has("CLR") or self.bench.has("EN") or not any(self.pins.latched()):
            return False
        with self.pins.guard.with_caution():
            return not self.pins.guard.objection_to_anything()

    def _would_latch_dark(self) -> bool:
        """It wakes dark. Past a break it may latch ones, which only a gate could hide again."""
        if self.circuit.can_blank or not self.bench.has("SER_OUT"):
            return True
        dark = [0] * self.length
        self.shift(dark)
        return any(self.shift(dark) == dark for _ in range(_TRIES_AGAINST_NOISE))

    def _may_probe(self) -> bool:
        return not self.pins.guard.objection_to_anything() or self._would_latch_dark()

    def _clear_by_pin(self) -> None:
        if self.bench.has("CLR"):
            self.clear()
        elif self.bench.has("EN"):
            self.standby()
            self.wake()
