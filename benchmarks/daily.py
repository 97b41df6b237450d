"""The daily job, 74 sites × 2,000 scenarios × 240 h, against a plain SciPy script; and a backtest."""

import shutil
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
_BACKTEST_SITES, _BACKTEST_ISSUES, _BACKTEST_HORIZON_H = 4, 32, 48  # after 400 past issues, as on GEFCom2012


def _plain_scipy(members: np.ndarray, history: np.ndarray, target: Path) -> None:
    shape, _, scale = np.transpose([stats.weibull_min.fit(hour, floc=0) for hour in members.T])
    windows = np.lib.stride_tricks.sliding_window_view(history, len(shape))[::24]
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(len(shape)), np.corrcoef(windows.T), 2000)
    speed = stats.weibull_min.ppf(stats.norm.cdf(normal), shape, scale=scale)
    for name, values in (("wind_speed", speed), ("power_mw", np.interp(speed, *data.CURVE, right=0))):
        zarr.create_array(target / name, data=values.astype(np.float32), overwrite=True)


def prepare(
    folder: Path, sites: int, past_issues: int, horizon_h: int, members: str
) -> tuple[np.ndarray, pd.DataFrame]:
    """A workspace with a track record. Gives the history as (site, hour), and the day's forecast."""
    workspace = data.workspace(folder, sites, 10)
    data.add_table_curves(workspace, sites)
    wind = pd.DataFrame(dict(data.hourly_wind(sites, 10))).tz_localize(None).rename_axis(columns="site")
    issues = pd.date_range(end=ISSUE, periods=past_issues + 1)
    days = [data.forecasts(sites, at, horizon_h, wind[at:][: horizon_h + 1].to_numpy().T) for at in issues]
    days = [day[day["member"].isin(list(members))] for day in days]
    for first in range(0, len(days), 20):
        windscen.ingest(workspace, "forecasts", pd.concat(days[first : first + 20]), timezone="UTC")
    seen = wind[issues[0] : ISSUE].melt(ignore_index=False, value_name="wind_speed").reset_index()
    seen["power_mw"] = np.interp(seen.pop("wind_speed"), *data.CURVE)
    windscen.ingest(workspace, "observations", seen, timezone="UTC")
    return wind.to_numpy().T, days[-1]


def backtests(folder: Path) -> Iterator[Figure]:
    prepare(folder, _BACKTEST_SITES, 400 + _BACKTEST_ISSUES, _BACKTEST_HORIZON_H, members="A")
    workspace, last = windscen.open_workspace(folder), ISSUE.tz_localize("UTC")

    def milliseconds(method: str, issues: int) -> float:
        """Of processor time, on runs small enough to stay in this process."""
        first = last - pd.Timedelta(days=issues - 1)
        start = time.process_time()
        windscen.backtest(workspace, start=first, end=last, horizon=_BACKTEST_HORIZON_H, n=200, method=method)
        return 1000 * (time.process_time() - start) / (_BACKTEST_SITES * issues)

    milliseconds("boosted", 1)  # imports
    for method, aim in (("calibrated", 25), ("boosted", 50)):
        label = f"Backtest, `{method}`, 48 h on 400 past issues, per site and issue"
        yield Figure(label, milliseconds(method, _BACKTEST_ISSUES), "ms", at_most=aim)


def run(folder: Path) -> Iterator[Figure]:
    yield from backtests(folder / "backtest")
    folder /= "national"
    history, today = prepare(folder, data.SITES, _PAST_ISSUES, HORIZON_H, members="ABCDE")
    start = time.perf_counter()
    for members, own in zip(today["wind_speed"].to_numpy().reshape(data.SITES, 5, -1), history, strict=True):
        _plain_scipy(members, own, folder / "plain")
    plain = time.perf_counter() - start
    costs = {}
    for method, aim in (("paper", 10), ("calibrated", None), ("auto", None)):
        cost = costs[method] = command(folder, "scenarios", "short", "--horizon", HORIZON_H, "--method", method)
        note = "" if method == "paper" else f", learning from {_PAST_ISSUES} issues"
        label = f"74 sites × 2,000 × 240 h, `{method}`{note}, faster than plain SciPy by"
        yield Figure(label, plain / cost.seconds, "×", at_least=aim, detail=f"{cost}; SciPy {plain:.0f} s")
    (folder / "windscen.toml").write_text(f"[short]\nhorizon_h = {HORIZON_H}\n[daily]\ncatch_up_days = 0\n")
    shutil.rmtree(folder / "store/runs")  # or the flow would find its run made
    cost = command(folder, "run", "daily")
    label = "`run daily` on the same, with Prefect and the report, over its scenarios"
    yield Figure(label, cost.seconds / costs["auto"].seconds, "×", at_most=2, detail=str(cost))
