"""Reserve and ramp risk from power scenarios (scenario, step)."""

import numpy as np


def requirement(power: np.ndarray, risk: float) -> tuple[np.ndarray, np.ndarray]:
    """Upward and downward reserve around the median that falls short with chance `risk` at each step."""
    low, median, high = np.quantile(power, [risk, 0.5, 1 - risk], axis=0)
    return median - low, high - median


def large_ramps(power: np.ndarray, steps: int, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Whether power falls, and whether it rises, by more than `size` in the `steps` that end at each step."""
    change = np.zeros_like(power)
    change[:, steps:] = power[:, steps:] - power[:, :-steps]
    return change < -size, change > size
