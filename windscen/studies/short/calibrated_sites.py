"""One site's calibrated model for one issue, and drawing from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from windscen.errors import CannotFit
from windscen.inputs.track_record import Record, View
from windscen.models.common.streams import Block
from windscen.models.short import calibration, nataf, short_paper
from windscen.models.short.calibration import Predictive


@lru_cache(maxsize=16)
def _weights(block: Block, issue: str, past_issues: int) -> np.ndarray:
    return block.rng("past issues", issue).standard_normal((block.size, past_issues), np.float32)


@dataclass(frozen=True)
class Calibrated:
    code: str
    issue: str
    models: dict[str, Predictive]
    base: np.ndarray  # (lead): the MW that power is a share of
    leads: slice
    paper_wind: short_paper.Marginals | None = None  # for a site that has wind forecasts and only power observed

    def hourly(self, block: Block) -> dict[str, np.ndarray]:
        drawn = {}
        rng = block.rng("calibrated", self.issue, self.code)
        noise = rng.standard_normal((block.size, 2, len(self.base)), np.float32)
        for name, model in self.models.items():
            scores = calibration.normal_scores(model, _weights(block, self.issue, len(model.loadings)), noise)
            values = calibration.values(model, scores)
            if name == "power_mw":  # a share of no capacity is unknown, and the power is zero
                values = np.where(self.base > 0, values * self.base, 0)
            drawn[name] = values[:, self.leads]
        if self.paper_wind is not None:
            scale, shape = (values.astype(np.float32) for values in (self.paper_wind.scale, self.paper_wind.shape))
            drawn["wind_speed"] = nataf.weibull_from_normal(scores[:, self.leads], scale, shape)
        return drawn


def calibrate(
    view: View, record: Record, leads: slice, variables: tuple[str, ...] = ("wind_speed", "power_mw")
) -> Calibrated:
    """Models for whichever of `variables` has enough of a track record."""
    models, reason = {}, "it has no observations at the hours of past forecasts"
    for name in (name for name in variables if name in record.observed.series):
        try:
            models[name] = calibration.fit(view.cases(record, name))
        except CannotFit as fault:
            reason = str(fault)
    if not models:
        raise CannotFit(reason)
    issue = record.issues[view.rows][-1].isoformat()
    return Calibrated(record.unit.code, issue, models, np.nan_to_num(view.base(record)[-1]), leads)
