"""Interrupts and kills, with outputs lit."""

import os
import signal

import pytest
from report_lab import outcomes

TESTS = """
import os, time, pytest
from conftest import log

@pytest.fixture
def slow_to_clean_up():
    yield
    log("fixture teardown")

def test_before(tlc5952):
    pass

def test_lit(tlc5952, slow_to_clean_up):
    tlc5952.light("0.OUTR0")
    try:
        log("waiting")
        time.sleep(100)
    finally:
        log("own clean-up")

def test_after(tlc5952):
    pass
"""
OPTIONS = ("--tlc-rig=rigs", "--alluredir=allure")


def statuses(lab):
    return [(each["name"], each["status"]) for each in lab.results()]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_outputs_go_dark_first_and_finished_results_stay(lab, number):
    lab.with_hardware("a")
    lab.write("test_board.py", TESTS)
    process = lab.start(*OPTIONS)
    lab.wait_for("waiting")
    process.send_signal(number)
    said = process.finish()
    assert process.returncode == 2, said
    assert lab.events()[2:] == ["close a lit=0", "own clean-up", "fixture teardown"]
    assert lab.verdict()["verdict"] == "aborted"
    assert list(outcomes(lab.verdict()).values()) == ["passed", "error", "not_run"]
    assert statuses(lab) == [("test_before[a]", "passed"), ("test_lit[a]", "broken")]


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)],
    ids=["ctrl-c", "controller-terminated", "controller-killed"],
)
def test_every_worker_darkens_its_rig(lab, send, number):
    lab.with_hardware("a", "b")
    lab.write("test_board.py", TESTS)
    process = lab.start(*OPTIONS, "-n2")
    lab.wait_for("waiting", times=2)
    send(process.pid, number)
    said = process.finish()
    assert {"close a lit=0", "close b lit=0"} <= set(lab.events())
    assert "INTERNALERROR" not in said
    assert lab.verdict()["verdict"] == "aborted"
    assert [status for _, status in statuses(lab)] == ["passed", "passed", "broken", "broken"]


def test_sigkill_leaves_no_pass_in_the_verdict_or_in_allure(lab):
    lab.with_hardware("a")
    lab.write("test_board.py", TESTS)
    lab.write("verdict.json", '{"verdict": "pass"}')
    process = lab.start(*OPTIONS)
    lab.wait_for("waiting")
    process.send_signal(signal.SIGKILL)
    process.finish()
    assert lab.verdict()["verdict"] == "aborted"
    assert statuses(lab) == [("test_before[a]", "passed"), ("test_lit[a]", "broken")]
    assert "Verdict=aborted" in (lab.folder / "allure/environment.properties").read_text()


@pytest.mark.parametrize(
    "body",
    [
        "try:\n        os.kill(os.getpid(), 15); time.sleep(100)\n    except BaseException: pass",
        "tlc5952.bench.backend.run = interrupting(tlc5952.bench.backend); tlc5952.blank()",
    ],
    ids=["swallowed", "inside-a-transfer"],
)
def test_an_awkward_interrupt_still_ends_the_run_dark(lab, body):
    lab.with_hardware("a")
    tests = f"""
import os, time

def interrupting(backend):
    def run(script):
        del backend.run
        os.kill(os.getpid(), 15)
        time.sleep(100)
    return run

def test_lit(tlc5952):
    tlc5952.light("0.OUTR0")
    {body}

def test_after(tlc5952): pass
"""
    lab.write("test_board.py", tests)
    assert lab.pytest(*OPTIONS).returncode == 2
    assert lab.events() == ["open a", "close a lit=0"]
    assert list(outcomes(lab.verdict()).values()) == ["error", "not_run"]


def test_an_interrupt_during_set_up_darkens_too(lab):
    lab.with_hardware("a")
    tests = """
    import pytest

    @pytest.fixture
    def lit(tlc5952):
        tlc5952.light("0.OUTR0")
        raise KeyboardInterrupt

    def test_lit(lit): pass
    """
    lab.write("test_board.py", tests)
    assert lab.pytest(*OPTIONS).returncode == 2
    assert lab.events() == ["open a", "close a lit=0"]
    assert statuses(lab) == [("test_lit[a]", "broken")]


def test_a_worker_that_has_finished_is_left_to_end(lab):
    conftest = """
    import pathlib, time

    def pytest_unconfigure(config):
        if hasattr(config, "workerinput"):
            time.sleep(1)  # the controller hangs up meanwhile
            pathlib.Path("ended").touch()
    """
    lab.write("conftest.py", conftest)
    lab.write("test_board.py", "def test_dark(tlc5952): pass")
    assert lab.pytest("-n1").returncode == 0
    assert (lab.folder / "ended").exists()
