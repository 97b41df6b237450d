"""`--replace`: for each of its sites, a file is the whole truth for the issues or period that it covers."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Reading
from windscen.store.tables.snapshot import Snapshot
from windscen.store.tables.transaction import Transaction

# By table: the columns that name one series, and the column that dates it. The other tables have no period.
_SERIES = {
    "forecasts": (["site", "issue_time"], "issue_time"),
    "reanalysis": (["source", "site"], "time"),
    "observed_wind": (["site"], "time"),
    "observed_power": (["site"], "time"),
    "observed_monthly": (["site"], "time"),
    "logistic_curves": (["site"], "date"),
    "monthly": (["site"], "time"),
    "inflows": (["post"], "time"),
}


@dataclass(frozen=True)
class _Cover:
    """The first and last stamp of each series that a file has in one table."""

    table: str
    series: pd.MultiIndex
    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, table: str, pieces: list[pd.DataFrame]) -> "_Cover":
        names, dated = _SERIES[table]
        rows = frames.stack([piece[list(dict.fromkeys([*names, dated]))] for piece in pieces])
        ends = rows.assign(stamp=rows[dated]).groupby(names, observed=True)["stamp"].agg(["min", "max"]).reset_index()
        return cls(table, pd.MultiIndex.from_frame(ends[names]), ends["min"].to_numpy(), ends["max"].to_numpy())

    def holds(self, rows: pd.DataFrame) -> np.ndarray:
        names, dated = _SERIES[self.table]
        place = self.series.get_indexer(pd.MultiIndex.from_frame(rows[names]))
        stamps = rows[dated].to_numpy()
        return (place >= 0) & (stamps >= self.first[place]) & (stamps <= self.last[place])


def _newly_covered(cover: _Cover, earlier: list[_Cover], rows: pd.DataFrame) -> np.ndarray:
    chosen = cover.holds(rows)
    for other in earlier:
        chosen &= ~other.holds(rows)
    return chosen


class Replacement:
    """The files of one command are the truth together, so none clears what an earlier one of them gave."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._cleared: dict[str, list[_Cover]] = {}

    def clear(self, reading: Reading) -> None:
        for table in sorted({rows.table for rows in reading.rows} & _SERIES.keys()):
            cover = _Cover.of(table, [rows.frame for rows in reading.rows if rows.table == table])
            names, dated = _SERIES[table]
            earlier = self._cleared.setdefault(table, [])
            self._transaction.remove(
                table,
                partial(_newly_covered, cover, earlier),
                start=pd.Timestamp(cover.first.min()),
                end=pd.Timestamp(cover.last.max()),
                columns=[*names, dated],
                sites=set(cover.series.get_level_values("site")) if "site" in names else None,
            )
            earlier.append(cover)


def leftovers(reading: Reading, stored: Snapshot) -> list[str]:
    """A warning where a file revises an issue, and yet leaves members or hours of it that it does not have."""
    keys = ["site", "issue_time", "member", "time"]
    pieces = [rows.frame[keys] for rows in reading.rows if rows.table == "forecasts" and not rows.replaces]
    if not pieces:
        return []
    given, cover = frames.stack(pieces), _Cover.of("forecasts", pieces)
    start, end = given["issue_time"].min(), given["issue_time"].max()
    held = stored.read("forecasts", set(given["site"].unique()), start, end, columns=keys)
    left = held[cover.holds(held) & ~pd.MultiIndex.from_frame(held).isin(pd.MultiIndex.from_frame(given))]
    if left.empty:
        return []
    return [
        f"it revises a stored issue, of which {len(left):,} rows that it lacks stay in use (members "
        f"{some(left['member'].unique())}); to withdraw them, ingest it with --replace, or put it in inbox/replace/"
    ]
