"""Noise that ties any number of monthly series together, though each is fitted on its own.

A month's noise is a combination of the historical years' residuals for that month, with standard normal weights that
all series share. That gives their sample covariance exactly, with no matrix to estimate or repair.
"""

import numpy as np


def draw(rng: np.random.Generator, count: int, months: int, history_months: int, lingering: float) -> np.ndarray:
    """Standard normal weights as (month ahead, scenario, historical year).

    Each is an AR(1) over the months ahead, with coefficient `lingering`. It follows the history month by
    month, so after the last month of one historical year it passes to the next year. What one series says of
    another k months later is thereby kept, times `lingering` to the power k.
    """
    years = -(-history_months // 12)
    weights = np.ascontiguousarray(rng.standard_normal((count, months, years), np.float32).transpose(1, 0, 2))
    for ahead in range(1, months):
        before, later = weights[ahead - 1], weights[ahead]
        if (history_months + ahead) % 12 == 0:  # nothing precedes the first year, whose weight stays fresh
            before, later = before[:, :-1], later[:, 1:]
        later[:] = lingering * before + np.sqrt(1 - lingering**2) * later
    return weights


def by_year(values: np.ndarray) -> np.ndarray:
    """Consecutive months as (historical year, month of it), with zeros after the last."""
    return np.append(values, np.zeros(-len(values) % 12)).reshape(-1, 12)


def noise(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(month ahead, scenario). Its variance is the sum of that calendar month's squared residuals."""
    position = (len(residuals) + np.arange(len(weights))) % 12
    return np.einsum("msy,my->ms", weights, by_year(residuals).T[position].astype(np.float32))
