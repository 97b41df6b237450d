"""`reduce` beside tsam, on the power of one stored hourly run.

    python benchmarks/tsam_days.py WORKSPACE HOURLY_RUN REDUCE_RUN...

Run it with an interpreter that has tsam, xarray and Zarr. tsam holds pandas back, so it is no dependency of this
project. It gets as many days as the reductions have, and picks them from each quarter in turn, as they do.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

QUARTER_OF_DAY = pd.date_range("2001-01-01", periods=365).quarter.to_numpy() - 1


def scores(full: np.ndarray, days: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    """Errors in percent. `full` and `days` are (site, day, hour), and the weights add to one."""
    fleet, few = full.sum(0, dtype=float), days.sum(0, dtype=float)
    energy = days.mean(2) @ weights / full.mean((1, 2), dtype=float) - 1
    deviation = np.sqrt(((few - few.mean(1) @ weights) ** 2).mean(1) @ weights)
    levels = np.linspace(0.005, 0.995, 100)
    duration = np.quantile(few.ravel(), levels, weights=np.repeat(weights, 24), method="inverted_cdf")
    distances = (fleet**2).sum(1)[:, None] - 2 * fleet @ few.T + (few**2).sum(1)
    errors = {
        "energy, lowest site": energy.min(),
        "energy, highest site": energy.max(),
        "fleet's deviation": deviation / fleet.std() - 1,
        "fleet's ramps": abs(np.diff(few)).mean(1) @ weights / abs(np.diff(fleet)).mean() - 1,
        "duration curve, of the mean": abs(duration - np.quantile(fleet, levels)).mean() / fleet.mean(),
        "calmest day, of the mean": (few.mean(1).min() - fleet.mean(1).min()) / fleet.mean(),
        "RMSE to the nearest day, of the mean": np.sqrt(distances.min(1).mean() / 24) / fleet.mean(),
    }
    return {name: 100 * error for name, error in errors.items()}


def by_tsam(full: np.ndarray, points: int, **options: object) -> tuple[np.ndarray, np.ndarray]:
    import tsam

    days, weights = [], []
    for quarter in range(4):
        own = full[:, np.tile(quarter == QUARTER_OF_DAY, full.shape[1] // 365)].reshape(len(full), -1)
        table = pd.DataFrame(own.T.astype(float), pd.date_range("2001", periods=own.shape[1], freq="h"))
        table = table.rename(columns=str).assign(fleet=own.sum(0, dtype=float))
        result = tsam.aggregate(table, points, period_duration=24, **options)
        typical = result.cluster_representatives[list(table.columns[:-1])]
        for cluster, count in result.cluster_counts.items():
            days.append(typical.loc[cluster].to_numpy().T)
            weights.append(count)
    return np.stack(days, 1), np.array(weights) / np.sum(weights)


def main(workspace: str, hourly: str, *reductions: str) -> None:
    import tsam

    runs = {
        name: xr.open_zarr(Path(workspace) / f"store/runs/{name}.zarr", chunks=None) for name in (hourly, *reductions)
    }
    full = runs[hourly]["power_mw"].to_numpy().reshape(runs[hourly].sizes["site"], -1, 24)
    table = {}
    for name in reductions:
        weights = runs[name]["probability"].to_numpy()[0] * np.bincount(QUARTER_OF_DAY)[:, None] / 365
        table[name] = scores(
            full, runs[name]["power_profile_mw"].to_numpy().reshape(len(full), -1, 24), weights.ravel()
        )
    points, calmest = runs[reductions[0]].sizes["point"], tsam.ExtremeConfig(min_period=["fleet"])
    table["tsam"] = scores(full, *by_tsam(full, points))
    table["tsam, calmest day"] = scores(full, *by_tsam(full, points - 1, extremes=calmest))
    spread = tsam.ClusterConfig(representation="distribution")
    table["tsam, distribution"] = scores(full, *by_tsam(full, points - 1, extremes=calmest, cluster=spread))
    print(pd.DataFrame(table).round(1).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
