"""The default generator of hourly years: one site's part, driven by the weather that the fleet shares.

A day's 24 normal scores are the year's anomaly, plus a regression on the day before, on the site's
running means and on the fleet's factors, plus the residuals of the historical day that the fleet drew.
"""

from dataclasses import dataclass, replace

import numpy as np

from windscen.models.common import calendar
from windscen.models.common.calendar import DAYS, HOURS, MONTH_OF_DAY, Days
from windscen.models.hourly import fleet_weather, seasonal_scores
from windscen.models.hourly.fleet_weather import FleetModel, Outline, Weather
from windscen.models.hourly.seasonal_scores import KNOTS, Marginals

_EVENING = slice(21, 24)  # the hours that say most about the next day
_DAY_MEAN = np.full((24, 1), 1 / 24)  # a product with it averages a day
_YEAR_COVERAGE = 0.7  # a year with less has no anomaly of its own
_MIN_SHARED_DAYS_PER_MONTH = 40  # with fewer days in the fleet's pool, a site cannot learn how it follows the factors
_STAND_IN_WINDOWS = (fleet_weather.SEASON_DAYS, 91, DAYS)  # a month, else a season, else any day
_SLOPE_KNOTS = [19, 29]  # the scores ±1.25, between which a marginal is nearly straight
# Resampled residuals pile up more often than real weather lets them, so scores beyond 3.25 count for less.
_TAIL_KNOTS = 11
_TAIL_DAMPING = 0.4
_WIDTH = 32  # of the sampler's state, padded: whole vector registers make its products a third faster
_BINS_PER_KNOT = 48  # bins of about 0.005 of a score, so that the look-up needs no interpolation
_BINS = (len(KNOTS) - 1) * _BINS_PER_KNOT
_BINS_PER_SCORE = _BINS / (KNOTS[-1] - KNOTS[0])


@dataclass(frozen=True)
class SiteModel:
    marginals: Marginals
    coefficients: np.ndarray  # (month, own state then the fleet's drivers, hour)
    residuals: np.ndarray  # (the fleet's pool, hour)
    starts: np.ndarray  # (pool days near New Year, own state)
    start_days: np.ndarray
    year_anomalies: np.ndarray  # (the fleet's years), scaled so that standard normal weights give the right spread
    shared_share: float  # of the pool, the days that this site has itself


def _without_year_anomalies(days: Days) -> tuple[Marginals, np.ndarray, dict[int, float]]:
    """The marginals, the scores less their year's mean, and that mean for each year that is nearly whole."""
    marginals, scores = seasonal_scores.fit(days)
    year, whole = days.year - days.year[0], days.whole
    weight = np.where(whole, marginals.deviation.mean(1)[days.day_of_year], 0)  # what a score is worth in m/s
    full = np.bincount(year, whole) >= _YEAR_COVERAGE * DAYS
    anomaly = np.bincount(year, weight * np.nan_to_num(scores.mean(1))) / np.bincount(year, weight).clip(1e-9)
    anomaly = np.where(full, anomaly - anomaly[full].mean(), 0) if full.sum() > 1 else np.zeros(len(full))
    scores -= anomaly[year, None].astype(np.float32)
    return marginals, scores, {int(days.year[0] + number): float(anomaly[number]) for number in np.flatnonzero(full)}


def outline(days: Days) -> Outline:
    calendar.require_enough(days)
    scores = _without_year_anomalies(days)[1]
    return Outline(days.first, np.column_stack([scores.mean(1), scores[:, _EVENING].mean(1)]))


def _stand_ins(wanted_days: np.ndarray, own_days: np.ndarray) -> np.ndarray:
    """For days of the year that the site lacks, positions of its own days in the same season, by a fixed draw."""
    for width in _STAND_IN_WINDOWS:
        members, size = calendar.window_members(own_days, width)
        if size.min() > 0:
            break
    return members[wanted_days, np.random.default_rng(0).integers(size[wanted_days])]


def fit(days: Days, fleet: FleetModel, pilot: Weather) -> SiteModel:
    """`pilot` is a block of weather on which to measure how much annual means vary without the years' anomalies."""
    calendar.require_enough(days)
    marginals, scores, anomalies = _without_year_anomalies(days)
    filled = np.nan_to_num(scores)
    whole = days.whole
    month = MONTH_OF_DAY[days.day_of_year]
    states = np.hstack([filled, fleet_weather.running_means(filled @ _DAY_MEAN)])
    usable = np.flatnonzero(whole[1:] & whole[:-1]) + 1  # whole days that follow a whole day
    pool = fleet.pool + fleet.first - days.first  # the fleet's pool, as rows of this site's history
    shared = np.isin(pool, usable)
    factors = fleet.residuals.shape[1]
    if np.bincount(month[pool[shared]], minlength=12).min() >= _MIN_SHARED_DAYS_PER_MONTH:
        usable, rows = pool[shared], fleet.pool[shared]
        drivers = np.hstack([fleet.states[rows, :factors], fleet.states[rows - 1]])
    else:
        drivers = np.zeros((len(usable), pilot.drivers.shape[2]))
    data = np.hstack([states[usable - 1], drivers]), filled[usable], month[usable]
    coefficients = fleet_weather.stable_regression(*data, _DAY_MEAN)
    position = np.where(shared, np.searchsorted(usable, pool), _stand_ins(fleet.pool_days, days.day_of_year[usable]))
    members, size = calendar.window_members(fleet.pool_days, fleet_weather.SEASON_DAYS)
    start_days = np.sort(members[-1, : size[-1]])
    model = SiteModel(
        marginals=marginals,
        coefficients=coefficients.astype(np.float32),
        residuals=fleet_weather.seasonal_residuals(*data, coefficients)[position],
        starts=states[usable[position[start_days]]].astype(np.float32),
        start_days=start_days,
        year_anomalies=np.zeros(len(fleet.years), np.float32),
        shared_share=float(shared.mean()),
    )
    return _with_year_anomalies(model, days, anomalies, fleet, pilot)


def _with_year_anomalies(
    model: SiteModel, days: Days, anomalies: dict[int, float], fleet: FleetModel, pilot: Weather
) -> SiteModel:
    """Scale the anomalies to supply the variance of annual means that weather alone does not."""
    departure = (days.speeds - model.marginals.mean[days.day_of_year]).mean(1)
    observed = [np.nanmean(departure[days.year == year]) for year in anomalies]
    pattern = np.array([anomalies.get(int(year), 0) for year in fleet.years])
    if len(observed) < 2 or not pattern.any():
        return model
    from_weather = (Sampler(model, fleet).sample(pilot).sum(1, dtype=np.uint32) / (100 * HOURS)).var(ddof=1)
    lacking = np.sqrt(max(np.var(observed, ddof=1) - from_weather, 0))
    scale = lacking / speed_per_score(model.marginals).mean()
    return replace(model, year_anomalies=(pattern / np.linalg.norm(pattern) * scale).astype(np.float32))


def speed_per_score(marginals: Marginals) -> np.ndarray:
    """For each month, about how much one more normal score adds to the speed [m/s]."""
    rise = np.diff(marginals.quantiles[..., _SLOPE_KNOTS]).mean((1, 2)) / np.ptp(KNOTS[_SLOPE_KNOTS])
    return rise * np.bincount(MONTH_OF_DAY, marginals.deviation.mean(1)) / calendar.MONTH_LENGTHS


def _speed_table(quantiles: np.ndarray) -> np.ndarray:
    """Standardised speeds as (month, hour × bin of the score)."""
    quantiles = quantiles.copy()
    for tail, edge in ((slice(None, _TAIL_KNOTS), _TAIL_KNOTS), (slice(-_TAIL_KNOTS, None), -_TAIL_KNOTS - 1)):
        quantiles[..., tail] = quantiles[..., [edge]] + _TAIL_DAMPING * (quantiles[..., tail] - quantiles[..., [edge]])
    within = ((np.arange(_BINS_PER_KNOT) + 0.5) / _BINS_PER_KNOT).astype(np.float32)
    return (quantiles[..., :-1, None] + np.diff(quantiles)[..., None] * within).reshape(12, 24 * _BINS)


def _widened(values: np.ndarray) -> np.ndarray:
    wide = np.zeros((*values.shape[:-1], _WIDTH), np.float32)
    wide[..., : values.shape[-1]] = values
    return wide


def _by_day(values: np.ndarray) -> np.ndarray:
    """A view in which the 24 hours of the last axis are one item, which NumPy copies three times as fast."""
    return values.view(f"V{24 * values.itemsize}")[..., 0]


class Sampler:
    """A site's model laid out for speed: each day is two small matrix products and two look-ups, all in cache.

    The state is counted in bins of the speed table. Its last value is always one, and carries the day's constant.
    """

    def __init__(self, model: SiteModel, fleet: FleetModel) -> None:
        self._model = model
        own = model.starts.shape[1]
        step, entry = fleet_weather.transitions(model.coefficients[:, :own], _DAY_MEAN)
        entry = _widened(entry * _BINS_PER_SCORE)
        self._step = np.zeros((DAYS, _WIDTH, _WIDTH), np.float32)
        self._step[:, :own, :own] = step[MONTH_OF_DAY]
        self._step[:, -1] = -fleet_weather.pool_means(model.residuals, fleet.pool_days) @ entry
        self._step[:, -1, -1] = 1
        self._drive = model.coefficients[:, own:] @ entry
        self._shocks = model.residuals @ entry
        self._table = _speed_table(model.marginals.quantiles)

    def sample(self, weather: Weather, shift: np.ndarray | None = None) -> np.ndarray:
        """Speeds as (scenario, hour of the year), in whole hundredths of m/s.

        `shift` is added to the normal scores of each (scenario, day).
        """
        model, count = self._model, len(weather.start)
        state = _widened(model.starts[np.searchsorted(model.start_days, weather.start)] * _BINS_PER_SCORE)
        state[:, -1] = 1
        # Whole arrays, as NumPy is several times slower against a scalar or a short row.
        lowest = np.tile(np.arange(24, dtype=np.float32) * _BINS, (count, 1))
        highest = lowest + (_BINS - 1)
        anomaly = weather.year_weights @ model.year_anomalies
        origin = (lowest + (anomaly[:, None] - KNOTS[0]) * _BINS_PER_SCORE).astype(np.float32)
        mean = 100 * model.marginals.mean + np.float32(0.5)  # the half makes the cast to whole numbers round
        deviation = 100 * model.marginals.deviation
        years = np.empty((count, DAYS, 24), np.uint16)
        # Every step writes into these, which stay in cache.
        following, term = np.empty_like(state), np.empty_like(state)
        bins, speeds, spread = (np.empty_like(origin) for _ in range(3))
        places, rounded = np.empty(bins.shape, np.intp), np.empty(bins.shape, np.uint16)
        same_day = np.repeat(np.arange(DAYS), count).reshape(DAYS, count)
        hours, next_hours, day_bins, day_speeds, year_days = map(
            _by_day, (state[:, :24], following[:, :24], bins, rounded, years)
        )
        for day, month in enumerate(MONTH_OF_DAY.tolist()):
            np.dot(state, self._step[day], out=following)
            state, following, hours, next_hours = following, state, next_hours, hours
            state += np.dot(weather.drivers[day], self._drive[month], out=term)
            state += self._shocks.take(weather.days[day], 0, term, "clip")
            day_bins[:] = hours
            bins += origin
            if shift is not None:
                bins += (shift[:, day, None] * _BINS_PER_SCORE).astype(np.float32)
            places[:] = np.minimum(np.maximum(bins, lowest, out=bins), highest, out=bins)
            self._table[month].take(places, None, speeds, "clip")
            speeds *= deviation.take(same_day[day], 0, spread, "clip")
            speeds += mean.take(same_day[day], 0, spread, "clip")
            rounded[:] = np.abs(speeds, out=speeds)  # a wind that passes through calm blows the other way
            year_days[:, day] = day_speeds
        return years.reshape(count, HOURS)
