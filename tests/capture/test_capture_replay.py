"""Replay and read-back, held against simulated chains whose state the rules cannot see."""

import json
from itertools import product
from random import Random

import numpy as np
import pytest
from capture_pen import FULL_CONTROL, Pen, rules
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_tlc.capture.findings import FirmwareFailure
from pytest_tlc.capture.lights import SOME_BRIGHTNESS, UNKNOWN
from pytest_tlc.capture.rules.frames import Frames
from pytest_tlc.capture.signals import UNDRIVEN, Signal
from pytest_tlc.core.evidence import Evidence
from pytest_tlc.core.loads import Fault
from pytest_tlc.errors import InputError
from pytest_tlc.parts import CHIPS, part_of
from pytest_tlc.report.capture_text import capture_json, capture_lines
from pytest_tlc.report.pictures.leds import led_svg
from pytest_tlc.sim.silicon import Silicon


def silicon_cases(chip):
    """Every mix of readings. Each chip has at least three runs for each chain length."""
    points = chip.open_points
    mixes = list(product(*(point.readings for point in points)))
    for run in range(max(len(mixes), 9)):
        readings = zip([point.id for point in points], mixes[run % len(mixes)], strict=True)
        yield chip.name, dict(readings), 1 + run % 3, run


def wander(pen, random, trouble, steps=40):
    """Any traffic; with `trouble`, LEDs break and chips overheat. Yields after each step."""
    chip, length = pen.chip, pen.circuit.length
    others = [pin for pin in chip.idle if pin not in (chip.clock, chip.data_in)]
    for _ in range(steps):
        whole = pen.board.devices[0].width * length
        action = random.random()
        if action < 0.6:
            bits = random.choice([whole] * 6 + [whole + 7, whole - 1, 3, 0])
            value = random.getrandbits(bits) & random.getrandbits(bits)
            pen.set(chip.latch, 0, 500).send(value, bits, half=100).latch()
        elif action < 0.9:
            pin = random.choice(others)
            rest = chip.idle[pin] if pin in ("EN", "CLR") else random.getrandbits(1)
            pause_ns = 300_000 if pin == "EN" else random.choice([300, 3000, 300_000])
            pen.set(pin, 1 - rest, 500).set(pin, rest, pause_ns)
        elif trouble:
            with pen.board.disturbed() as devices:
                device = random.choice(devices)
                device.load.injected[random.randrange(16)] = random.choice(list(Fault))
                device.celsius = random.choice([25, 25, 200])
            pen.wait(2000)
        yield


@pytest.mark.parametrize(
    ("chip", "readings", "length", "seed"),
    [case for chip in CHIPS.values() for case in silicon_cases(chip)],
)
def test_read_back_accepts_any_good_chip_with_any_led_fault(chip, readings, length, seed):
    pen = Pen(chip, length, listen=True, silicon=Silicon(seed, readings=readings))
    list(wander(pen, Random(seed), trouble=True))
    assert [each for each in pen.judge().errors if each.rule == "read-back"] == []


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("seed", range(8))
def test_whatever_is_called_known_is_true_for_any_power_on_state(chip, seed):
    pen = Pen(chip, [1, 2, 9][seed % 3], listen=True, silicon=Silicon(seed))
    truth = []
    for _ in wander(pen, Random(seed), trouble=False, steps=25):
        on = [each.switched_on() for each in pen.board.devices]
        pen.wait(2000)  # for dot correction to settle
        brightness = getattr(pen.board.devices[0], "brightness", lambda bit: 127)
        truth.append((pen.now - 5, on, [brightness(bit) for bit in range(16)]))
    lights = pen.judge().lights
    for time_ns, on, steps in truth:
        moment = lights.at(time_ns)
        assert [word & ~mask for word, mask in zip(on, moment.unknown, strict=True)] == moment.on
        for bit, setting in enumerate(steps):
            assert lights.state(moment.held, 0, bit) in (setting, 0, UNKNOWN, SOME_BRIGHTNESS)
    assert any(not any(lights.at(time_ns).unknown) for time_ns, *_ in truth)


def refreshed(chip, corrupt=None, length=2):
    pen = Pen(chip, length, listen=True).initialise().gates(0)
    pen.corrupt = corrupt or pen.corrupt
    for word in (0x0102, 0x0304, 0x0506):
        pen.gates(1).write(word, word).gates(0)
    return pen


@pytest.mark.parametrize("chip", CHIPS)
def test_a_wrong_data_output_is_an_error(chip):
    good = refreshed(chip).judge()
    assert (good.findings, good.unjudged) == ([], {})
    pen = refreshed(chip)
    pen.board.devices[0].register ^= 1 << 3
    assert rules(pen.load(0, 0).judge(), "error") == {"read-back"}


@pytest.mark.parametrize("chip", ["TLC5921", "TLC5922", "TLC6C5816"])
def test_a_dead_data_output_is_an_error(chip):
    assert rules(refreshed(chip, lambda level: 0).judge(), "error") == {"read-back"}


def test_a_wrong_crc_is_named():
    pen = Pen("TLC6C5816", listen=True).write(0x000001).write(0x000002)
    pen.board.devices[0].register ^= 0x10
    (error,) = pen.write(0).judge().errors
    assert "CRC 0x16, but the word 0x000002 has CRC 0x06" in error.message


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("sample_ns", [100, 250, 500])
def test_a_data_output_that_changes_in_the_clock_s_sample_is_read_right(chip, sample_ns):
    pen = refreshed(chip)
    pen.changes = [(time and time + 1, *rest) for time, *rest in pen.changes]
    result = pen.judge(sample_ns)
    assert not result.errors
    assert "read-back" not in result.unjudged


def test_a_data_output_that_shows_nothing_predictable_is_unjudged():
    assert "read-back" in Pen("TLC5921", listen=True).write(1).judge().unjudged
    assert "read-back" in Pen("TLC5921", SOUT=UNDRIVEN).write(1).write(1).judge().unjudged


def test_an_unknown_select_bit_makes_both_latches_unknown():
    result = Pen("TLC5952", 2).initialise().write(1, 1).gates(0).write(0).judge()
    assert result.latches[-1].words == (0, None)
    assert result.brightness("0.OUTR0") == 0
    with pytest.raises(FirmwareFailure, match=r"whether 1\.OUTR0 is lit unknown"):
        result.lit()


def test_an_undriven_blank_is_pulled_up_only_where_the_chip_has_a_resistor():
    assert Pen("TLC5921").write(1).gates(UNDRIVEN).judge().lit() == set()
    with pytest.raises(FirmwareFailure, match="unknown"):
        Pen("TLC5952").initialise().write(1).gates(UNDRIVEN).judge().lit()


def test_currents_follow_the_brightness_fields_and_the_board():
    result = Pen("TLC5952").write(1 << 24 | 64 << 7 | 127).write(0b111).gates(0).judge()
    assert result.lit() == {"0.OUTR0", "0.OUTG0"}
    assert result.amps("0.OUTR0") == pytest.approx(0.032)
    assert result.amps("0.outg0") == pytest.approx(0.032 * 64 / 127)
    assert result.amps("0.OUTR1") == result.amps("0.OUTR0", at_ns=0) == 0
    assert result.fields(result.latches[0])["BCG"] == 64

    pen = Pen("TLC5922", board={"r_iref": 600}).set("MODE", 1, 500).write(100 << 7, width=112)
    result = pen.set("MODE", 0, 500).write(0xFFFF).gates(0).judge()
    assert (result.lit(), result.brightness("0.OUT1")) == ({"0.OUT1"}, 100)
    assert result.amps("0.OUT1") == pytest.approx(0.080 * 100 / 127)

    result = Pen("TLC6C5816").write(0x0101).set("G2", 0).judge()
    assert result.lit() == {"0.DRAIN8"}
    assert result.amps("0.DRAIN8") == pytest.approx(10 / 507.3)


def test_duty_and_refresh_rate():
    pen = Pen("TLC5952").write(FULL_CONTROL)
    start_ns = pen.now
    for _ in range(5):
        pen.write(1).gates(0, 25_000).gates(1, 100_000 - 25_000 - 26_500)
    result = pen.judge()
    assert result.duty("0.OUTR0", start_ns, pen.now) == pytest.approx(0.25)
    assert result.duty("0.OUTG0") == 0
    assert result.refresh_hz("0.OUTR0") == pytest.approx(10_000)
    assert result.refresh_hz(start_ns=start_ns) == pytest.approx(10_000)
    with pytest.raises(InputError, match="outside the capture"):
        result.lit(at_ns=1e9)


@given(st.lists(st.integers(0, 9)), st.lists(st.integers(0, 9)))
def test_a_level_is_that_after_the_edges_so_far(edges, times):
    edges, times = np.sort(np.array(edges, float)), np.sort(np.array(times, float))
    signal = Signal(0, edges)
    assert signal.levels_at(times).tolist() == [sum(edges <= time) % 2 for time in times]
    assert signal.levels_at(times, "left").tolist() == [sum(edges < time) % 2 for time in times]


def test_a_gate_s_edges_are_looked_up_and_not_replayed():
    pen = Pen("TLC6C5816").write(0x0101)
    start_ns = pen.now
    for _ in range(50):
        pen.set("G1", 0, 100).set("G2", 0, 200).gates(1, 700)
    result = pen.judge()
    assert len(result.lights.history) == 2
    assert result.duty("0.DRAIN0", start_ns, pen.now) == pytest.approx(0.3)
    assert result.duty("0.DRAIN8", start_ns, pen.now) == pytest.approx(0.2)
    assert result.lit(start_ns + 7050) == {"0.DRAIN0"}


def test_a_pass_keeps_its_warning_as_the_reason():
    evidence = Evidence()
    for pen in (Pen("TLC5921"), Pen("TLC5921", BLANK=0), Pen("TLC5921")):
        pen.write(1).judge().record(evidence)
    status, reason = evidence.judged["TLC5921.init-before-light"]
    assert (status, reason.split()[0]) == ("passed", "warning")


def test_a_requirement_keeps_its_worst_status_over_several_captures():
    evidence = Evidence()
    with pytest.raises(FirmwareFailure, match="error whole-frames"):
        Pen("TLC5921").send(0, 8).latch().judge().record(evidence)
    Pen("TLC5921").write(1, half=10).judge(
        waive=["pulse-width", "clock-frequency", "hold-time"]
    ).record(evidence)
    Pen("TLC5921").write(1).judge().record(evidence)
    statuses = {key.partition(".")[2]: status for key, (status, _) in evidence.judged.items()}
    assert statuses["whole-frames"] == "failed"
    assert statuses["pulse-width"] == statuses["read-back"] == "unverified"
    assert statuses["setup-time"] == "passed"


def test_a_pass_keeps_the_warning_of_a_later_capture():
    evidence = Evidence()
    Pen("TLC5922").initialise().judge().record(evidence)
    Pen("TLC5922").initialise().gates(0).write(1).judge().record(evidence)
    status, reason = evidence.judged["TLC5922.latch-while-blanked"]
    assert (status, "warning" in reason) == ("passed", True)


@pytest.mark.parametrize("chip", CHIPS)
@settings(max_examples=60)
@given(data=st.data(), mid_run=st.booleans(), sample_ns=st.sampled_from([0, 1, 500]))
def test_any_edges_at_all_can_be_judged_and_shown(chip, data, mid_run, sample_ns):
    pen = Pen(chip)
    pen.now = data.draw(st.sampled_from([0, 1e6]))
    pins, levels = st.sampled_from(pen.chip.pins), st.sampled_from([0, 1, 1, UNDRIVEN])
    steps = st.tuples(pins, levels, st.sampled_from([0, 5, 900]), st.sampled_from([0, 0, 1, 25]))
    for pin, level, wait_ns, clocks in data.draw(st.lists(steps, max_size=25)):
        pen.set(pin, level, wait_ns)
        if clocks:
            pen.send(1, clocks)
    result = pen.judge(sample_ns, mid_run=mid_run)
    assert result.errors or result.latches or result.only_reset
    assert list(capture_lines(result, 3))[-1].startswith("FAIL" if result.errors else "PASS")
    found = json.loads(capture_json(result), parse_constant=pytest.fail)  # NaN is no JSON
    assert found["latches"] == [
        {"time_ns": round(each.time_ns), "bits": each.bits, "words": list(each.words)}
        for each in result.latches
    ]
    assert "nan" not in led_svg(result.lights)


@pytest.mark.parametrize("chip", ["TLC5921", "TLC5952"])
@pytest.mark.parametrize("seed", range(12))
def test_plain_frames_in_a_run_are_judged_as_one_by_one(chip, seed, monkeypatch):
    luck = Random(seed)
    pen = Pen(chip, 2, listen=seed % 2).initialise()
    bits = 2 * pen.chip.width
    for _ in range(40):
        count = luck.choice([bits] * 12 + [0, bits - 1, bits + 1, bits + 8])
        pen.send(luck.getrandbits(count), count).set(pen.chip.latch, 1, luck.choice([5, 500]))
        if luck.random() < 0.1:
            pen.send(1, 1)
        pen.set(pen.chip.latch, 0, 500).gates(luck.getrandbits(1), luck.choice([100, 2000]))
    runs, add_plain = [], Frames.add_plain
    monkeypatch.setattr(Frames, "add_plain", lambda *both: runs.append(add_plain(*both)))
    in_runs = pen.judge(seed % 3 * 100)
    monkeypatch.setattr(part_of(pen.chip).rules, "takes_runs", False)
    singly = pen.judge(seed % 3 * 100)
    assert runs
    assert capture_json(in_runs) == capture_json(singly)
    assert in_runs.lights.history == singly.lights.history
