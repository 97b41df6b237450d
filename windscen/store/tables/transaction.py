"""All-or-nothing changes to the input tables.

New parts are written beside the old ones, and one small write of the catalog switches to them.
"""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY_S
from windscen.schema import TABLES, Table
from windscen.store.tables import parts
from windscen.store.tables.merge import merge
from windscen.store.tables.parts import Part
from windscen.store.tables.snapshot import Snapshot

PART_ROWS = 500_000  # a part is cut at the first change of day past this
SMALL_PART_ROWS = 100_000  # below this a part takes in the days that follow it, so small days do not each get one


class Transaction:
    def __init__(self, base: Snapshot) -> None:
        self.base = base
        self.staged = base.copy()
        self.revised_rows = 0
        self.before_commit: list[Callable[[], None]] = []
        self.before_unlock: list[Callable[[], None]] = []  # whether it commits or fails

    @property
    def changed(self) -> bool:
        return any(self.staged.parts(table) != self.base.parts(table) for table in self.staged.catalog)

    def discard(self) -> None:
        self.staged = self.base.copy()

    def write(self, name: str, rows: pd.DataFrame, replaces: Sequence[str] = ()) -> bool:
        """Stage rows whose keys are unique, and say whether they change anything."""
        table = TABLES[name]
        before = self.staged.parts(name)
        for old_parts, new in self._route(table, frames.conform(rows, table), before):
            stored = [parts.read(part.location(self.base.root, table)) for part in old_parts]
            old = frames.stack(stored) if stored else pd.DataFrame()
            merged, revised = merge(old, new, table, replaces or table.replaces)
            self._swap(table, old_parts, merged)
            self.revised_rows += revised
        return self.staged.parts(name) != before

    def remove(
        self,
        name: str,
        chosen: Callable[[pd.DataFrame], np.ndarray],
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
        columns: Sequence[str] | None = None,
        sites: Collection[str] | None = None,
    ) -> int:
        """Stage the removal of the rows that `chosen` marks, and count them. It is shown only `columns`.

        `start`, `end` and `sites` only spare it the parts that cannot hold such rows.
        """
        table, removed = TABLES[name], 0
        for part in self.staged.parts(name, sites, start, end):
            location = part.location(self.base.root, table)
            if (doomed := chosen(parts.read(location, columns=columns))).all():
                self.staged.catalog[name].remove(part)
            elif doomed.any():
                self._swap(table, [part], frames.conform(parts.read(location)[~doomed], table))
            removed += int(doomed.sum())
        return removed

    def _route(self, table: Table, rows: pd.DataFrame, held: list[Part]) -> Iterator[tuple[list[Part], pd.DataFrame]]:
        """Each group of new rows, with the part it belongs in if there is one."""
        if table.per_site:
            by_key = {(part.source, part.site): [part] for part in held}
            for _, of_source in frames.split_by(rows, frames.raw(rows["source"])):
                for _, group in frames.split_by(of_source, frames.raw(of_source["site"])):
                    yield by_key.get((group["source"].iloc[0], group["site"].iloc[0]), []), group
        elif table.by_day:
            # By the second: a local month shares a UTC day with the one before, which need not be rewritten for it.
            seconds = frames.raw(rows[table.by_day])
            preceding = np.searchsorted([part.first for part in held], seconds, side="right")
            last = np.array([-np.inf, *(part.last for part in held)])
            has_room = np.array([False, *(part.rows < SMALL_PART_ROWS for part in held)])
            apart = (seconds > last[preceding]) & ~has_room[preceding]
            for place, group in frames.split_by(rows, 2 * preceding + apart):
                yield ([] if place % 2 else [held[place // 2 - 1]]), group
        elif len(rows):
            yield held, rows

    def _swap(self, table: Table, old: list[Part], merged: pd.DataFrame) -> None:
        if len(old) == 1 and table.by_day and frames.digest(merged) == old[0].name:
            return
        entries = [part for part in self.staged.parts(table.name) if part not in old]
        for piece in _cut(merged, table):
            part = parts.describe(piece, table)
            if part not in old and part not in self.base.parts(table.name):
                parts.write(part.location(self.base.root, table), piece, table)
            entries.append(part)
        self.staged.catalog[table.name] = sorted(entries, key=lambda part: (part.source, part.site, part.first))


def _cut(rows: pd.DataFrame, table: Table) -> Iterator[pd.DataFrame]:
    if not table.by_day or len(rows) <= PART_ROWS:
        yield rows
        return
    day = frames.raw(rows[table.by_day]) // DAY_S
    day -= day.min()
    per_day = np.bincount(day)
    piece_of_day = ((np.cumsum(per_day) - per_day) // PART_ROWS).astype(np.int16)
    for _, piece in frames.split_by(rows, piece_of_day[day]):
        yield frames.conform(piece, table)
