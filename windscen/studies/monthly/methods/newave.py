"""NEWAVE's own treatment of wind: a Weibull for each calendar month, and no memory."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen.models.common.streams import Block
from windscen.models.monthly import memoryless
from windscen.studies.monthly import periodic_series
from windscen.studies.monthly.method import Case, MonthlyFit, MonthlyMethod, Sampler

_LINGERING = 0.0  # series are linked within a month only


@dataclass(frozen=True)
class WeibullSeries:
    history: np.ndarray

    def sampler(self, months: pd.DatetimeIndex, _shared: None) -> Sampler:
        model = memoryless.fit(self.history)

        def sample(block: Block) -> np.ndarray:
            chance = periodic_series.chance(block, len(months), len(self.history), _LINGERING)
            return memoryless.sample(model, chance.weights)

        return sample


def _fit_wind(case: Case) -> MonthlyFit[None]:
    return MonthlyFit([WeibullSeries(speeds) for speeds in case.history.to_numpy().T], None)


def _fit_inflows(case: Case) -> MonthlyFit[None]:
    return periodic_series.fit_inflows(case, _LINGERING)


METHOD = MonthlyMethod(
    name="newave",
    revision=2,
    about=(
        "Wind as NEWAVE draws it: each month from its own three-parameter Weibull distribution, "
        "correlated with the other sites and with the inflows of that month."
    ),
    warning="This method has no memory from month to month, so years vary too little. It is here for comparison.",
    fit_wind=_fit_wind,
    fit_inflows=_fit_inflows,
)
