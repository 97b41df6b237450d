"""Series that are fitted one by one and tied together by shared random numbers, as `par` and `newave` draw them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from windscen.models.common.streams import Block
from windscen.models.monthly import periodic
from windscen.models.monthly.periodic import Chance
from windscen.studies.monthly.method import Case, MonthlyFit, Sampler

# A river's floor, as a share of its record low. A drought can break the record, but a river does not run dry.
_FLOOR_SHARE = 0.5


@lru_cache(maxsize=8)
def chance(block: Block, months: int, history_months: int, lingering: float) -> Chance:
    return Chance.draw(block.rng("monthly weights"), block.size, months, history_months, lingering)


@dataclass(frozen=True)
class PeriodicSeries:
    history: np.ndarray
    lingering: float
    floor: float | None = None

    def sampler(self, months: pd.DatetimeIndex, _shared: None) -> Sampler:
        model = periodic.fit(self.history, floor=self.floor)
        return lambda block: periodic.sample(model, chance(block, len(months), len(self.history), self.lingering))


def fit_inflows(case: Case, lingering: float) -> MonthlyFit[None]:
    posts = case.history.to_numpy().T
    return MonthlyFit([PeriodicSeries(flows, lingering, _FLOOR_SHARE * flows.min()) for flows in posts], None)
