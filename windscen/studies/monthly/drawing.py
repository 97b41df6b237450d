"""Drawing a fitted monthly model's wind, power and inflows into a run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen.compute.drawing import Draw, Layout, as_stored, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.models.common.streams import Block
from windscen.store.runs.packing import FLOW, SPEED, power_packing
from windscen.store.runs.run_store import RunArray, RunWriter
from windscen.studies.monthly.method import MonthlyFit, Series, Shared
from windscen.studies.monthly.transfers import Transfer


def _wind_drawer(item: tuple[Series[Shared], Transfer], months: pd.DatetimeIndex, shared: Shared) -> Draw:
    series, transfer = item
    sample = series.sampler(months, shared)

    def draw(block: Block) -> dict[str, np.ndarray]:
        speed = as_stored(sample(block))
        if transfer.line is None:
            return {"wind_speed": speed}
        return {"wind_speed": speed, "power_mw": transfer.line(speed).clip(0, 1) * transfer.capacity_mw}

    return draw


def _flow_drawer(series: Series[Shared], months: pd.DatetimeIndex, shared: Shared) -> Draw:
    sample = series.sampler(months, shared)
    return lambda block: {"flow_m3s": sample(block)}


@dataclass(frozen=True)
class Drawing:
    compute: Compute
    writer: RunWriter
    months: pd.DatetimeIndex
    count: int
    seed: int

    def wind(self, fit: MonthlyFit[Shared], lines: list[Transfer]) -> RunArray:
        ceilings = [float(transfer.capacity_mw.max()) for transfer in lines if transfer.line]
        packings = {"wind_speed": SPEED} | ({"power_mw": power_packing(ceilings)} if ceilings else {})
        items = list(zip(fit.series, lines, strict=True))
        layout = Layout(len(items), self.count, len(self.months))
        shared = [self.months, fit.shared]
        drawn = draw_scenarios(self.compute, self.writer, layout, packings, self.seed, _wind_drawer, items, shared)
        return drawn.arrays["wind_speed"]

    def inflows(self, fit: MonthlyFit[Shared]) -> None:
        layout = Layout(len(fit.series), self.count, len(self.months), axis="post")
        packings, shared = {"flow_m3s": FLOW}, [self.months, fit.shared]
        draw_scenarios(self.compute, self.writer, layout, packings, self.seed, _flow_drawer, list(fit.series), shared)
