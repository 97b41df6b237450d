"""Correlation matrices: estimating them with gaps, and making them usable for drawing."""

import numpy as np

_MIN_PAIRS = 3  # two points always correlate perfectly
_MIN_EIGENVALUE = 1e-8  # just enough for a Cholesky factor to exist


def pairwise(rows: np.ndarray) -> np.ndarray:
    """Correlation between columns over the rows where both are known; zero where too few are."""
    known = ~np.isnan(rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = np.where(known, rows - np.nansum(rows, 0) / known.sum(0), 0)
        if known.all():
            products = centred.T @ centred
            correlation = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
        else:
            weight = known.astype(centred.dtype)
            count, sums = weight.T @ weight, centred.T @ weight
            variance = (centred**2).T @ weight - sums**2 / count
            correlation = (centred.T @ centred - sums * sums.T / count) / np.sqrt(variance * variance.T)
            correlation[count < _MIN_PAIRS] = 0
    correlation = np.nan_to_num(correlation.astype(np.float64), nan=0, posinf=0, neginf=0).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def factor(correlation: np.ndarray) -> np.ndarray:
    """L with L Lᵀ equal to the matrix, after raising its negative eigenvalues if it has any."""
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        repaired = (vectors * values.clip(_MIN_EIGENVALUE)) @ vectors.T
        deviation = np.sqrt(repaired.diagonal())
        return np.linalg.cholesky(repaired / np.outer(deviation, deviation))
