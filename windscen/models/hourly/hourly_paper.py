"""The hourly paper's generator: GEV daily means, then normal hourly shares, each with its autoregression.

Section 2 of the paper. A day's mean is the seasonal mean times a noise (equation 1), and an hour's speed is
24 times the day's mean times that hour's share (equation 7).
"""

from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit
from windscen.models.common import autoregression, calendar
from windscen.models.common.autoregression import Autoregression
from windscen.models.common.calendar import DAYS, HOURS, MONTH_OF_DAY, Days
from windscen.models.hourly import gev, goodness_of_fit

WINDOW_DAYS = 24  # the paper's window around each day of the year
# BIC picks the orders. These bounds leave it ample room beyond the paper's AR(3) and AR(44).
MAX_DAILY_ORDER = 30
MAX_HOURLY_ORDER = 96
_MIN_DAILY_MEAN = 0.01  # m/s; shares divide by the day's mean
_MAX_DAILY_MEAN = 60  # m/s; a GEV with a positive shape has no upper bound
_MAX_HUNDREDTHS = 9999  # of m/s, so that a day whose wind falls in one hour cannot overflow the result


@dataclass(frozen=True)
class PaperModel:
    seasonal_mean: np.ndarray  # (day of year)
    noise: gev.Gev
    daily: Autoregression
    median: np.ndarray  # (month), between low and high days
    share_mean: np.ndarray  # (month, low or high, hour)
    share_deviation: np.ndarray
    hourly: Autoregression


def _smoothed(values: np.ndarray, day: np.ndarray) -> np.ndarray:
    return calendar.window_sums(values, day, WINDOW_DAYS) / calendar.window_sums(np.ones(len(day)), day, WINDOW_DAYS)


def adjust_to_mast(days: Days, mast: np.ndarray) -> Days:
    """Equations 14 to 16. `mast` has the measured mean of each of the days, NaN where there is none.

    They adjust the day's mean, and each hour keeps its share of the day.
    The slope is the mast's deviation over the reanalysis's; the paper prints equation 15 upside down.
    """
    both = days.whole & ~np.isnan(mast)
    day = days.day_of_year[both]
    count = calendar.window_sums(np.ones(len(day)), day, WINDOW_DAYS)
    if count.min() < WINDOW_DAYS / 2:
        month = calendar.MONTH_NAMES[MONTH_OF_DAY[count.argmin()]]
        raise CannotFit(f"its mast shares too few days of {month} with the reanalysis to adjust it day by day")
    series = mast[both], days.speeds[both].mean(1, dtype=float)
    means = [_smoothed(values, day) for values in series]
    deviations = [
        np.sqrt((_smoothed(values**2, day) - mean**2).clip(1e-6)) for values, mean in zip(series, means, strict=True)
    ]
    slope = deviations[0] / deviations[1]
    intercept = means[0] - slope * means[1]
    daily = days.speeds.mean(1, dtype=float, keepdims=True)
    adjusted = slope[days.day_of_year, None] * daily + intercept[days.day_of_year, None]
    shares = np.divide(days.speeds, daily, out=np.ones(days.speeds.shape), where=daily != 0)
    return Days(days.first, (adjusted.clip(0) * shares).astype(np.float32))


def fit(days: Days) -> PaperModel:
    calendar.require_enough(days)
    whole = days.whole
    speeds, day = days.speeds[whole].astype(float), days.day_of_year[whole]
    daily, month = speeds.mean(1).clip(_MIN_DAILY_MEAN), MONTH_OF_DAY[day]
    members, count = calendar.window_members(day, WINDOW_DAYS)
    if count.min() < WINDOW_DAYS:
        raise CannotFit(f"its history has too few days around day {count.argmin() + 1} of the year")
    seasonal_mean = _smoothed(daily, day)
    ratio = daily / seasonal_mean[day]  # γ of equation 1
    noise = gev.fit(np.where(np.arange(members.shape[1]) < count[:, None], ratio[members], np.nan))
    scores = np.full(len(whole), np.nan)
    scores[whole] = gev.Gev(noise.location[day], noise.scale[day], noise.shape[day]).to_normal(ratio)

    median = np.array([np.median(daily[month == number]) for number in range(12)])
    group = 2 * month + (daily > median[month])  # equation 10: each month has its low days and its high days
    shares = speeds / (24 * daily[:, None])  # ξ of equation 7
    # A class with fewer than two days has no deviation, and takes its whole month.
    samples = [
        shares[group == number] if (group == number).sum() > 1 else shares[month == number // 2] for number in range(24)
    ]
    mean = np.array([sample.mean(0) for sample in samples])
    deviation = np.array([sample.std(0, ddof=1) for sample in samples]).clip(1e-9)
    standard = np.full(days.speeds.shape, np.nan)
    standard[whole] = (shares - mean[group]) / deviation[group]  # equation 12
    return PaperModel(
        seasonal_mean=seasonal_mean,
        noise=noise,
        daily=autoregression.fit(scores, MAX_DAILY_ORDER),  # equation 5
        median=median,
        share_mean=mean.reshape(12, 2, 24),
        share_deviation=deviation.reshape(12, 2, 24),
        hourly=autoregression.fit(standard.ravel(), MAX_HOURLY_ORDER),  # equation 11
    )


def distances(model: PaperModel, days: Days) -> tuple[np.ndarray, np.ndarray]:
    """Kolmogorov-Smirnov distances of the history from the model, as in the paper's figures 4 and 9.

    They are of each day of the year's GEV, and of the shares' normals as (month, low or high, hour).
    """
    speeds, day = days.speeds[days.whole].astype(float), days.day_of_year[days.whole]
    daily, month = speeds.mean(1).clip(_MIN_DAILY_MEAN), MONTH_OF_DAY[day]
    members, count = calendar.window_members(day, WINDOW_DAYS)
    ratios = np.where(np.arange(members.shape[1]) < count[:, None], (daily / model.seasonal_mean[day])[members], np.nan)
    of_days = goodness_of_fit.kolmogorov_smirnov(model.noise.to_normal(ratios.T).T)
    shares, high = speeds / (24 * daily[:, None]), (daily > model.median[month]).astype(int)
    scores = (shares - model.share_mean[month, high]) / model.share_deviation[month, high]
    of_shares = np.full((12, 2, 24), np.nan)
    for group in np.unique(2 * month + high):
        of_shares[divmod(group, 2)] = goodness_of_fit.kolmogorov_smirnov(scores[2 * month + high == group].T)
    return of_days, of_shares


def sample(model: PaperModel, rng: np.random.Generator, count: int) -> np.ndarray:
    """Speeds as (scenario, hour of the year), in whole hundredths of m/s."""
    scores = next(autoregression.stretches(model.daily, rng, count, DAYS))
    daily = (model.noise.from_normal(scores.T.astype(float)) * model.seasonal_mean).clip(0, _MAX_DAILY_MEAN).T
    totals = (24 * 100 * daily).astype(np.float32)  # each day's sum, in hundredths
    high = (daily > model.median[MONTH_OF_DAY, None]).astype(np.float32)
    classes = np.stack([1 - high, high], 1)  # (day, low or high, scenario): a product with it picks a profile
    mean, deviation = (
        values.transpose(0, 2, 1).astype(np.float32) for values in (model.share_mean, model.share_deviation)
    )
    years = np.empty((count, DAYS, 24), np.uint16)
    for day, shares in zip(range(DAYS), autoregression.stretches(model.hourly, rng, count, 24), strict=False):
        shares *= deviation[MONTH_OF_DAY[day]] @ classes[day]
        shares += mean[MONTH_OF_DAY[day]] @ classes[day]
        np.maximum(shares, 1e-9, out=shares)
        shares *= totals[day] / shares.sum(0)  # equations 9 and 7
        shares += 0.5  # so that the cast to whole numbers rounds
        years[:, day] = np.minimum(shares, _MAX_HUNDREDTHS, out=shares).T
    return years.reshape(count, HOURS)
