"""What a user waits for on small jobs, and whether daily ingestion slows with the years."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from benchmarks import data
from benchmarks.measure import Figure, command

_DAYS, _STRETCH = 1000, 40


def _daily_ingestion(folder: Path) -> Figure:
    workspace, seconds = data.workspace(folder, data.SITES, 1), []
    for issue in pd.date_range("2021-01-01 03:00", periods=_DAYS):
        data.forecasts(data.SITES, issue, 72).to_parquet(file := folder / "forecasts.parquet")
        start = time.perf_counter()
        windscen.ingest(workspace, "forecasts", file, timezone="UTC")
        seconds.append(time.perf_counter() - start)
    first, last = 1000 * np.median(seconds[:_STRETCH]), 1000 * np.median(seconds[-_STRETCH:])
    files = sum(path.is_file() for path in (folder / "store").rglob("*"))
    detail = f"medians of {_STRETCH} days: {first:.0f} ms, then {last:.0f} ms; {files:,} files in the store"
    return Figure("Ingest 74 sites' forecasts, day 1,000 over day 1", last / first, "×", at_most=1.25, detail=detail)


def run(folder: Path) -> Iterator[Figure]:
    yield Figure("`windscen --help`", min(command(folder, "--help").seconds for _ in range(5)), "s", at_most=0.3)
    cost = command(folder, "demo", "demo")
    yield Figure("`windscen demo`", cost.seconds, "s", at_most=90, detail=str(cost))
    small = ("-C", "demo", "scenarios", "short", "--method", "paper", "--seed")
    alone, clustered = command(folder, *small, 1), command(folder, *small, 2, "--workers", 2)
    detail = f"{alone}; {clustered.seconds:.1f} s when made to start a cluster"
    yield Figure("5 sites × 2,000 × 72 h, the whole command", alone.seconds, "s", detail=detail)
    yield _daily_ingestion(folder / "years")
