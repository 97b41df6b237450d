"""Scoring synthetic months against those that were observed but not fitted."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.models.common.point_scores import FORECAST_SCORES, forecast_scores
from windscen.store.runs.run_store import RunArray


def _scenario_means(group: int, array: RunArray) -> np.ndarray:
    sums = [array.read((group, column, 0)).sum(1, dtype=float) for column in range(array.spec.grid[1])]
    return np.sum(sums, axis=0) / array.spec.shape[1]


def held_out_scores(compute: Compute, array: RunArray, fitted: pd.DataFrame, later: pd.DataFrame) -> xr.Dataset:
    """How the scenarios' mean, and each month's historical mean, forecast the months that were held out."""
    means = np.concatenate(compute.map("Scoring", _scenario_means, range(array.spec.grid[0]), array))
    climatology = fitted.groupby(fitted.index.month).mean().loc[later.index.month].to_numpy().T
    scores = [
        [forecast_scores(own, seen) for own in pair]
        for *pair, seen in zip(means, climatology, later.to_numpy().T, strict=True)
    ]
    dataset = xr.Dataset(
        {name: (("site", "forecaster"), [[one[name] for one in pair] for pair in scores]) for name in FORECAST_SCORES}
    )
    observed = (("site", "time"), later.to_numpy(np.float32).T, {"units": "m s-1"})
    return dataset.assign(observed_wind_speed=observed).assign_coords(forecaster=["model", "climatology"])
