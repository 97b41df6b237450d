"""Gridded fields, from NetCDF or GRIB, as rows for each site."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.models.common import physics
from windscen.readers.base import Hints, NoWind, Reading, Rows, Unreadable
from windscen.readers.gridded.stencil import Stencil
from windscen.readers.tabular import headers
from windscen.readers.tabular.time import stamps

_ALIASES = {"10u": "u10", "10v": "v10", "100u": "u100", "100v": "v100", "2t": "t2m", "si10": "ws10", "si100": "ws100"}
_ALIASES |= {"10si": "ws10", "100si": "ws100", "10m_u_component_of_wind": "u10", "10m_v_component_of_wind": "v10"}
_LOWEST_LEVEL_M = 10
Quantity = tuple[str, float]  # role and height


def quantity(name: str) -> Quantity | None:
    """What a variable is, if windscen has a use for it."""
    name = _ALIASES.get(name, name)
    if name.lower() in ("t2m", "sp", "ps"):
        return ("temperature" if name.lower() == "t2m" else "pressure"), 0
    if name == "DISPH":
        return "displacement_m", 0
    header = headers.parse(name)
    if header.role in ("u", "v", "wind_speed") and (header.height or _LOWEST_LEVEL_M) >= _LOWEST_LEVEL_M:
        return header.role, header.height or 0
    return None


def _has_wind(held: Collection[Quantity]) -> bool:
    return any(role == "wind_speed" or (role == "u" and ("v", height) in held) for role, height in held)


def _no_wind(names: list[str]) -> str:
    return f"it has no wind speed, nor U and V at one height; its variables are {some(names, 12)}"


def require_wind(names: list[str], hints: Hints) -> None:
    """Within an archive one component will do, as another member may hold the other."""
    held = {found for name in names if (found := quantity(name))}
    if not _has_wind(held) and not (hints.nesting and any(role in ("u", "v") for role, _ in held)):
        raise NoWind(_no_wind(names))


@dataclass(frozen=True)
class Fields:
    times: np.ndarray
    corners: dict[Quantity, np.ndarray]  # (time, site, corner)
    provisional: np.ndarray
    stencil: Stencil

    def at_sites(self, values: np.ndarray) -> np.ndarray:
        return (values * self.stencil.weights).sum(-1).T.ravel()


class OneComponent(NoWind):
    """A grid with U and no V, or V and no U. `join_components` finds its other half in the same archive."""

    fields: Fields
    source: str
    reading: Reading


def _levels(fields: Fields) -> dict[float, dict[str, np.ndarray]]:
    levels = {}
    for (role, height), values in fields.corners.items():
        if role == "u" and (north := fields.corners.get(("v", height))) is not None:
            # Speeds are interpolated, not components: opposing winds at two nodes do not make a calm between them.
            direction = physics.speed_and_direction(fields.at_sites(values), fields.at_sites(north))[1]
            levels[height] = {"wind_speed": fields.at_sites(np.hypot(values, north)), "wind_direction": direction}
        elif role == "wind_speed":
            levels.setdefault(height, {"wind_speed": fields.at_sites(values)})
    return levels


def to_rows(fields: Fields, source: str, hints: Hints, reading: Reading) -> Reading:
    if not _has_wind(fields.corners):
        half = OneComponent(_no_wind([f"{role} at {height:g} m" for role, height in fields.corners]))
        half.fields, half.source, half.reading = fields, source, reading
        raise half
    sites, levels = fields.stencil.sites, _levels(fields)
    shared = {"site": pd.Categorical(sites).repeat(len(fields.times)), "time": np.tile(fields.times, len(sites))}
    if stamps.looks_monthly(fields.times):
        speeds = [height for role, height in fields.corners if role == "wind_speed"]
        if not speeds:
            raise Unreadable(
                "it holds monthly means of U and V, not hourly wind, and their length understates the mean speed; "
                "download the hourly product"
            )
        speed = fields.at_sites(fields.corners["wind_speed", max(speeds)])
        rows = pd.DataFrame(shared | {"time": stamps.month_starts(np.asarray(shared["time"])), "wind_speed": speed})
        reading.rows.append(Rows("monthly", rows))
        return reading
    reading.assume("stamps are in UTC (the file's time axis)")
    if fields.provisional.any():
        reading.assume("provisional ERA5T hours are marked, and give way to final ones")
    shared["provisional"] = np.tile(fields.provisional, len(sites)).astype(np.float32)
    shared["source"] = frames.constant_label(hints.source or source, len(shared["time"]))
    if all((role, 0) in fields.corners for role in ("temperature", "pressure")):
        shared["air_density"] = physics.air_density(
            *(fields.at_sites(fields.corners[r, 0]) for r in ("temperature", "pressure"))
        )
    if ("displacement_m", 0) in fields.corners:
        shared["displacement_m"] = fields.at_sites(fields.corners["displacement_m", 0])
    if hints.height is not None and len(levels) > 1 and hints.height not in levels:
        raise Unreadable(f"it has no wind at --height {hints.height:g}; it has {some(f'{h:g} m' for h in levels)}")
    reading.explain("zone", "UTC (the file's time axis)")
    reading.explain("units", "m/s, converted from each variable's own where it states another")
    for height, values in levels.items():
        if hints.height in (None, height) or len(levels) == 1:
            reading.explain("columns", "speed and direction from U and V" if "wind_direction" in values else "speed")
            reading.explain("heights", f"{height:g} m (the variable's name)" if height else "not stated")
            reading.rows.append(
                Rows("reanalysis", pd.DataFrame(shared | values | {"height_m": height or hints.height or 0}))
            )
    return reading


def join_components(halves: dict[str, OneComponent], hints: Hints, reading: Reading) -> list[str]:
    """Add the rows of members that share their hours and their grid. Gives what is wrong with each of the others."""
    groups: dict[tuple[object, ...], list[str]] = {}
    for name, half in halves.items():
        grid = half.fields.stencil
        groups.setdefault((half.fields.times.tobytes(), *grid.sites, grid.weights.tobytes()), []).append(name)
    unpaired = []
    for names in groups.values():
        first, parts = halves[names[0]], [halves[name].fields for name in names]
        corners = {quantity: values for part in parts for quantity, values in part.corners.items()}
        if len(corners) < sum(len(part.corners) for part in parts):
            raise Unreadable(f"{some(names)} give the same component for the same hours; keep one of each")
        if not _has_wind(corners):
            unpaired += [f"{name}: {halves[name]}, and no member has the other for the same hours" for name in names]
            continue
        provisional = np.any([part.provisional for part in parts], axis=0)
        joined = replace(first.fields, corners=corners, provisional=provisional)
        reading.absorb(to_rows(joined, first.source, hints, first.reading))
        reading.format = f"zip of {first.reading.format}"
        reading.assume("U and V come from different members")
    reading.warnings += unpaired
    return unpaired
