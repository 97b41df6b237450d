"""Hourly reanalysis of a site or cluster, from one source and at hub height."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen import frames
from windscen.clock import HOUR_S
from windscen.errors import CannotFit
from windscen.inputs.fleet import Site, Unit
from windscen.models.common import physics
from windscen.schema import NO_HEIGHT, TABLES
from windscen.settings import ReanalysisSettings
from windscen.store.backend.location import Location
from windscen.store.runs.run_store import RunArray
from windscen.store.tables import parts
from windscen.store.tables.parts import Part
from windscen.store.tables.snapshot import Snapshot

_FROM_DISPLACEMENT_M = 10.0  # MERRA-2's levels up to this one count from the displacement height, not the ground
_HIGHEST_DISPLACEMENT_M = 35.0  # above any forest's, and well under the 50 m level


@dataclass(frozen=True)
class Hourly:
    """Values for consecutive UTC hours, NaN in the gaps."""

    first_hour: int  # since 1970
    values: np.ndarray

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(((self.first_hour + np.arange(len(self.values))) * HOUR_S).view("M8[s]"))

    def between(self, first_hour: int, count: int) -> np.ndarray:
        values = np.full(count, np.nan, self.values.dtype)
        shared = self.values[max(first_hour - self.first_hour, 0) : max(first_hour + count - self.first_hour, 0)]
        values[max(self.first_hour - first_hour, 0) :][: len(shared)] = shared
        return values


def hour_number(stamp: pd.Timestamp) -> int:
    return int(stamp.timestamp() // HOUR_S)


def sources_by_site(snapshot: Snapshot) -> dict[str, list[Part]]:
    held: dict[str, list[Part]] = {}
    for part in snapshot.parts("reanalysis"):
        held.setdefault(part.site, []).append(part)
    return held


def preferred(held: list[Part], prefer: list[str]) -> Part:
    """The first source in `prefer` that is there, else the longest record."""
    return min(held, key=lambda part: ([*prefer, part.source].index(part.source), part.first - part.last, part.source))


@dataclass(frozen=True)
class Reanalysis:
    """The source chosen for each site. Small enough to send to workers, who read the values."""

    root: Location
    chosen: dict[str, Part]
    shear_exponent: float
    description: str = "reanalysis"

    @classmethod
    def choose(cls, snapshot: Snapshot, settings: ReanalysisSettings) -> "Reanalysis":
        chosen = {site: preferred(held, settings.prefer) for site, held in sources_by_site(snapshot).items()}
        return cls(snapshot.root, chosen, settings.shear_exponent)

    def versions(self, units: list[Unit]) -> list[object]:
        return [
            self.shear_exponent,
            *(self.chosen[code].name for unit in units for code in unit.codes if code in self.chosen),
        ]

    def column(self, site: Site, name: str) -> np.ndarray:
        """One column of the site's rows; empty, at no cost, where the source lacks it."""
        rows = parts.read(self.chosen[site.code].location(self.root, TABLES["reanalysis"]), columns=[name])
        return rows[name].to_numpy() if name in rows else np.empty(0, np.float32)

    def _displacement(self, site: Site) -> np.ndarray | None:
        """Hours without one take the site's usual one, so that the record has no step where files differ."""
        if np.isnan(site.hub_height_m) or not len(stored := self.column(site, "displacement_m")):
            return None
        hourly = np.fmax.reduce([level.values for level in self.levels(site, "displacement_m").values()])
        return np.nan_to_num(hourly, nan=np.nanmedian(stored)).clip(0, _HIGHEST_DISPLACEMENT_M)

    def levels(self, site: Site, column: str = "wind_speed") -> dict[float, Hourly]:
        part = self.chosen[site.code]
        rows = parts.read(part.location(self.root, TABLES["reanalysis"]), columns=("height_m", column))
        if column not in rows:
            return {}
        first, count = part.first // HOUR_S, (part.last - part.first) // HOUR_S + 1
        heights = rows["height_m"].to_numpy()
        if len(rows) == count and heights.min() == heights.max():  # one level with no gap needs no stamps
            return {float(heights[0]): Hourly(first, rows[column].to_numpy(np.float32, copy=True))}
        rows["time"] = self.column(site, "time")
        levels = {}
        for _, level in frames.split_by(rows, heights):
            values = np.full(count, np.nan, np.float32)
            values[frames.raw(level["time"]) // HOUR_S - first] = level[column].to_numpy()
            levels[float(level["height_m"].iloc[0])] = Hourly(first, values)
        return levels

    def site_speed(self, site: Site) -> Hourly:
        levels = self.levels(site)
        speeds = {height: level.values for height, level in levels.items()}
        at_hub = hub_speed(speeds, site.hub_height_m, self.shear_exponent, self._displacement(site))
        return Hourly(next(iter(levels.values())).first_hour, at_hub)

    def site_direction(self, site: Site) -> Hourly | None:
        """At the highest level that has it for most of the record."""
        vanes = self.levels(site, "wind_direction")
        return (
            vanes[max(vanes, key=lambda height: (np.isfinite(vanes[height].values).mean() > 0.5, height))]
            if vanes
            else None
        )

    def speed(self, unit: Unit) -> tuple[Hourly, dict[str, float]]:
        """The plain mean of the members, over the hours that all of them have, and each member's own mean."""
        members = [site for site in unit.members if site.code in self.chosen]
        if not members:
            raise CannotFit("no reanalysis")
        first = max(self.chosen[site.code].first for site in members) // HOUR_S
        count = min(self.chosen[site.code].last for site in members) // HOUR_S - first + 1
        if count < 1:
            raise CannotFit("its members' reanalysis periods do not overlap")
        total, means = np.zeros(count, np.float32), {}
        for site in members:
            values = self.site_speed(site).between(first, count)
            total += values
            means[site.code] = float(np.nansum(values) / max(np.isfinite(values).sum(), 1))
        return Hourly(first, total / len(members)), means


def main_level(speeds: dict[float, np.ndarray], hub_height_m: float) -> float:
    """The level nearest the hub, or the highest, among those that cover most of the record."""
    known = {height: np.isfinite(values).sum() for height, values in speeds.items()}
    ample = [height for height, count in known.items() if count >= 0.5 * max(known.values())]
    if np.isnan(hub_height_m) or ample == [NO_HEIGHT]:
        return max(ample)
    return min(
        (height for height in ample if height != NO_HEIGHT), key=lambda height: abs(np.log(height / hub_height_m))
    )


def hub_speed(
    speeds: dict[float, np.ndarray], hub_height_m: float, exponent: float, displacement_m: np.ndarray | None = None
) -> np.ndarray:
    """Speed at the hub by each hour's shear between two levels, else by `exponent`. No hub, no change.

    With MERRA-2's displacement height, the profile starts there and not at the ground.
    """

    def in_profile(height: float) -> np.ndarray | float:
        if displacement_m is None or height <= _FROM_DISPLACEMENT_M:
            return height
        return np.maximum(height - displacement_m, _FROM_DISPLACEMENT_M + 1)

    main = main_level(speeds, hub_height_m)
    if np.isnan(hub_height_m) or main == NO_HEIGHT:
        return speeds[main]
    # Levels too close together give a shear that is mostly noise.
    others = {height: values for height, values in speeds.items() if height and abs(np.log(height / main)) > 0.2}
    shear: np.ndarray | float = exponent
    if others:
        other = main_level(others, hub_height_m)
        measured = physics.shear_exponent(others[other], speeds[main], in_profile(other), in_profile(main))
        shear = np.nan_to_num(measured, nan=exponent)
    return physics.at_height(speeds[main], in_profile(main), in_profile(hub_height_m), shear).astype(np.float32)


@dataclass(frozen=True)
class ExtendedHistory(Reanalysis):
    """An `extend` run in the place of reanalysis. It is at hub height already, and has its residuals restored."""

    rows: tuple[str, ...] = ()
    speeds: RunArray | None = None
    first_hour: int = 0

    @classmethod
    def of(cls, run: xr.Dataset, speeds: RunArray, shear_exponent: float) -> "ExtendedHistory":
        codes, times = tuple(map(str, run["site"].values)), run.indexes["time"]
        part = Part(run.attrs["fingerprint"], len(times), int(times[0].timestamp()), int(times[-1].timestamp()))
        description = f"extended history in run {run.attrs['name']}"
        return cls(
            speeds.run, dict.fromkeys(codes, part), shear_exponent, description, codes, speeds, hour_number(times[0])
        )

    def site_speed(self, site: Site) -> Hourly:
        assert self.speeds is not None
        return Hourly(self.first_hour, self.speeds.read((self.rows.index(site.code), 0))[0])
