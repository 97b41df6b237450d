"""What `fit-power` runs have learnt of each site, for the products that use it."""

import json
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from windscen.inputs.fleet import Site
from windscen.inputs.history import Hourly, hour_number
from windscen.inputs.runs import newest_first
from windscen.models.common.calendar import leap_day_of_year
from windscen.models.power import table
from windscen.models.power.scatter import Scatter
from windscen.models.power.table import LearntCurve
from windscen.store.runs.run_store import RunArray, Runs

KIND = "fit-power"


@dataclass(frozen=True)
class LearntSite:
    """Small enough to send to workers, who read the arrays."""

    run: str
    fingerprint: str
    row: int
    first_hour: int
    arrays: dict[str, RunArray]
    basis: str  # "hours", "months" or "neighbours"
    wind: str  # the reanalysis that it was learnt on, as `wind_label` names it
    capacity_mw: float  # stands in where the sites table states none
    mean_capacity_factor: float
    uncertainty: float  # the standard deviation of its long-run energy, as a share of it
    smoothing: float  # of its residuals; NaN if it has none

    def capacity_factor(self) -> Hourly:
        """The best estimate of available power, per unit of the capacity in service, over the run's reanalysis."""
        return Hourly(self.first_hour, self.arrays["capacity_factor"].read((self.row, 0))[0])

    def curve(self, site: Site, local: pd.DatetimeIndex) -> LearntCurve:
        """At the site's full capacity, for these local times of any year."""
        cell = table.cells(leap_day_of_year(local.to_numpy()), local.hour.to_numpy())
        capacity = site.capacity_mw if site.increments else self.capacity_mw
        return LearntCurve(self.arrays["curve"].read((self.row, 0, 0, 0))[0], cell, capacity)

    def scatter(self) -> Scatter | None:
        if np.isnan(self.smoothing):
            return None
        ranks = self.arrays["residual_rank"].read((self.row, 0))[0]
        first, last = np.flatnonzero(np.isfinite(ranks))[[0, -1]]
        scores = special.ndtri(ranks[first : last + 1].clip(1e-4, 1 - 1e-4))
        return Scatter(
            self.arrays["scatter"].read((self.row, 0, 0))[0], self.first_hour + first, scores, self.smoothing
        )


def wind_label(source: str, site: Site) -> str:
    """A learnt curve holds for one source of reanalysis, at one height."""
    return source if np.isnan(site.hub_height_m) else f"{source} at {site.hub_height_m:g} m"


def sites_of_run(runs: Runs, name: str) -> dict[str, LearntSite]:
    attrs = runs.attrs(name)
    arrays = {own: runs.array(name, own) for own in ("capacity_factor", "curve", "residual_rank", "scatter")}
    first_hour = hour_number(pd.Timestamp(attrs["first_time"]))
    return {
        code: LearntSite(name, attrs["fingerprint"], row, first_hour, arrays, **facts)
        for row, (code, facts) in enumerate(json.loads(attrs["learnt"]).items())
    }


def latest_learnt(runs: Runs, codes: Collection[str]) -> dict[str, LearntSite]:
    """For each of these sites that has one, its part of the newest `fit-power` run that holds it."""
    found: dict[str, LearntSite] = {}
    for attrs in newest_first(runs, KIND):
        if set(json.loads(attrs["learnt"])) & (set(codes) - set(found)):
            found = {code: own for code, own in sites_of_run(runs, attrs["name"]).items() if code in codes} | found
    return found
