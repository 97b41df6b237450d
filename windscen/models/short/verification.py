"""Scores of scenarios (scenario, lead) against what was observed (lead; NaN where unknown)."""

import numpy as np

RANK_BINS = 10
# The variogram score costs scenarios × leads², so it takes a sample of each.
_VARIOGRAM_SCENARIOS = 100
_VARIOGRAM_LEADS = 48
_BOOTSTRAPS = 1000
_MIN_ISSUES_FOR_INTERVAL = 8  # fewer make too few distinct resamples
_BAND_SLACK = 1e-3  # an observation at zero or at capacity is inside a band that ends there


def score(scenarios: np.ndarray, observed: np.ndarray, ties: np.ndarray | float = 0.5) -> dict[str, np.ndarray]:
    """By lead: `crps`, `covered` by the 90% band, and `rank` bin. For the whole path: `energy` and `variogram`.

    Ties in the rank are common at zero and at capacity. `ties`, uniform from 0 to 1 by lead, breaks them.
    """
    import scoringrules

    known = np.flatnonzero(np.isfinite(observed + scenarios[0]))
    by_lead, by_path = np.full((3, len(observed)), np.nan, np.float32), np.full(2, np.nan, np.float32)
    if len(known):
        paths, seen, count = scenarios[:, known], observed[known], len(scenarios)
        ordered = np.sort(paths.T, axis=1)
        low, high = np.quantile(ordered, [0.05, 0.95], axis=1)
        below = (paths < seen).sum(0) + np.broadcast_to(ties, observed.shape)[known] * ((paths == seen).sum(0) + 1)
        crps = scoringrules.crps_ensemble(
            seen, ordered, sorted_ensemble=True, estimator="pwm" if count > 1 else "qd", backend="numpy"
        )
        by_lead[:, known] = (
            crps,
            (seen >= low - _BAND_SLACK) & (seen <= high + _BAND_SLACK),
            below * RANK_BINS // (count + 1),
        )
        some = slice(None, None, -(-len(known) // _VARIOGRAM_LEADS))
        energy = scoringrules.es_ensemble(seen, paths, estimator="akr", backend="numpy")
        variogram = scoringrules.vs_ensemble(seen[some], paths[:_VARIOGRAM_SCENARIOS, some], backend="numpy")
        by_path[:] = energy / np.sqrt(len(known)), variogram / len(seen[some]) ** 2  # so that gaps do not lower them
    return dict(zip(("crps", "covered", "rank", "energy", "variogram"), (*by_lead, *by_path), strict=True))


def ratio_interval(ours: np.ndarray, theirs: np.ndarray, rng: np.random.Generator) -> tuple[float, float, float]:
    """The ratio of two scores' sums over the cases that both have, and its 95% interval.

    The first axis is the issue. Stretches of issues are resampled whole, since their weather overlaps.
    """
    both = np.isfinite(ours + theirs)
    sums = np.array([np.where(both, scores, 0).reshape(len(both), -1).sum(1, dtype=float) for scores in (ours, theirs)])
    sums = sums[:, sums[1] > 0]
    count = sums.shape[1]
    if not count:
        return np.nan, np.nan, np.nan
    if count < _MIN_ISSUES_FOR_INTERVAL:
        return sums[0].sum() / sums[1].sum(), np.nan, np.nan
    length = max(2, round(count ** (1 / 3)))  # the usual rate for a block bootstrap
    chosen = (rng.integers(count, size=(_BOOTSTRAPS, -(-count // length), 1)) + np.arange(length)) % count
    resampled = sums[:, chosen.reshape(_BOOTSTRAPS, -1)].sum(2)
    low, high = np.quantile(resampled[0] / resampled[1], [0.025, 0.975])
    return sums[0].sum() / sums[1].sum(), low, high
