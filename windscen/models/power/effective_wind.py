"""Capacity factor as one rising curve of an effective wind.

    capacity factor = g(v + Σ β_k x_k)

v is the reanalysis speed, and g a broken line. The terms x_k say how the farm's wind departs from v: waves of the
hour and the season, the same waves times v, and, with context, the speeds around the hour and the direction.
g and β are fitted together by Gauss-Newton steps on the squared error, with a ridge on β.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from windscen.models.common import series
from windscen.models.common.calendar import LEAP_DAYS
from windscen.models.power.weather import Weather, waves

_DAILY = waves(np.arange(24) / 24, 4)  # sea breezes and night jets are too sharp for fewer harmonics
_YEARLY = waves(np.arange(LEAP_DAYS) / LEAP_DAYS, 2)  # with more, one year's weather passes for its seasons
_KNOT_QUANTILES = np.array([0.001, *np.linspace(0.02, 0.98, 8), 0.999])
_STEPS = 4  # a fifth changes the error by less than 0.1%
_TYPICAL_DEVIATION = 2.0  # m/s; puts the terms that multiply v on the scale of the others
_LONGEST_UNSEEN_DAYS = 100  # of the calendar; across a longer gap, seasonal waves would swing freely
_ROWS_AT_ONCE = 20_000

# Each ridge is worth that many hours that show no effect. Seasonal terms have the fewest independent cases.
_RIDGE_HOUR, _RIDGE_SEASON, _RIDGE_NEARBY, _RIDGE_DIRECTION = 60.0, 300.0, 100.0, 300.0


@dataclass(frozen=True)
class EffectiveWind:
    seasonal: bool
    with_context: bool
    centre: float  # the mean speed of the fitted hours
    coefficients: np.ndarray  # β
    knots: np.ndarray  # of g, in m/s
    levels: np.ndarray  # of g, as shares of capacity


def covers_the_seasons(day: np.ndarray) -> bool:
    seen = np.unique(day)
    return bool(np.diff(seen, append=seen[0] + LEAP_DAYS).max() <= _LONGEST_UNSEEN_DAYS)


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None] * second).reshape(-1, first.shape[1])


def _terms(model: EffectiveWind, weather: Weather, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x as (term, row), and each term's ridge."""
    daily, yearly = _DAILY[:, weather.hour[rows]], _YEARLY[:, weather.day[rows]]
    strength = ((weather.speed[rows] - model.centre) / _TYPICAL_DEVIATION).astype(np.float32)
    groups = [(daily, _RIDGE_HOUR), (daily * strength, _RIDGE_HOUR)]
    if model.seasonal:
        day_by_season = _products(daily[:6], yearly[:2])
        seasonal = [yearly, yearly * strength, day_by_season, day_by_season[:8] * strength]
        groups += [(terms, _RIDGE_SEASON) for terms in seasonal]
    if model.with_context:
        surroundings, bearing = weather.surroundings[:, rows], weather.bearing[:, rows]
        groups += [(surroundings, _RIDGE_NEARBY), (bearing, _RIDGE_DIRECTION)]
        # What the day's mean, the hours 3 h away and the direction say depends on the time of day.
        groups.append((_products(np.vstack([surroundings[[0, 3, 8]], bearing[:2]]), daily[:4]), _RIDGE_SEASON))
    ridges = np.concatenate([np.full(len(terms), ridge) for terms, ridge in groups])
    return np.vstack([terms for terms, _ in groups]), ridges


def _hats(wind: np.ndarray, knots: np.ndarray) -> np.ndarray:
    return series.hats(wind, knots).astype(np.float32)


def _rising_line(wind: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    knots = np.unique(np.quantile(wind, _KNOT_QUANTILES))
    hats = _hats(wind, knots)
    levels = np.linalg.solve(hats @ hats.T + 1e-6 * np.eye(len(knots)), hats @ target)
    return knots, optimize.isotonic_regression(levels, weights=hats.sum(1) + 1e-6).x.clip(0, 1)


def fit(weather: Weather, rows: np.ndarray, target: np.ndarray, *, with_context: bool, seasonal: bool) -> EffectiveWind:
    """`target` is the capacity factor at `rows`. Without context, the model needs only speed, hour and day."""
    speed, target, unset = weather.speed[rows], target.astype(np.float32), np.empty(0)
    model = EffectiveWind(seasonal, with_context, float(speed.mean()), unset, unset, unset)
    terms, ridges = _terms(model, weather, rows)
    coefficients = np.zeros(len(terms), np.float32)
    for _ in range(_STEPS):
        shift = coefficients @ terms
        knots, levels = _rising_line(speed + shift, target)
        slope = np.interp(speed + shift, knots, np.gradient(levels, knots)).astype(np.float32)
        # Around the present β, g(v + β·x) is linear in g's levels and, through its slope, in β.
        jacobian = np.vstack([_hats(speed + shift, knots), terms * slope])
        penalty = np.diag(np.append(np.zeros(len(knots)), ridges * (slope**2).mean()) + 1e-6)
        solved = np.linalg.solve(jacobian @ jacobian.T + penalty, jacobian @ (target + slope * shift))
        coefficients = solved[len(knots) :].astype(np.float32)
    knots, levels = _rising_line(speed + coefficients @ terms, target)
    return replace(model, coefficients=coefficients, knots=knots, levels=levels)


def predict(model: EffectiveWind, weather: Weather, rows: np.ndarray | None = None) -> np.ndarray:
    """The capacity factor at `rows`, or at every hour. Beyond the winds that were fitted, it stays level."""
    rows = np.arange(len(weather.speed)) if rows is None else rows
    pieces = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
    wind = [weather.speed[piece] + model.coefficients @ _terms(model, weather, piece)[0] for piece in pieces]
    return np.interp(np.concatenate(wind), model.knots, model.levels).astype(np.float32)
