"""Monthly transfer functions against a plain pandas merge and groupby."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from benchmarks import data
from benchmarks.measure import Figure, best_time, command

_YEARS = range(2019, 2024)


def _curves(code: str) -> pd.DataFrame:
    dates = pd.date_range(f"{_YEARS[0]}-01-01", f"{_YEARS[-1]}-12-31")
    table = pd.MultiIndex.from_product([dates, range(48)], names=["date", "slot"]).to_frame(index=False)
    middle = np.random.default_rng(0).normal(0.1, 0.1, len(table)).round(3)
    fixed = {"alpha": 0.98, "beta": 0.5, "bottom": 0.01, "top": 0.97, "slope": 0.8, "asymmetry": 1.3}
    return table.assign(
        site=pd.Categorical([code]).repeat(len(table)),
        **fixed,
        v_mid=middle,
        v_mean=7.0,
        v_std=1.9,
        p_max=96.0,
        p_min=1.0,
    )


def _plain_pandas(speed: pd.Series, curves: pd.DataFrame) -> list[np.ndarray]:
    local = speed.index.tz_localize(None) - pd.Timedelta("3h")
    day = np.where((local.month == 2) & (local.day == 29), 28, local.day)
    hours = pd.DataFrame(
        {"v": speed.to_numpy(), "year": local.year, "month": local.month, "day": day, "slot": 2 * local.hour}
    )
    lines = []
    for _, own in curves.assign(month=curves.date.dt.month, day=curves.date.dt.day).groupby(curves.date.dt.year):
        p = hours.merge(own, on=["month", "day", "slot"])
        share = (
            p.bottom
            + (p.top - p.bottom) / (1 + 10 ** (p.slope * (p.v_mid - (p.v - p.v_mean) / p.v_std))) ** p.asymmetry
        )
        p["power"] = (p.alpha * (share * (p.p_max - p.p_min) + p.p_min) + p.beta).clip(0, 100)
        months = p.groupby(["year", "month"])[["v", "power"]].mean()
        lines.append(np.polyfit(months.v, months.power, 1))
    return lines


def run(folder: Path) -> Iterator[Figure]:
    workspace = data.workspace(folder, data.SITES, 44)
    with workspace.store.writing() as transaction:
        transaction.write("logistic_curves", pd.concat(map(_curves, data.codes()), ignore_index=True))
    plain = 0.0
    for code, speed in data.hourly_wind(data.SITES, 44):
        curves, start = _curves(code), time.perf_counter()
        _plain_pandas(speed, curves)
        plain += time.perf_counter() - start
    cost = command(folder, "ftm", "--name", "command")
    names = iter("abc")
    ours = best_time(lambda: windscen.ftm(workspace, name=next(names)))
    detail = f"{ours:.1f} s from the store, one core; pandas {plain:.1f} s from memory"
    yield Figure(
        "FTMs, 74 sites × 44 years × 5 curve years, faster than pandas by",
        plain / ours,
        "×",
        at_least=10,
        detail=detail,
    )
    yield Figure(
        "`ftm` on the same, peak memory", cost.peak_mb, "MB", at_most=2000, detail=f"the whole command: {cost}"
    )
