"""Synthetic hourly years: one site's fit and draw, the whole command against its floor, and the report."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zarr

from benchmarks import data
from benchmarks.measure import Cost, Figure, best_time, command
from windscen.models.common.calendar import Days
from windscen.models.hourly import fleet_weather, hourly_paper, persistent


def _one_site() -> Iterator[Figure]:
    days = [Days(3652, speed.to_numpy("f4").reshape(-1, 24)) for _, speed in data.hourly_wind(8, 44)]
    rng, paper = np.random.default_rng(0), hourly_paper.fit(days[0])
    fleet = fleet_weather.fit([persistent.outline(one) for one in days])
    weather = [fleet_weather.sample(fleet, rng, 250) for _ in range(8)]
    model = persistent.fit(days[0], fleet, weather[0])
    calls = {
        "Fit one site of 44 years, `paper`": lambda: hourly_paper.fit(days[0]),
        "Fit one site of 44 years, `persistent`": lambda: (
            persistent.outline(days[0]),
            persistent.fit(days[0], fleet, weather[0]),
        ),
        "Draw 2,000 years of one site, `paper`": lambda: [hourly_paper.sample(paper, rng, 250) for _ in weather],
        "Draw 2,000 years of one site, `persistent`": lambda: list(
            map(persistent.Sampler(model, fleet).sample, weather)
        ),
    }
    for label, call in calls.items():
        yield Figure(label, best_time(call), "s", at_most=0.5)


def floor_s(folder: Path) -> float:
    """Core-seconds for one random draw and one stored value per number, for one site's 2,000 years."""
    rng, times = np.random.default_rng(0), []
    for _ in range(3):
        start = time.process_time()
        values = (100 * rng.standard_normal((2000, 8760), dtype=np.float32)).astype(np.int16)
        codec = zarr.codecs.BloscCodec(cname="lz4", shuffle="shuffle")
        zarr.create_array(folder / "floor", data=values, chunks=(250, 8760), compressors=codec, overwrite=True)
        times.append(time.process_time() - start)
    return min(times)


def fresh_run(folder: Path, *options: object) -> Cost:
    """The whole command, with no stored model to start from."""
    for made in ("runs", "models"):
        shutil.rmtree(folder / "store" / made, ignore_errors=True)
    return command(folder, "scenarios", "hourly", "--name", "years", *options)


def run(folder: Path) -> Iterator[Figure]:
    yield from _one_site()
    workspace = data.workspace(folder, data.SITES, 10)
    floor = floor_s(folder) * data.SITES / 2
    for method, note in (("persistent", "; the goal is 1.5"), ("paper", "")):
        cost = fresh_run(folder, "--workers", 2, "--method", method)
        detail = f"{cost}; floor {floor:.1f} s{note}"
        yield Figure(
            f"74 sites × 2,000 years, `{method}`, over the floor", cost.seconds / floor, "×", at_most=4, detail=detail
        )
    data.add_table_curves(workspace, data.SITES)
    drawn = fresh_run(folder, "--workers", 2)
    reported, reduced = command(folder, "report", "years"), command(folder, "reduce", "years", "--joint")
    for label, cost in {"with power and totals": drawn, "its reduction": reduced, "its report": reported}.items():
        label = f"74 sites × 2,000 years, {label}: peak memory"
        yield Figure(label, cost.peak_mb, "MB", at_most=2000, detail=f"{cost.seconds:.1f} s")
    yield Figure("That report's time, over its run's", reported.seconds / drawn.seconds, "×", at_most=0.4)
    yield Figure("That report's size", (folder / "reports/years.html").stat().st_size / 1e6, "MB", at_most=15)
