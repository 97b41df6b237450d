"""What synthetic years are judged by. Years are (year, 8760), with NaN in a history's gaps."""

import warnings
from dataclasses import dataclass

import numpy as np

from windscen.models.common import autoregression
from windscen.models.common.calendar import DAYS, MIN_YEARS, MONTH_OF_DAY
from windscen.models.hourly import reduction

OFF_BELOW, OFF_ABOVE = 4.0, 11.0  # m/s; the paper's definition of an OFF hour
SPEED_BINS = np.arange(0, 40.5, 0.5) - 0.005  # edges between the hundredths that speeds are stored in
RAMP_BINS = np.arange(-10.1, 10.2, 0.2) + 0.005
LONGEST_SPELL = 48  # hours, in the plot of OFF spells
LAST_LAG = 120  # hours, in the correlogram
_WHOLE_YEAR_SHARE = 0.9  # a year with fewer of its hours may lack much of a season
_MOST_ANOMALY_YEARS = 45  # about a reanalysis's length; more years would only cost time and memory
_LINK_STRIDE = 25  # a sample of hours that passes through every hour of the day


@dataclass(frozen=True)
class Summary:
    figures: dict[str, float]
    speed_density: np.ndarray
    ramp_density: np.ndarray
    monthly_means: np.ndarray
    daily_cycle: np.ndarray
    ramp_by_hour: np.ndarray
    correlogram: np.ndarray
    spells_longer: np.ndarray  # share of OFF spells that last at least 1, 2, ... hours
    annual_means: np.ndarray
    anomalies: np.ndarray  # (year, sampled hour), for correlations between sites


def whole_years(years: np.ndarray) -> np.ndarray:
    """Which years are known well enough to have a mean."""
    return (~np.isnan(years)).mean(1) > _WHOLE_YEAR_SHARE


def is_off(years: np.ndarray) -> np.ndarray:
    return (years < OFF_BELOW) | (years > OFF_ABOVE)


def spell_lengths(holds: np.ndarray) -> np.ndarray:
    """The hours that each unbroken spell of a condition lasts, with the years laid end to end."""
    edges = np.flatnonzero(np.diff(holds.ravel(), prepend=False, append=False))
    return edges[1::2] - edges[::2]


def summarise(years: np.ndarray) -> Summary:
    """A part year at either end would tilt every figure toward its season, so only the anomalies count it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # means of a history's empty months
        return _summarise(years)


def _summarise(years: np.ndarray) -> Summary:
    anomalies = (years - np.nanmean(years, 0))[:_MOST_ANOMALY_YEARS]
    whole = whole_years(years)
    if whole.sum() >= MIN_YEARS:
        years = years[whole.argmax() : len(whole) - whole[::-1].argmax()]
    days, known = years.reshape(-1, DAYS, 24), ~np.isnan(years)
    daily = days.mean(2)
    months = np.stack([np.nanmean(daily[:, month == MONTH_OF_DAY], 1) for month in range(12)], 1)
    annual = np.nanmean(daily[whole_years(years)], 1)
    ramps = np.diff(years, prepend=np.float32(np.nan))
    ramp_by_hour = np.nanmean(abs(ramps).reshape(-1, 24), 0, dtype=float)
    off = is_off(years)
    spells = spell_lengths(off)
    covariance = autoregression.sample_autocovariance(anomalies.ravel(), LAST_LAG)
    figures = {
        "mean": np.nanmean(daily, dtype=float),
        "deviation": np.nanstd(years, dtype=float),
        "off_share": off.sum() / known.sum(),
        "off_spell": spells.mean() if len(spells) else np.nan,
        "ramp": ramp_by_hour.mean(),
        "midnight_ramp": ramp_by_hour[0],
        "q3aia": np.nanquantile(reduction.daily_swing(years), 0.75),
        "month_spread": np.nanmean(np.nanstd(months, 0, ddof=1)),
        "year_spread": annual.std(ddof=1) if len(annual) > 1 else np.nan,
    }
    return Summary(
        figures={name: float(value) for name, value in figures.items()},
        speed_density=_density(years, SPEED_BINS),
        ramp_density=_density(ramps, RAMP_BINS),
        monthly_means=np.nanmean(months, 0),
        daily_cycle=np.nanmean(days, (0, 1), dtype=float),
        ramp_by_hour=ramp_by_hour,
        correlogram=covariance / covariance[0],
        spells_longer=(spells[:, None] > np.arange(LONGEST_SPELL)).mean(0),
        annual_means=annual,
        anomalies=anomalies[:, ::_LINK_STRIDE].astype(np.float16),
    )


def _density(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The edges are evenly spaced, and NumPy is faster when given only their number and range."""
    return np.histogram(values[~np.isnan(values)], len(edges) - 1, (edges[0], edges[-1]), density=True)[0]
