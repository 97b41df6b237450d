"""The daily job, 74 sites × 2,000 scenarios × 240 h, against a plain SciPy script."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import zarr
from scipy import stats

import windscen
from benchmarks import data
from benchmarks.measure import Figure, command

ISSUE, HORIZON_H = pd.Timestamp("2023-12-01 03:00"), 240
_PAST_ISSUES = 120


def _plain_scipy(members: np.ndarray, history: np.ndarray, target: Path) -> None:
    shape, _, scale = np.transpose([stats.weibull_min.fit(hour, floc=0) for hour in members.T])
    windows = np.lib.stride_tricks.sliding_window_view(history, len(shape))[::24]
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(len(shape)), np.corrcoef(windows.T), 2000)
    speed = stats.weibull_min.ppf(stats.norm.cdf(normal), shape, scale=scale)
    for name, values in (("wind_speed", speed), ("power_mw", np.interp(speed, *data.CURVE, right=0))):
        zarr.create_array(target / name, data=values.astype(np.float32), overwrite=True)


def prepare(folder: Path) -> tuple[np.ndarray, pd.DataFrame]:
    """A workspace with a track record. Gives the history as (site, hour), and the day's forecast."""
    workspace = data.workspace(folder, data.SITES, 10)
    data.add_table_curves(workspace, data.SITES)
    wind = pd.DataFrame(dict(data.hourly_wind(data.SITES, 10))).tz_localize(None).rename_axis(columns="site")
    issues = pd.date_range(end=ISSUE, periods=_PAST_ISSUES + 1)
    days = [data.forecasts(data.SITES, at, HORIZON_H, wind[at:][: HORIZON_H + 1].to_numpy().T) for at in issues]
    for first in range(0, len(days), 20):
        windscen.ingest(workspace, "forecasts", pd.concat(days[first : first + 20]), timezone="UTC")
    seen = wind[issues[0] : ISSUE].melt(ignore_index=False, value_name="wind_speed").reset_index()
    seen["power_mw"] = np.interp(seen.pop("wind_speed"), *data.CURVE)
    windscen.ingest(workspace, "observations", seen, timezone="UTC")
    return wind.to_numpy().T, days[-1]


def run(folder: Path) -> Iterator[Figure]:
    history, today = prepare(folder)
    start = time.perf_counter()
    for members, own in zip(today["wind_speed"].to_numpy().reshape(data.SITES, 5, -1), history, strict=True):
        _plain_scipy(members, own, folder / "plain")
    plain = time.perf_counter() - start
    for method, aim, note in (("paper", 10, ""), ("calibrated", None, f", learning from {_PAST_ISSUES} issues")):
        cost = command(folder, "scenarios", "short", "--horizon", HORIZON_H, "--method", method)
        label = f"74 sites × 2,000 × 240 h, `{method}`{note}, faster than plain SciPy by"
        yield Figure(label, plain / cost.seconds, "×", at_least=aim, detail=f"{cost}; SciPy {plain:.0f} s")
    (folder / "windscen.toml").write_text(f"[short]\nhorizon_h = {HORIZON_H}\n[daily]\ncatch_up_days = 0\n")
    cost = command(folder, "run", "daily")
    yield Figure("`run daily` on the same, with Prefect and the report", cost.seconds, "s", detail=str(cost))
