"""The scatter of real power around its estimate, and series that bring it back.

An hour's residual is its rank among the residuals at that level of power, as a normal score. New scores are surrogates
of the measured ones: the same Fourier amplitudes, with random phases added. That keeps their persistence at every
time scale. All sites take the same phases on the same calendar, which keeps their correlation too, even between
sites that were fitted apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, special

from windscen.models.common import autoregression, normal_scores, streams

LEVELS = np.linspace(0, 1, 33)
SCORES = np.linspace(-3.6, 3.6, 37)
PERIOD_H = 2**18  # surrogates repeat after this, which is nearly 30 years
BINS = 256  # of level and of score, so that a pair of them is one 16-bit index

_SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
_HOURS_PER_GROUP = 400
_MOST_GROUPS = 16
_MEMORY_ORDER = 30  # hours; past the same hour of the day before
_SMOOTHING_RANGE = (-0.5, 0.9)
_FREQUENCIES = 2 * np.pi * fft.rfftfreq(PERIOD_H)


@dataclass(frozen=True)
class Scatter:
    quantiles: np.ndarray  # (level, score): the capacity factor itself; each level is the mean of its row
    first_hour: int  # since 1970
    scores: np.ndarray  # of consecutive measured hours, NaN in the gaps
    smoothing: float  # of new scores, as an AR(1) coefficient


def _quantiles(level: np.ndarray, observed: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    centres = [level[group].mean() for group in groups]
    by_group = np.array([np.quantile((observed - level)[group], special.ndtr(SCORES)) for group in groups])
    around = LEVELS[:, None] + np.array([np.interp(LEVELS, centres, column) for column in by_group.T]).T
    top = np.maximum(min(np.nanmax(observed), 1), LEVELS)[:, None]
    # Bounds move the mean, so each row is shifted until its mean is its level again: residuals add no energy.
    low, high = np.full((len(LEVELS), 1), -1.0), np.ones((len(LEVELS), 1))
    for _ in range(20):
        shift = (low + high) / 2
        is_over = ((around + shift).clip(0, top) @ _SCORE_WEIGHTS > LEVELS)[:, None]
        low, high = np.where(is_over, low, shift), np.where(is_over, shift, high)
    return (around + shift).clip(0, top).astype(np.float32)


def binned(quantiles: np.ndarray) -> np.ndarray:
    """The quantiles at every (level bin, score bin)."""
    by_score = np.array([np.interp(np.linspace(SCORES[0], SCORES[-1], BINS), SCORES, row) for row in quantiles])
    return np.array([np.interp(np.linspace(0, 1, BINS), LEVELS, column) for column in by_score.T], np.float32).T


def level_bins(level: np.ndarray) -> np.ndarray:
    return np.rint(np.nan_to_num(level).clip(0, 1) * (BINS - 1)).astype(np.uint16)


def _score_bins(scores: np.ndarray) -> np.ndarray:
    return np.rint((scores - SCORES[0]) / np.ptp(SCORES) * (BINS - 1)).clip(0, BINS - 1).astype(np.uint8)


def _amplitude(scores: np.ndarray) -> np.ndarray:
    """The smooth spectrum of the autoregression that fits them."""
    model = autoregression.fit(scores, _MEMORY_ORDER)
    return np.sqrt(model.noise_variance) / abs(fft.rfft(np.append(1, -model.coefficients), PERIOD_H))


def _spectrum(first_hour: int, scores: np.ndarray, seed: int) -> np.ndarray:
    """The scores' transform on the calendar that all sites share, with the seed's phases added."""
    filled, calendar = np.nan_to_num(scores), np.zeros(PERIOD_H)
    calendar[(first_hour + np.arange(len(scores))) % PERIOD_H] = filled
    # Zeros in the gaps roughen the spectrum; the pairs of hours that are both known say what it should be.
    spectrum = fft.rfft(calendar) * _amplitude(scores) / _amplitude(filled)
    spectrum[0] = 0
    return spectrum * np.exp(2j * np.pi * streams.generator(seed, "residual phases").random(len(spectrum)))


def _series(spectrum: np.ndarray, smoothing: float) -> np.ndarray:
    gain = 1 / np.sqrt(1 - 2 * smoothing * np.cos(_FREQUENCIES) + smoothing**2)
    series = fft.irfft(spectrum * gain)
    return _score_bins(series / (series.std() + 1e-12))


def surrogate(scatter: Scatter, seed: int) -> np.ndarray:
    """`PERIOD_H` new score bins."""
    return _series(_spectrum(scatter.first_hour, scatter.scores, seed), scatter.smoothing)


def fit(first_hour: int, level: np.ndarray, observed: np.ndarray) -> Scatter:
    """From consecutive hours of the estimate, and of the meter with NaN where it is not to be used."""
    rows = np.flatnonzero(np.isfinite(level + observed))
    first_hour, span = first_hour + int(rows[0]), slice(rows[0], rows[-1] + 1)
    level, observed, rows = level[span], observed[span], rows - rows[0]
    count = int(np.clip(len(rows) // _HOURS_PER_GROUP, 1, _MOST_GROUPS))
    groups = np.array_split(rows[np.argsort(level[rows], kind="stable")], count)
    quantiles, scores = _quantiles(level, observed, groups), normal_scores.within_groups(observed - level, groups)

    # Real ramps are mostly small with a few large ones. Normal ones of the same variance are larger on average.
    steps = np.flatnonzero(np.isfinite(scores[1:] + scores[:-1]))
    table, bins, spectrum = binned(quantiles), level_bins(level), _spectrum(first_hour, scores, 0)

    def excess_ramp(smoothing: float) -> float:
        drawn = table[bins, np.resize(_series(spectrum, smoothing), len(bins))]
        return float(abs(np.diff(drawn)[steps]).sum() - abs(np.diff(observed)[steps]).sum())

    roughest, smoothest = _SMOOTHING_RANGE
    if excess_ramp(roughest) <= 0:
        smoothing = roughest if len(steps) else 0.0
    elif excess_ramp(smoothest) >= 0:
        smoothing = smoothest
    else:
        smoothing = optimize.brentq(excess_ramp, roughest, smoothest, xtol=0.01)
    return Scatter(quantiles, first_hour, scores.astype(np.float32), smoothing)


def restore(scatter: Scatter, first_hour: int, level: np.ndarray, seed: int) -> np.ndarray:
    """Consecutive hours of the estimate, with residuals."""
    scores = surrogate(scatter, seed)[(first_hour + np.arange(len(level))) % PERIOD_H]
    return np.where(np.isnan(level), np.nan, binned(scatter.quantiles)[level_bins(level), scores])
