"""Metered generation with the limits that were in force, at the step at which it was stored."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import HOUR_S
from windscen.inputs.observations import memberships
from windscen.inputs.power import rows_by_site
from windscen.store.tables.snapshot import Snapshot

_LABELS = ["limit_reason", "limit_origin"]


@dataclass(frozen=True)
class Coverage:
    spans: pd.DataFrame  # by site, the `first` and `last` stamp at which it is known whether it was limited
    inside: pd.DataFrame  # each `site` and `conjunto` that both have records of a time when one was part of the other

    def counted_in(self, codes: Collection[str]) -> set[str]:
        """The plants whose generation is also part of one of these sites'."""
        return set(self.inside.loc[self.inside["conjunto"].isin(codes), "site"])


def _spans(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    empty = pd.DataFrame(columns=["first", "last"], dtype="M8[s]")
    named = [piece.set_axis(piece.index.astype("str")) for piece in (empty, *pieces)]
    return pd.concat(named).groupby(level=0).agg({"first": "min", "last": "max"})


def coverage(snapshot: Snapshot, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Coverage:
    """A plant with no marks of its own is covered while its conjunto is."""
    metered_pieces, marked_pieces = [], []
    for rows in snapshot.scan("observed_power", start=start, end=end, columns=("site", "time", "curtailed")):
        metered_pieces.append(rows.groupby("site")["time"].agg(first="min", last="max"))
        if "curtailed" in rows:
            marked_pieces.append(rows[rows["curtailed"].notna()].groupby("site")["time"].agg(first="min", last="max"))
    with_power, marked = _spans(metered_pieces), _spans(marked_pieces)
    pairs = memberships(snapshot, list(with_power.index)).astype({"site": "str", "conjunto": "str"})
    pairs = pairs.merge(with_power.add_prefix("own_"), left_on="site", right_index=True)
    pairs = pairs.merge(marked, left_on="conjunto", right_index=True)
    pairs["first"] = pairs[["start", "own_first", "first"]].max(axis=1)
    pairs["last"] = pairs[["end", "own_last", "last"]].min(axis=1)
    pairs = pairs[(pairs["first"] < pairs["last"]) & (pairs["site"] != pairs["conjunto"])]
    return Coverage(_spans([marked, pairs.set_index("site")[["first", "last"]]]), pairs[["site", "conjunto"]])


def _with_marks_of(conjunto: pd.DataFrame, plant: pd.DataFrame) -> pd.DataFrame:
    """The limit itself is the whole conjunto's, so a plant takes only the mark, the reason and the origin."""
    theirs = conjunto.set_index("time").reindex(plant["time"]).set_axis(plant.index)
    labels = {name: plant[name].astype("str").fillna(theirs[name].astype("str")) for name in _LABELS}
    return plant.assign(curtailed=plant["curtailed"].fillna(theirs["curtailed"]), **labels)


def metered(
    snapshot: Snapshot, codes: Collection[str], start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.DataFrame]:
    """Each site's rows of an hour or less whose power and mark are known, with their length in `hours`."""
    members = memberships(snapshot, codes)
    by_site = dict(rows_by_site(snapshot.read("observed_power", {*codes, *members["conjunto"]}, start, end)))
    for member in members[members["site"].isin(by_site) & members["conjunto"].isin(by_site)].itertuples():
        theirs = by_site[member.conjunto]
        during = theirs[theirs["time"].between(member.start, member.end, "left")]
        by_site[member.site] = _with_marks_of(during, by_site[member.site])
    found = {}
    for code in set(codes) & set(by_site):
        rows = by_site[code]
        stamps, step = frames.raw(rows["time"]), np.nan_to_num(rows["step_s"].to_numpy(float), nan=HOUR_S)
        # An hourly file may overlap a finer one, and no minute may count twice.
        seconds = np.minimum(step, np.diff(stamps, append=stamps[-1] + HOUR_S))
        known = rows[["power_mw", "curtailed"]].notna().all(axis=1).to_numpy()
        found[code] = rows.assign(hours=seconds / HOUR_S)[(step <= HOUR_S) & known]
    return found
