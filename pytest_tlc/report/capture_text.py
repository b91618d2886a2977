"""A judged capture in words for a terminal, and as JSON."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from pytest_tlc.capture.findings import Finding
from pytest_tlc.capture.result import CaptureResult
from pytest_tlc.capture.signals import Capture, Timebase, format_ns
from pytest_tlc.text.words import counted, some_of

_JSON_FORMAT = 1
_SKETCH_EDGES = 16
_MOST_OUTPUTS = 48
_STROKES = {0: "_", 1: "-", None: "x"}
_SLOPES: dict[tuple[int | None, int | None], str] = {(0, 1): "/", (1, 0): "\\"}


def capture_json(result: CaptureResult) -> str:
    circuit, capture = result.circuit, result.capture
    end = result.lights.at(capture.end_ns)
    members = {
        "format": _JSON_FORMAT,
        "verdict": "fail" if result.errors else "incomplete" if result.gaps else "pass",
        "chip": circuit.chip.name,
        "length": circuit.length,
        "before": circuit.before.bits,
        "after": circuit.after.bits,
        "resolution_ns": None if capture.timebase is Timebase.NONE else capture.resolution_ns,
        "source": capture.source and vars(capture.source),
        "latches": None,
        "findings": [_finding_json(result, each) for each in result.findings],
        "unjudged": result.unjudged,
        "assumed": result.assumed,
        "lit": _in_order(result, result.lights.lit(end)),
        "unknown": _in_order(result, result.lights.unknown(end)),
    }
    texts = {key: json.dumps(value) for key, value in members.items()}
    texts["latches"] = _latches_json(result)
    return "{" + ", ".join(f'"{key}": {text}' for key, text in texts.items()) + "}"


def capture_lines(result: CaptureResult, frames: int, strict: bool = False) -> Iterator[str]:
    """The frames first and the outcome last, where a terminal leaves it in view."""
    capture, circuit = result.capture, result.circuit
    end = result.lights.at(capture.end_ns)
    if capture.timebase is Timebase.NONE:
        timing = "no sample rate, so a sample counts as 1 ns"
    else:
        length = format_ns(capture.end_ns - capture.start_ns)
        timing = f"{length} at a resolution of {format_ns(capture.resolution_ns)}"
    others = {"before": circuit.before.bits, "after": circuit.after.bits}
    stages = [f"{counted(bits, 'other stage')} {side}" for side, bits in others.items() if bits]
    yield ", ".join([f"{circuit.length} x {circuit.chip}", *stages, timing])
    if capture.source:
        yield from capture.source.lines()
    if result.assumed:
        levels = (f"{pin} {'high' if high else 'low'}" for pin, high in result.assumed.items())
        yield f"not captured, and taken as: {', '.join(levels)}"
    yield ""
    yield from result.listing(frames)
    lit = some_of(_in_order(result, result.lights.lit(end)), _MOST_OUTPUTS, " ")
    yield f"lit at the end: {lit or 'none'}"
    if unknown := _in_order(result, result.lights.unknown(end)):
        yield f"unknown at the end: {some_of(unknown, 8, ' ')}"
    yield ""
    for finding in result.findings:
        yield str(finding)
        if finding.severity != "note":
            yield from _sketch(capture, finding.time_ns)
    yield from _unjudged(result)
    counts = [counted(len(result.errors), "error"), counted(len(result.warnings), "warning")]
    counts.append(f"{counted(len(result.unjudged), 'rule')} unjudged")
    if waived := {each.rule for each in result.findings if each.waived}:
        counts.append(f"{counted(len(waived), 'rule')} broken and waived")
    yield f"{_outcome(result, strict)}: {', '.join(counts)}"


def _outcome(result: CaptureResult, strict: bool) -> str:
    if result.errors:
        return "FAIL"
    if strict and result.gaps:
        return f"FAIL (--strict; neither judged nor waived: {', '.join(result.gaps)})"
    return "PASS (timing unjudged)" if result.timing_unjudged else "PASS"


def _unjudged(result: CaptureResult) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for rule, reason in result.unjudged.items():
        by_reason.setdefault(reason, []).append(rule)
    said = {each.message for each in result.findings}
    for reason, rules in by_reason.items():
        if reason not in said:
            yield f"unjudged {', '.join(rules)}: {reason}"


def _sketch(capture: Capture, time_ns: float) -> Iterator[str]:
    """A timing diagram with a column for each edge, so not to scale."""
    from pytest_tlc.report.pictures.capture import around  # on use, for a fast start

    waveform = around(capture, time_ns, _SKETCH_EDGES)
    times = sorted({time_ns, *(time for changes in waveform.values() for time, _ in changes)})
    for pin, changes in waveform.items():
        when = [time for time, _ in changes]
        levels = [changes[bisect_right(when, time) - 1][1] for time in times]
        strokes = [
            _SLOPES.get((was, now), _STROKES[now]) + _STROKES[now]
            for was, now in pairwise([levels[0], *levels])
        ]
        yield f"    {pin:8}{''.join(strokes)}"
    yield f"    {'':8}{'  ' * times.index(time_ns)}^"


def _in_order(result: CaptureResult, outputs: Iterable[str]) -> list[str]:
    return sorted(outputs, key=result.circuit.locate)


def _latches_json(result: CaptureResult) -> str:
    """They are many and all alike, and a template takes half the time of the json module."""
    words = ", ".join(["%s"] * result.circuit.length)
    template = f'{{"time_ns": %d, "bits": %d, "words": [{words}]}}'
    rows = [template % (round(time_ns), bits, *each) for time_ns, bits, each, _ in result.latches]
    return f"[{', '.join(rows)}]".replace("None", "null")


def _finding_json(result: CaptureResult, finding: Finding) -> dict[str, Any]:
    return {
        **vars(finding),
        "time_ns": round(finding.time_ns),
        "measured": finding.measured and round(finding.measured, 3),
        "limit": finding.limit and round(finding.limit, 3),
        "requirement": result.circuit.chip.requirement(finding.rule).id,
    }
