"""The drive tests that the benchmark reads, to show that the time grows as the length. No peer does this work."""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pmmlib as pmm

from .timing import by_turns, in_new_process, peak_megabytes, timed

CASES = ["Log of a phone"]
_ROWS = 100_000, 1_000_000
_MOST_GROWTH = 12  # of the time, for ten times the rows


def run(name: str) -> dict[str, Any]:
    """The processor time and the memory for each length of log, and whether the longer is quick enough."""
    with tempfile.TemporaryDirectory() as folder:
        readers = {}
        for count in _ROWS:
            path = Path(folder, f"{count}.csv")
            readers[f"{count:,} rows"] = partial(in_new_process, _read, path, in_new_process(_write, path, count))
        short, long = (results := by_turns(readers)).values()
    growth = long["seconds"] / short["seconds"]
    return {**results, "growth": {"ratio": growth}, "accurate": growth <= _MOST_GROWTH}


def _write(path: Path, count: int) -> float:
    """Write a log in which one row in fifty has no service, and return the sum of its levels."""
    random = np.random.default_rng(0)
    levels = (np.linspace(-50, -90, count) + 10 * np.log10(random.exponential(size=count))).round()
    heard = random.random(count) > 0.02
    with path.open("w", encoding="utf-8") as file:
        file.write("Time,Cell ID,Speed (km/h),Distance (m),RSRP (dBm),SNR (dB)\n")
        for i, (level, is_heard) in enumerate(zip(levels, heard, strict=True)):
            shown = f"{level:.0f}" if is_heard else "no service"
            file.write(f"10:{i // 60 % 60:02}:{i % 60:02},7,{40 + i % 5},{0.02 * i:.2f},{shown},{i % 17}\n")
    return float(levels[heard].sum())


def _read(path: Path, total: float) -> dict[str, float]:
    read = pmm.read_drive_test  # so that its import is not timed
    with warnings.catch_warnings(action="ignore", category=pmm.AccuracyWarning):
        timing = timed(lambda: read(path))
    if timing.answer.level_db.sum() != total:
        raise SystemExit(f"the levels of {path.name} were misread")
    return {"seconds": timing.seconds, "repeats": timing.repeats, "megabytes": peak_megabytes()}
