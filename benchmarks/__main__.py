"""Runs the benchmarks named on the command line, or all. Exits 1 if a target is missed."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure


def describe(figure: Figure) -> str:
    verdict = "met" if figure.met else "MISSED"
    target = ""
    if figure.at_most is not None:
        target = f", target at most {figure.at_most:g}: {verdict}"
    if figure.at_least is not None:
        target = f", target at least {figure.at_least:g}: {verdict}"
    value = figure.value if isinstance(figure.value, int) else f"{figure.value:.3g}"
    return f"{figure.name}: {value} ({figure.detail}){target}"


def main(chosen: list[str]) -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [each.name.removeprefix("bench_") for each in modules if each.name.startswith("bench_")]
    if unknown := set(chosen) - set(names):
        sys.exit(f"no benchmark {min(unknown)!r}; choose from {', '.join(names)}")
    all_met = True
    for name in chosen or names:
        with TemporaryDirectory() as folder:
            for figure in import_module(f"benchmarks.bench_{name}").measure(Path(folder)):
                print(describe(figure), flush=True)
                all_met &= figure.met
    return 0 if all_met else 1


sys.exit(main(sys.argv[1:]))
