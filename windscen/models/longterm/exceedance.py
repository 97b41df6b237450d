"""Exceedance levels and the physical guarantee. Production is in average MW."""

from dataclasses import dataclass

import numpy as np
from scipy import special

LEVELS = (50, 75, 90, 95, 99)
HOURS_IN_YEAR = 8760
MIN_YEARS = 3  # fewer have no spread to speak of
# The correlation of one year's energy with the next, which a site's own record is too short to show. Brazilian farms
# have about 0.2, and drift over decades besides; with this value their later years breach P90 as often as they should.
_YEAR_TO_YEAR = 0.4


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


def widening(years: int) -> float:
    """The deviation of a later year about a record's mean, over the sample deviation of that record.

    If the mean of the years has a share m of one year's variance, a later year departs from it with (1 + m) of that
    variance, while the record shows only (1 - m) n / (n - 1) of it. Independent years have m = 1 / n.
    """
    apart = abs(np.arange(years)[:, None] - np.arange(years))
    m = (_YEAR_TO_YEAR**apart).mean()
    return float(np.sqrt((1 + m) / (1 - m) * (years - 1) / years))


def predictive(between_years: float | np.ndarray, years: int, others: float) -> np.ndarray:
    """(..., level): what a later year exceeds, after a record of so many `years`. All are shares of its mean.

    `between_years` is the record's sample deviation. It is itself an estimate, so the years follow Student's t.
    `others` is the deviation of independent normal errors, which add to each level's distance in quadrature.
    """
    chances = np.array(LEVELS) / 100
    freedom = (years - 1) * (1 - _YEAR_TO_YEAR**2) / (1 + _YEAR_TO_YEAR**2)  # related years tell less of a variance
    of_years = np.multiply.outer(between_years, widening(years) * special.stdtrit(freedom, chances))
    return np.maximum(1 - np.hypot(of_years, others * special.ndtri(chances)), 0)
