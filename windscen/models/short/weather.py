"""All that the forecasts say of a site's hour, as the predictors of the `boosted` method.

Each group of predictors has a weight: how far apart two hours are, for the kernel regression, when they differ
by one deviation in that group. The weights were chosen on GEFCom2014's ten farms in 2012.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.short import ridge
from windscen.models.short.cases import Cases, Rows, shifted, smoothed
from windscen.models.short.mean import HOURS_FOR_SEASONS, YEAR_H

_CALM = 0.3  # m/s, added to a speed before dividing by it
_MAX_VEER = 0.3  # as a sine; the larger turns between levels are those of calms, and mean nothing
_MIN_KNOWN_SHARE = 0.3  # of the past hours, for a predictor to be used: a feed may gain a level or a direction


@dataclass(frozen=True)
class Level:
    """The members' mean wind at one height, as (issue, lead). What the forecast lacks is NaN."""

    speed: np.ndarray
    east: np.ndarray  # of the mean unit vector toward where the wind comes from
    north: np.ndarray


@dataclass(frozen=True)
class Weather:
    main: Level
    second: Level  # the other height that says most about shear
    neighbours: list[tuple[np.ndarray, Level]]  # each one's combined forecast, and its main level


@dataclass(frozen=True)
class Group:
    weight: float
    values: np.ndarray  # (row, predictor), standardised; NaN where unknown


def _window(values: np.ndarray, first: int, last: int) -> np.ndarray:
    """The mean from `first` to `last` hours later."""
    return sum((shifted(values, shift) for shift in range(first + 1, last + 1)), shifted(values, first)) / (
        last - first + 1
    )


def _change(values: np.ndarray, hours: int) -> np.ndarray:
    return shifted(values, hours) - shifted(values, -hours)


def _terms(cases: Cases, weather: Weather) -> list[tuple[float, list[np.ndarray]]]:
    main, second, signal = weather.main, weather.second, cases.signal
    level = smoothed(signal)
    u, v = main.speed * main.east, main.speed * main.north
    shear = main.speed / (second.speed + _CALM)
    veer = (main.east * second.north - main.north * second.east).clip(-_MAX_VEER, _MAX_VEER)
    unrest = np.sqrt((_window(signal**2, -3, 3) - _window(signal, -3, 3) ** 2).clip(0))
    hours = cases.hours
    has_seasons = np.ptp(cases.so_far(hours)) >= HOURS_FOR_SEASONS
    # Where the forecast is of power, the wind says something more.
    wind = [] if np.array_equal(main.speed, signal, equal_nan=True) else [smoothed(main.speed)]
    speed_gaps, vector_gaps = [], []
    for theirs, other in weather.neighbours:
        speed_gaps.append(smoothed(theirs) - level)
        vector_gaps += [smoothed(other.speed * other.east - u), smoothed(other.speed * other.north - v)]
    return [
        (0.3, [level, _window(signal, -3, 3), *wind, second.speed, _window(second.speed, -2, 2)]),
        (1.0, [smoothed(main.east), smoothed(main.north), smoothed(u), smoothed(v)]),
        (0.28, ridge.waves(hours, 24)),
        (0.15, ridge.waves(hours, YEAR_H) if has_seasons else []),
        (0.2, [shear, _window(shear, -3, 3)]),
        (0.15, [veer]),
        (0.17, [_window(signal, -6, -2) - level, _window(signal, 2, 6) - level, _change(signal, 2), signal - level]),
        (0.15, [_change(u, 3), _change(v, 3), unrest]),
        (0.17, speed_gaps),
        (0.22, vector_gaps),
        (0.15, [cases.spread, *(previous - signal for previous in cases.others[:1])]),
        (0.15, [np.broadcast_to(np.arange(signal.shape[1]) // 24, signal.shape)] if signal.shape[1] > 48 else []),
    ]


def predictors(cases: Cases, rows: Rows, weather: Weather) -> list[Group]:
    """Those that vary, that enough of the past has, and that today's forecast has."""
    past, today = np.count_nonzero(rows.past), rows.issue == cases.today
    groups = []
    for weight, terms in _terms(cases, weather):
        kept = []
        for values in (rows.of(term).astype(np.float32) for term in terms):
            known = values[:past][~np.isnan(values[:past])]
            if len(known) >= _MIN_KNOWN_SHARE * past and known.std() > 1e-6 and not np.isnan(values[today]).all():
                kept.append((values - known.mean()) / known.std())
        if kept:
            groups.append(Group(weight, np.column_stack(kept)))
    return groups
