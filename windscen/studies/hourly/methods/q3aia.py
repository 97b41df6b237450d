"""The hourly paper's reduction: for each quarter, the scenarios that stand for intervals of Q3AIA."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import WindscenError
from windscen.models.hourly import reduction
from windscen.store.runs.run_store import RunArray
from windscen.studies.hourly.method import ReductionMethod, ReductionRequest


@dataclass(frozen=True)
class _Series:
    """The sum of some rows of a run's variable, with the history as one more column of chunks."""

    scenarios: RunArray
    rows: Sequence[int]
    history: RunArray | None
    history_rows: Sequence[int]

    @property
    def columns(self) -> int:
        return self.scenarios.spec.grid[1] + (self.history is not None)

    def read(self, column: int) -> np.ndarray:
        is_history = self.history is not None and column == self.columns - 1
        array, rows, column = (
            (self.history, self.history_rows, 0) if self.history and is_history else (self.scenarios, self.rows, column)
        )
        return sum((array.read((row, column, 0))[0] for row in rows[1:]), array.read((rows[0], column, 0))[0])

    def years(self, candidates: np.ndarray) -> np.ndarray:
        count, per_chunk = self.scenarios.spec.shape[1], self.scenarios.spec.chunks[1]
        column = np.where(candidates < count, candidates // per_chunk, self.columns - 1)
        row = np.where(candidates < count, candidates % per_chunk, candidates - count)
        found = np.empty((*candidates.shape, self.scenarios.spec.shape[2]), np.float32)
        for number in np.unique(column):
            found[column == number] = self.read(int(number))[row[column == number]]
        return found

    def profiles(self, selected: np.ndarray, days: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.years(selected), 24 * days[..., None] + np.arange(24), -1)


def _select(series: _Series, partition: np.ndarray) -> dict[str, np.ndarray]:
    attribute = np.concatenate([reduction.q3aia(series.read(column)) for column in range(series.columns)])
    chosen, kept = zip(*(reduction.select(values, partition) for values in attribute.T), strict=True)
    selected = np.array(chosen)
    days = [
        [reduction.representative_day(year, quarter) for year in years]
        for quarter, years in enumerate(series.years(selected))
    ]
    values = np.take_along_axis(attribute.T, selected, 1)
    return {"selected": selected, "day": np.array(days), "q3aia": values, "deviation_kept": np.array(kept)}


def _site(series: list[_Series], partition: np.ndarray, joint: dict[str, np.ndarray] | None) -> dict[str, np.ndarray]:
    found = joint or _select(series[0], partition)
    profiles = [one.profiles(found["selected"], found["day"]) for one in series]
    return found | dict(zip(("profile", "power_profile_mw"), profiles, strict=False))


def _reduce(compute: Compute, request: ReductionRequest) -> xr.Dataset:
    parent, partition = request.parent, request.partition
    names = [name for name in ("wind_speed", "power_mw") if name in parent.run]
    arrays = {
        name: (parent.array(name), parent.array(f"history_{name}") if request.with_history else None) for name in names
    }
    shared, fleet = None, None
    if request.joint:
        powered = [row for row in parent.rows if not np.isnan(parent.run["power_mw"][row, 0, 0])]
        if not powered:
            raise WindscenError("--joint selects on fleet power, and none of these sites has a curve")
        fleet = _Series(arrays["power_mw"][0], powered, arrays["power_mw"][1], powered)
        if len(parent.rows) == parent.run.sizes["site"]:  # the totals are there already
            totals = parent.array("submarket_power_mw")
            fleet = _Series(totals, range(totals.spec.shape[0]), fleet.history, powered)
        (shared,) = compute.map("Selecting on the fleet", _select, [fleet], partition)
    items = [
        [_Series(scenarios, [row], history, [row]) for scenarios, history in arrays.values()] for row in parent.rows
    ]
    found = compute.map("Selecting", _site, items, partition, shared)
    dims, result = ("site", "quarter", "point", "hour"), parent.site_coordinates()
    for name in found[0]:
        values = np.array([site[name] for site in found])
        result[name] = (
            dims[: values.ndim],
            values,
            {"profile": {"units": "m s-1"}, "power_profile_mw": {"units": "MW"}}.get(name, {}),
        )
    if fleet and shared:
        result["fleet_profile_mw"] = (dims[1:], fleet.profiles(shared["selected"], shared["day"]), {"units": "MW"})
    beyond = result["selected"].to_numpy() - parent.run.sizes["scenario"]
    result["history_year"] = (dims[:3], np.where(beyond >= 0, parent.run["year"].to_numpy()[beyond.clip(0)], 0))
    result["day"] += 1
    result["probability"] = (dims[:3], np.broadcast_to(np.diff(partition), beyond.shape))
    return result.assign_coords(quarter=np.arange(1, 5), point=np.arange(len(partition) - 1), hour=np.arange(24))


METHOD = ReductionMethod(
    name="q3aia",
    revision=1,
    about=(
        "The hourly paper's reduction. For each quarter, the distribution of Q3AIA is cut into intervals of "
        "probability, and each interval takes the scenario nearest to its mean, with that scenario's typical day."
    ),
    select=_reduce,
)
