"""Boards as they are built: loads, names, wiring and budgets."""

import pytest
from rig_texts import BENCH, BUS, add, edit, shipped

from pytest_tlc import Set, Unverifiable
from pytest_tlc.cli import main
from pytest_tlc.drivers.link import diagnose_link
from pytest_tlc.errors import InputError
from pytest_tlc.rig.file.reading import load_rigs
from pytest_tlc.rig.simulator import find_plantings

RELAYS = edit(shipped("tlc6c5816-bare"), diag=None, vf=None, r_series=None, vled='"5 V"')
COILS = RELAYS + '[[load]]\noutputs = "all"\nkind = "coil"\nohms = 178\n'


INA226_COILS = add(
    edit(COILS, ohms=2000) + BUS,
    "rail_meter",
    *('type = "ina226"', "r_sense = 0.1", 'accuracy = "1 % + 1 mA"'),
)
SUPPLIED = add(
    BENCH,
    "supply",
    *('type = "scpi"', 'resource = "ASRL1"', 'profile = "korad"', 'accuracy = "1 %"'),
    "vled_channel = 1",
)


def with_load(*lines, text=BENCH):
    return text + "[[load]]\n" + "".join(f"{line}\n" for line in lines)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_load('outputs = ["OUTX*"]', 'vf = "2 V"'), "no output 'OUTX*'"),
        (with_load('outputs = ["3.*"]', 'vf = "2 V"'), "no output '3.*'"),
        (with_load('outputs = "all"', 'vf = "4.5 V"'), "cannot light"),
        (with_load('outputs = "0.*"', 'kind = "coil"', "ohms = 178"), "cannot drive its coil"),
        (with_load('outputs = "0.*"', 'kind = "coil"'), "ohms: is missing"),
        (with_load('outputs = "0.*"', "ohms = 10"), "is not for LEDs"),
        (COILS.replace("178", "50"), "over the TLC6C5816's 50 mA"),
        (RELAYS, "chain.vf: is missing"),
        (add(BENCH, "names", '"0.OUTR0" = "D1"', '"1.OUTR0" = "d1"'), "is used twice"),
        (add(BENCH, "names", '"0.OUTR0" = "1.OUTR0"'), "already stands for other outputs"),
        (add(BENCH, "chain", 'devices = ["U1", "U2"]'), "has 2 names for 3 devices"),
        (edit(r_iref='["2k7", "4k7"]'), "has 2 values for 3 devices"),
        (add(BENCH, "chain", "before = { bits = 4, word = 16 }"), "does not fit in 4 bits"),
        (edit(BLANK='"AD0"'), "pins.BLANK"),
        (edit(COILS, G1='"AD5"', G2='"!AD5"'), "is always the opposite"),
        (add(BENCH, "safety", 'max_led_current = "5 V"'), "safety.max_led_current"),
        (add(BENCH, "safety", "max_led_current = 20"), 'give its unit, as in "20 mA"'),
        (add(BENCH, "safety", 'max_total_current = "500"'), "would be 500 A"),
        (add(SUPPLIED, "rail_meter", 'type = "supply"', 'profile = "dp832"'), "same instrument"),
        (with_load('outputs = "0.*"', 'vled = "40 V"', text=INA226_COILS), "at most 36 V"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_an_impossible_description_is_one_line_and_exit_4(save, capsys, text, words):
    assert main(["doctor", str(save(text)), "--virtual"]) == 4
    [line] = "".join(capsys.readouterr()).splitlines()
    assert words in line


def test_a_meter_that_spans_two_supplies_says_so(load):
    rig = load(with_load('outputs = "0.*"', 'vled = "24 V"', text=INA226_COILS))
    assert " V and 24 V alike, give its outputs" in rig.instruments["rail_meter"].extent(
        rig.circuit
    )


def test_two_rigs_cannot_share_an_instrument_by_two_spellings(save):
    other = edit(SUPPLIED, name='"other"', url='"ftdi://ftdi:232h:B/1"', resource='"asrl1::instr"')
    with pytest.raises(InputError, match="asrl1::instr is also used by"):
        load_rigs([save(SUPPLIED), save(other, "other.toml")])


def test_later_loads_win_and_each_device_has_its_resistor(load):
    text = with_load('outputs = ["OUTG*", "1.OUTB*"]', 'vf = "3.1 V"', 'vled = "5 V"')
    text = with_load('outputs = "1.OUTG0"', 'vf = "2 V"', text=text)
    circuit = load(edit(text, r_iref='["2k7", "4k7", "1k5"]')).circuit
    outputs = "0.OUTR0", "0.OUTG0", "1.OUTB3", "1.OUTG0"
    loads = [(circuit.load(each).vf, circuit.load(each).vled) for each in outputs]
    assert loads == [(2.4, 4), (3.1, 5), (3.1, 5), (2, 5)]
    assert [circuit.r_iref_of(device) for device in range(3)] == [2700, 4700, 1500]


def test_the_boards_names_serve_wherever_an_output_is_named(build):
    text = add(add(BENCH, "chain", 'devices = ["U6", "U5", "U4"]'), "names", '"1.OUTG3" = "D17"')
    chain, virtual = build(text)
    chain.light("d17", "U4.OUTR0", "U6.OUTB*")
    assert virtual.board.lit() == {"1.OUTG3", "2.OUTR0", *(f"0.OUTB{n}" for n in range(8))}


def test_a_misspelt_name_gets_the_nearest(load):
    circuit = load(add(edit(unused=None), "names", '"1.OUTG3" = "POWER"')).circuit
    with pytest.raises(InputError, match="did you mean POWER"):
        circuit.locate("POWR")


def test_a_pin_alone_is_named_only_where_there_is_one_device(load):
    named = add(edit(unused=None), "names", 'OUTG3 = "D17"')
    assert load(edit(named, length=1)).circuit.output_names == {"0.OUTG3": "D17"}
    with pytest.raises(InputError, match=r"names\.OUTG3: no output"):
        load(named)


@pytest.mark.parametrize(
    "wiring",
    [
        edit(SOUT=None),
        edit(BLANK='"!AD5"'),
        edit(BLANK='"AD3"'),
        edit(SIN='"!AD1"', SOUT='"!AD2"', LAT='"!AD3"'),
        add(BENCH, "chain", "before = { bits = 8, word = 0xA5 }", "after = { bits = 3, word = 1 }"),
    ],
    ids=["no-sout", "inverted-blank", "blank-on-latch", "inverted-data", "other-chips"],
)
def test_a_driver_lights_the_right_leds_on_odd_wiring(build, wiring):
    chain, virtual = build(wiring)
    chain.light("0.OUTR0", "2.OUTG7")
    assert virtual.board.lit() == {"0.OUTR0", "2.OUTG7"}
    if chain.circuit.foreign_bits:
        assert (virtual.board.before.latched, virtual.board.after.latched) == ({0xA5}, {1})


def test_what_needs_the_missing_data_output_is_unverified(build):
    chain, _ = build(edit(SOUT='"nc"'))
    reply = chain.shift([0, 0, 0])
    with pytest.raises(Unverifiable, match="SOUT"):
        assert reply == [0, 0, 0]
    with pytest.raises(Unverifiable, match="SOUT"):
        chain.read_status()


def test_a_coil_has_its_current_when_light_returns(build):
    chain, virtual = build(edit(COILS, G2='"AD5"'))
    chain.light("1.DRAIN9")
    assert virtual.board.rail_amps() == pytest.approx(5 / 185, rel=0.02)


def test_a_coil_gets_time_after_it_is_dimmed(build):
    chain, virtual = build(with_load('outputs = "0.OUTG0"', 'kind = "coil"', "ohms = 50"))
    chain.light("0.OUTG0")
    started = virtual.board.world.now_ns
    chain.write_control(red=64)
    assert virtual.board.world.now_ns - started < 50e6
    chain.write_control(green=64)
    assert virtual.board.world.now_ns - started > 50e6


def test_coils_that_a_fault_keeps_on_get_time_after_a_gate_opens(build):
    chain, virtual = build(COILS)
    started = virtual.board.world.now_ns
    chain.unblank()
    assert virtual.board.world.now_ns - started > 50e6


AFTER = "after = { bits = 8, word = 0x81 }"


def test_no_word_is_sent_through_a_chip_in_standby(build):
    chain, virtual = build(add(shipped("tlc6c5816-bare"), "chain", AFTER))
    chain.standby()
    with chain.pins.guard.with_caution(), pytest.raises(Unverifiable, match="other chip"):
        chain.write_outputs()
    chain.darken()
    assert virtual.board.after.latched == {0x81}


def test_a_broken_chain_latches_nothing_into_the_chip_behind_it(build):
    chain, virtual = build(add(BENCH, "chain", AFTER))
    find_plantings("chain-break@1", [chain.chip])[0].plant(virtual.board)
    assert diagnose_link(chain)
    chain.finish()
    assert (virtual.board.after.latched, virtual.board.lit()) == ({0x81}, set())


@pytest.mark.parametrize("is_faulty", [False, True], ids=["good", "flag-never-clears"])
def test_a_reset_pulses_clr_only_for_a_held_flag_and_then_latches_again(build, is_faulty):
    chain, virtual = build(add(shipped("tlc6c5816-bare"), "chain", AFTER))
    if is_faulty:
        find_plantings("flag-never-clears", [chain.chip])[0].plant(virtual.board)
    chain.diagnose("DRAIN0")
    chain.light("DRAIN0")
    find_plantings("open-led:DRAIN0", [chain.chip])[0].plant(virtual.board)
    chain.pins.wait(1e6)
    trace = chain.pins.start_trace()
    chain.reset()
    steps = [step for script, _ in trace.runs for step in script]
    assert (Set("CLR", 0) in steps) == is_faulty
    # CLR also empties another chip that shares it.
    pulses = [step for step in steps if step in (Set("CLR", 0), Set("RCK", 1))]
    assert pulses[-1] == Set("RCK", 1)
    assert (virtual.board.after.latched, chain.error()) == ({0x81}, False)


@pytest.mark.parametrize(
    ("query", "sent"),
    [
        (r"CONF:CURR 0.1\nREAD?", "CONF:CURR 0.1\nREAD?"),
        ("print(amps({1}, {range}))", "print(amps({1}, 3))"),
    ],
)
def test_any_text_is_a_query(load, query, sent):
    keys = 'type = "scpi"', 'resource = "ASRL1::INSTR"', 'accuracy = "1 %"', f'query = "{query}"'
    table = load(add(BENCH, "supply_meter", *keys)).instruments["supply_meter"]
    assert table.query.format(range=3) == sent


@pytest.mark.parametrize(
    ("limit", "outputs"),
    [
        ('max_led_current = "20 mA"', ["0.OUTR0"]),
        ('max_total_current = "100 mA"', ["0.OUTR0", "1.OUTR0", "2.OUTR0"]),
        ('max_chip_power = "0.6 W"', ["1.*"]),
    ],
)
def test_a_limit_refuses_a_users_write_before_any_pin_moves(build, limit, outputs):
    chain, virtual = build(add(BENCH, "safety", limit))
    before = virtual.board.world.now_ns
    with pytest.raises(InputError, match=limit.split()[0]):
        chain.light(*outputs)
    assert virtual.board.world.now_ns == before
    chain.write_control(red=30, green=30, blue=30)
    chain.light(*outputs)
    assert virtual.board.lit() == chain.circuit.canonical(outputs)


def test_a_brief_flash_is_no_way_round_a_limit(build):
    chain, _ = build(add(BENCH, "safety", 'max_total_current = "100 mA"'))
    chain.write_outputs("all")
    with pytest.raises(InputError, match="max_total_current"):
        chain.pins.pulse("BLANK")


def test_a_gate_on_the_latchs_line_is_no_way_round_a_limit(build):
    chain, virtual = build(add(edit(BLANK='"AD3"'), "safety", 'max_total_current = "100 mA"'))
    chain.shift(chain.output_words(["all"]))
    with pytest.raises(InputError, match="max_total_current"):
        chain.pins.set(LAT=1)
    chain.light("0.OUTR0")
    assert virtual.board.lit() == {"0.OUTR0"}


GREEN = [{"outputs": "OUTG*", "vf": "3.5 V"}]


@pytest.mark.tlc(simulate={"load": GREEN, "r_iref": ["2k4", "4k8"], "names": {"1.OUTG3": "D17"}})
def test_the_marker_describes_a_board_in_the_same_way(tlc5952):
    tlc5952.light("D17", "1.OUTR0", "0.OUTR0")
    assert tlc5952.voltmeter.read("D17") < 0.6 < 1.5 < tlc5952.voltmeter.read("1.OUTR0")
    assert tlc5952.meter.read("0.OUTR0") == pytest.approx(
        2 * tlc5952.meter.read("1.OUTR0"), rel=0.15
    )
