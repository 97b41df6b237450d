"""How two states of the input tables differ, row by row."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.intake.ledger import Footprint, Span
from windscen.schema import NO_HEIGHT, TABLES
from windscen.store.tables.snapshot import Snapshot


@dataclass(frozen=True)
class Difference:
    table: str
    removed: int
    added: int
    revised: int
    sites: list[str]  # or inflow posts
    period: tuple[pd.Timestamp, pd.Timestamp] | None  # of issues, in the forecasts

    def __str__(self) -> str:
        counts = {"removed": self.removed, "added": self.added, "revised": self.revised}
        said = ", ".join(f"{count:,} row{'s' * (count > 1)} {what}" for what, count in counts.items() if count)
        text = f"{self.table.replace('_', ' ')}: {said}, at {some(self.sites)}"
        if self.period:
            ends = dict.fromkeys(f"{end:%Y-%m-%d %H:%M}" for end in self.period)
            text += f", {'issued ' if self.table == 'forecasts' else ''}{' to '.join(ends)} UTC"
        return text


@dataclass(frozen=True)
class Comparison:
    """The rows of one table in two states, leaving out the parts that both share."""

    old: pd.DataFrame
    new: pd.DataFrame
    place_in_old: np.ndarray  # of each new row; -1 where its keys are new

    @classmethod
    def of(
        cls, before: Snapshot, after: Snapshot, table: str, sites: Collection[str] | None, span: Span | None
    ) -> "Comparison":
        old, new = _own_rows(before, after, table, sites, span), _own_rows(after, before, table, sites, span)
        return cls(old, new, pd.Index(_key_hashes(old, table)).get_indexer(pd.Index(_key_hashes(new, table))))


def bounds(table: str, span: Span | None) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    if span is None or not TABLES[table].by_day:
        return None, None
    return pd.Timestamp(span.first, unit="s"), pd.Timestamp(span.last, unit="s")


def _own_rows(
    snapshot: Snapshot, other: Snapshot, table: str, sites: Collection[str] | None, span: Span | None
) -> pd.DataFrame:
    shared = set(other.parts(table))
    own = Snapshot(snapshot.root, {table: [part for part in snapshot.parts(table) if part not in shared]})
    return own.read(table, sites if "site" in TABLES[table].keys else None, *bounds(table, span))


def _key_hashes(rows: pd.DataFrame, table: str) -> np.ndarray:
    keys = rows[list(TABLES[table].keys)]
    if "height_m" in keys:
        keys = keys.fillna({"height_m": NO_HEIGHT})
    return pd.util.hash_pandas_object(keys, index=False).to_numpy()


def _differs(old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """Of two frames whose rows are in step."""
    both, found = frames.stack([old, new]), np.zeros(len(old), bool)
    for name in both:
        was, now = np.split(frames.raw(both[name]), 2)
        found |= (was != now) & ~(np.isnan(was) & np.isnan(now))
    return found


def _difference(table: str, comparison: Comparison) -> Difference | None:
    old, new, places = comparison.old, comparison.new, comparison.place_in_old
    kept = places >= 0
    gone = np.ones(len(old), bool)
    gone[places[kept]] = False
    revised = _differs(old.iloc[places[kept]], new[kept])
    rows = frames.stack([old[gone], new[~kept], new[kept][revised]])
    if rows.empty:
        return None
    dated = TABLES[table].by_day or "time"
    return Difference(
        table,
        removed=int(gone.sum()),
        added=int((~kept).sum()),
        revised=int(revised.sum()),
        sites=sorted(map(str, rows["site" if "site" in rows else "post"].unique())),
        period=(rows[dated].min(), rows[dated].max()) if dated in rows else None,
    )


def differences(
    before: Snapshot, after: Snapshot, *, sites: Collection[str] | None = None, footprint: Footprint | None = None
) -> list[Difference]:
    """One for each table that differs. `sites` and `footprint` say where to look, so that less is read."""
    tables = [table for table in TABLES if before.parts(table) != after.parts(table)]
    found = []
    for table in tables if footprint is None else [table for table in tables if table in footprint]:
        span = footprint[table] if footprint else None
        if difference := _difference(table, Comparison.of(before, after, table, sites, span)):
            found.append(difference)
    return found
