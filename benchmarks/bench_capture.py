"""`tlc check` beside sigrok-cli's SPI decoder, on a TLC5952 chain of four: 100 bits a frame."""

import json
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, best_times, run_quietly

FRAMES = 20_000
_BITS = 100
_SAMPLES_PER_BIT = 4
_METADATA = """[device 1]
capturefile=logic-1
total probes=4
samplerate=8 MHz
probe1=SCLK
probe2=SIN
probe3=LAT
probe4=BLANK
unitsize=1
"""
# A parent of its own, so that no other child counts in the peak.
_PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_capture(path: Path, frames: int) -> list[int]:
    """One control frame, then random on/off frames. Return the last one's words."""
    random, per_chunk = np.random.default_rng(0), 5000
    clock = np.tile(np.array([0, 0, 1, 1], np.uint8), _BITS)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "[global]\nsigrok version=0.5.2\n\n" + _METADATA)
        for chunk in range(frames // per_chunk):
            bits = random.integers(0, 2, (per_chunk, _BITS), np.uint8)
            bits[:, ::25] = 0
            bits[0, ::25] = chunk == 0
            latch = np.tile(np.array([0, 0, 4, 4, 0, 0], np.uint8), (per_chunk, 1))
            samples = np.hstack([bits.repeat(_SAMPLES_PER_BIT, 1) << 1 | clock, latch])
            if chunk == 0:
                samples[:2] |= 8
            archive.writestr(f"logic-1-{chunk + 1}", samples.tobytes())
    return [int("".join(map(str, word)), 2) for word in bits[-1].reshape(4, 25)[::-1]]


def _check(path: Path) -> list[str | Path]:
    options = ["--chip", "TLC5952", "--length", "4", "--json"]
    return [sys.executable, "-m", "pytest_tlc", "check", path, *options]


def measure(folder: Path) -> Iterable[Figure]:
    small, large = folder / "small.sr", folder / "large.sr"
    last_words = write_capture(small, FRAMES)
    write_capture(large, 10 * FRAMES)
    latches = json.loads(run_quietly(_check(small), folder))["latches"]
    if len(latches) != FRAMES or latches[-1]["words"] != last_words:
        raise SystemExit("tlc check misread the benchmark's capture")

    sigrok = ["sigrok-cli", "-i", small, "-P", "spi:clk=SCLK:mosi=SIN:wordsize=25"]
    (theirs,) = best_times(1, lambda: run_quietly([*sigrok, "-A", "spi=mosi-data"], folder))
    ours, ours_large = best_times(
        2, lambda: run_quietly(_check(small), folder), lambda: run_quietly(_check(large), folder)
    )
    detail = f"{theirs:.1f} s against {ours:.2f} s for {FRAMES:,} frames"
    yield Figure("sigrok-cli -P spi / tlc check", theirs / ours, detail, at_least=10)
    detail = f"{ours_large:.1f} s against {ours:.2f} s"
    yield Figure("tlc check, ten times the frames / once", ours_large / ours, detail, at_most=12)

    peak = int(run_quietly([sys.executable, "-c", _PEAK, *_check(large)], folder))
    peak_bytes = peak if sys.platform == "darwin" else peak * 1024
    detail = f"{peak_bytes / 1e6:.0f} MB for {10 * FRAMES:,} frames"
    yield Figure("tlc check, peak memory / 1 GB", peak_bytes / 1e9, detail, at_most=1)
