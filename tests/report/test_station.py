"""tlc station, on a jig that swaps boards: with piped input, and in a terminal."""

import json
import re
import signal
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from report_lab import Lab
from report_runs import BLANK, PAST_ITS_LIMIT, add, good_run, rig, verdict_of

from pytest_tlc.cli.station.screen import Screen
from pytest_tlc.verdict.file import write_verdict
from pytest_tlc.verdict.lot.attempts import attempt_of
from pytest_tlc.verdict.lot.boards import BoardHistory
from pytest_tlc.verdict.records import new_record_path

RIG = "rigs/0.toml"
POWER_PIN = '[power]\ntype = "pin"\npin = "AD4"\n'
SUPPLY = """
[supply]
type = "scpi"
resource = "USB0::0x0000::0x0000::SUPPLY::INSTR"
vcc_channel = 1
vled_channel = 2
max_vcc = "3.3 V"
max_vled = "4 V"
accuracy = "0.05 % + 5 mV"
"""
SHIFT = [
    ("SN-1", "good", "PASS"),
    ("SN-2", "open-led:OUT3@1", "FAIL"),
    ("SN-3", "sout-stuck-high", "FAIL"),  # not plugged in
    ("SN-3", "good", "PASS"),
    ("../SN=4 é", "adapter pulled", "ERROR"),
    ("../SN=4 é", "no adapter", "ERROR"),
    ("../SN=4 é", "good", "PASS"),
]
RESULT = re.compile(r"^([A-Z]+)  (.+?)(?: \((.*?)\))?: ", re.MULTILINE)
OWN_ONLY = ("test_own.py", "-ktest_own")
OWN_TEST = """
import lot_jig
seen = []
def test_own(tlc5952, request):
    tlc5952.light("0.OUTR0")
    lot_jig.log(f"lit {sorted(lot_jig.jig.virtual.board.lit())}")
    seen.append(request.config.option.tlc_dut)
    assert seen == [["bench=good"]], "the buzzer is silent"
"""
CRASH = """
def pytest_sessionstart(session):
    assert session.config.option.tlc_dut != ["bench=crash"], "no such order"
"""


def station(lab, serials, *arguments):
    typed = "".join(f"{each}\n" for each in serials)
    return lab.python("pytest_tlc", "station", RIG, *arguments, typed=typed)


def results(text):
    return [(word, serial) for word, serial, _ in RESULT.findall(text)]


@pytest.fixture
def jig(lab):
    lab.with_jig(extra=POWER_PIN)
    lab.write("test_own.py", "def test_own(tlc5952): tlc5952.light('0.OUTR0')")
    return lab


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("shift"))
    lab.with_jig(*(holds for _, holds, _ in SHIFT))
    bare = files("pytest_tlc.rigs") / "tlc5921-bare.toml"  # few cases, and it finds an open LED
    lab.write(RIG, bare.read_text("utf-8") + POWER_PIN)
    lab.tlc("waivers", RIG, "-o", "waivers.toml")
    lab.done = station(lab, [serial for serial, *_ in SHIFT], "--tlc-waivers", "waivers.toml")
    return lab


def test_each_board_gets_its_own_verdict(shift):
    text = shift.done.stdout
    assert results(text) == [(word, serial) for serial, _, word in SHIFT], text
    assert (text.count("1.OUT3 is open"), text.count("was unplugged")) == (1, 1)
    assert "Traceback" not in text
    assert shift.done.returncode == 1


def test_a_retest_counts_once_and_a_rig_error_not_at_all(shift):
    text = shift.done.stdout
    assert "SN-3 (retest, attempt 2, after fail)" in text
    assert "(2 of 3); 1 failed, 1 not judged" in text
    assert "Yield: first pass 50 % (2 of 4), final 75 % (3 of 4); 1 failed\n" in text


def test_the_board_is_dark_and_unpowered_whenever_the_station_says_so(shift):
    prompts = shift.done.stdout.split("Serial number:")[: len(SHIFT)]
    swaps = [each for each in shift.events() if each.startswith("swap")]
    said = ["dark, with VCC off" in each for each in prompts]
    assert said == [each.startswith("swap lit=0 vcc=0 ") for each in swaps]
    assert said.count(False) == 1
    assert "may be lit and powered" in prompts[said.index(False)]
    assert "VCC comes back on" in shift.done.stdout
    assert shift.events()[-1].startswith("closed lit=0")


def test_the_rig_is_held_until_it_fails(shift):
    assert [each.split()[0] for each in shift.events()[:6]] == ["open", *["swap"] * 5]


def test_every_attempt_is_on_record(shift):
    boards = json.loads(shift.tlc("summary", "--json").stdout)["boards"]
    assert [(each["dut"], each["verdict"], each["attempts"]) for each in boards] == [
        ("SN-1", "pass", 1),
        ("SN-2", "fail", 1),
        ("SN-3", "pass", 2),
        ("../SN=4 é", "pass", 3),
    ]


def test_cases_that_could_not_run_leave_no_allure_files_of_their_own(shift):
    assert list(shift.folder.glob("allure-results/*-container.json")) == []


def test_a_retest_takes_back_what_could_not_run_before(shift):
    skipped = [each for each in shift.results("allure-results") if each["status"] == "skipped"]
    assert skipped
    assert not [each for each in skipped if "not answer" in each["statusDetails"]["message"]]


def test_one_bad_board_makes_the_rendered_lot_red(shift, need_program):
    allure = need_program("allure", "npm install -g allure")
    command = [allure, "awesome", "allure-results", "-o", "report"]
    subprocess.run(command, cwd=shift.folder, check=True, capture_output=True)
    report = shift.folder / "report"
    assert json.loads(next(report.rglob("summary.json")).read_bytes())["status"] == "failed"
    shown = [json.loads(path.read_bytes()) for path in report.glob("**/test-results/*.json")]
    red = [each for each in shown if each["status"] in ("failed", "broken") and not each["isRetry"]]
    assert {each["groupedLabels"]["board"][0] for each in red} == {"SN-2"}
    properties = (shift.folder / "allure-results/environment.properties").read_text()
    assert properties.startswith("Boards=SN-2, ")
    assert "Verdict=fail: of 4 boards, 1 fail, 3 pass" in properties


@pytest.fixture(scope="module")
def own_shift(tmp_path_factory):
    """The lab's own test alone, on a rig with a supply. An earlier shift failed "back"."""
    lab = Lab(tmp_path_factory.mktemp("own"))
    lab.with_jig(extra=SUPPLY + POWER_PIN)
    lab.write("test_own.py", OWN_TEST)
    lab.write("conftest.py", CRASH)
    earlier = verdict_of(add(good_run(rig(dut="back")), "failed", BLANK))
    write_verdict(new_record_path(lab.folder / "tlc-records", "back"), earlier)
    lab.done = station(lab, ["back", "", "crash", " good\r"], *OWN_ONLY)
    return lab


def test_a_supply_is_off_between_boards_and_on_for_each(own_shift):
    assert own_shift.done.stdout.count("dark and unpowered: swap it now") == 4
    events = own_shift.events()
    assert {each for each in events if each.startswith("swap")} == {"swap lit=0 vcc=0 vled=0"}
    assert [each for each in events if each.startswith("lit")] == ["lit ['0.OUTR0']"] * 2


def test_own_tests_start_afresh_and_a_retest_may_be_in_a_later_shift(own_shift):
    text = own_shift.done.stdout
    assert results(text)[::2] == [("FAIL", "back"), ("INCOMPLETE", "good")], text
    assert "test_own.py::test_own[bench]: AssertionError: the buzzer is silent" in text
    assert "back (retest, attempt 2, after fail)" in text


def test_a_crash_of_pytest_is_explained_and_the_shift_goes_on(own_shift):
    text = own_shift.done.stdout
    assert results(text)[1:] == [("ERROR", "crash"), ("INCOMPLETE", "good")]
    assert "no such order" in text
    assert own_shift.done.returncode == 3


def test_with_no_rail_off_a_board_is_not_surely_dark(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    Screen().ask(switched_off=[])
    assert "dark unless it is faulty" in capsys.readouterr().out


@pytest.mark.parametrize(("value", "is_past"), [(17, True), (17.95, False)])
def test_a_value_past_its_limit_is_not_offered_as_a_gap(capsys, monkeypatch, value, is_past):
    monkeypatch.setattr(sys, "stdin", None)
    measured = PAST_ITS_LIMIT | {"value": value}
    verdict = verdict_of(add(good_run(), "skipped", BLANK, measurements=[measured]))
    Screen().result("A", verdict, BoardHistory([attempt_of(verdict)]))
    said = capsys.readouterr().out
    assert ("Past a limit:\n  current: 17 " in said) == is_past
    assert ("tlc waivers" in said) != is_past


def test_a_simulated_shift_is_marked_and_keeps_no_records_unasked(jig):
    done = station(jig, "A", "--tlc-sim", *OWN_ONLY)
    assert "INCOMPLETE  A (SIMULATED)" in done.stdout
    assert "SIMULATED yield" in done.stdout
    assert (jig.events(), (jig.folder / "tlc-records").exists()) == ([], False)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--tlc-dut=A", "the station asks for each serial number"),
        ("--tlc-nonsense", "see tlc station --help"),
        ("--tlc-records=test_own.py", "--tlc-records: cannot write"),
        ("-knothing_at_all", "select no test"),
    ],
)
def test_bad_input_ends_it_before_the_first_board(jig, option, message):
    done = station(jig, "A", option)
    (line,) = done.stdout.strip().splitlines()
    assert (done.returncode, message in line) == (4, True), line


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_log_on_a_full_disk_is_one_line_and_no_bad_board(jig):
    command = [sys.executable, "-m", "pytest_tlc", "station", RIG, *OWN_ONLY]
    how = {"cwd": jig.folder, "env": jig.environment, "stderr": subprocess.PIPE, "text": True}
    with Path("/dev/full").open("w") as log:
        done = subprocess.run(command, **how, input="A\n", stdout=log)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "No space left on device" in line) == (3, True)
    assert jig.events()[-1].startswith("closed lit=0")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_signal_during_a_test_ends_the_shift_dark(jig):
    tests = """
    import time, lot_jig
    def test_own(tlc5952):
        tlc5952.light("0.OUTR0")
        lot_jig.log("lit")
        time.sleep(100)
    """
    jig.write("test_own.py", tests)
    process = jig.start_tlc("station", RIG, *OWN_ONLY)
    process.stdin.write("A\nB\n")
    process.stdin.flush()
    jig.wait_for("lit")
    process.send_signal(signal.SIGTERM)
    assert results(process.finish()) == [("ABORTED", "A")]
    assert process.returncode == 2
    assert jig.events()[-1].startswith("closed lit=0")


@pytest.fixture
def terminal(jig, need_program):
    program = need_program("tmux", "apt install tmux")
    with TemporaryDirectory() as short:  # a socket's path has room for about 100 letters

        def tmux(*arguments):
            command = [program, "-u", "-S", f"{short}/tmux", "-f", "/dev/null", *arguments]
            how = {"cwd": jig.folder, "env": jig.environment, "encoding": "utf-8"}
            return subprocess.run(command, **how, capture_output=True).stdout

        yield tmux
        tmux("kill-server")


def screen_with(tmux, text, times=1):
    deadline = time.monotonic() + 120
    while (screen := tmux("capture-pane", "-p")).count(text) < times:
        assert time.monotonic() < deadline, screen
        time.sleep(0.05)
    return screen


def test_in_a_terminal_a_question_has_its_own_line_and_an_early_scan_is_dropped(jig, terminal):
    tests = """
    import select
    def test_own_first(tlc5952): pass
    def test_own_question(tlc5952, tlc_rig):
        assert tlc_rig.instruments["operator"].count(lit=True) == 3
        with open("/dev/tty", "w") as screen, open("/dev/tty") as keys:
            print("Thanks", file=screen, flush=True)
            select.select([keys], [], [])
    """
    jig.write("test_own.py", tests)
    jig.write(RIG, (jig.folder / RIG).read_text() + '[sense]\ntype = "operator"')
    command = [sys.executable, "-m", "pytest_tlc", "station", RIG, *OWN_ONLY]
    terminal("new", "-d", "-x80", "-y80", *command, ";", "set", "remain-on-exit", "on")
    screen_with(terminal, "Serial number:")
    terminal("send-keys", "SN-7", "Left", "1", "Enter")
    screen_with(terminal, "Cursor keys do not edit")
    for board, serial in enumerate(("SN-1", "SN-2"), 1):
        for cue, keys in (("Serial number:", serial), ("lit?", "3"), ("Thanks", "early")):
            screen_with(terminal, cue, times=board + (keys == serial))
            terminal("send-keys", keys, "Enter")
    screen_with(terminal, "Serial number:", times=4)
    terminal("send-keys", "C-c")
    screen = screen_with(terminal, "The shift has ended")
    between_bars = re.findall(r"\n1 of 2 \[#+ +\]\n(.*?)\n2 of 2 \[#+\]\n", screen, re.DOTALL)
    assert ["lit? 3\nThanks" in each for each in between_bars] == [True, True], screen
    assert "█████" in screen
    assert screen.count("scanned during the test is ignored") == 2
    assert results(screen) == [("INCOMPLETE", "SN-1"), ("INCOMPLETE", "SN-2")]
