"""How time and memory grow with sites, scenarios and workers, and what the scheduler spends on a task."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import windscen
from benchmarks import daily, data
from benchmarks.hourly import fresh_run
from benchmarks.measure import Cost, Figure, command
from windscen.compute.sharding import connect


def _tenfold(label: str, small: Cost, large: Cost) -> Iterator[Figure]:
    yield Figure(f"{label}: time", large.seconds / small.seconds, "×", at_most=11, detail=f"{small} to {large}")
    yield Figure(f"{label}: peak memory", large.peak_mb / small.peak_mb, "×", at_most=1.5)
    detail = f"{small.own_mb:,.0f} to {large.own_mb:,.0f} MB"
    yield Figure(f"{label}: the command's own memory", large.own_mb / small.own_mb, "×", at_most=1.5, detail=detail)


def _nothing(*_: object) -> None:
    return None


def _coordinator_ms_per_task(workspace: windscen.Workspace) -> float:
    """A local cluster's scheduler runs in this process, so this counts the scheduler and the client."""
    with connect(workspace, 2, None, 0) as compute:
        compute.grid("", _nothing, range(4), 1, range(4))
        start = time.process_time()
        compute.grid("", _nothing, range(740), 1, range(4))
        return 1000 * (time.process_time() - start) / (740 * 4)


def _years_and_workers(folder: Path, of_500_years: Cost) -> Iterator[Figure]:
    one, two = (fresh_run(folder, "--workers", workers, "-n", 5000) for workers in (1, 2))
    yield from _tenfold("Hourly, 74 sites × 500 to 5,000 years", of_500_years, two)
    label = "Hourly, 74 sites × 5,000 years: two workers over one"
    yield Figure(label, one.seconds / two.seconds, "×", at_least=1.7, detail=f"{one} to {two}")
    written = sum(file.stat().st_size for file in folder.glob("store/runs/years.zarr/wind_speed/*"))
    yield Figure("Stored per hourly speed", written / (data.SITES * 5000 * 8760), "bytes")


def _short_runs(workspace: windscen.Workspace, folder: Path, count: int) -> dict[str, Cost]:
    """With no record, then with one. Two members and a shorter `boosted` keep this to a few minutes."""

    def draw(method: str, horizon_h: int) -> Cost:
        return command(folder, "scenarios", "short", "--method", method, "--horizon", horizon_h, "--workers", 2)

    first = daily.ISSUE - pd.Timedelta(days=daily.PAST_ISSUES + 1)
    windscen.ingest(workspace, "forecasts", data.forecasts(count, first, daily.HORIZON_H), timezone="UTC")
    costs = {"240 h with no record": draw("auto", daily.HORIZON_H)}
    today = daily.add_track_record(workspace, count, daily.PAST_ISSUES, daily.HORIZON_H, members="AB")
    windscen.ingest(workspace, "forecasts", today, timezone="UTC")
    for method, horizon_h in (("calibrated", daily.HORIZON_H), ("boosted", 72)):
        costs[f"{horizon_h} h, `{method}` on {daily.PAST_ISSUES} issues"] = draw(method, horizon_h)
    return costs


def run(folder: Path) -> Iterator[Figure]:
    few, many, hourly, short = data.SITES, 10 * data.SITES, {}, {}
    for count in (many, few):
        workspace = data.workspace(own := folder / str(count), count, 10)
        hourly[count] = fresh_run(own, "--workers", 2, "-n", 500)
        if count == few:
            yield from _tenfold("Hourly, 74 to 740 sites × 500 years", hourly[few], hourly[many])
            yield from _years_and_workers(own, hourly[few])
            yield Figure("Scheduler and client, per task", _coordinator_ms_per_task(workspace), "ms")
        shutil.rmtree(own / "store/runs")
        short[count] = _short_runs(workspace, own, count)
        shutil.rmtree(own)
    for label, cost in short[few].items():
        yield from _tenfold(f"Short-term, 74 to 740 sites × 2,000 × {label}", cost, short[many][label])
