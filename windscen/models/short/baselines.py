"""Yardsticks for a backtest. Arrays are (issue, lead), with today's issue in the last row."""

import numpy as np

_ANALOGS = 200  # past hours, or a third of a shorter record, so that the forecast still matters
_MIN_ANALOGS = 5
_MIN_OBSERVATIONS = 3 * _MIN_ANALOGS  # so that both yardsticks start on the same day


def analogs(signal: np.ndarray, observed: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray | None:
    """For each hour on its own, what was observed after the past forecasts nearest to today's."""
    known = ~np.isnan(signal + observed)
    size = min(_ANALOGS, known.sum() // 3)
    if size < _MIN_ANALOGS:
        return None
    order = np.argsort(signal[known])
    first = (np.searchsorted(signal[known][order], signal[-1]) - size // 2).clip(0, len(order) - size)
    return np.where(
        np.isnan(signal[-1]), np.nan, observed[known][order][first + rng.integers(size, size=(count, len(first)))]
    )


def climatology(observed: np.ndarray, days: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """What was observed after the past issues `days`, whatever their forecast. Gaps take any past value."""
    pool = observed[~np.isnan(observed)]
    if len(pool) < _MIN_OBSERVATIONS:
        return None
    paths = observed[days]
    return np.where(np.isnan(paths), rng.choice(pool, paths.shape), paths)
