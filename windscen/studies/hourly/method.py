"""What a method must provide to draw hourly years, or to reduce them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.methods import Method
from windscen.models.common.calendar import Days
from windscen.models.common.streams import Block
from windscen.studies.derived import Parent
from windscen.studies.variables import Variables

Model = TypeVar("Model")
FleetModel = TypeVar("FleetModel")
Outline = TypeVar("Outline")
Sampler = Callable[[Block], np.ndarray]  # gives speeds as (scenario, hour of the year), in hundredths of m/s
Follower = Callable[[Block, np.ndarray], np.ndarray]  # the same, near given (scenario, month) means in that unit


@dataclass(frozen=True)
class Shared(Generic[FleetModel]):
    """What all the sites of a run share. It compares by key alone, so that workers can cache what it gives."""

    key: str
    model: FleetModel = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class FleetStep(Generic[Outline, FleetModel]):
    """A fit over all sites, made before their own, which ties them together."""

    outline: Callable[[Days], Outline]  # the little that it needs of each site's history
    fit: Callable[[list[Outline]], FleetModel]
    stored_as: type[FleetModel]


@dataclass(frozen=True, kw_only=True)
class Chart:
    title: str
    x_label: str
    lines: dict[str, np.ndarray]  # by their labels; the first value of each is at x = 1


@dataclass(frozen=True, kw_only=True)
class FitReport:
    """What a site's page says of its fitted model."""

    caption: str
    charts: Sequence[Chart]
    figures: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class HourlyMethod(Method, Generic[Model]):
    stored_as: type[Model]  # a frozen dataclass of arrays, kept so that drawing more years does not refit
    fit: Callable[[Days, Shared[Any]], Model]
    sampler: Callable[[Model, Shared[Any], str], Sampler]  # the last argument is the site's code
    # For `--follow`. Its years are then scaled to the exact means; without one, the sampler's are.
    follower: Callable[[Model, Shared[Any]], Follower] | None = None
    notes: Callable[[Model], Sequence[str]] | None = None
    parameters: Callable[[Model, Days], Variables] | None = None  # of a site's fit, kept in the run
    fit_report: Callable[[xr.Dataset], FitReport | None] | None = None  # from one site's part of the run
    fleet_step: FleetStep[Any, Any] | None = None  # without one, each site is drawn on its own


@dataclass(frozen=True)
class ReductionRequest:
    parent: Parent
    partition: np.ndarray  # cumulative probabilities, from 0 to 1
    with_history: bool
    joint: bool


@dataclass(frozen=True, kw_only=True)
class ReductionMethod(Method):
    select: Callable[[Compute, ReductionRequest], xr.Dataset]  # gives the variables of the run
    check: Callable[[ReductionRequest], None] = lambda _request: None  # refuses what the method cannot do
    summary: Callable[[xr.Dataset], list[str]] = lambda _run: []  # what the command and the report say of a run
