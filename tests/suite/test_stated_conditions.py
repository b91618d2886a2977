"""A TLC6C5816 just past a limit, where the board is not at the conditions of that limit."""

import pytest
from suite_runs import changed, reason, run_on, statuses

PLANTER = """
from pytest_tlc.parts.tlc6c5816.defects import DEFECTS

DEFECTS.figure("marginal", "it is just past a limit", {requirement!r}, **{figure})
"""


@pytest.mark.parametrize(
    ("vcc", "requirement", "figure", "status"),
    [
        (3.3, "open-threshold", {"open_volts": 3.96}, "unverified"),
        (5, "open-threshold", {"open_volts": 3.96}, "failed"),
        (5, "open-threshold", {"open_volts": 4.52}, "unverified"),
        (3.3, "on-resistance", {"on_ohms": 9.3}, "unverified"),
    ],
)
def test_only_what_the_conditions_could_explain_is_excused(
    tmp_path, monkeypatch, vcc, requirement, figure, status
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planter.py").write_text(PLANTER.format(requirement=requirement, figure=figure))
    path = changed(tmp_path, "tlc6c5816-full", vcc=f'"{vcc} V"')
    verdict = run_on(path, "marginal", more=["-pplanter", "-k", "anode or on_resistance"])
    assert statuses(verdict)[requirement] == status
    assert ("not surely for a fault" in reason(verdict, requirement)) == (status == "unverified")
