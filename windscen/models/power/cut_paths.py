"""Drawing cuts on scenarios of available power, by the hour or by the month."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.common import normal_scores
from windscen.models.power.cut_dependence import Dependence, red_noise
from windscen.models.power.cuts import BANDS, LEVELS, Calendar, Cuts, History

_FLEET_MEMORY_H = 24.0  # of the part of the fleet's wind that the chosen sites do not show: about a weather system's
_CALENDAR_RIDGE = 50.0  # in hours; keeps a short record from inventing seasons
_MONTH_HOURS = 730
_PARTS_OF_DAY = 6
_FEWEST_HOURS_MATCHED = 60  # half of a month's hours in one part of the day
WINDINESS = np.linspace(0.4, 1.6, 13)  # a month's available power over its usual
_MONTH_SCORES = np.linspace(-4, 4, 33)


@dataclass(frozen=True)
class FleetLink:
    """The available power of the whole fitted fleet, from that of the sites that a run has."""

    seasons: bool
    by_calendar: np.ndarray
    slope: float
    deviation: float
    elasticity: float  # the fleet's relative change for one of those sites'

    def draw(self, rng: np.random.Generator, calendar: Calendar, chosen: np.ndarray) -> np.ndarray:
        hour = calendar.hours - calendar.hours.min()
        unseen = red_noise(rng, (len(chosen), hour.max() + 1), _FLEET_MEMORY_H).take(hour, axis=1)
        usual = (calendar.terms(seasons=self.seasons) @ self.by_calendar).astype(np.float32)
        return (usual + self.slope * chosen + self.deviation * unseen).clip(0, 1)


def link_to_fleet(history: History, rows: np.ndarray, *, seasons: bool) -> FleetLink:
    chosen = history.mean_available(rows)
    known = ~np.isnan(chosen)
    design = np.column_stack([history.calendar.terms(seasons=seasons), chosen])[known]
    fleet = history.fleet_available()[known]
    penalty = np.diag([1e-9, *[_CALENDAR_RIDGE] * (design.shape[1] - 2), 1e-9])
    coefficients = np.linalg.solve(design.T @ design + penalty, design.T @ fleet)
    slope = float(coefficients[-1])
    return FleetLink(
        seasons=seasons,
        by_calendar=coefficients[:-1],
        slope=slope,
        deviation=float(np.std(fleet - design @ coefficients)),
        elasticity=slope * float(chosen[known].mean() / max(fleet.mean(), 1e-9)),
    )


def _part_of_year(calendar: Calendar) -> np.ndarray:
    return calendar.month * _PARTS_OF_DAY + calendar.hour_of_day * _PARTS_OF_DAY // 24


def matching_size(history: History, site: int, calendar: Calendar, usual_mw: np.ndarray) -> np.ndarray:
    """By step, the size in shares of which `usual_mw` is what the site had in that month and part of the day.

    Cuts rise steeply with available power, so a power model's small bias would otherwise pass for a windier year.
    """
    known, parts = ~np.isnan(history.available[site]), _part_of_year(calendar)
    fitted_parts, count = _part_of_year(history.calendar)[known], 12 * _PARTS_OF_DAY
    hours = np.bincount(fitted_parts, minlength=count)
    fitted = np.bincount(fitted_parts, history.available[site, known], count) / hours.clip(1)
    usual = np.bincount(parts, usual_mw, count) / np.bincount(parts, minlength=count).clip(1)
    matched = (hours >= _FEWEST_HOURS_MATCHED) & (fitted > 0) & (usual > 0)
    if not matched.any():
        return np.full(len(parts), np.nan)
    elsewhere = usual[matched].sum() / fitted[matched].sum()
    return np.where(matched, usual / fitted.clip(1e-9), elsewhere)[parts]


def _level(scores: np.ndarray) -> np.ndarray:
    return (special.ndtr(scores) * LEVELS).astype(np.uint16).clip(max=LEVELS - 1)


def hourly_shares(cuts: Cuts, site: int, bands: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The shares lost, for standard normal `scores`."""
    return cuts.shares[site].ravel().take(bands.astype(np.uint16) * LEVELS + _level(scores))


def _month_covariance(dependence: Dependence, months_apart: int) -> float:
    """Of the means of a site's normal series over two months."""
    offsets = np.arange(1 - _MONTH_HOURS, _MONTH_HOURS)
    pairs = (_MONTH_HOURS - abs(offsets)) / _MONTH_HOURS**2
    return float(pairs @ dependence.autocorrelation(abs(offsets + months_apart * _MONTH_HOURS)))


def monthly_series(dependence: Dependence, rng: np.random.Generator, count: int, months: int) -> np.ndarray:
    """(scenario, month): the monthly means of the normal series, scaled to unit variance."""
    kept = _month_covariance(dependence, 1) / _month_covariance(dependence, 0)
    return red_noise(rng, (count, months), -1 / np.log(np.clip(kept, 1e-6, 0.999)))


def monthly_table(cuts: Cuts, dependence: Dependence, history: History, site: int, link: FleetLink) -> np.ndarray:
    """(calendar month, windiness, score): the share lost, from the fitted hours of that month made more or less windy.

    A month that was not fitted takes all the hours.
    """
    usual_fleet, change = history.fleet_available(), (WINDINESS - 1)[:, None]
    usual_own = np.where(np.isnan(history.available[site]), usual_fleet, history.available[site])
    fleet = (usual_fleet * (1 + link.elasticity * change)).clip(0, 1).astype(np.float32)
    own = (usual_own * (1 + change)).clip(1e-6, 1).astype(np.float32)
    bands = cuts.band(site, history.calendar, fleet, own)
    between = _month_covariance(dependence, 0)
    scores = np.sqrt(between) * _MONTH_SCORES[:, None] + np.sqrt(1 - between) * normal_scores.ascending(4 * LEVELS)
    by_band = cuts.shares[site][:, _level(scores)].mean(2)
    month = history.calendar.month
    energy = np.array(
        [np.bincount(month * BANDS + band, power, 12 * BANDS) for band, power in zip(bands, own, strict=True)]
    ).reshape(len(WINDINESS), 12, BANDS)
    is_fitted = np.bincount(month, minlength=12) >= _MONTH_HOURS / 4
    energy = np.where(is_fitted[:, None], energy, energy.sum(1, keepdims=True))
    return ((energy / energy.sum(2, keepdims=True)) @ by_band).transpose(1, 0, 2)


def _between(values: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid point at or below each value, and how far the value is towards the next."""
    place = np.interp(values, grid, np.arange(len(grid)))
    below = place.astype(int).clip(max=len(grid) - 2)
    return below, place - below


def monthly_shares(table: np.ndarray, month: np.ndarray, windiness: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The shares lost (scenario, step), by interpolation in a `monthly_table`. January is month 0."""
    row, down = _between(np.nan_to_num(windiness, nan=1), WINDINESS)
    column, across = _between(scores, _MONTH_SCORES)
    low, high = (
        table[month, at, column] * (1 - across) + table[month, at, column + 1] * across for at in (row, row + 1)
    )
    return low * (1 - down) + high * down
