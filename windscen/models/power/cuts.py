"""How likely and how deep a site's cuts are, hour by hour.

A logistic regression gives the share of its available power that the site can expect to lose. Hours of like
expectation form a band, and each band keeps the distribution of the shares that were really lost, mostly zeros.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

BANDS = 16
LEVELS = 64  # equally likely shares that stand for a band's distribution
SMALLEST_CUT = 0.02  # a smaller share is within the error of the estimate, and is not counted as a cut
HOURS_FOR_SEASONS = 330 * 24  # with less, a trend would pass for a season
_DAILY_HARMONICS = 4
_FLEET_HOURS_KEPT = 100_000  # of all the sites' together, for the fit that each site leans on
_LEANING = 2.0  # a site's terms stay near the fleet's until its own hours weigh more than this
_ITERATIONS = 25
_CONVERGED = 1e-4
_LARGEST_STEP = 2.0  # in log odds; keeps Newton's method from overshooting where cuts are rare


@dataclass(frozen=True)
class Calendar:
    """Local time of each step, as hours since 1970."""

    hours: np.ndarray

    @property
    def hour_of_day(self) -> np.ndarray:
        return self.hours % 24

    @property
    def month(self) -> np.ndarray:
        return self.hours.astype("M8[h]").astype("M8[M]").astype(int) % 12  # from January

    @property
    def weekday(self) -> np.ndarray:
        return (self.hours // 24 + 3) % 7  # from Monday; 1970 began on a Thursday

    @property
    def daylight(self) -> np.ndarray:
        """1 at noon and 0 at night. Solar output makes most of the surplus, so other effects are stronger by day."""
        return np.cos(2 * np.pi * (self.hour_of_day + 0.5 - 12) / 24).clip(0)

    def terms(self, *, seasons: bool) -> np.ndarray:
        """(step, term), the constant first."""
        daily = 2 * np.pi / 24 * self.hour_of_day[:, None] * np.arange(1, _DAILY_HARMONICS + 1)
        yearly = 2 * np.pi / (24 * 365.2425) * self.hours[:, None] * np.array([1, 2])
        season = np.hstack([np.cos(yearly), np.sin(yearly)]) * (1.0 if seasons else 0.0)
        days = self.weekday[:, None] == np.array([0, 5, 6])  # Tuesday to Friday are alike
        constant = np.ones((len(self.hours), 1))
        return np.hstack([constant, np.cos(daily), np.sin(daily), season, days, days * self.daylight[:, None]])


@dataclass(frozen=True)
class History:
    """Hourly records, NaN where a site has none. Power is in shares of each site's size."""

    calendar: Calendar
    size_mw: np.ndarray  # (site, hour)
    available: np.ndarray  # (site, hour)
    share_lost: np.ndarray  # (site, hour), of what was available
    in_fleet: np.ndarray  # (site); false for a plant whose conjunto is there too

    def mean_available(self, rows: np.ndarray) -> np.ndarray:
        """Of these sites together, in shares of the size of those that have a record."""
        size = np.where(np.isnan(self.available[rows]), 0, self.size_mw[rows])
        with np.errstate(invalid="ignore"):
            return np.nansum(self.available[rows] * size, axis=0, dtype=float) / size.sum(0, dtype=float)

    def fleet_available(self) -> np.ndarray:
        fleet = self.mean_available(np.flatnonzero(self.in_fleet))
        return np.where(np.isnan(fleet), np.nanmean(fleet), fleet)

    def during(self, hours: slice) -> "History":
        return replace(
            self,
            calendar=Calendar(self.calendar.hours[hours]),
            size_mw=self.size_mw[:, hours],
            available=self.available[:, hours],
            share_lost=self.share_lost[:, hours],
        )


@dataclass(frozen=True)
class Cuts:
    """The model of every site."""

    seasons: bool
    coefficients: np.ndarray  # (site, term): the calendar's terms, then those of `_power_terms`
    edges: np.ndarray  # (site, band - 1), in log odds
    shares: np.ndarray  # (site, band, level), ascending

    def band(self, site: int, calendar: Calendar, fleet: np.ndarray, own: np.ndarray) -> np.ndarray:
        """For the available power (..., step) of the fleet and of the site."""
        *by_calendar, by_fleet, by_fleet_in_daylight, by_own = self.coefficients[site]
        odds = fleet * (by_fleet + by_fleet_in_daylight * calendar.daylight).astype(np.float32)
        odds += (calendar.terms(seasons=self.seasons) @ by_calendar).astype(np.float32)
        odds += np.float32(by_own) * own
        return _band_of(odds, self.edges[site])


def _band_of(odds: np.ndarray, edges: np.ndarray) -> np.ndarray:
    band = np.zeros(odds.shape, np.uint8)
    for edge in edges.astype(np.float32):  # several times faster than a search among so few
        band += odds > edge
    return band


def _power_terms(fleet: np.ndarray, daylight: np.ndarray, own: np.ndarray) -> np.ndarray:
    return np.column_stack([fleet, fleet * daylight, own])


def _logistic(design: np.ndarray, share: np.ndarray, weight: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Weighted by available power and with a free constant, so that the fitted hours lose the energy that was lost."""
    penalty = np.full(len(prior), _LEANING)
    penalty[0] = 1e-3
    coefficients = prior.copy()
    for _ in range(_ITERATIONS):
        expected = special.expit(design @ coefficients)
        gradient = design.T @ (weight * (share - expected)) - penalty * (coefficients - prior)
        curvature = (design.T * (weight * expected * (1 - expected))) @ design + np.diag(penalty)
        step = np.linalg.solve(curvature, gradient)
        coefficients += step / max(1, abs(step).max() / _LARGEST_STEP)
        if abs(step).max() < _CONVERGED:
            break
    return coefficients


def equal_parts(values: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
    """The means of `count` equally weighty slices of the sorted values. Unlike quantiles, they keep the mean."""
    order = np.argsort(values, kind="stable")
    weights = np.concatenate([[0], np.cumsum(weight[order], dtype=float)])
    sums = np.concatenate([[0], np.cumsum((values * weight)[order], dtype=float)])
    return np.diff(np.interp(np.linspace(0, weights[-1], count + 1), weights, sums)) * count / weights[-1]


def _bands(odds: np.ndarray, share: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Narrow where the loss is: bands hold equal sums of the root of the expected share.
    ordered = np.sort(odds)
    mass = np.cumsum(np.sqrt(special.expit(ordered)))
    edges = np.interp(np.arange(1, BANDS) / BANDS * mass[-1], mass, ordered)
    band = _band_of(odds, edges)
    held = np.unique(band)
    shares = np.array([equal_parts(share[band == one], weight[band == one], LEVELS) for one in held])
    nearest = abs(np.arange(BANDS)[:, None] - held).argmin(1)
    return edges, shares[nearest].clip(0, 1)


def fit(history: History) -> Cuts:
    seasons = len(history.calendar.hours) >= HOURS_FOR_SEASONS
    terms, daylight = history.calendar.terms(seasons=seasons), history.calendar.daylight
    fleet, windy = history.fleet_available(), history.available > 0

    def lessons(sites: np.ndarray | int, hours: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own = history.available[sites, hours].astype(float)
        design = np.hstack([terms[hours], _power_terms(fleet[hours], daylight[hours], own)])
        return design, history.share_lost[sites, hours].astype(float), own

    # A random choice, as a stride could fall in step with the day.
    cells = np.flatnonzero(windy)
    kept = np.random.default_rng(0).choice(cells, min(len(cells), _FLEET_HOURS_KEPT), replace=False)
    design, share, weight = lessons(*np.divmod(kept, windy.shape[1]))
    common = _logistic(design, share, weight, np.zeros(design.shape[1]))
    fitted = []
    for site in range(len(windy)):
        if not windy[site].any():
            fitted.append((common, np.zeros(BANDS - 1), np.zeros((BANDS, LEVELS))))
            continue
        design, share, weight = lessons(site, np.flatnonzero(windy[site]))
        coefficients = _logistic(design, share, weight, common)
        fitted.append((coefficients, *_bands(design @ coefficients, share, weight)))
    coefficients, edges, shares = (np.array(part) for part in zip(*fitted, strict=True))
    return Cuts(seasons, coefficients, edges, shares.astype(np.float32))


def bands_of(cuts: Cuts, history: History) -> np.ndarray:
    """(site, hour). It means nothing in the hours that a site lacks."""
    fleet = history.fleet_available().astype(np.float32)
    return np.array([cuts.band(site, history.calendar, fleet, own) for site, own in enumerate(history.available)])


def scaled(cuts: Cuts, factor: float) -> Cuts:
    """Every cut `factor` times as deep, up to all that is available."""
    return replace(cuts, shares=np.minimum(cuts.shares * np.float32(factor), 1))
