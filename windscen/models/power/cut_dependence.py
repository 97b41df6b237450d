"""How cuts persist, and strike sites together.

Behind each site's cuts lies a standard normal series, whose rank picks the share lost from the hour's band. Most
shares are zero, which hides the series, so its correlations are those that give the shares their observed covariance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.power.cuts import LEVELS, Calendar, Cuts, History

FACTORS = 6
DAILY_MEMORIES = np.array([1.0, 6.0, 40.0])  # in days, of the parts of the series that change once a day
_HOURLY_MEMORIES = (1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 10.0)  # in hours; the one that fits best is taken
_LAGS = np.array([1, 2, 3, 4, 6, 9, 24, 48, 72, 120, 168, 336, 672])
_ORDERS = 8  # of the Hermite series
_TRIAL_CORRELATIONS = np.linspace(-0.5, 1, 151)
_FACTOR_ITERATIONS = 20


@dataclass(frozen=True)
class Dependence:
    loadings: np.ndarray  # (site, factor); the rest of a site's variance is its own
    hourly_memory: float
    variances: np.ndarray  # of the hourly part, then of each daily one; they add up to 1

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        return _parts_at(lags, self.hourly_memory) @ self.variances


def _parts_at(lags: np.ndarray, hourly_memory: float) -> np.ndarray:
    """(lag, part): each part's autocorrelation. A daily part's is a mean over the hours at which a pair may start."""
    days, rest = np.divmod(lags[:, None], 24)
    daily = (1 - rest / 24) * np.exp(-days / DAILY_MEMORIES) + rest / 24 * np.exp(-(days + 1) / DAILY_MEMORIES)
    return np.column_stack([np.exp(-lags / hourly_memory), daily])


def _hermite_terms(shares: np.ndarray) -> np.ndarray:
    """(order, site, band): for normals of correlation r, two shares have the covariance sum(a_k b_k r^k)."""
    bounds = special.ndtri(np.arange(1, LEVELS) / LEVELS)
    density, jumps = np.exp(-(bounds**2) / 2) / np.sqrt(2 * np.pi), np.diff(shares, axis=-1)
    return np.array(
        [
            jumps @ (density * special.eval_hermitenorm(order - 1, bounds)) / math.sqrt(math.factorial(order))
            for order in range(1, _ORDERS + 1)
        ],
        np.float32,
    )


def _correlation(observed: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The r at which sum(terms[k - 1] r^k) is nearest to what was observed; zero where there is no evidence."""
    best, least = np.zeros(observed.shape), abs(observed)
    for trial in _TRIAL_CORRELATIONS:
        miss = abs(np.tensordot(trial ** np.arange(1, _ORDERS + 1), terms, 1) - observed)
        best, least = np.where(miss < least, trial, best), np.minimum(miss, least)
    return best


def _loadings(correlation: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Principal factors. The diagonal, and pairs with no hours in common, take what the factors imply."""
    count = min(FACTORS, max(1, len(correlation) // 3))
    filled, loadings = np.where(known, correlation, correlation[known].mean() if known.any() else 0), np.empty(0)
    for _ in range(_FACTOR_ITERATIONS):
        values, vectors = np.linalg.eigh(filled)
        loadings = vectors[:, ::-1][:, :count] * np.sqrt(values[::-1][:count].clip(0))
        loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)
        filled = np.where(known, correlation, loadings @ loadings.T)
    return loadings * np.where(loadings.sum(0) < 0, -1, 1)


def _persistence(lags: np.ndarray, correlations: np.ndarray) -> tuple[float, np.ndarray]:
    from scipy import optimize  # slow to import, and every study loads this module

    fits = []
    for memory in _HOURLY_MEMORIES:
        variances, miss = optimize.nnls(_parts_at(np.append(0, lags), memory), np.append(1, correlations))
        fits.append((miss, memory, variances / variances.sum()))
    _, memory, variances = min(fits, key=lambda one: one[0])
    return memory, variances


def fit(cuts: Cuts, history: History, bands: np.ndarray) -> Dependence:
    sites, weight = np.arange(len(bands))[:, None], np.nan_to_num(history.available)
    surprise = weight * np.nan_to_num(history.share_lost - cuts.shares.mean(2)[sites, bands])
    lags = _LAGS[bands.shape[1] / 2 > _LAGS]

    def products(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return series @ series.T, np.array([np.einsum("ij,ij", series[:, lag:], series[:, :-lag]) for lag in lags])

    by_order = [products(weight * terms[sites, bands]) for terms in _hermite_terms(cuts.shares)]
    pair_terms, lag_terms = (np.array(part) for part in zip(*by_order, strict=True))
    between_sites, between_hours = products(surprise)
    known = (pair_terms[0] > 0) & ~np.eye(len(bands), dtype=bool)
    memory, variances = _persistence(lags, _correlation(between_hours, lag_terms))
    return Dependence(_loadings(_correlation(between_sites, pair_terms), known), memory, variances)


def red_noise(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Standard normal series along the last axis, whose correlation falls by e in `memory` steps."""
    from scipy import signal  # slow to import, and every study loads this module

    kept = np.exp(-1 / memory)
    start = np.float32(kept) * rng.standard_normal((*shape[:-1], 1), np.float32)
    fresh, feedback = np.array([np.sqrt(1 - kept**2)], np.float32), np.array([1, -kept], np.float32)
    return signal.lfilter(fresh, feedback, rng.standard_normal(shape, np.float32), zi=start)[0]


def series(dependence: Dependence, rng: np.random.Generator, count: int, calendar: Calendar) -> np.ndarray:
    """(scenario, step): standard normal, with the persistence of the cuts. Steps within one hour share a value."""
    hour, day = calendar.hours - calendar.hours.min(), calendar.hours // 24 - calendar.hours.min() // 24
    hourly_size, *daily_sizes = np.sqrt(dependence.variances).astype(np.float32)
    days = np.zeros((count, day.max() + 1), np.float32)
    for size, memory in zip(daily_sizes, DAILY_MEMORIES, strict=True):
        days += size * red_noise(rng, days.shape, memory)
    hours = hourly_size * red_noise(rng, (count, hour.max() + 1), dependence.hourly_memory)
    return hours.take(hour, axis=1) + days.take(day, axis=1)


def of_site(dependence: Dependence, site: int, common: np.ndarray, own: np.ndarray) -> np.ndarray:
    """A site's series, from those of the factors (factor, ...) and one of its own."""
    loadings = dependence.loadings[site].astype(np.float32)
    return np.tensordot(loadings, common, 1) + np.sqrt(np.maximum(1 - loadings @ loadings, np.float32(0))) * own
