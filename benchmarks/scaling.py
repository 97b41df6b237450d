"""How time and memory grow with sites, scenarios and workers, and what the scheduler spends on a task."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import windscen
from benchmarks import daily, data
from benchmarks.hourly import fresh_run
from benchmarks.measure import Cost, Figure, command
from windscen.compute.sharding import connect


def _tenfold(label: str, small: Cost, large: Cost) -> Iterator[Figure]:
    yield Figure(f"{label}: time", large.seconds / small.seconds, "×", at_most=11, detail=f"{small} to {large}")
    yield Figure(f"{label}: peak memory", large.peak_mb / small.peak_mb, "×", at_most=1.5)


def _nothing(*_: object) -> None:
    return None


def _coordinator_ms_per_task(workspace: windscen.Workspace) -> float:
    """A local cluster's scheduler runs in this process, so this counts the scheduler and the client."""
    with connect(workspace, 2, None, 0) as compute:
        compute.grid("", _nothing, range(4), 1, range(4))
        start = time.process_time()
        compute.grid("", _nothing, range(740), 1, range(4))
        return 1000 * (time.process_time() - start) / (740 * 4)


def run(folder: Path) -> Iterator[Figure]:
    hourly, short = {}, {}
    for count in (10 * data.SITES, data.SITES):
        for made in ("store", "archive"):
            shutil.rmtree(folder / made, ignore_errors=True)
        workspace = data.workspace(folder, count, 10)
        hourly[count] = fresh_run(folder, "--workers", 2, "-n", 500)
        windscen.ingest(workspace, "forecasts", data.forecasts(count, daily.ISSUE, daily.HORIZON_H), timezone="UTC")
        short[count] = command(folder, "scenarios", "short", "--horizon", daily.HORIZON_H, "--workers", 2)
    yield from _tenfold("Short-term, 74 to 740 sites × 2,000 × 240 h", short[74], short[740])
    yield from _tenfold("Hourly, 74 to 740 sites × 500 years", hourly[74], hourly[740])
    one, two = (fresh_run(folder, "--workers", workers, "-n", 5000) for workers in (1, 2))
    yield from _tenfold("Hourly, 74 sites × 500 to 5,000 years", hourly[74], two)
    label = "Hourly, 74 sites × 5,000 years: two workers over one"
    yield Figure(label, one.seconds / two.seconds, "×", at_least=1.7, detail=f"{one} to {two}")
    written = sum(file.stat().st_size for file in folder.glob("store/runs/years.zarr/wind_speed/*"))
    yield Figure("Stored per hourly speed", written / (data.SITES * 5000 * 8760), "bytes")
    yield Figure("Scheduler and client, per task", _coordinator_ms_per_task(workspace), "ms")
