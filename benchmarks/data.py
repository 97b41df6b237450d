"""Synthetic inputs at national scale."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from windscen.demo.synthetic import red_noise

SITES = 74
CURVE = (3, 8, 12, 25), (0, 45, 100, 100)  # m/s, MW


def codes(count: int = SITES) -> list[str]:
    return [f"S{number:03}" for number in range(count)]


def hourly_wind(count: int, years: int) -> Iterator[tuple[str, pd.Series]]:
    rng = np.random.default_rng(0)
    times = pd.date_range(f"{2024 - years}-01-01 03:00", "2024-01-01 02:00", freq="h", tz="UTC", name="time")
    cycles = np.asarray(8 + np.sin(2 * np.pi * times.hour / 24) + np.cos(2 * np.pi * times.day_of_year / 365))
    regions = red_noise(rng, (3, len(times)), 30) + 0.3 * red_noise(rng, (3, len(times)), 2000)
    for number, code in enumerate(codes(count)):
        weather = 0.08 * regions[number % 3] + 0.06 * red_noise(rng, (len(times),), 12)
        yield code, pd.Series((cycles * (1 + weather) ** 2).round(3), times, name="wind_speed")


def workspace(folder: Path, count: int, years: int) -> windscen.Workspace:
    """Sites with reanalysis."""
    made = windscen.init(folder)
    clusters = [f"K{number % 3}" for number in range(count)]
    windscen.ingest(
        made, "sites", pd.DataFrame({"site": codes(count), "capacity_mw": 100, "submarket": "NE", "cluster": clusters})
    )
    with made.store.writing() as transaction:
        for code, speed in hourly_wind(count, years):
            rows = speed.tz_localize(None).reset_index().assign(site=code, source="synthetic", height_m=0)
            transaction.write("reanalysis", rows)
    return made


def add_table_curves(made: windscen.Workspace, count: int) -> None:
    points = [(code, speed, power) for code in codes(count) for speed, power in zip(*CURVE, strict=True)]
    windscen.ingest(made, "curves", pd.DataFrame(points, columns=["site", "wind_speed", "power_mw"]))


def forecasts(
    count: int, issue: pd.Timestamp, horizon_h: int, truth: np.ndarray | None = None, members: str = "ABCDE"
) -> pd.DataFrame:
    """A member for each letter, about `truth`, which is (site, hour)."""
    rng, times = np.random.default_rng(issue.value), pd.date_range(issue, periods=horizon_h + 1, freq="h", unit="s")
    if truth is None:
        truth = 8 * np.exp(0.2 * red_noise(rng, (count, len(times)), 20))
    errors = 0.12 * red_noise(rng, (count, 1, len(times)), 12) + 0.1 * red_noise(
        rng, (count, len(members), len(times)), 12
    )
    keys = [pd.CategoricalIndex(codes(count)), pd.CategoricalIndex(list(members)), times]
    table = pd.MultiIndex.from_product(keys, names=["site", "member", "time"]).to_frame(index=False)
    return table.assign(issue_time=issue, wind_speed=(truth[:, None] * np.exp(errors)).ravel().round(2))
