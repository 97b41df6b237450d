"""Where sites fall on a latitude-longitude grid, in any of its conventions."""

from dataclasses import dataclass

import numpy as np

from windscen.errors import some
from windscen.readers.base import Hints, Reading, Unreadable

NEAR_DEGREES = 0.4  # a little over half the widest reanalysis cell
_WIDEST_CELL = 3.0  # nodes further apart are not neighbours


@dataclass(frozen=True)
class Stencil:
    """Each site's four corners, as (site, corner) rows, columns and bilinear weights."""

    sites: list[str]
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


def longitude_gap(longitudes: np.ndarray | float, longitude: float) -> np.ndarray:
    return (np.asarray(longitudes) - longitude + 180) % 360 - 180


def _bracket(gaps: np.ndarray) -> tuple[tuple[int, int], tuple[float, float]] | None:
    """The nodes on either side of zero and their weights; the nearest node just outside the grid."""
    gaps = gaps.astype(np.float64).round(4)
    below, above = np.where(gaps <= 0, -gaps, np.inf), np.where(gaps >= 0, gaps, np.inf)
    width = below.min() + above.min()
    if 0 < width <= _WIDEST_CELL:
        return (int(below.argmin()), int(above.argmin())), (above.min() / width, below.min() / width)
    nearest = int(abs(gaps).argmin())
    return ((nearest, nearest), (1.0, 0.0)) if abs(gaps[nearest]) <= NEAR_DEGREES else None


def placed_sites(hints: Hints) -> dict[str, tuple[float, float]]:
    """The positions of the sites that a file may be read for."""
    wanted = [hints.site] if hints.site else hints.site_codes or list(hints.sites)
    facts = {code: hints.sites[code] for code in wanted if code in hints.sites}
    return {
        code: (site.latitude, site.longitude)
        for code, site in facts.items()
        if np.isfinite(site.latitude + site.longitude)
    }


def build(latitudes: np.ndarray, longitudes: np.ndarray, hints: Hints, reading: Reading) -> Stencil:
    placed = placed_sites(hints)
    one_node = latitudes.size == longitudes.size == 1
    extent = (
        f"latitude {latitudes.min():g} to {latitudes.max():g}, longitude {longitudes.min():g} to {longitudes.max():g}"
    )
    if not placed and (hints.inspecting or (one_node and hints.site)):
        placed = {hints.only_site(reading): (float(np.median(latitudes)), float(longitudes[len(longitudes) // 2]))}
    if not placed:
        who = f"site {hints.site} has no" if hints.site else "no site has a"
        raise Unreadable(f"it is a grid ({extent}) and {who} latitude and longitude; put them in the sites table first")
    found = {
        code: (_bracket(latitudes - lat), _bracket(longitude_gap(longitudes, lon)))
        for code, (lat, lon) in placed.items()
    }
    inside = {code: (north, east) for code, (north, east) in found.items() if north and east}
    if not inside:
        where = some((f"{code} ({lat:g}, {lon:g})" for code, (lat, lon) in placed.items()), 3)
        raise Unreadable(
            f"it covers {extent}, away from {where}; check the coordinates, or get a file that covers them"
        )
    reading.assume(
        "values are those of the nearest node" if one_node else "speeds are interpolated bilinearly to each site"
    )
    return Stencil(
        list(inside),
        np.array([np.repeat(north[0], 2) for north, _ in inside.values()]),
        np.array([np.tile(east[0], 2) for _, east in inside.values()]),
        np.array([np.outer(north[1], east[1]).ravel() for north, east in inside.values()], np.float32),
    )
