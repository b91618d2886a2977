"""Layouts of instruments and programs that once gave a wrong wire, a wrong time or a refusal."""

from itertools import pairwise

import pytest
from capture_pen import zipped
from waveforms import PINS, assert_read, changes, read

from pytest_tlc.capture.signals import Timebase
from pytest_tlc.errors import InputError

ROWS = [(at >> 1 & 1, at >> 3 & 1, int(at == 30), 1) for at in range(40)]
NAMES = ",".join(PINS)
CHANNELS = ["CH2", "CH3", "CH5", "CH8"]


def lines(line):
    return "".join(line(at, row) + "\n" for at, row in enumerate(ROWS))


def cells(row, form="{}", scale=1):
    return ",".join(form.format(level * scale) for level in row)


def nanoseconds(first=0, form="{}"):
    return lines(lambda at, row: f"{form.format(first + at * 20)},{cells(row)}")


def test_times_with_no_values_yet_do_not_hide_the_names(saved):
    head = "x-axis,2,3,5,8\nsecond,Volt,Volt,Volt,Volt\n-4.0E-08,,,,\n-2.0E-08,0.1,,,\n"
    body = lines(lambda at, row: f"{at * 2e-8:E},{cells(row, scale=3.3)}")
    assert_read(read(saved(head + body), CHANNELS), ROWS, 20)


def test_times_before_each_channel_are_no_channels(saved):
    head = cells(CHANNELS, "Source,{}") + "\n" + "Sampling Period,2e-08," * 4 + "\n"
    body = lines(lambda at, row: cells(row, f"{at * 2e-8:e},{{}}", 3.3))
    assert_read(read(saved(head + "Waveform Data,," * 4 + "\n" + body), CHANNELS), ROWS, 20)


def test_settings_in_the_channels_columns_are_no_samples(saved):
    head = f"BlockNumber,1,1,1,1\nTraceName,{cells(CHANNELS)}\nHResolution{',2.0E-08' * 4}\n"
    head += f"Time{',10:00:00.123' * 4}\n"
    body = lines(lambda at, row: f",{cells(row, scale=3.3)}")
    assert_read(read(saved(head + body), CHANNELS), ROWS, 20)


@pytest.mark.parametrize("form", [".9f", "g", "E"])
@pytest.mark.parametrize("comma", [",", ", "])
def test_commas_may_mark_cells_and_the_time_s_decimals(form, comma, saved):
    def line(at, row):
        return comma.join([format(at / 50, form).replace(".", ","), *map(str, row)])

    assert_read(read(saved(f"Time [us],{NAMES}\n{lines(line)}")), ROWS, 20)


def test_commas_that_mark_cells_and_all_decimals_are_refused(saved):
    body = lines(lambda at, row: f"{at / 50:.2f},{cells(row, '{:.2f}', 3.3)}".replace(".", ","))
    with pytest.raises(InputError, match="commas mark decimals too"):
        read(saved(f"Time [us],{NAMES}\n{body}"))


def test_row_numbers_with_no_cell_in_the_heading_shift_no_wire(saved):
    body = lines(lambda at, row: f'"{at + 1}",{at * 20},{cells(row)}')
    assert_read(read(saved(f"time_ns,{NAMES}\n{body}")), ROWS, 20)


@pytest.mark.parametrize("first", [10_000, 999_900])
def test_nanoseconds_that_all_have_a_separator_are_refused(first, saved):
    with pytest.raises(InputError, match="may have decimals or thousands"):
        read(saved(f"t_ns,{NAMES}\n" + nanoseconds(first, '"{:,}"')))


@pytest.mark.parametrize(
    ("heading", "code_page"),
    [
        ("Χρόνος (μs)", "cp1253"),
        ("Time (micro-seconds)", "ascii"),
        ("Time [us] (Trigger)", "ascii"),
        ("Zeiteinheit,us\nZeit", "ascii"),
        ("Time unit: 1000 ns\nTime", "ascii"),
    ],
)
def test_other_ways_to_say_microseconds(heading, code_page, saved):
    body = lines(lambda at, row: f"{at / 50},{cells(row)}")
    assert_read(read(saved(f"{heading},{NAMES}\n{body}".encode(code_page))), ROWS, 20)


def test_the_instrument_s_highest_rate_times_nothing(saved):
    text = f"Max sample rate: 1 GSa/s\n{NAMES}\n{lines(lambda at, row: cells(row))}"
    assert read(saved(text)).timebase is Timebase.NONE


def test_a_remark_may_follow_the_samples_but_not_stand_among_them(saved):
    text = f"t_ns,{NAMES}\n{nanoseconds()}Total samples,40\n"
    assert_read(read(saved(text)), ROWS, 20)
    with pytest.raises(InputError, match="line 42 lacks 5 values"):
        read(saved(text + nanoseconds(800)))


@pytest.mark.parametrize(
    "head",
    [
        f"Time [ms],D0,D1,D2,D3\n,{NAMES}",
        f"Time,{NAMES}\n(ms),D0,D1,D2,D3",
        f"Time [ms],{NAMES}\nBEGIN DATA",
    ],
)
def test_a_heading_may_take_two_rows(head, saved):
    body = lines(lambda at, row: f"{at * 2e-5:.5f},{cells(row)}")
    assert_read(read(saved(f"{head}\n{body}")), ROWS, 20)


def test_names_with_a_space_above_columns_that_spaces_part(saved):
    text = f"t_ns,{cells(range(4), 'Channel {}')}\n{nanoseconds()}".replace(",", "   ")
    assert_read(read(saved(text), "0123"), ROWS, 20)


def test_levels_as_a_german_spreadsheet_saves_them(saved):
    text = lines(lambda at, row: f"{at * 20},{cells([('FALSCH', 'WAHR')[each] for each in row])}")
    assert_read(read(saved(f"t_ns,{NAMES}\n{text}")), ROWS, 20)


@pytest.mark.parametrize(
    ("heading", "form", "name", "lowest"),
    [
        *(("D7-D0", form, "D{}", 0) for form in ("d", "08b", "02X", ".6e")),
        ("Data[Hex]", "X", "Data[{}]", 0),
        ("bus<4:1>", "04b", "bus<{}>", 1),
        ("bus(4 downto 1)", "04b", "bus[{}]", 1),
    ],
)
def test_other_ways_to_name_a_bus_and_its_bits(heading, form, name, lowest, saved):
    body = lines(lambda at, row: f"{at * 20},{int(''.join(map(str, row[::-1])), 2):{form}}")
    names = [name.format(lowest + at) for at in range(4)]
    assert_read(read(saved(f"t_ns,{heading}\n{body}"), names), ROWS, 20)


def test_a_last_column_with_no_name_shifts_no_wire(saved):
    body = lines(lambda at, row: f"{at + 1},{at * 20},{cells(row)},0")
    assert_read(read(saved(f"No.,Time [ns],{NAMES}\n{body}")), ROWS, 20)


def test_two_channels_of_one_name_leave_the_others_theirs(saved):
    head = f"Inputs,{cells(range(6), 'D{}')}\nt_ns,{NAMES},NC,NC\n"
    assert_read(read(saved(head + lines(lambda at, row: f"{at * 20},{cells(row)},0,0"))), ROWS, 20)


def test_one_decimal_after_a_comma_is_no_channel(saved):
    body = lines(lambda at, row: f"{at // 5},{at % 5 * 2},{cells(row)}")
    assert_read(read(saved(f"Time [us],{NAMES}\n{body}")), ROWS, 200)


def test_a_pod_s_guessed_radix_is_named_and_must_fit(saved):
    def pod(form):
        body = lines(lambda at, row: f"{at * 20},{int(cells(row[::-1])[::2], 2):{form}}")
        return read(saved(f"t_ns,D7-D0\n{body}"), ["D0", "D1", "D2", "D3"])

    assert "base 10 is a guess" in pod("d").source.notes[0]
    with pytest.raises(InputError, match="known radix"):
        pod("b")


@pytest.mark.parametrize("kept", [list(enumerate(ROWS)), changes(ROWS)], ids=["samples", "changes"])
@pytest.mark.parametrize("rate_hz", [None, 50e6])
def test_intervals_beside_sample_numbers_are_summed(kept, rate_hz, saved):
    text = f"Sample,{NAMES},Timestamp\n0,{cells(ROWS[0])},0 ps\n"
    for number, ((before, _), (at, row)) in enumerate(pairwise(kept), 1):
        text += f"{number},{cells(row)},{(at - before) * 20:.3f} ns\n"
    capture = read(saved(text), rate_hz=rate_hz)
    assert_read(capture, ROWS, 20)
    assert "as intervals" in capture.source.time_base
    with pytest.raises(InputError, match="no clear interval"):
        read(saved(text + '99,0,0,0,1,"1.000,500 us"\n100,0,0,0,1,20 ns\n'))


@pytest.mark.parametrize("stamp", ["20 ns", "12:00:00"])
def test_times_that_stand_still_give_way_only_to_a_known_rate(stamp, saved):
    path = saved(f"Sample,Time,{NAMES}\n" + lines(lambda at, row: f"{at},{stamp},{cells(row)}"))
    assert_read(read(path, rate_hz=50e6), ROWS, 20)
    with pytest.raises(InputError, match="'Time' looks like time"):
        read(path)


@pytest.mark.parametrize("heading", ["Time[s],{0}", "{0} time [s],{0}"])
def test_each_channel_s_own_times_are_refused(heading, saved):
    body = lines(lambda at, row: ",".join(f"{at * n}e-6,{at & 1}" for n in (1, 2, 3, 4)))
    with pytest.raises(InputError, match="export one time column for all channels"):
        read(saved(f"{cells(PINS, heading)}\n{body}"))


@pytest.mark.parametrize("delimiter", ",;\t")
def test_unchanged_cells_may_be_empty(delimiter, saved):
    text = f"t_ns,{NAMES}\n0,{cells(ROWS[0])}\n"
    for (_, before), (at, row) in pairwise(changes(ROWS)):
        news = ["" if was == now else now for was, now in zip(before, row, strict=True)]
        text += f"{at * 20},{cells(news)}\n"
    assert_read(read(saved(text.replace(",", delimiter))), ROWS, 20)


def test_one_empty_cell_among_full_rows_is_refused(saved):
    with pytest.raises(InputError, match=r"line 12 .* a value in every cell"):
        read(saved(f"t_ns,{NAMES}\n" + nanoseconds().replace("\n200,1,", "\n200,,")))


def test_a_zip_may_hold_one_table(saved):
    text = f"t_ns,{NAMES}\n{nanoseconds()}"
    one = {"run/": "", "run/a.csv": text, "__MACOSX/run/._a.csv": "\0"}
    assert_read(read(saved(zipped(one))), ROWS, 20)
    for members in ({**one, "b.csv": text}, {"a.csv": zipped(one)}):
        with pytest.raises(InputError, match="unpack it"):
            read(saved(zipped(members)))
