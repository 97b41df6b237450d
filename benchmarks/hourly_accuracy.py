"""Synthetic years against the 41 nodes of `merra2_northeast`: on the fitted years, and on years left out.

Run as `python -m benchmarks.hourly_accuracy`, with WINDSCEN_TEST_DATA set.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.models.common.calendar import DAYS, HOURS, Days
from windscen.models.hourly import fleet_weather, hourly_paper, persistent, year_statistics

YEARS = np.arange(2013, 2022)
LEFT_OUT = (YEARS[:3], YEARS[3:6], YEARS[6:])
SCENARIOS = 250
_CALM_SHARE = 0.1  # of the fitted hours; a node's own level, since windy nodes are seldom below 4 m/s


def nodes() -> list[Days]:
    path = Path(os.environ["WINDSCEN_TEST_DATA"]) / "merra2_northeast/reanalysis.parquet"
    table = pd.read_parquet(path, columns=["site", "time", "wind_speed"])
    speeds = table.pivot(index="time", columns="site", values="wind_speed")["2013-01-01 03:00":"2022-01-01 02:00"]
    first = int(np.datetime64("2013-01-01").astype(int))
    return [Days(first, node.reshape(-1, 24)) for node in speeds.to_numpy("f4").round(2).T]


def figures(years: np.ndarray, calm: float) -> dict[str, float]:
    days = years.reshape(-1, DAYS, 24)
    return {
        "mean": years.mean(),
        "deviation": years.std(),
        "OFF share": year_statistics.is_off(years).mean(),
        "OFF spell": year_statistics.spell_lengths(year_statistics.is_off(years)).mean(),
        "spell below 4 m/s": year_statistics.spell_lengths(years < year_statistics.OFF_BELOW).mean(),
        "calm spell": year_statistics.spell_lengths(years < calm).mean(),
        "ramp": abs(np.diff(years)).mean(),
        "midnight ramp": abs(days[:, 1:, 0] - days[:, :-1, 23]).mean(),
        "spread of years": years.mean(1).std(ddof=1),
    }


def compare(histories: list[Days], fitted_years: np.ndarray, judged_years: np.ndarray) -> pd.DataFrame:
    """Each generator's relative errors by node, and the share of the judged years inside its 90% band."""
    fitted = [
        Days(days.first, np.where(np.isin(days.year, fitted_years)[:, None], days.speeds, np.nan)) for days in histories
    ]
    rng = np.random.default_rng(1)
    fleet = fleet_weather.fit([persistent.outline(days) for days in fitted])
    pilot, weather = (fleet_weather.sample(fleet, rng, SCENARIOS) for _ in range(2))
    rows = []
    for node, (days, whole) in enumerate(zip(fitted, histories, strict=True)):
        calm, judged = np.nanquantile(days.speeds, _CALM_SHARE), whole.as_years(judged_years)
        truth, annual = pd.Series(figures(judged, calm)), judged.mean(1)
        made = {
            "fitted years": days.as_years(fitted_years),
            "paper": hourly_paper.sample(hourly_paper.fit(days), rng, SCENARIOS) / np.float32(100),
            "persistent": persistent.Sampler(persistent.fit(days, fleet, pilot), fleet).sample(weather)
            / np.float32(100),
        }
        for name, years in made.items():
            low, high = np.quantile(years.reshape(-1, HOURS).mean(1), [0.05, 0.95])
            inside = {"annual means in the 90% band": np.mean((annual >= low) & (annual <= high))}
            rows.append({"method": name, "node": node, **(pd.Series(figures(years, calm)) / truth - 1), **inside})
    return 100 * pd.DataFrame(rows).set_index(["method", "node"]).sort_index()


def main() -> None:
    histories = nodes()
    errors = compare(histories, YEARS, YEARS).drop("fitted years").groupby("method")
    print("All nine years fitted: error over the nodes (%)")
    print(errors.agg(["min", "median", "max"]).T.unstack().round(1).to_string())
    folds = pd.concat(compare(histories, np.setdiff1d(YEARS, left_out), left_out) for left_out in LEFT_OUT)
    folds = folds.drop(columns="spread of years")  # three years cannot measure it
    print("\nThree years left out in turn: mean absolute error, then mean error (%)")
    print(
        pd.concat([folds.abs().groupby("method").mean().T, folds.groupby("method").mean().T], axis=1)
        .round(1)
        .to_string()
    )


if __name__ == "__main__":
    main()
