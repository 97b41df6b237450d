"""What a method must provide to draw synthetic months, and a source to fit transfer functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import require_range
from windscen.inputs.fleet import Unit
from windscen.inputs.power_sources import PowerSources
from windscen.methods import Method
from windscen.models.common.streams import Block
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import Study

Sampler = Callable[[Block], np.ndarray]  # gives (scenario, month)
Shared = TypeVar("Shared")
SharedIn = TypeVar("SharedIn", contravariant=True)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The keywords of `scenarios_monthly` that only some methods read."""

    factors: int | None
    order: int
    iterations: int
    chains: int

    def __post_init__(self) -> None:
        require_range("--factors", 1 if self.factors is None else self.factors, 1, 50)
        require_range("--order", self.order, 1, 12)
        require_range("--iterations", self.iterations, 100, 10_000_000)
        require_range("--chains", self.chains, 1, 64)


@dataclass(frozen=True)
class Case:
    """What a method fits: a column for each series, over consecutive months without gaps."""

    study: Study
    compute: Compute
    history: pd.DataFrame
    tuning: Tuning
    seed: int


class Series(Protocol[SharedIn]):
    """One site's or post's part of a fitted model."""

    def sampler(self, months: pd.DatetimeIndex, shared: SharedIn, /) -> Sampler: ...


@dataclass(frozen=True)
class MonthlyFit(Generic[Shared]):
    series: Sequence[Series[Shared]]  # one for each column of the history
    shared: Shared  # what they have in common, sent once to each worker
    stored: xr.Dataset = field(default_factory=xr.Dataset)  # variables to keep with the run


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A table that a method adds to the report."""

    title: str
    header: list[str]
    rows: list[list[str]]
    caption: str


@dataclass(frozen=True, kw_only=True)
class MonthlyMethod(Method, Generic[Shared]):
    fit_wind: Callable[[Case], MonthlyFit[Shared]]
    fit_inflows: Callable[[Case], MonthlyFit[Shared]] | None = None
    settings: Callable[[Tuning], Mapping[str, object]] | None = None  # the part of the tuning that it reads
    fit_cost_s: Callable[[Tuning], float] | None = None  # for a fit that takes more than an instant
    listings: Callable[[xr.Dataset], list[Listing]] | None = None


@dataclass(frozen=True, kw_only=True)
class YearPoints:
    """One unit's months under one year's curves, or in one year of observed generation."""

    wind: pd.Series
    power_mw: np.ndarray
    capacity_mw: np.ndarray
    hourly: np.ndarray | None = None  # (speed or power, `SAMPLED_HOURS`), to plot the hourly curve
    notes: tuple[str, ...] = ()


SAMPLED_HOURS = 400  # enough to show a curve's shape and scatter
Points = dict[int, YearPoints | str]  # by year, its points or why it has none; "" needs no notice


@dataclass(frozen=True)
class FleetPoints:
    by_unit: list[Points]
    history: pd.DataFrame | None = None  # each unit's whole monthly wind, where the points hold only a part of it


@dataclass(frozen=True, kw_only=True)
class TransferSource(Method):
    """Where the monthly power of a transfer function comes from."""

    tables: tuple[str, ...]  # the tables that it reads, besides the wind's
    units: Callable[[Study, MonthlyWind, PowerSources], list[Unit]]
    points: Callable[[Study, Compute, list[Unit], MonthlyWind, PowerSources, slice], FleetPoints]  # a slice of months
    applies_power: bool  # it turns hourly wind into power, so `--power` bears on it
