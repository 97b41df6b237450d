"""What synthetic years are judged by. Years are (year, 8760), with NaN in a history's gaps."""

import math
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
_LINKED_HOURS = 6500  # at most; enough for correlations to about 0.01, and few enough to hold for every site
FIGURES = (
    "mean",
    "deviation",
    "off_share",
    "off_spell",
    "ramp",
    "midnight_ramp",
    "q3aia",
    "month_spread",
    "year_spread",
)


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


def count_by_year(holds: np.ndarray) -> np.ndarray:
    return np.array([np.count_nonzero(year) for year in holds])  # ten times as fast as with `axis`


def whole_years(years: np.ndarray) -> np.ndarray:
    """Which years are known well enough to have a mean."""
    return count_by_year(~np.isnan(years)) > _WHOLE_YEAR_SHARE * years.shape[1]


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


def _mean(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Scenarios have no gaps, and `nanmean` takes several times as long."""
    mean = values.mean(axis)
    return np.nanmean(values, axis) if np.isnan(mean).any() else mean


def _summarise(years: np.ndarray) -> Summary:
    anomalies = years - _mean(years, 0)
    whole = whole_years(years)
    if whole.sum() >= MIN_YEARS:
        kept = slice(whole.argmax(), len(whole) - whole[::-1].argmax())
        years, whole = years[kept], whole[kept]
    daily = years.reshape(-1, DAYS, 24) @ np.full(24, 1 / 24, years.dtype)
    months = np.stack([_mean(daily[:, month == MONTH_OF_DAY], 1) for month in range(12)], 1)
    annual, mean = _mean(daily[whole], 1), _mean(daily)
    ramps = np.diff(years, prepend=years[:, :1])  # the first, which has no hour before it, is left out below
    ramp_by_hour = _by_hour(abs(ramps), first=1)
    off = is_off(years)
    spells = spell_lengths(off)
    lasting = np.bincount(spells.clip(max=LONGEST_SPELL), minlength=LONGEST_SPELL + 1)[:0:-1].cumsum()[::-1]
    covariance = autoregression.sample_autocovariance(anomalies.ravel(), LAST_LAG)
    figures = {
        "mean": mean,
        "deviation": np.sqrt(_mean((years - mean) ** 2)),
        "off_share": np.count_nonzero(off) / count_by_year(~np.isnan(years)).sum(),
        "off_spell": spells.mean() if len(spells) else np.nan,
        "ramp": ramp_by_hour.mean(),
        "midnight_ramp": ramp_by_hour[0],
        "q3aia": np.nanquantile(reduction.daily_swing(years), 0.75),
        "month_spread": np.nanmean(np.nanstd(months, 0, ddof=1)),
        "year_spread": annual.std(ddof=1) if len(annual) > 1 else np.nan,
    }
    stride = 1 + 24 * math.ceil(len(anomalies) * DAYS / _LINKED_HOURS)  # it passes through every hour of the day
    return Summary(
        figures={name: float(figures[name]) for name in FIGURES},
        speed_density=_density(years, SPEED_BINS),
        ramp_density=_density(ramps[:, 1:], RAMP_BINS),
        monthly_means=_mean(months, 0),
        daily_cycle=_by_hour(years),
        ramp_by_hour=ramp_by_hour,
        correlogram=covariance / covariance[0],
        spells_longer=lasting / np.float64(len(spells)),
        annual_means=annual,
        anomalies=anomalies[:, ::stride].astype(np.float16),
    )


def _by_hour(years: np.ndarray, first: int = 0) -> np.ndarray:
    """The mean at each hour of the day, from hour `first` of the year on."""
    typical = _mean(years, 0).astype(float)
    typical[:first] = np.nan
    return np.nanmean(typical.reshape(DAYS, 24), 0)


def _density(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The edges are evenly spaced, so counting takes a fifth of the time of `numpy.histogram`."""
    width, count = float(edges[1] - edges[0]), len(edges) - 1
    places = (values - float(edges[0] - width)) * (1 / width)  # from 1; gaps and outliers go to either end
    counts = np.bincount(np.fmin(np.fmax(places, 0), count + 1).astype(np.intp).ravel(), minlength=count + 2)[1:-1]
    return counts / (counts.sum() * width)
