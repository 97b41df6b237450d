"""Synthetic months against the months that followed their fit, from every origin since 2001.

    python -m benchmarks.later_months

The data are `brazil_monthly/` under WINDSCEN_TEST_DATA. Climatology is the fair baseline: Student's predictive
distribution from the fitted years' values of that month, or of that twelve-month mean.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import scoringrules
from scipy import stats

from windscen.models.monthly import memoryless, periodic

SCENARIOS = 300
FIRST_ORIGIN = 240  # months; January 2001, so that fits of every length are judged on the same months


def spread_over(table: pd.DataFrame, count: int) -> np.ndarray:
    """(month, series) for `count` columns at even steps."""
    return table.iloc[:, np.linspace(0, table.shape[1] - 1, count).astype(int)].to_numpy(float)


def _outcomes(months: np.ndarray) -> np.ndarray:
    """From twelve months on the last axis: the first, and their mean."""
    return np.stack([months[..., 0], months.mean(-1)])


def _forecasts(history: np.ndarray, rng: np.random.Generator, rivers: bool) -> dict[str, np.ndarray]:
    """By method, (outcome, series, scenario). `history` is (series, month)."""
    chance = periodic.Chance.draw(rng, SCENARIOS, 12, history.shape[1], periodic.LINGERING)
    models = [periodic.fit(own, floor=own.min() / 2 if rivers else None) for own in history]
    found = {"par": _outcomes(np.array([periodic.sample(model, chance) for model in models]))}
    if not rivers:
        weights = periodic.Chance.draw(rng, SCENARIOS, 12, history.shape[1], 0).weights
        found["newave"] = _outcomes(np.array([memoryless.sample(memoryless.fit(own), weights) for own in history]))
    past = _outcomes(history.reshape(len(history), -1, 12))
    years = past.shape[-1]
    student = stats.t.ppf((np.arange(SCENARIOS) + 0.5) / SCENARIOS, years - 1) * np.sqrt(1 + 1 / years)
    found["climatology"] = past.mean(-1, keepdims=True) + past.std(-1, ddof=1, keepdims=True) * student
    return found


def scores(values: np.ndarray, years: int, *, rivers: bool = False, step: int = 1) -> pd.DataFrame:
    """By method, the share inside the 90% band and the CRPS over climatology's. `values` is (month, series)."""
    rng, rows = np.random.default_rng(0), []
    values = values / values.mean(0)  # so that each river counts the same
    for origin in range(FIRST_ORIGIN, len(values) - 11, step):
        seen = _outcomes(values[origin : origin + 12].T)
        for method, drawn in _forecasts(values[origin - 12 * years : origin].T, rng, rivers).items():
            low, high = np.quantile(drawn, [0.05, 0.95], axis=-1)
            inside = ((low <= seen) & (seen <= high)).mean(1)
            rows.append([method, *inside, *scoringrules.crps_ensemble(seen, drawn, backend="numpy").mean(1)])
    columns = ["method", "band, month", "band, year", "CRPS, month", "CRPS, year"]
    table = pd.DataFrame(rows, columns=columns).groupby("method", sort=False).mean()
    table[columns[3:]] /= table.loc["climatology", columns[3:]]
    return table


def main() -> None:
    folder = Path(os.environ["WINDSCEN_TEST_DATA"]) / "brazil_monthly"
    wind = spread_over(pd.read_csv(folder / "wind.csv.gz", index_col=0), 24)
    flows = pd.read_csv(folder / "inflows.csv").pivot(index="time", columns="post", values="flow_m3s")
    tables = {("wind", years): scores(wind, years) for years in (5, 10, 20)}
    tables |= {("inflows", years): scores(flows.to_numpy(float), years, rivers=True) for years in (10, 20)}
    print(pd.concat(tables, names=["series", "years fitted"]).round(3).to_string())
    for years in (10, 20):
        under = flows < flows.rolling(12 * years).min().shift(12) / 2
        count = under[FIRST_ORIGIN:].to_numpy().sum()
        print(f"real months under half the low of the {years} years that ended a year earlier: {count}")


if __name__ == "__main__":
    main()
