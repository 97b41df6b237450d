"""The distribution around any method's mean: observation = mean + scale × standard error.

The scale is a regression. The standard error has no assumed law: it takes the quantiles of the past errors
at that level of the mean, since errors are skewed one way near zero and the other way near capacity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.models.common import normal_scores
from windscen.models.short import ridge
from windscen.models.short.cases import Cases, Rows, shifted, smoothed
from windscen.models.short.mean import FADING_H, PAIRS_PER_KNOT

SCORES = np.linspace(-3.6, 3.6, 37)  # the normal scores at which quantiles are kept; 1 draw in 3,000 lies beyond
_MOST_SCALE_KNOTS = 7  # fewer than the mean has, as sizes of errors are noisier than their mean
_MIN_SCALE_SHARE = 0.1  # of the mean error; a scale near zero would make one miss in a calm look enormous
_SCALE_FACTOR_RANGE = (0.25, 4)  # the factor is linear in its terms, and an unusual day could take it below zero
_EFFECTIVE_PARAMETERS = 12  # tuned on the Berlin ensemble
_PAIRS_PER_LEVEL = 400  # so that 20 errors lie beyond each end of a 90% band
_MOST_LEVELS = 14  # a longer record goes to steadier tails, not to finer levels

# Given each row's error over its usual size, a held-out estimate of that ratio. A method may bring one.
Refine = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Errors:
    quantiles: np.ndarray  # (issue from today's on, lead, score), NaN at leads without a forecast
    scores: np.ndarray  # (past issue, lead): the normal score of each past error
    scales: np.ndarray  # (past issue, lead): its usual size


def _scales(cases: Cases, rows: Rows, mean: np.ndarray, refine: Refine | None) -> np.ndarray:
    """(issue, lead): the usual size of an error at that level of the mean, times a factor for the hour.

    The factor follows the lead, the hour of day, the members' spread, how fast the forecast changes and
    how far it has moved since the previous issue.
    """
    error = rows.outcome - mean
    known = ~np.isnan(error)
    knots = ridge.knots_of(mean[known], int(np.clip(known.sum() // PAIRS_PER_KNOT, 1, _MOST_SCALE_KNOTS)))
    # Errors in wind grow with it, and a short record has seen too little strong wind to show by how much.
    growth = np.sqrt(mean + 1) if np.isinf(cases.ceiling) else np.ones(len(rows))
    size = abs(error) / growth
    usual = ridge.fit(ridge.hats(mean, knots), [], size, rows.fold).fitted
    by_level = growth * usual.clip(_MIN_SCALE_SHARE * np.nanmean(size) + 1e-6)
    change = abs(shifted(cases.signal, 2) - shifted(cases.signal, -2))

    def usual_value(grid: np.ndarray) -> float:
        return float(np.nanmean(cases.so_far(grid)))

    revision = [
        abs(other - usual_value(other) - cases.signal + usual_value(cases.signal)) for other in cases.others[:1]
    ]
    terms = [
        *(rows.of(np.nan_to_num(term, nan=usual_value(term))) for term in (cases.spread, change, *revision)),
        *ridge.waves(rows.of(cases.hours), 24),
        np.sqrt(rows.lead),
        *(np.exp(-rows.lead / hours) for hours in FADING_H[:2]),
    ]
    factor = ridge.fit([np.ones(len(rows))], terms, abs(error) / by_level, rows.fold).fitted
    scale = by_level * factor.clip(*_SCALE_FACTOR_RANGE)
    if refine is not None:
        scale *= refine(abs(error) / scale).clip(*_SCALE_FACTOR_RANGE)
    return smoothed(rows.grid(scale))  # a scale that jumps from hour to hour would add ramps of its own


def _quantiles(standard: np.ndarray) -> np.ndarray:
    """Quantiles at `SCORES`. A new value is below the k-th of n with chance k / (n + 1); the tails go straight on."""
    ordered = np.sort(standard)
    scores = special.ndtri(np.arange(1, len(standard) + 1) / (len(standard) + 1))
    inside = SCORES.clip(scores[0], scores[-1])
    return np.interp(inside, scores, ordered) + (SCORES - inside) * ordered.std()


def fit(cases: Cases, rows: Rows, mean: np.ndarray, refine: Refine | None = None) -> Errors:
    """`mean` has a value for each row. Past rows' must be held out, or the bands will be too narrow."""
    scales = _scales(cases, rows, mean, refine)
    scale = rows.of(scales)
    past, ahead = rows.past, ~rows.past
    standard = (rows.outcome - mean) / scale

    count = int(np.clip(past.sum() // _PAIRS_PER_LEVEL, 1, _MOST_LEVELS))
    groups = np.array_split(np.argsort(mean[past], kind="stable"), count)
    levels = np.array([mean[group].mean() for group in groups]) + 1e-9 * np.arange(count)  # kept distinct
    shapes = np.array([_quantiles(standard[group]) for group in groups])
    # The mean and the scale are themselves estimates, from about as many independent cases as there are issues.
    shapes *= np.sqrt(1 + _EFFECTIVE_PARAMETERS / rows.observed_issues)
    shapes_ahead = np.array(ridge.hats(mean[ahead], levels)).T @ shapes
    quantiles = np.full((cases.later + 1, rows.shape[1], len(SCORES)), np.nan, np.float32)
    place = rows.issue[ahead] - cases.today, rows.cells[ahead] % rows.shape[1]
    quantiles[place] = mean[ahead, None] + scale[ahead, None] * shapes_ahead
    # A draw above a limit knows nothing of the hours and sites around it, so it says nothing of dependence.
    scores = rows.grid(np.where(np.isnan(rows.observed), np.nan, normal_scores.within_groups(standard, groups)))
    return Errors(quantiles.clip(0, cases.ceiling), scores[: cases.today], scales[: cases.today])


def values(quantiles: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The value at each (scenario, lead) normal score, by interpolation in (lead, score) quantiles."""
    position = ((scores - np.float32(SCORES[0])) / np.float32(SCORES[1] - SCORES[0])).clip(0, len(SCORES) - 1.001)
    below = position.astype(np.intp)
    place = below + len(SCORES) * np.arange(scores.shape[1])
    low = quantiles.take(place)
    return low + (position - below).astype(np.float32) * (quantiles.take(place + 1) - low)
