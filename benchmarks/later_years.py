"""How often later years fall under P90 and P99, from every origin.

    python -m benchmarks.later_years

The data are `brazil_monthly/` under WINDSCEN_TEST_DATA. Energy is each farm's monthly wind through the Northeast's
transfer function, taken as exact, so only the uncertainty of the years is tried.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.models.longterm import exceedance
from windscen.models.monthly.transfer import Line

NORTHEAST = Line(-0.318, 0.1076)
LATER_YEARS = 10
SHOWN = [exceedance.LEVELS.index(level) for level in (90, 99)]


def yearly_energy(wind: pd.DataFrame) -> np.ndarray:
    """(year, farm), from monthly wind over whole years."""
    return NORTHEAST(wind.to_numpy()).clip(0, 1).reshape(-1, 12, wind.shape[1]).mean(1)


def breaches(energy: np.ndarray, years: int) -> pd.Series:
    """The share of the (up to) ten years after each record of that length which fall under its P90 and P99."""
    under = []
    for origin in range(years, len(energy)):
        record, later = energy[origin - years : origin], energy[origin : origin + LATER_YEARS]
        mean = record.mean(0)
        uncertain = mean * exceedance.predictive(record.std(0, ddof=1) / mean, years, 0).T
        levels = np.vstack([exceedance.empirical(record)[SHOWN], uncertain[SHOWN]])
        under.append(later[:, None] < levels)
    names = ["P90, empirical", "P99, empirical", "P90, all uncertainty", "P99, all uncertainty"]
    return pd.Series(np.concatenate(under).mean((0, 2)), names)


if __name__ == "__main__":
    file = Path(os.environ["WINDSCEN_TEST_DATA"]) / "brazil_monthly/wind.csv.gz"
    farms = yearly_energy(pd.read_csv(file, index_col=0))
    print((100 * pd.DataFrame({years: breaches(farms, years) for years in (3, 5, 10, 20, 30)})).round(1).T.to_string())
