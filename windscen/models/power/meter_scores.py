"""Estimates of power against the meter. Series are shares of capacity, NaN where there is nothing to compare."""

import numpy as np

from windscen.models.common.series import hats

SCORES = ("energy_error", "hourly_rmse", "monthly_rmse", "deviation_ratio", "ramp_ratio")
LEAST_HOURS_IN_MONTH = 100
_CURVE_KNOTS = 15
# What no fit on the past can see: wear, upkeep, new neighbours' wakes, and drift in the reanalysis.
_LATER_YEARS = 0.04
_MONTHS_PER_INDEPENDENT_ERROR = 4.0  # months' errors come in spells, and fitted seasons hide a part of them
_UNSEEN_SEASONS = 0.10


def single_curve(speed: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best broken line from wind to power, as its points: the baseline that knows no hour or season."""
    knots = np.unique(np.quantile(speed, np.linspace(0, 1, _CURVE_KNOTS)))
    return knots, np.linalg.lstsq(hats(speed, knots).T, observed)[0]


def by_month(values: np.ndarray, month: np.ndarray) -> np.ndarray:
    """The mean of each month's known hours, where they are enough."""
    hours = np.bincount(month, np.isfinite(values))
    return np.where(hours >= LEAST_HOURS_IN_MONTH, np.bincount(month, np.nan_to_num(values)) / hours.clip(1), np.nan)


def _rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(errors**2))) if np.isfinite(errors).any() else np.nan


def of_months(made: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    both = np.isfinite(made + observed)
    if not observed[both].sum() > 0:
        return {}
    return {"energy_error": float(made[both].sum() / observed[both].sum() - 1), "monthly_rmse": _rmse(made - observed)}


def of_hours(made: np.ndarray, varied: np.ndarray, observed: np.ndarray, month: np.ndarray) -> dict[str, float]:
    """`made` is judged by its errors; `varied`, which may carry residuals, by its deviation and its ramps."""
    both = np.isfinite(made + observed)
    if not both.any() or not observed[both].std() > 0:
        return {}
    steps = both[1:] & both[:-1]
    observed_ramps = abs(np.diff(observed)[steps]).sum()
    return {
        "energy_error": of_months(made, observed)["energy_error"],
        "hourly_rmse": _rmse(made - observed),
        "monthly_rmse": _rmse(by_month(made - observed, month)),
        "deviation_ratio": float(varied[both].std() / observed[both].std()),
        "ramp_ratio": float(abs(np.diff(varied)[steps]).sum() / observed_ramps) if observed_ramps else np.nan,
    }


def level_uncertainty(made: np.ndarray, observed: np.ndarray, *, every_season: bool) -> float:
    """The standard deviation of the model's long-run energy, as a share of it, from its fitted months."""
    errors = (made - observed)[np.isfinite(made + observed)]
    sampling = _rmse(errors) / np.nanmean(observed) * np.sqrt(_MONTHS_PER_INDEPENDENT_ERROR / max(len(errors), 1))
    return float(np.linalg.norm([_LATER_YEARS, np.nan_to_num(sampling), 0 if every_season else _UNSEEN_SEASONS]))
