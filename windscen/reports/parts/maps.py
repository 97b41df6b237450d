"""The map of a page's sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windscen.inputs.fleet import Site
from windscen.reports.language.phrases import Words, listed, say
from windscen.reports.parts import borders
from windscen.reports.parts.blocks import Colouring, Place
from windscen.reports.parts.charts import INK, PALETTE, Series

CREDIT = say("Coasts and borders: GSHHG, by Wessel and Smith, under the LGPL 3 or later.")
_MARGIN_DEGREES = 35  # around the sites, for zooming out
_LAYERS = (("states", "#a3acb5", 1.0), ("countries", "#6f7983", 1.1), ("gshhs", "#6f7983", 1.1))


@dataclass(frozen=True)
class Map:
    sites: Sequence[Words]
    codes: Sequence[str]
    longitude: np.ndarray
    latitude: np.ndarray
    capacity: np.ndarray
    colourings: Sequence[Colouring]
    backdrop: Sequence[Series]
    missing: Words = ""  # says which sites have no coordinates
    palette: Sequence[str] = PALETTE


def positions(codes: Sequence[str], register: Mapping[str, Site], by: str) -> np.ndarray:
    """(site, longitude and latitude). A cluster lies at the mean of its members."""
    farms: dict[str, list[tuple[float, float]]] = {}
    clusters: dict[str, list[tuple[float, float]]] = {}
    for site in register.values():
        if np.isfinite(site.longitude + site.latitude):
            farms[site.code] = [(site.longitude, site.latitude)]
            clusters.setdefault(site.cluster, []).extend(farms[site.code])
    known = farms if by == "site" else farms | clusters  # `fit-power` keeps farms even by cluster
    return np.array([np.mean(known.get(code, [(np.nan, np.nan)]), axis=0) for code in codes]).reshape(-1, 2)


def _backdrop(placed: np.ndarray) -> list[Series]:
    corners = placed.min(0) - _MARGIN_DEGREES, placed.max(0) + _MARGIN_DEGREES
    drawn = []
    for layer, colour, width in _LAYERS:
        longitude, latitude = borders.lines(layer, *corners).T
        drawn.append(Series("", longitude, latitude, colour, size=width))
    latitude, longitude = np.array(list(borders.CAPITALS.values())).T
    return [*drawn, Series("", longitude, latitude, INK, "dots", labels=list(borders.CAPITALS))]


def map_of(
    places: Sequence[Place], position: np.ndarray, capacity: np.ndarray, colourings: Sequence[Colouring]
) -> Map | None:
    """None if no site has coordinates."""
    if not (rows := np.flatnonzero(np.isfinite(position).all(1)).tolist()):
        return None
    unplaced = [place.code for place, own in zip(places, position, strict=True) if not np.isfinite(own).all()]
    shown = [Colouring(one.label, np.asarray(one.values)[rows]) for one in colourings]
    known = [one for one in shown if one.values.dtype.kind != "f" or np.isfinite(one.values).any()]
    return Map(
        sites=[places[row].title for row in rows],
        codes=[places[row].code for row in rows],
        longitude=position[rows, 0],
        latitude=position[rows, 1],
        capacity=capacity[rows],
        colourings=known or [Colouring(say("Capacity (MW)"), capacity[rows])],
        backdrop=_backdrop(position[rows]),
        missing=say("Not shown, for lack of coordinates: {sites}.", sites=listed(unplaced)) if unplaced else "",
    )
