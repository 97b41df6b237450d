"""Keeping the sites table in step with ONS's and ANEEL's listings. Rows that a user gave are never touched."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.inputs import register
from windscen.inputs.register import EARLIEST, LATEST, Listings
from windscen.schema import MEMBERSHIP, ONS_SERIES, SIGA, TABLES
from windscen.store.tables.transaction import Transaction

_PLACE = ["latitude", "longitude"]
_OVERLOAD = 1.1  # output further above its plants' sum shows that some of a conjunto's plants are not known
Steps = list[tuple[pd.Timestamp, float]]  # the local date of each change of capacity, and its size in MW


@dataclass(frozen=True)
class _Description:
    place: tuple[float, float] | None
    steps: Steps
    source: str  # of the capacity


def _steps_of(rows: pd.DataFrame) -> Steps:
    sized = rows[rows["capacity_mw"].notna()]
    return list(zip(sized["start"].fillna(EARLIEST), sized["capacity_mw"], strict=True))


def _places(rows: pd.DataFrame) -> dict[str, tuple[float, float]]:
    placed = rows.dropna(subset=_PLACE)
    return dict(zip(placed["site"], zip(placed["latitude"], placed["longitude"], strict=True), strict=True))


def _steps_by_site(rows: pd.DataFrame) -> dict[str, Steps]:
    found: dict[str, Steps] = {}
    for code, step in zip(rows.loc[rows["capacity_mw"].notna(), "site"], _steps_of(rows), strict=True):
        found.setdefault(code, []).append(step)
    return found


def _reported_steps(listings: Listings) -> dict[str, Steps]:
    """ONS gives totals. The first is taken to hold before it too."""
    totals = listings.of("capacity-factor")
    totals = totals[totals["capacity_mw"] > 0]
    change = totals.groupby("site")["capacity_mw"].diff().round(6)
    steps = totals.assign(capacity_mw=change.fillna(totals["capacity_mw"]), start=totals["start"].where(change.notna()))
    return _steps_by_site(steps[change != 0])


def _summed_steps(members: pd.DataFrame, plants: dict[str, Steps], end: pd.Timestamp) -> Steps:
    """Each plant counts while it is both built and a member. The conjunto's own end is not a step."""
    changes: dict[pd.Timestamp, float] = {}
    for plant, joined, left in zip(members["site"], members["start"], members["end"], strict=True):
        for built, size in plants.get(plant, ()):
            if (first := max(built, joined)) < left:
                changes[first] = changes.get(first, 0) + size
                changes[left] = changes.get(left, 0) - size
    return [(day, round(size, 6)) for day, size in sorted(changes.items()) if day < end and round(size, 6)]


def _centre(
    members: pd.DataFrame, places: dict[str, tuple[float, float]], steps: dict[str, Steps]
) -> tuple[float, float] | None:
    """Of the plants that were members last, weighted by capacity."""
    placed = members[members["site"].isin(places)]
    plants = sorted(set(placed.loc[placed["end"] == placed["end"].max(), "site"]))
    if not plants:
        return None
    weights = [max(sum(size for _, size in steps.get(plant, ())), 1) for plant in plants]
    latitude, longitude = np.average([places[plant] for plant in plants], axis=0, weights=weights).round(5)
    return latitude, longitude


def _describe(listings: Listings, own: pd.DataFrame) -> dict[str, _Description]:
    """Position: SIGA's, the centre of its plants, or ONS's substation. Capacity: ONS's, SIGA's, or its plants' sum."""
    siga, reported = listings.of(SIGA), _reported_steps(listings)
    plant_places = _places(siga) | _places(own)
    plant_steps = _steps_by_site(siga) | reported | _steps_by_site(own)
    substations = _places(listings.of("capacity-factor"))
    peaks = listings.of(*ONS_SERIES).groupby("site")["power_mw"].max().to_dict()
    memberships = listings.memberships
    # The membership file and the detail files would count a plant twice.
    memberships = memberships[
        memberships["stated"] | ~memberships["site"].isin(memberships["site"][memberships["stated"]])
    ]
    members_of = dict(list(memberships.groupby("conjunto")))
    found = {}
    for code in set(listings.rows["site"]) - set(own["site"]):
        place, steps = plant_places.get(code), plant_steps.get(code, [])
        source = "capacity-factor" if code in reported else SIGA
        if code in members_of:
            place = place or _centre(members_of[code], plant_places, plant_steps)
            if not steps:
                last_left = members_of[code]["end"].max()
                steps = _summed_steps(members_of[code], plant_steps, min(listings.ends.get(code, LATEST), last_left))
                source = "plants"
        place = place or substations.get(code)
        largest = max(np.cumsum([size for _, size in steps]), default=0)
        if place and (source == "plants" or not steps) and peaks.get(code, 0) > _OVERLOAD * largest:
            steps, source = [(EARLIEST, round(peaks[code], 1))], "output"
        if place or (steps and source != "plants"):
            found[code] = _Description(place, steps, source)
    return found


def reconcile(transaction: Transaction) -> None:
    """Write the rows of `sites` that follow from the listings."""
    listings = Listings.load(transaction.staged)
    if listings.of("capacity-factor", "constrained-off-detail", MEMBERSHIP, SIGA).empty:  # no other places a site
        return
    stored = register.site_rows(transaction.staged)
    described = _describe(listings, stored[stored["source"].isna()])
    if not described:
        return
    rows = pd.DataFrame(
        [
            (code, entry, *(site.place or (np.nan, np.nan)), day, size, site.source)
            for code, site in sorted(described.items())
            for entry, (day, size) in enumerate(site.steps or [(EARLIEST, np.nan)])
        ],
        columns=["site", "entry", *_PLACE, "start", "capacity_mw", "source"],
    )
    rows["start"] = rows["start"].where(rows["start"] > EARLIEST)
    rows = rows.join(listings.rows.groupby("site")[["name", "submarket"]].last(), on="site")
    rows = rows.join(stored.groupby("site")[["hub_height_m", "cluster"]].last(), on="site")
    transaction.write("sites", frames.conform(rows, TABLES["sites"]))


def store_aliases(transaction: Transaction, aliases: dict[str, str]) -> bool:
    """An alias that is given again moves to its new site."""
    rows = pd.DataFrame({"site": list(aliases.values()), "alias": list(aliases)})
    return bool(aliases) and transaction.write("aliases", rows)
