"""What the plugin costs a pytest run that does not use it."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, best_times, run_quietly

_ROUNDS = 21


def measure(folder: Path) -> Iterator[Figure]:
    pytest = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    for count in (1, 500):
        tests = "".join(f"def test_{n}():\n    pass\n" for n in range(count))
        (folder / "test_unrelated.py").write_text(tests)
        installed, disabled = best_times(
            _ROUNDS,
            lambda: run_quietly(pytest, folder),
            lambda: run_quietly([*pytest, "-p", "no:tlc"], folder),
        )
        yield Figure(
            f"{count} unrelated test(s), plugin installed against disabled",
            installed / disabled,
            f"{installed:.3f} s against {disabled:.3f} s",
            at_most=1.05,
        )
