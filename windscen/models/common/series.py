"""Small operations along a series."""

import numpy as np


def fill_gaps(values: np.ndarray, longest: int) -> np.ndarray:
    """Interpolate along the last axis across gaps whose ends are at most `longest` steps apart."""
    known = ~np.isnan(values)
    if not (known[..., :-1] & ~known[..., 1:]).any() or not (known[..., 1:] & ~known[..., :-1]).any():
        return values
    steps = np.arange(values.shape[-1])
    before = np.maximum.accumulate(np.where(known, steps, -1), axis=-1)
    after = np.minimum.accumulate(np.where(known, steps, len(steps))[..., ::-1], axis=-1)[..., ::-1]
    inside = ~known & (before >= 0) & (after < len(steps)) & (after - before <= longest)
    low, high = (np.take_along_axis(values, ends.clip(0, len(steps) - 1), -1) for ends in (before, after))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(inside, low + (high - low) * (steps - before) / (after - before), values).astype(values.dtype)


def exponential_means(values: np.ndarray, memory: float) -> np.ndarray:
    """Running means down the first axis that forget in about `memory` steps, starting from zero.

    mean(t) = (1 - 1 / memory) mean(t - 1) + value(t) / memory, as a scan that doubles its reach in each pass.
    `scipy.signal.lfilter` gives the same but for rounding, and takes most of a second to import.
    """
    means = values / memory
    reach = 1
    while reach < len(means):
        means[reach:] += (1 - 1 / memory) ** reach * means[:-reach]
        reach *= 2
    return means


def hats(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(knot, value): the terms of a broken line, which share each value between its two nearest knots."""
    return np.array([np.interp(values, knots, unit) for unit in np.eye(len(knots))])
