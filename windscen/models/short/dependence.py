"""How errors go together across hours and sites, in normal scores:

    a scenario's scores = Σ weight(past issue) × that issue's scores + the site's own AR(1) noise

The weights are standard normal and the same for all sites. That gives the past errors' covariance between
any hours of any sites, with no matrix to estimate, and each site is still fitted and drawn on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from windscen.models.short.cases import smoothed

_USUAL_PERSISTENCE = 0.85  # from hour to hour, for a record with too few consecutive hours to show its own
_MIN_BENDS = 50  # runs of three observed hours, for persistence and volatility to be measured
_MAX_PERSISTENCE = 0.99  # at 1 the noise would be the same at every hour, and gaps could not be bridged
_MAX_EXCESS = 1.6  # a few wild hours must not make every scenario restless
_MIN_ISSUES_AT_LEAD = 5  # a lead observed less often is treated as never observed
_PRIOR_ISSUES = 3  # n past issues explain n / (n + 3) of the variance, so a short record leans on the noise
_MAX_EXPLAINED = 0.97  # some noise always remains, so that scenarios are not confined to mixtures of past days


@dataclass(frozen=True)
class Dependence:
    loadings: np.ndarray  # (past issue, lead): each one's normal scores, scaled for standard normal weights
    own_deviation: np.ndarray  # (lead): the rest of a score, which is the site's own noise
    persistence: float  # of that noise, from hour to hour
    volatility: float  # the deviation of the log of the size of a score's fastest part


def _bridged(scores: np.ndarray, sizes: np.ndarray, persistence: float) -> np.ndarray:
    """Scores times sizes, with gaps filled, since a drop to zero would pass for a ramp.

    An AR(1) whose correlations with a gap's two ends are p and q expects
    (p (1 - q²) first + q (1 - p²) last) / (1 - p² q²).
    """
    known = ~np.isnan(scores)
    lead = np.arange(scores.shape[1])
    before = np.maximum.accumulate(np.where(known, lead, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, lead, len(lead))[:, ::-1], axis=1)[:, ::-1]
    fading = persistence ** np.arange(len(lead) + 1)
    p = fading[lead - before] * (before >= 0)
    q = fading[after - lead] * (after < len(lead))
    sized = np.nan_to_num(scores * sizes)
    first, last = (np.take_along_axis(sized, end.clip(0, len(lead) - 1), 1) for end in (before, after))
    return np.where(known, sized, (p * (1 - q**2) * first + q * (1 - p**2) * last) / (1 - (p * q) ** 2).clip(1e-9))


def _texture(scores: np.ndarray) -> tuple[float, float]:
    """Persistence and volatility, from the first and second differences between hours."""
    steps, bends = np.diff(scores, axis=1), np.diff(scores, 2, axis=1)
    if np.isfinite(bends).sum() <= _MIN_BENDS:
        return _USUAL_PERSISTENCE, 0.0
    # Standard normal values with correlation ρ differ by a mean square of 2 (1 - ρ).
    persistence = np.clip(1 - np.nanmean(steps**2) / 2, 0, _MAX_PERSISTENCE)
    # A normal value times a lognormal one has mean square over squared mean size of π/2 exp(volatility²).
    excess = np.nanmean(bends**2) / (np.nanmean(abs(bends)) ** 2 + 1e-12) / (np.pi / 2)
    return float(persistence), float(np.sqrt(np.log(np.clip(excess, 1, _MAX_EXCESS))))


def fit(scores: np.ndarray, scales: np.ndarray) -> Dependence:
    """From the (past issue, lead) normal scores of errors, and those errors' usual sizes.

    Each error counts by its usual size, or the jitter of near-calm hours would roughen every scenario.
    """
    persistence, volatility = _texture(scores)
    count = np.isfinite(scores).sum(0)
    learnt = count >= _MIN_ISSUES_AT_LEAD
    centred = np.where(learnt, scores - np.nansum(scores, 0) / count.clip(1), np.nan)
    centred = _bridged(centred, smoothed(smoothed(scales)), persistence)
    # The share of each lead's variance that past issues explain. An hour that is never observed follows the
    # observed hours near it, as far as the persistence reaches.
    distance = abs(np.arange(len(count))[:, None] - np.arange(len(count)))
    where_observed = np.minimum(count / (count + _PRIOR_ISSUES), _MAX_EXPLAINED) * learnt
    explained = (where_observed * persistence ** (2 * distance)).max(1)
    loadings = centred * np.sqrt(explained / (centred**2).sum(0).clip(1e-9))
    own_deviation = np.sqrt(1 - (loadings**2).sum(0))
    return Dependence(loadings.astype(np.float32), own_deviation.astype(np.float32), persistence, volatility)


def _unit_columns(loadings: np.ndarray) -> np.ndarray:
    return loadings / np.sqrt((loadings**2).sum(0)).clip(1e-9)


def extended(model: Dependence, mates: Sequence[np.ndarray]) -> Dependence:
    """For a site whose record is shorter than its mates', given their loadings for the same issues and leads.

    Its own n issues hold only n / N of a mate's variance, which would cut their correlation by √(n / N). So its
    scores are regressed on the mates' over the issues that they share. The fitted part is then taken over all
    the mates' issues, and the rest stays its own. Two predictors are as many as a short record can bear: the
    mates' mean, and the mate that it follows best.
    """
    own = model.loadings
    seen = np.asarray(own.any(1))
    theirs = np.array(mates)
    on_shared = theirs[:, seen].reshape(len(theirs), -1)
    likeness = on_shared @ own[seen].ravel() / np.linalg.norm(on_shared, axis=1).clip(1e-9)
    predictors = np.stack([theirs.mean(0), theirs[likeness.argmax()]], -1)
    common = predictors @ np.linalg.lstsq(predictors[seen].reshape(-1, 2), own[seen].ravel(), rcond=1e-4)[0]
    rest = np.where(seen[:, None], own - common, 0)
    common *= np.linalg.norm(common[seen]) / (np.linalg.norm(common) + 1e-9)
    loadings = _unit_columns(common + rest) * np.sqrt((own**2).sum(0))
    return replace(model, loadings=loadings.astype(np.float32))


def like_mates(mates: Sequence[np.ndarray], persistence: float, assumed_correlation: float) -> Dependence:
    """For a site with no record: it follows its mates' mean, as closely as they follow each other.

    If k mates correlate by r, their mean has variance v = (1 + (k - 1) r) / k, and r / v of it correlates
    with each of them by r.
    """
    mean = np.mean([_unit_columns(loadings) for loadings in mates], axis=0)
    count = len(mates)
    variance = (mean**2).sum(0).clip(1 / count, 1)
    correlation = (count * variance - 1) / (count - 1) if count > 1 else assumed_correlation
    loadings = _unit_columns(mean) * np.sqrt(np.minimum(correlation**2 / variance, _MAX_EXPLAINED))
    own_deviation = np.sqrt(1 - (loadings**2).sum(0))
    return Dependence(loadings.astype(np.float32), own_deviation.astype(np.float32), persistence, 0.0)


def sample(model: Dependence, weights: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Normal scores as (scenario, lead).

    `weights` (scenario, past issue) are shared by all sites, and `noise` (scenario, 2, lead) is this site's
    own. Both are standard normal.
    """
    leads = np.arange(noise.shape[2])
    lag = leads - leads[:, None]
    memory = np.where(lag >= 0, model.persistence ** abs(lag), 0)  # a product with it runs a stationary AR(1)
    memory[1:] *= np.sqrt(1 - model.persistence**2)
    scores = weights @ model.loadings + noise[:, 0] @ memory.astype(np.float32) * model.own_deviation
    # Real errors have quiet hours and restless ones, and normal steps of the same variance give too many middling
    # ramps. So the fast part of the scores is multiplied by a lognormal factor whose mean square is one.
    window = smoothed(np.eye(len(leads), dtype=np.float32))
    restless = noise[:, 1] @ (window / np.linalg.norm(window, axis=0))
    slow = scores @ window
    return slow + (scores - slow) * np.exp(model.volatility * (restless - model.volatility))
