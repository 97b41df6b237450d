"""The daily job, 74 sites × 2,000 scenarios × 240 h, against a plain SciPy script; its flow; and a backtest."""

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
from benchmarks.measure import Cost, Figure, command

ISSUE, HORIZON_H = pd.Timestamp("2023-12-01 03:00"), 240
PAST_ISSUES = 120
_BACKTEST_SITES, _BACKTEST_ISSUES, _BACKTEST_HORIZON_H = 4, 32, 48  # after 400 past issues, as on GEFCom2012


def _plain_scipy(members: np.ndarray, history: np.ndarray, target: Path) -> None:
    shape, _, scale = np.transpose([stats.weibull_min.fit(hour, floc=0) for hour in members.T])
    windows = np.lib.stride_tricks.sliding_window_view(history, len(shape))[::24]
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(len(shape)), np.corrcoef(windows.T), 2000)
    speed = stats.weibull_min.ppf(stats.norm.cdf(normal), shape, scale=scale)
    for name, values in (("wind_speed", speed), ("power_mw", np.interp(speed, *data.CURVE, right=0))):
        zarr.create_array(target / name, data=values.astype(np.float32), overwrite=True)


def add_track_record(
    workspace: windscen.Workspace, sites: int, past_issues: int, horizon_h: int, members: str
) -> pd.DataFrame:
    """Store curves, past forecasts and the power that followed them. Gives the day's forecast, which is not stored."""
    data.add_table_curves(workspace, sites)
    issues = pd.date_range(end=ISSUE, periods=past_issues + 1)
    recent = {code: speed.tz_localize(None)[issues[0] :].copy() for code, speed in data.hourly_wind(sites, 10)}
    wind = pd.DataFrame(recent).rename_axis(columns="site")

    def forecast(issue: pd.Timestamp) -> pd.DataFrame:
        return data.forecasts(sites, issue, horizon_h, wind[issue:][: horizon_h + 1].to_numpy().T, members)

    for first in range(0, past_issues, 20):
        windscen.ingest(workspace, "forecasts", pd.concat(map(forecast, issues[:-1][first:][:20])), timezone="UTC")
    seen = wind[:ISSUE].melt(ignore_index=False, value_name="wind_speed").reset_index()
    seen["power_mw"] = np.interp(seen.pop("wind_speed"), *data.CURVE)
    windscen.ingest(workspace, "observations", seen, timezone="UTC")
    return forecast(ISSUE)


def backtests(folder: Path) -> Iterator[Figure]:
    workspace, last = data.workspace(folder, _BACKTEST_SITES, 10), ISSUE.tz_localize("UTC")
    today = add_track_record(workspace, _BACKTEST_SITES, 400 + _BACKTEST_ISSUES, _BACKTEST_HORIZON_H, members="A")
    windscen.ingest(workspace, "forecasts", today, timezone="UTC")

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


def _whole_flow(original: Path, folder: Path, today: pd.DataFrame, method: str, earlier: Path | None = None) -> Cost:
    """In a copy of the workspace. Prefect must first make its database, unless an `earlier` flow's folder lends one."""
    shutil.copytree(original, folder)
    if earlier:
        shutil.copytree(earlier / ".prefect", folder / ".prefect")
    (folder / "windscen.toml").write_text(
        f'[short]\nhorizon_h = {HORIZON_H}\n[daily]\nmethod = "{method}"\ncatch_up_days = 0\n'
    )
    in_utc = {name: today[name].dt.tz_localize("UTC") for name in ("issue_time", "time")}
    today.assign(**in_utc).to_parquet(folder / "inbox/forecasts.parquet")
    cost = command(folder, "run", "daily")
    if (reports := len(list(folder.glob(f"reports/short-{ISSUE:%Y%m%d}*.html")))) != 1:
        raise RuntimeError(f"the daily flow wrote {reports} reports of the day's forecast")
    return cost


def run(folder: Path) -> Iterator[Figure]:
    yield from backtests(folder / "backtest")
    workspace = data.workspace(national := folder / "national", data.SITES, 10)
    today = add_track_record(workspace, data.SITES, PAST_ISSUES, HORIZON_H, members="ABCDE")
    flows = {(own, "first"): _whole_flow(national, folder / own, today, own) for own in ("calibrated", "auto")}
    flows["calibrated", "later"] = _whole_flow(national, folder / "later", today, "calibrated", folder / "calibrated")
    windscen.ingest(workspace, "forecasts", today, timezone="UTC")
    histories = [speed.to_numpy() for _, speed in data.hourly_wind(data.SITES, 10)]
    start = time.perf_counter()
    for members, own in zip(today["wind_speed"].to_numpy().reshape(data.SITES, 5, -1), histories, strict=True):
        _plain_scipy(members, own, folder / "plain")
    plain = time.perf_counter() - start
    costs = {}
    for method, aim in (("paper", 10), ("calibrated", None), ("auto", None)):
        cost = costs[method] = command(national, "scenarios", "short", "--horizon", HORIZON_H, "--method", method)
        note = "" if method == "paper" else f", learning from {PAST_ISSUES} issues"
        label = f"74 sites × 2,000 × 240 h, `{method}`{note}, faster than plain SciPy by"
        yield Figure(label, plain / cost.seconds, "×", at_least=aim, detail=f"{cost}; SciPy {plain:.0f} s")
    for (method, day), cost in flows.items():
        label = f"A {day} `run daily` by `{method}`, with Prefect, the inbox and the report, over its scenarios"
        yield Figure(label, cost.seconds / costs[method].seconds, "×", at_most=2, detail=str(cost))
