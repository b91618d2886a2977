from importlib.resources import files
from xml.etree import ElementTree

import pytest

from pytest_tlc.cli import main


@pytest.fixture
def margin(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def margin(chip, *arguments):
        rig = files("pytest_tlc.rigs") / f"{chip}-bare.toml"
        code = main(["margin", str(rig), "--bits=2000", *arguments])
        return code, "".join(capsys.readouterr())

    return margin


@pytest.mark.parametrize(
    ("chip", "top", "advised"),
    [("tlc5921", 15, 15), ("tlc5922", 30, 15), ("tlc5952", 30, 30), ("tlc6c5816", 10, 10)],
)
def test_a_good_board_is_swept_to_its_limit_and_no_further(margin, tmp_path, chip, top, advised):
    code, printed = margin(chip, "--virtual")
    assert code == 0
    assert "SIMULATED" in printed
    assert f"No errors up to {top} MHz, the fastest" in printed
    assert f'clock = "{advised} MHz"' in printed
    assert ElementTree.parse(tmp_path / "margin.svg").getroot().tag.endswith("svg")


def test_a_slow_line_gets_half_the_rate_that_fails(margin):
    code, printed = margin("tlc5952", "--virtual", "--defect=slow-line")
    assert code == 1
    assert "No errors up to 0.3 MHz" in printed
    assert 'clock = "0.2 MHz"' in printed


def test_a_dead_chain_gets_its_diagnosis_and_no_rate(margin):
    code, printed = margin("tlc5922", "--virtual", "--defect=sout-stuck-high")
    assert code == 1
    assert "No rate works: SOUT is stuck high" in printed
    assert "Recommended" not in printed


@pytest.mark.parametrize("mistake", ["--defect=slow-line", "--bits=0", "--plot=bench.toml"])
def test_a_bad_option_is_one_line(margin, mistake):
    code, printed = margin("tlc5952", mistake)
    assert (code, printed.count("\n")) == (4, 1)
