"""What every reduction shares: reading an hourly run's years, and laying out the days that were chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.store.runs.run_store import RunArray
from windscen.studies.derived import Parent
from windscen.studies.hourly.method import ReductionRequest

PROFILES = {"wind_speed": "profile", "power_mw": "power_profile_mw"}  # a run's variable -> its chosen days
POINT = ("site", "quarter", "point")
_UNITS = {"profile": "m s-1", "power_profile_mw": "MW"}


@dataclass(frozen=True)
class Series:
    """The sum of some rows of a run's variable, with the history as one more column of chunks."""

    scenarios: RunArray
    rows: Sequence[int]
    history: RunArray | None
    history_rows: Sequence[int]

    @property
    def columns(self) -> int:
        return self.scenarios.spec.grid[1] + (self.history is not None)

    def is_history(self, column: int) -> bool:
        return column == self.scenarios.spec.grid[1]

    def first_candidate(self, column: int) -> int:
        """Historical years are numbered after the scenarios."""
        spec = self.scenarios.spec
        return spec.shape[1] if self.is_history(column) else column * spec.chunks[1]

    def read(self, column: int) -> np.ndarray:
        if self.history and self.is_history(column):
            chunks = (self.history.read((row, 0, 0))[0] for row in self.history_rows)
        else:
            chunks = (self.scenarios.read((row, column, 0))[0] for row in self.rows)
        return sum(chunks, next(chunks))

    def years(self, candidates: np.ndarray) -> np.ndarray:
        count, per_chunk = self.scenarios.spec.shape[1], self.scenarios.spec.chunks[1]
        column = np.where(candidates < count, candidates // per_chunk, self.columns - 1)
        found = np.empty((*candidates.shape, self.scenarios.spec.shape[2]), np.float32)
        for number in np.unique(column).tolist():
            found[column == number] = self.read(number)[candidates[column == number] - self.first_candidate(number)]
        return found

    def profiles(self, selected: np.ndarray, days: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.years(selected), 24 * days[..., None] + np.arange(24), -1)

    def mean(self) -> float:
        """Over all the scenarios' hours."""
        spec = self.scenarios.spec
        total = sum(self.read(column).sum(1).sum(dtype=float) for column in range(spec.grid[1]))
        return total / spec.shape[1] / spec.shape[2]


def site_series(request: ReductionRequest) -> list[dict[str, Series]]:
    """For each chosen site, its wind, and its power if the run has any."""
    parent = request.parent
    arrays = {
        name: (parent.array(name), parent.array(f"history_{name}") if request.with_history else None)
        for name in PROFILES
        if name in parent.run
    }
    return [
        {name: Series(scenarios, [row], history, [row]) for name, (scenarios, history) in arrays.items()}
        for row in parent.rows
    ]


def powered_rows(parent: Parent) -> list[int]:
    if "power_mw" not in parent.run:
        return []
    power = parent.array("power_mw")
    last_column = power.spec.grid[1] - 1  # the smallest chunk
    return [
        row for row in parent.rows if power.read_packed((row, last_column, 0)).flat[0] != power.spec.attrs["_FillValue"]
    ]


def profiles_of(series: dict[str, Series], selected: np.ndarray, days: np.ndarray) -> dict[str, np.ndarray]:
    return {PROFILES[name]: one.profiles(selected, days) for name, one in series.items()}


def as_run(parent: Parent, by_site: list[dict[str, np.ndarray]]) -> xr.Dataset:
    """Each site gives `selected`, `day` (from 0), `probability`, and any more of (quarter, point, hour)."""
    result = parent.site_coordinates()
    for name in by_site[0]:
        values = np.array([site[name] for site in by_site])
        result[name] = ((*POINT, "hour")[: values.ndim], values, {"units": _UNITS[name]} if name in _UNITS else {})
    beyond = result["selected"].to_numpy() - parent.run.sizes["scenario"]
    result["history_year"] = (POINT, np.where(beyond >= 0, parent.run["year"].to_numpy()[beyond.clip(0)], 0))
    result["day"] += 1
    return result.assign_coords(quarter=np.arange(1, 5), point=np.arange(beyond.shape[2]), hour=np.arange(24))


def energy_lines(run: xr.Dataset) -> list[str]:
    """What the days keep of the full run's energy, in words. Runs of the first release do not record it."""
    if "energy_kept" not in run:
        return []
    lines = []
    has_power = np.zeros(run.sizes["site"], bool)
    if "power_profile_mw" in run:
        has_power = run["power_profile_mw"].notnull().any(["quarter", "point", "hour"]).to_numpy()
    for what, sites in (("energy", has_power), ("mean wind, where there is no power,", ~has_power)):
        gaps = run["energy_kept"].to_numpy()[sites] - 1
        if np.isfinite(gaps).any():
            span = dict.fromkeys(f"{gap:+z.1%}" for gap in (np.nanmin(gaps), np.nanmax(gaps)))
            lines.append(f"{what} lost (-) or gained (+), by site: {' to '.join(span)}")
    return lines
