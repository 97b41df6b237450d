"""What the builder of a page is given."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import parse_zone, to_local
from windscen.compute.sharding import Compute
from windscen.reports.language.phrases import Words, say
from windscen.reports.parts.blocks import Page, Place
from windscen.reports.parts.charts import Axis
from windscen.reports.parts.places import Groups, groups_of, site_places
from windscen.store.runs.run_store import RunArray
from windscen.workspace import Workspace

LABELS = {"wind_speed": say("Wind speed (m/s)"), "power_mw": say("Power (MW)")}
AVERAGE_MW = say("average MW")


@dataclass(frozen=True)
class Context:
    workspace: Workspace
    run: xr.Dataset
    compute: Compute

    @cached_property
    def small(self) -> xr.Dataset:
        """Everything in the run but the scenarios, in memory."""
        packed = [name for name, variable in self.run.data_vars.items() if "scale_factor" in variable.encoding]
        return self.run.drop_vars(packed).load(scheduler="synchronous")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Those that the run was made with."""
        return json.loads(self.run.attrs["settings"])

    @cached_property
    def places(self) -> list[Place]:
        return site_places(self.small)

    @cached_property
    def groups(self) -> Groups:
        return groups_of(self.small)

    def arrays(self, *names: str) -> dict[str, RunArray]:
        return {name: self.workspace.runs.array(self.run.attrs["name"], name) for name in names if name in self.run}


Cost = Callable[[Workspace, xr.Dataset], float]  # rough core-seconds, which decide whether to start workers


def per_site(seconds: float) -> Cost:
    return lambda _workspace, run: seconds * run.sizes["site"]


@dataclass(frozen=True)
class Kind:
    """The report of one kind of run."""

    title: Words
    page: Callable[[Context], Page]
    cost_s: Cost | None = None


def local_times(run: xr.Dataset) -> pd.DatetimeIndex:
    return to_local(run.indexes["time"], parse_zone(run.attrs["timezone"]))


def time_axis(run: xr.Dataset) -> Axis:
    return Axis(say("Local time ({zone})", zone=run.attrs["timezone"]))


def known_mean(values: Any) -> float:
    """The mean of those that are not missing, without NumPy's warning when all are."""
    return float(np.nanmean(values, dtype=float)) if np.isfinite(values).any() else np.nan
