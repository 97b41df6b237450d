"""One unit at one issue of a backtest: any fit's scenarios in the scored variable, and the simple forecasters."""

from functools import cached_property

import numpy as np

from windscen.models.common import streams
from windscen.models.short import baselines, mean
from windscen.models.short.cases import MIN_PAIRS
from windscen.studies.short.method import Case, SiteFit
from windscen.studies.short.sites import SiteModel

MOST_SCENARIOS = streams.BLOCK  # of a yardstick: the scores are unbiased for any number, and more only cost time
_SETTLED_ISSUES = 100  # with this many behind it, a learnt curve hardly moves within a batch
Points = tuple[np.ndarray, np.ndarray]  # speeds, and the shares of capacity that followed them


class Scored:
    def __init__(self, case: Case, seed: int, curves: dict[str, Points]) -> None:
        """`curves` keeps each site's learnt curve from one issue of a batch to the next."""
        assert case.past is not None and case.scored is not None
        self._case = case
        self._seed = seed
        self._curves = curves
        self._view = case.past.view
        self._record = case.past.record
        self._variable = case.scored
        self._leads = case.horizon.leads
        self._base = self._view.base(self._record, self._variable)
        self._past = self._view.observed(self._record, self._variable) / self._base

    @property
    def observed(self) -> np.ndarray:
        """What followed the issue, by lead."""
        return self._record.observed.at(self._variable, self._record.hours[self._view.today, self._leads])

    @cached_property
    def learnt_curve(self) -> Points | None:
        """For a site that is scored on power and has no curve."""
        code = self._record.unit.code
        if self._variable != "power_mw" or self._case.job.curve is not None:
            return None
        if code in self._curves:
            return self._curves[code]
        wind = self._record.forecast["wind_speed"][self._view.rows]
        if np.isfinite(wind + self._past).sum() < MIN_PAIRS:
            return None
        points = mean.learnt_curve(wind, self._past)
        if np.isfinite(self._past).any(1).sum() >= _SETTLED_ISSUES:
            self._curves[code] = points
        return points

    def _in_units(self, shares: np.ndarray | None) -> np.ndarray | None:
        return None if shares is None else shares * self._base[-1, self._leads]

    def _from_wind(self, speed: np.ndarray) -> np.ndarray | None:
        if self._variable == "wind_speed":
            return speed
        if self._case.job.curve is not None:
            return self._case.job.curve.power(speed)
        return self.learnt_curve and self._in_units(np.interp(speed, *self.learnt_curve).clip(0, 1))

    def drawn(self, fit: SiteFit, count: int) -> np.ndarray | None:
        """(scenario, lead); None where there is wind and no way to turn it into power."""
        model = SiteModel(fit, None)
        blocks = [model.draw(block, self._case.horizon) for block in streams.blocks(self._seed, count)]
        if self._variable in blocks[0]:
            return np.concatenate([block[self._variable] for block in blocks])
        return self._from_wind(np.concatenate([block["wind_speed"] for block in blocks]))

    def raw_forecast(self) -> np.ndarray | None:
        ensemble = self._case.job.ensemble
        if self._variable == "power_mw" and np.isfinite(ensemble.power).any():
            return ensemble.combined(ensemble.power)[None]
        return self._from_wind(ensemble.combined(ensemble.speed)[None])

    def analogs(self, count: int) -> np.ndarray | None:
        signals = self._view.signals(self._record)
        if not signals:
            return None
        rng = streams.generator(self._seed, "baselines", self._case.horizon.issue.isoformat(), self._record.unit.code)
        found = baselines.analogs(signals[0].values, self._past, rng, count)
        return None if found is None else self._in_units(found[:, self._leads])

    def climatology(self, count: int) -> np.ndarray | None:
        issue = self._case.horizon.issue.isoformat()
        shared = streams.generator(self._seed, "climatology", issue)  # the same past issues for all sites
        days = shared.integers(max(self._view.past_issues, 1), size=count)
        own = streams.generator(self._seed, "climatology", issue, self._record.unit.code)
        return self._in_units(baselines.climatology(self._past[:, self._leads], days, own))
