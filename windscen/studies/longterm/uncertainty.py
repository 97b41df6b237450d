"""All that is uncertain in a site's yearly energy."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.models.longterm import exceedance
from windscen.models.longterm.exceedance import HOURS_IN_YEAR
from windscen.studies.longterm.guarantee_sites import Production

COMPONENTS = ("year to year", "measurement", "regression", "long term", "power model")
_MIN_SHARE_OF_YEAR = 0.95  # with less, a mean shows the seasons that are missing


@dataclass(frozen=True)
class WindRecord:
    """What stands behind a site's years of wind. Deviations are shares of the mean wind."""

    real_years: int | None = None  # None where the years are themselves the real ones
    between_years: float = 0.0  # of those real years
    regression: float = 0.0

    @classmethod
    def of(cls, site: xr.Dataset) -> "WindRecord":
        """From one site of an `extend` or an hourly run."""
        if site.attrs["kind"] == "extend":
            # The regression errs in the long-term mean, and again in any one year, which its drawn residuals do not.
            mast_years = float(site["fitted_hours"]) / HOURS_IN_YEAR
            return cls(regression=float(site["regression_uncertainty"]) * np.sqrt(1 + mast_years))
        history = site["history_wind_speed"].to_numpy()
        known = np.isfinite(history)
        whole = np.nanmean(history[known.mean(1) > _MIN_SHARE_OF_YEAR], axis=1)
        return cls(
            real_years=max(exceedance.MIN_YEARS, round(known.sum() / HOURS_IN_YEAR)),
            between_years=float(whole.std(ddof=1) / whole.mean()) if len(whole) > 1 else 0.0,
        )


@dataclass(frozen=True)
class Uncertain:
    levels: np.ndarray  # at `exceedance.LEVELS`
    deviations: np.ndarray  # of `COMPONENTS`, as shares of the mean


def of_energy(annual: np.ndarray, production: Production, record: WindRecord, measurement: float) -> Uncertain:
    """`annual` has the years' production, with gaps. `measurement` is a share of the wind."""
    annual = annual[np.isfinite(annual)]
    years, sensitivity = record.real_years or len(annual), abs(production.sensitivity)
    # Some methods' synthetic years vary less than the real years that they were fitted on.
    between_years = max(annual.std(ddof=1) / annual.mean(), sensitivity * record.between_years)
    of_measurement = sensitivity * measurement * (1 - production.learnt_share)
    of_regression = sensitivity * record.regression
    long_term = between_years * np.sqrt(exceedance.widening(years) ** 2 - 1)
    others = np.linalg.norm([of_measurement, of_regression, production.power_uncertainty])
    return Uncertain(
        levels=annual.mean() * exceedance.predictive(between_years, years, float(others)),
        deviations=np.array([between_years, of_measurement, of_regression, long_term, production.power_uncertainty]),
    )
