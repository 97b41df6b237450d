"""Timing a call or a command, and the memory it takes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

WINDSCEN = str(Path(sys.executable).with_name("windscen"))


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def holds(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def __str__(self) -> str:
        aim = f"≤ {self.at_most:g}" if self.at_most else f"≥ {self.at_least:g}" if self.at_least else ""
        return (
            f"| {self.label} | {self.value:,.{0 if self.value >= 100 else 1 if self.value >= 10 else 2}f} "
            f"{self.unit}{'' if self.holds else ' (missed)'} | {aim} | "
            f"{self.detail} |"
        )


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float  # of the largest single process
    own_mb: float  # of the command's own process, which hands the work out

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_mb:,.0f} MB"


def best_time(call: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def _peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():  # Linux keeps the high-water mark, so nothing slips between two looks
        marks = [line.split()[1] for line in status.read_text().splitlines() if line.startswith("VmHWM")]
        return int(marks[0]) / 1e3 if marks else 0
    return process.memory_info().rss / 1e6


def command(folder: Path, *arguments: object) -> Cost:
    """The whole `windscen` command, start-up included."""
    if hasattr(os, "sync"):
        os.sync()  # else the command's first sync also waits for the inputs that were just generated
    with tempfile.TemporaryFile("w+") as errors:
        start, peak, own = time.perf_counter(), 0.0, 0.0
        process = psutil.Popen([WINDSCEN, *map(str, arguments)], cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error, OSError):
                own = max(own, _peak_mb(process))
                peak = max([peak, own, *map(_peak_mb, process.children(recursive=True))])
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - start
        errors.seek(0)
        if process.wait():
            raise RuntimeError(f"windscen {arguments[0]} failed: {errors.read()[-2000:]}")
    return Cost(seconds, peak, own)
