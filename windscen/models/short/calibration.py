"""The `calibrated` method: what was observed after past forecasts, as a distribution for today's.

It has three steps, each in its own module: the `mean`, the `error_distribution` around it, and the errors'
`dependence` across hours and sites. Another method can supply its own mean and keep the other two.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.short import dependence, error_distribution, mean
from windscen.models.short.cases import MIN_PAIRS, Cases, Rows, usable_rows
from windscen.models.short.dependence import Dependence
from windscen.models.short.mean import learnt_curve

__all__ = ["MIN_PAIRS", "Cases", "Predictive", "around", "fit", "learnt_curve", "normal_scores", "values"]


@dataclass(frozen=True)
class Predictive:
    quantiles: np.ndarray  # (lead, score), NaN at leads without a forecast
    dependence: Dependence

    @property
    def loadings(self) -> np.ndarray:
        return self.dependence.loadings

    @property
    def own_deviation(self) -> np.ndarray:
        return self.dependence.own_deviation


def around(cases: Cases, rows: Rows, expected: np.ndarray) -> Predictive:
    """Today's distribution around a mean for each row, which for past rows is held out."""
    errors = error_distribution.fit(cases, rows, expected)
    return Predictive(errors.quantiles, dependence.fit(errors.scores, errors.scales))


def fit(cases: Cases) -> Predictive:
    rows = usable_rows(cases)
    return around(cases, rows, mean.fit(cases, rows))


def normal_scores(model: Predictive, weights: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return dependence.sample(model.dependence, weights, noise)


def values(model: Predictive, scores: np.ndarray) -> np.ndarray:
    return error_distribution.values(model.quantiles, scores)
