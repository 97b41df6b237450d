"""Metered generation with the limits that were in force, at the step at which it was stored."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from windscen import frames
from windscen.inputs.history import HOUR_S
from windscen.inputs.observations import conjunto_mates
from windscen.inputs.power import rows_by_site
from windscen.store.tables.snapshot import Snapshot

_LABELS = ["limit_reason", "limit_origin"]


def marked_spans(snapshot: Snapshot, start: pd.Timestamp | None, end: pd.Timestamp | None) -> pd.DataFrame:
    """By site, the `first` and `last` stamp at which it is known whether it was limited, or its conjunto was."""
    pieces = [
        rows[rows["curtailed"].notna()].groupby("site")["time"].agg(first="min", last="max")
        for rows in snapshot.scan("observed_power", start=start, end=end, columns=("site", "time", "curtailed"))
        if "curtailed" in rows
    ]
    if not pieces:
        return pd.DataFrame(columns=["first", "last"])
    own = pd.concat(piece.set_axis(piece.index.astype("str")) for piece in pieces)
    mates = conjunto_mates(snapshot, snapshot.sites("observed_power"))
    inherited = [own[own.index.isin(sets)].rename(dict.fromkeys(sets, plant)) for plant, sets in mates.items()]
    return pd.concat([own, *inherited]).groupby(level=0).agg({"first": "min", "last": "max"})


def _with_marks_of(conjunto: pd.DataFrame, plant: pd.DataFrame) -> pd.DataFrame:
    """The limit itself is the whole conjunto's, so a plant takes only the mark, the reason and the origin."""
    theirs = conjunto.set_index("time").reindex(plant["time"]).set_axis(plant.index)
    labels = {name: plant[name].astype("str").fillna(theirs[name].astype("str")) for name in _LABELS}
    return plant.assign(curtailed=plant["curtailed"].fillna(theirs["curtailed"]), **labels)


def metered(
    snapshot: Snapshot, codes: Collection[str], start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.DataFrame]:
    """Each site's rows of an hour or less whose power is known, with their length in `hours`."""
    mates = conjunto_mates(snapshot, codes)
    wanted = {*codes, *(mate for own in mates.values() for mate in own)}
    by_site, found = dict(rows_by_site(snapshot.read("observed_power", wanted, start, end))), {}
    for code in set(codes) & set(by_site):
        rows = by_site[code]
        for conjunto in set(mates.get(code, ())) & set(by_site) - {code}:
            rows = _with_marks_of(by_site[conjunto], rows)
        stamps, step = frames.raw(rows["time"]), np.nan_to_num(rows["step_s"].to_numpy(float), nan=HOUR_S)
        # An hourly file may overlap a finer one, and no minute may count twice.
        seconds = np.minimum(step, np.diff(stamps, append=stamps[-1] + HOUR_S))
        found[code] = rows.assign(hours=seconds / HOUR_S)[(step <= HOUR_S) & rows["power_mw"].notna().to_numpy()]
    return found
