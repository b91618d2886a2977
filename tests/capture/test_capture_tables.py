"""A table's names and time base are found wherever they stand, or the file is refused."""

import csv
from decimal import Decimal
from io import StringIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from waveforms import PINS, assert_read, changes, read, waveforms

from pytest_tlc.capture.signals import Timebase
from pytest_tlc.errors import InputError

TIME_WORDS = ["Time", "t", "Zeit", "Temps", "Czas", "Время", "时间", "時間", "Waktu", "Χρόνος"]
UNITS_NS = {"s": 10**9, "ms": 10**6, "us": 1000, "µs": 1000, "μs": 1000, "ns": 1, "мкс": 1000}
TITLES = [
    [],
    [["Bench 3, build 12"], []],
    [["Model", "LA-2016"], ["Points", "1200"]],
    [["# run 7"]],
]
PERIODS_NS = st.sampled_from([2, 10, 20, 125, 1000, 40_000])
ROWS = [(at >> 1 & 1, at >> 3 & 1, int(at == 30), 1) for at in range(40)]


@st.composite
def dialects(draw):
    """A function that saves rows of cells as some country's program does."""
    delimiter, point = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    spelling = draw(st.sampled_from(["f", ".9e", ".9E"]))
    title = draw(st.sampled_from(TITLES))

    def spell(cell):
        return format(cell, spelling).replace(".", point) if isinstance(cell, Decimal) else cell

    def save(rows):
        text = StringIO()
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
        writer.writerows(map(spell, row) for row in [*title, *rows])
        return text.getvalue().encode(encoding)

    return save


def plain(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@settings(max_examples=200)
@given(
    rows=waveforms(),
    save=dialects(),
    period_ns=PERIODS_NS,
    first=st.sampled_from([0, -13, 1000]),
    word=st.sampled_from(TIME_WORDS),
    unit=st.sampled_from(list(UNITS_NS)),
    place=st.sampled_from(["{} [{}]", "{}({})", "{}_{}", "{} / {}", "below", "(below)", "cells"]),
    column=st.sampled_from([0, 0, 2, 4]),
    only_changes=st.booleans(),
)
def test_a_time_column_is_used_in_its_own_unit(
    rows, save, period_ns, first, word, unit, place, column, only_changes, saved
):
    def with_time(cell, others):
        return [*others[:column], cell, *others[column:]]

    def stamp(at):
        time = Decimal((first + at) * period_ns) / UNITS_NS[unit]
        return f"{time:f} {unit}" if place == "cells" else time

    head = [with_time(place.format(word, unit) if "{" in place else word, PINS)]
    if "below" in place:
        head.append(with_time(place.replace("below", unit), [""] * 4))
    kept = changes(rows) if only_changes else enumerate(rows)
    capture = read(saved(save([*head, *(with_time(stamp(at), row) for at, row in kept)])))
    assert_read(capture, rows, period_ns, first * period_ns)
    assert word in capture.source.time_base


@settings(max_examples=100)
@given(
    rows=waveforms(),
    save=dialects(),
    setting=st.sampled_from(
        [
            ["#Sample rate: 5e+07Hz"],
            ["Sample Rate", "50 MHz"],
            ["Sampling frequency (kHz)", "50000"],
            ["SampleRate=50MSa/s"],
            ["Abtastrate", "50 MS/s"],
            ["采样率", "50MHz"],
            ["Sample Interval", Decimal("2e-8")],
            ["Sample period [ns]", "20"],
        ]
    ),
    counter=st.sampled_from([None, "Sample Number", "Index", "Nr.", "Échantillon"]),
)
def test_samples_are_timed_by_the_stated_rate(rows, save, setting, counter, saved):
    numbered = [[counter, *PINS], *([at, *row] for at, row in enumerate(rows))]
    capture = read(saved(save([setting, *(row[not counter :] for row in numbered)])))
    assert_read(capture, rows, 20)
    assert "50 MHz, as the file states" in capture.source.time_base


@settings(max_examples=40)
@given(
    rows=waveforms(),
    save=dialects(),
    period_ns=PERIODS_NS,
    head=st.sampled_from(
        [
            [["Sample Number", *PINS]],
            [["Sample in Buffer", *PINS], ["Radix - UNSIGNED", *["HEX"] * 4]],
            [["Signal Legend:"], ["Key", "Signal Name"], [], ["Data:"], ["time unit: ns", *PINS]],
        ]
    ),
)
def test_counted_samples_take_the_given_rate(rows, save, period_ns, head, saved):
    path = saved(save([*head, *([at, *row] for at, row in enumerate(rows))]))
    assert read(path).timebase is Timebase.NONE
    assert_read(read(path, rate_hz=1e9 / period_ns), rows, period_ns)


@pytest.mark.parametrize("megahertz", [10, 50, 400])
@pytest.mark.parametrize("heading", ["Time [ns]", "t_ns"])
@pytest.mark.parametrize("only_changes", [False, True])
def test_a_somewhat_wrong_rate_leaves_true_times(megahertz, heading, only_changes, saved):
    kept = changes(ROWS) if only_changes else enumerate(ROWS)
    path = saved(plain([[heading, *PINS], *([at * 5, *row] for at, row in kept)]))
    assert_read(read(path, rate_hz=megahertz * 1e6), ROWS, 5)


@pytest.mark.parametrize(
    ("heading", "step", "cause"),
    [
        ("Time", 0.25, "has no unit"),
        ("Waktu", 0.25, "has no unit"),
        ("Time [jiffies]", 1e-7, "unknown unit 'jiffies'"),
        ("Time", 250, "if it counts samples, give --sample-rate"),
    ],
)
def test_a_column_like_time_is_never_dropped(heading, step, cause, saved):
    path = saved(plain([[heading, *PINS], *([at * step, *row] for at, row in enumerate(ROWS))]))
    with pytest.raises(InputError, match=f"looks like time.*{cause}"):
        read(path)


@pytest.mark.parametrize("cell", ["#DIV/0!", "n/a", ""])
def test_a_first_row_with_a_bad_time_is_not_taken_for_a_heading(cell, saved):
    rows = [[at * 10 or cell, *row] for at, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="line 2 has no valid time"):
        read(saved(plain([["t_ns", *PINS], *rows])))


@pytest.mark.parametrize("separator", ",.")
def test_times_that_may_be_grouped_in_thousands_are_refused(separator, saved):
    rows = [[f'"{at * 1200:,}"'.replace(",", separator), *row] for at, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="may have decimals or thousands"):
        read(saved(plain([["t_ns", *PINS], *rows])))


@pytest.mark.parametrize(
    "below",
    [["-"] * 5, ["ns", *"----"], ["ns", *["Pegel"] * 4], ["-", *["bool"] * 4], ["======"]],
    ids=lambda row: ",".join(row),
)
def test_a_row_under_the_names_does_not_replace_them(below, saved):
    rows = [[at * 10, *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([["t_ns", *PINS], below, *rows]))), ROWS, 10)


@pytest.mark.parametrize(
    "head",
    [
        "Time (ms) from trigger",
        "ms_time",
        "Units: ms\nTime",
        "# time in ms\nTime",
        "# Timescale: 1 ms\nTime",
        "[ms],,,,\nTime",
        "Horizontal Units,ms\nTime",
        "Sample rate,50 MHz\nTime",
    ],
)
def test_milliseconds_are_not_taken_for_seconds_wherever_they_are_stated(head, saved):
    rows = [[f"{at * 2e-5:.6f}", *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([[head, *PINS], *rows]))), ROWS, 20)


@pytest.mark.parametrize("step", [2e-8, 2e-5, 2e-2])
def test_a_given_rate_tells_the_unit_of_even_rows(step, saved):
    rows = [[at * step, *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([["Time", *PINS], *rows])), rate_hz=50e6), ROWS, 20)


def test_a_column_of_intervals_is_refused(saved):
    with pytest.raises(InputError, match="never advances"):
        read(saved(plain([["Delta [ns]", *PINS], *([20, *row] for row in ROWS)])))


def test_columns_that_are_lined_up_with_spaces(saved):
    rows = [["Time [ns]", *PINS], *([at * 20, *row] for at, row in enumerate(ROWS))]
    text = "".join("".join(f"{cell:>12}" for cell in row) + "\n" for row in rows)
    assert_read(read(saved(text)), ROWS, 20)


@pytest.mark.parametrize("above", ["", "Min,Max\n", "PS,5\n"])
@pytest.mark.parametrize(("step", "guessed"), [(1e-7, False), (1e-5, True)])
def test_seconds_are_a_guess_where_milliseconds_fit_a_real_clock(above, step, guessed, saved):
    rows = [[at * step, *row] for at, row in enumerate(ROWS)]
    capture = read(saved(plain([[f"{above}Time", *PINS], *rows])))
    assert_read(capture, ROWS, step * 1e9)
    assert "states no unit" in capture.source.time_base
    assert ("a guess" in capture.source.time_base) == bool(capture.time_doubt) == guessed


def frame(heading, step):
    """A whole frame as a table of changes, in which the clock's period is two steps."""
    rows = [(0, 0, 0, 1), *[(1, 0, 0, 1), (0, 0, 0, 1)] * 16, (0, 0, 1, 1), (0, 0, 0, 1)]
    times = [at * step for at in (*range(33), 40, 50)]
    return plain([[heading, *PINS], *([t, *row] for t, row in zip(times, rows, strict=True))])


@pytest.mark.parametrize(
    ("step", "options"),
    [(1e-5, []), (10, ["--sample-rate=200MHz"]), (10_000, ["--sample-rate=200MHz"])],
    ids=["ms", "ns", "ps"],
)
def test_a_guessed_time_base_passes_no_rule_of_time(step, options, saved, check):
    code, found = check(saved(frame("Time", step)), "TLC5921", 1, "--strict", *options)
    assert (code, found["verdict"]) == (1, "incomplete")
    for rule in ("clock-frequency", "pulse-width", "setup-time", "hold-time"):
        assert "the time base is a guess" in found["unjudged"][rule]


@pytest.mark.parametrize(("heading", "step"), [("Sample", 10), ("Time", 13)])
def test_counts_that_cannot_be_times_are_judged(heading, step, saved, check):
    _, found = check(saved(frame(heading, step)), "TLC5921", 1, "--sample-rate=200MHz")
    assert "clock-frequency" not in found["unjudged"]


@pytest.mark.parametrize(
    "above",
    [
        "Sample rate,50,MHz",
        "Sample rate in MHz: 50",
        "Sample Interval,20,ns",
        "Sample Interval,2e-8,Points,40",
        "Sample Interval,0.02\nHorizontal Units,us",
        "Sample period (nanoseconds),20",
        "Frame rate: 250 Hz\nRate: 50 MHz",
        "Frequenza di campionamento: 50 MHz",
        "Période d'échantillonnage: 20 ns",
        "Частота дискретизации: 50 МГц",
        "40 samples @ 50 MHz",
        "Sample Rate,(50MS/s)",
        "Sample period: 20 ns/sample",
        "Max sample rate: 1 GSa/s\nSample rate: 50 MSa/s",
    ],
)
def test_ways_to_state_the_rate(above, saved):
    assert_read(read(saved(f"{above}\n{plain([PINS, *ROWS])}")), ROWS, 20)


@pytest.mark.parametrize(
    "above",
    [
        "Sample rate: 50",
        "Sample Interval,0.02",
        "Abtastrate: 50.000 kHz",
        "Sample rate: 50,000 kHz",
        "Baud rate: 115200",
        "Refresh rate: 250 Hz",
        "Analog sample rate: 1 MHz\nDigital sample rate: 50 MHz",
    ],
)
def test_a_rate_that_is_doubtful_or_of_something_else_times_nothing(above, saved):
    assert read(saved(f"{above}\n{plain([PINS, *ROWS])}")).timebase is Timebase.NONE


@pytest.mark.parametrize(
    "heading",
    ["time_micro_s", "Time in micro seconds", "Time 10^-6 s", "Time [1e-6 s]", "t [1/1000 ms]"],
)
def test_a_prefix_or_factor_belongs_to_its_unit(heading, saved):
    rows = [[at / 50, *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([[heading, *PINS], *rows]))), ROWS, 20)


@pytest.mark.parametrize("heading", ["Time ?s", "Time/\ufffds", "Time [2^-20 s]"])
def test_a_unit_that_is_not_understood_is_not_seconds(heading, saved):
    rows = [[at / 50, *row] for at, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="looks like time"):
        read(saved(plain([[heading, *PINS], *rows])))


@pytest.mark.parametrize(
    ("headings", "first", "step"),
    [
        ("Index,Time", str, 2e-8),
        ("Index,Waktu", str, 2e-8),
        ("No.,Sample Number", str, 1),
        ("Wall,Time [ns]", lambda number: f"12:00:{number // 3:02}", 20),
    ],
)
def test_row_numbers_and_a_wall_clock_give_way_to_the_times(headings, first, step, saved):
    rows = [[first(number), at * step, *row] for number, (at, row) in enumerate(changes(ROWS))]
    assert_read(read(saved(plain([[headings, *PINS], *rows])), rate_hz=50e6), ROWS, 20)


def test_a_heading_with_no_cell_for_the_time_shifts_no_wire(saved):
    names = ["D0", "D1", "D2", "D3"]
    rows = [[at * 2e-8, *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([names, *rows])), names), ROWS, 20)


def test_a_row_of_units_may_start_with_a_semicolon(saved):
    rows = [[*row, at * 2e-5] for at, row in enumerate(ROWS)]
    text = plain([[*PINS, "Time"], [*[""] * 4, "ms"], *rows]).replace(",", ";")
    assert_read(read(saved(text)), ROWS, 20)


def test_signal_tap_s_picoseconds_count_samples(saved):
    rows = [[at * 500, *row] for at, row in enumerate(ROWS)]
    assert_read(read(saved(plain([["time unit: ps", *PINS], *rows])), rate_hz=50e6), ROWS, 10)


@settings(max_examples=30)
@given(
    rows=waveforms(),
    radix=st.sampled_from([("HEX", "02x"), ("BINARY", "08b"), ("UNSIGNED", "d"), ("OCTAL", "o")]),
    lowest=st.integers(0, 4),
)
def test_pins_may_be_bits_of_a_bus(rows, radix, lowest, saved):
    def bus(row):
        return format(sum(level << (lowest + at) for at, level in enumerate(row)), radix[1])

    head = [
        ["Sample in Buffer", "TRIGGER", "leds[7:0]"],
        ["Radix - UNSIGNED", "UNSIGNED", radix[0]],
    ]
    path = saved(plain([*head, *([at, 0, bus(row)] for at, row in enumerate(rows))]))
    assert_read(read(path, [f"leds[{lowest + at}]" for at in range(4)], rate_hz=1e8), rows, 10)


@pytest.mark.parametrize(
    ("code_page", "heading", "clock"),
    [
        ("cp1252", "Zeit [µs]", "Takt_ä"),
        ("cp1251", "Время [мкс]", "Такт"),
        ("gbk", "时间[微秒]", "时钟"),
        ("cp932", "時間[μs]", "クロック"),
        ("cp437", "Time [µs]", "Takt_ä"),
    ],
)
def test_a_code_page_is_named_as_a_guess_and_its_names_still_match(
    code_page, heading, clock, saved
):
    names = [clock, *PINS[1:]]
    text = plain([[heading, *names], *([at / 4, *row] for at, row in enumerate(ROWS))])
    capture = read(saved(text.encode(code_page)), names)
    assert_read(capture, ROWS, 250)
    assert "is a guess" in capture.source.notes[0]
