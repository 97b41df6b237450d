"""Series that are fitted one by one and tied together by shared weights, as `par` and `newave` draw them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from windscen.models.common.streams import Block
from windscen.models.monthly import periodic
from windscen.studies.monthly.method import Case, MonthlyFit, Sampler


@lru_cache(maxsize=8)
def _weights(block: Block, months: int, history_months: int, lingering: float) -> np.ndarray:
    return periodic.shared_weights(block.rng("monthly weights"), block.size, months, history_months, lingering)


@dataclass(frozen=True)
class PeriodicSeries:
    history: np.ndarray
    first_month: int
    persistent: bool
    lingering: float

    def sampler(self, months: pd.DatetimeIndex, _shared: None) -> Sampler:
        model = periodic.fit(self.history, self.first_month, persistent=self.persistent)
        return lambda block: periodic.sample(
            model, _weights(block, len(months), len(self.history), self.lingering), self.lingering
        )


def fit(case: Case, *, persistent: bool, lingering: float) -> MonthlyFit[None]:
    first_month = case.history.index[0].month - 1
    columns = case.history.to_numpy().T
    return MonthlyFit([PeriodicSeries(values, first_month, persistent, lingering) for values in columns], None)
