"""Four rigs side by side under xdist against one alone, on virtual adapters that take real time."""

import re
import sys
from functools import partial
from importlib.resources import files
from pathlib import Path
from unittest.mock import patch

from benchmarks.figures import Figure, best_times, run_quietly

_RIGS = 4
_LATENCY_MS = 1


def measure(folder: Path) -> list[Figure]:
    text = (files("pytest_tlc.rigs") / "tlc5952-full.toml").read_text(encoding="utf-8")
    rigs = [folder / f"bench-{number}.toml" for number in range(_RIGS)]
    for number, path in enumerate(rigs):
        # Each rig needs its own serial numbers, for its adapter and its instruments.
        path.write_text(re.sub(r"(?<!TLC)5952", f"N{number}", text), encoding="utf-8")
    command = [sys.executable, "-m", "pytest_tlc", "run", "--tlc-virtual", "-q"]
    alone = [*command, f"--tlc-rig={rigs[0]}"]
    together = [*command, *(f"--tlc-rig={path}" for path in rigs), f"-n{_RIGS}"]
    environment = {"TLC_VIRTUAL_LATENCY_MS": str(_LATENCY_MS), "TLC_LOCK_DIR": str(folder)}
    with patch.dict("os.environ", environment):
        one, all_four = best_times(1, *(partial(run_quietly, c, folder) for c in (alone, together)))
    detail = f"{all_four:.1f} s against {one:.1f} s, at {_LATENCY_MS} ms a USB transfer"
    return [Figure(f"{_RIGS} rigs under xdist / 1 rig", all_four / one, detail, at_most=1.5)]
