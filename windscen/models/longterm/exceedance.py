"""Exceedance levels and the physical guarantee. Production is in average MW."""

from dataclasses import dataclass

import numpy as np
from scipy import special

LEVELS = (50, 75, 90, 95, 99)
HOURS_IN_YEAR = 8760


@dataclass(frozen=True)
class Losses:
    """Shares, except `electrical_mwh`, which is per year."""

    wake: float
    other: float
    teif: float
    ip: float
    electrical: float
    electrical_mwh: float

    def net(self, gross: np.ndarray) -> np.ndarray:
        """The production that P50 and P90 are certified on."""
        return gross * (1 - self.wake) * (1 - self.other)

    def guarantee(self, p90: np.ndarray) -> np.ndarray:
        """GF = (P90 (1 - TEIF)(1 - IP) - losses) / hours: equation 5 of the long-term extension paper.

        A month bears the losses of its own hours.
        """
        return np.maximum(
            p90 * (1 - self.teif) * (1 - self.ip) * (1 - self.electrical) - self.electrical_mwh / HOURS_IN_YEAR, 0
        )


def empirical(production: np.ndarray) -> np.ndarray:
    """The value that each of `LEVELS` percent of the years (first axis) exceed."""
    return np.nanquantile(production, 1 - np.array(LEVELS) / 100, axis=0)


def with_uncertainty(levels: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Widen each level's distance from P50 by independent normal errors, given as shares of P50."""
    added = special.ndtri(np.array(LEVELS) / 100) * np.linalg.norm(deviations) * levels[0]
    return np.maximum(levels[0] - np.hypot(levels[0] - levels, added), 0)
