"""Judges a capture file, from the options as a user gives them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pytest_tlc.capture.judge import find_rules, judge
from pytest_tlc.capture.readers import read_capture
from pytest_tlc.capture.readers.channels import parse_map
from pytest_tlc.capture.readers.request import parse_rate, parse_threshold
from pytest_tlc.capture.result import CaptureResult
from pytest_tlc.capture.rules.chain import ChainRules
from pytest_tlc.capture.signals import Capture, Progress, no_progress
from pytest_tlc.core.circuit import Circuit, Stages
from pytest_tlc.errors import InputError, suggest
from pytest_tlc.text.pins import is_unconnected

_BOARD_KEYS = ("r_iref", "r_series", "vcc", "vled", "vf")


class FileCheck:
    """The options are checked at once, before a long read or a live capture is wasted."""

    def __init__(
        self,
        rules: type[ChainRules],
        length: int,
        *,
        channels: str | Iterable[str] | Mapping[str, object] = (),
        before: int = 0,
        after: int = 0,
        mid_run: bool = False,
        mid_run_option: str = "mid_run=True",
        waive: Iterable[str] = (),
        sample_rate: str | float | None = None,
        threshold: str | float | None = None,
        board: Mapping[str, Any] | None = None,
    ) -> None:
        found, self._rules = rules.chip, rules
        if not isinstance(length, int):
            raise InputError(f"length is the number of devices, not {length!r}")
        self._channels, straps = parse_map(found, channels)
        inputs = {pin: level for pin, level in straps.items() if pin in found.idle}
        outputs = self._channels.keys() - found.idle.keys()
        unconnected = frozenset(pin for pin in outputs if is_unconnected(self._channels[pin]))
        self._left_out = straps | dict.fromkeys(unconnected, 0)
        self.circuit = Circuit.typical(
            found,
            length,
            straps=inputs,
            unconnected=unconnected,
            before=Stages.counted("before", before),
            after=Stages.counted("after", after),
            **_checked(board or {}),
        )
        self._mid_run_option = mid_run_option
        self._mid_run, self._waive = mid_run, find_rules(found, waive)
        self._rate_hz = None if sample_rate is None else parse_rate(sample_rate)
        self._threshold_volts = None if threshold is None else parse_threshold(threshold)

    def run(self, path: Path | Sequence[Path], progress: Progress = no_progress) -> CaptureResult:
        paths = [path] if isinstance(path, Path) else path
        capture = read_capture(
            paths,
            self.circuit.chip,
            self._channels,
            self._left_out,
            self._rate_hz,
            lambda share: progress(share / 2),
            self._threshold_volts,
        )
        result = judge(
            _at_the_chip(capture, self._channels),
            self.circuit,
            self._rules,
            mid_run=self._mid_run,
            mid_run_option=self._mid_run_option,
            waive=self._waive,
            progress=lambda share: progress((1 + share) / 2),
        )
        if capture.ends_abruptly and _stops_in_a_frame(result):
            raise InputError(
                f"{paths[0].name}: it is truncated: it stops in mid-line, inside a frame"
            )
        return result


def _stops_in_a_frame(result: CaptureResult) -> bool:
    clock = result.capture.signals.get(result.circuit.chip.clock)
    clocks = len(clock.edges_to(1)) if clock else 0
    return not result.latches or clocks > sum(each.bits for each in result.latches)


def _at_the_chip(capture: Capture, channels: Mapping[str, str]) -> Capture:
    """Turn over each line that is mapped with a ! that is no part of its channel's name."""
    signals, wires = dict(capture.signals), dict(capture.source.wires if capture.source else {})
    for pin, name in channels.items():
        if name.startswith("!") and name.count("!") > wires.get(pin, "").count("!"):
            signals[pin] = replace(signals[pin], first=1 - signals[pin].first)
            wires[pin] = f"{wires.get(pin, name[1:])} (inverted)"
    source = capture.source and replace(capture.source, wires=wires)
    return replace(capture, signals=signals, source=source)


def _checked(board: Mapping[str, Any]) -> Mapping[str, Any]:
    for key, value in board.items():
        if key not in _BOARD_KEYS:
            raise InputError(f"board has no {key!r}; {suggest(str(key), _BOARD_KEYS)}")
        if not isinstance(value, int | float) or not value > 0:
            raise InputError(f"{key} is a positive number of ohms or volts, not {value!r}")
    return board
