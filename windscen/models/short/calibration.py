"""The `calibrated` method: what was observed after past forecasts, as a distribution for today's.

It has three steps, each in its own module: the `mean`, the `error_distribution` around it, and the errors'
`dependence` across hours and sites. Another method can supply its own mean and keep the other two.
"""

from dataclasses import dataclass

import numpy as np

from windscen.models.short import censoring, dependence, error_distribution, mean
from windscen.models.short.cases import Cases, Rows, usable_rows
from windscen.models.short.dependence import Dependence


@dataclass(frozen=True)
class Predictive:
    quantiles: np.ndarray  # (issue from today's on, lead, score), NaN at leads without a forecast
    dependence: Dependence


def regress(cases: Cases) -> tuple[Rows, np.ndarray]:
    """The rows, with limited hours completed, and the regression's mean for each."""
    rows = censoring.completed(cases, usable_rows(cases))
    return rows, mean.fit(cases, rows)


def around(
    cases: Cases, rows: Rows, expected: np.ndarray, refine: error_distribution.Refine | None = None
) -> Predictive:
    """The distribution around a mean for each row, which for past rows is held out."""
    errors = error_distribution.fit(cases, rows, expected, refine)
    return Predictive(errors.quantiles, dependence.fit(errors.scores, errors.scales))
