"""The input tables as they stood at one moment, as the catalog lists them."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import latest_credible
from windscen.schema import TABLES
from windscen.store.backend.chunks import DamagedStore
from windscen.store.backend.location import Location
from windscen.store.tables import parts
from windscen.store.tables.parts import Part

CATALOG = "catalog.json"


@dataclass(frozen=True)
class Snapshot:
    root: Location
    catalog: dict[str, list[Part]]

    @classmethod
    def load(cls, root: Location) -> "Snapshot":
        try:
            listed = json.loads((root / CATALOG).read())
            return cls(root, {table: [Part(**part) for part in entries] for table, entries in listed.items()})
        except FileNotFoundError:
            raise DamagedStore(root / CATALOG, "missing") from None
        except (ValueError, TypeError, AttributeError):
            raise DamagedStore(root / CATALOG, "damaged") from None

    def save(self) -> None:
        listed = {table: [vars(part) for part in entries] for table, entries in self.catalog.items()}
        (self.root / CATALOG).write(json.dumps(listed).encode())

    def copy(self) -> "Snapshot":
        return Snapshot(self.root, {table: list(entries) for table, entries in self.catalog.items()})

    def only(self, *tables: str) -> "Snapshot":
        """A smaller one to send to workers."""
        return Snapshot(self.root, {table: self.catalog.get(table, []) for table in tables})

    def parts(
        self,
        table: str,
        sites: Collection[str] | None = None,
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
        source: str | None = None,
    ) -> list[Part]:
        """The parts that may hold rows of `sites` from `start` to `end`, both included."""
        first = -np.inf if start is None else start.timestamp()
        last = np.inf if end is None else end.timestamp()
        return [
            part
            for part in self.catalog.get(table, [])
            if (sites is None or not part.site or part.site in sites)
            and source in (None, part.source)
            and part.last >= first
            and part.first <= last
        ]

    def scan(
        self,
        table: str,
        sites: Collection[str] | None = None,
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
        source: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> Iterator[pd.DataFrame]:
        """The chosen rows a part at a time. Dates apply to the column the table is split by, else to `time`."""
        spec = TABLES[table]
        dated = spec.by_day or "time"
        for part in self.parts(table, sites, start, end, source):
            frame = parts.read(part.location(self.root, spec), sites, columns or spec.columns)
            if start is not None and part.first < start.timestamp():
                frame = frame[frame[dated] >= start]
            if end is not None and part.last > end.timestamp():
                frame = frame[frame[dated] <= end]
            if len(frame):
                yield frame

    def read(
        self,
        table: str,
        sites: Collection[str] | None = None,
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
        source: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Like `scan`, as one frame that has every column asked for."""
        pieces = list(self.scan(table, sites, start, end, source, columns))
        frame = frames.stack(pieces) if pieces else pd.DataFrame()
        wanted = columns or TABLES[table].columns
        data = {name: frame[name].array if name in frame else frames.blank(name, len(frame)) for name in wanted}
        return pd.DataFrame(data, copy=False)

    def sites(self, table: str) -> list[str]:
        """The sites that have rows in a table."""
        found: set[str] = set()
        for part in self.parts(table):
            found.update([part.site] if part.site else parts.sites_in(part.location(self.root, TABLES[table])))
        return sorted(found)

    def issues(self, start: pd.Timestamp | None = None, end: pd.Timestamp | None = None) -> pd.DatetimeIndex:
        """The issue times of the stored forecasts."""
        pieces = self.scan("forecasts", start=start, end=end, columns=["issue_time"])
        found = [frame["issue_time"].unique() for frame in pieces]
        return pd.DatetimeIndex(np.concatenate(found) if found else [], dtype="M8[s]").sort_values()

    def latest_issue(self) -> pd.Timestamp | None:
        """A mistyped year must not pass for the latest for ever, so issues yet to come count only if all are."""
        if (span := self.span("forecasts")) is None:
            return None
        if span[1] <= (limit := latest_credible()) or span[0] > limit:
            return span[1]
        return self.issues(pd.Timestamp(self.parts("forecasts", end=limit)[-1].first, unit="s"), limit)[-1]

    def span(self, table: str, sites: Collection[str] | None = None) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        if not (held := self.parts(table, sites)):
            return None
        first, last = min(part.first for part in held), max(part.last for part in held)
        return pd.Timestamp(first, unit="s"), pd.Timestamp(last, unit="s")

    def versions(self, *tables: str) -> list[str]:
        """Changes whenever the tables' content does."""
        return [part.name for table in tables for part in self.parts(table)]

    def content_digest(self, table: str, sites: Collection[str], start: pd.Timestamp, end: pd.Timestamp) -> str:
        """A hash of some rows that does not depend on how the table is cut into parts, or on any other row."""
        total = 0
        for frame in self.scan(table, sites, start, end):
            total += frames.row_hash_sum(frame)
        return f"{total % 2**64:016x}"
