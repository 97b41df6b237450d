"""How new rows update old ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windscen import frames
from windscen.schema import LIMIT, ONS_SERIES, Table

_MEASURED = ("wind_speed", "power_mw", "flow_m3s")


def _ranks(sources: pd.Series) -> np.ndarray:
    """Each row's place among ONS's data sets, from 1; 0 for a row from any other file."""
    ranks = [ONS_SERIES.index(source) + 1 if source in ONS_SERIES else 0 for source in sources.cat.categories]
    return np.array([*ranks, 0], np.int8)[frames.raw(sources)]


def merge(old: pd.DataFrame, new: pd.DataFrame, table: Table, replaces: Sequence[str]) -> tuple[pd.DataFrame, int]:
    """New values win, except that a missing or provisional one never displaces a good one. Also counts revised rows.

    Between two rows from ONS, one wins whole: that of the better data set, else the newer.
    """
    if replaces and len(old) and all(name in old for name in replaces):
        groups = pd.MultiIndex.from_frame(new[list(replaces)].drop_duplicates())
        old = old[~pd.MultiIndex.from_frame(old[list(replaces)]).isin(groups)]
    both = frames.join_levels(frames.stack([old, new]) if len(old) else new, table)
    both, repeats = frames.sort_rows(both, table.keys)
    if not repeats.any():
        return frames.conform(both, table), 0
    newer = np.flatnonzero(repeats)
    older = newer - 1
    outranked = np.zeros(len(newer), bool)
    if "provisional" in both:
        provisional = both["provisional"].to_numpy() == 1
        outranked = provisional[newer] & ~provisional[older] & both["wind_speed"].notna().to_numpy()[older]
    superseded = np.zeros(len(newer), bool)
    if table.name == "observed_power" and "source" in both:
        rank = _ranks(both["source"])
        outranked = (rank[newer] > 0) & (rank[newer] < rank[older])
        superseded = (rank[older] > 0) & (rank[newer] >= rank[older])
    elif table.name == "listings":
        superseded[:] = True
    lifted = both["curtailed"].to_numpy()[newer] == 0 if "curtailed" in both else np.zeros(len(newer), bool)
    kept = np.flatnonzero(~np.append(repeats[1:], False))
    merged, revised = {}, np.zeros(len(newer), bool)
    for name in both:
        origin = np.arange(len(both))
        if name not in table.keys:
            missing = both[name].isna().to_numpy()[newer] & ~superseded
            if name in LIMIT:
                missing &= ~lifted
            origin[newer] = np.where(missing | outranked, older, newer)
        if name in _MEASURED and name not in table.keys and table.name != "listings":
            values = both[name].to_numpy()
            revised |= abs(values[origin[newer]] - values[older]) > 1e-4
            revised |= np.isnan(values[origin[newer]]) & ~np.isnan(values[older])
        merged[name] = both[name].array.take(origin[kept])
    return frames.conform(pd.DataFrame(merged, copy=False), table), int(revised.sum())
