"""The store as a whole: its format version, its locks, and the way in for readers and writers."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from windscen.errors import WindscenError
from windscen.schema import TABLES
from windscen.store.backend import lease
from windscen.store.backend.chunks import FORMAT_VERSION, METADATA, require_known_format
from windscen.store.backend.location import Location
from windscen.store.ledger_mark import LedgerMark
from windscen.store.tables.snapshot import CATALOG, Snapshot
from windscen.store.tables.transaction import Transaction


@dataclass(frozen=True)
class Store:
    root: Location
    lock_wait_s: float = 600
    ledger: Path | None = None  # of the workspace's archive

    @classmethod
    def open(cls, root: Location, lock_wait_s: float = 600, *, was_filled: bool = False) -> "Store":
        """Open the store, making an empty one where there is none, unless one that `was_filled` has gone missing."""
        store = cls(root, lock_wait_s)
        if store._format() is None and (not was_filled or (root / CATALOG).exists()):
            store._create()
        return store

    def _format(self) -> int | None:
        """None where there is no store. One of a later release is refused."""
        try:
            attrs = json.loads((self.root / METADATA).read()).get("attributes", {})
        except FileNotFoundError:
            return None
        except ValueError:
            raise WindscenError(f"{self.root / METADATA} is damaged; delete it, and it is written anew") from None
        require_known_format(attrs, self.root)
        return attrs["windscen_format"]

    def migrate(self) -> None:
        """Bring the store to today's format, before anything in that format takes effect.

        Format 2 only adds to format 1, so no data is rewritten. The new number keeps out the first release, whose
        next ingest would drop what it does not know: a forecast's other heights, its direction, and ONS's limits.
        """
        if self._format() != FORMAT_VERSION:
            group = {"zarr_format": 3, "node_type": "group", "attributes": {"windscen_format": FORMAT_VERSION}}
            (self.root / METADATA).write(json.dumps(group).encode())

    def _create(self) -> None:
        try:
            with self.lock("inputs", "the store"):
                if not (self.root / CATALOG).exists() and not (self.root / "inputs").children():
                    Snapshot(self.root, {}).save()
                self.migrate()
        except FileNotFoundError:
            raise WindscenError(f"cannot make a store at {self.root}; create its bucket or folder first") from None

    def lock(self, name: str, what: str, wait_s: float | None = None) -> AbstractContextManager[lease.Claim]:
        return lease.exclusive(self.root / "locks" / name, what, self.lock_wait_s if wait_s is None else wait_s)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The inputs as they are now. Their parts stay in place until the block ends, whatever is ingested."""
        with lease.shared(self.root / "locks/readers"):
            yield Snapshot.load(self.root)

    @contextmanager
    def writing(self, *, from_scratch: bool = False) -> Iterator[Transaction]:
        """A transaction that takes effect if the block ends without an error. Writers queue."""
        with self.lock("inputs", "the store") as claim:
            transaction = Transaction(Snapshot(self.root, {}) if from_scratch else Snapshot.load(self.root))
            try:
                yield transaction
                claim.confirm()
                if commits := transaction.changed or from_scratch:
                    self.migrate()
                for step in transaction.before_commit:
                    step()
                if commits:
                    transaction.staged.save()
                    with suppress(OSError, WindscenError):  # the change has taken effect, and the next one marks it
                        self.mark_ledger(afresh=from_scratch)
            finally:
                with suppress(OSError, WindscenError):  # the next writer sweeps what this one could not
                    claim.confirm()
                    for step in transaction.before_unlock:
                        step()
                    self.sweep()

    def latest_issue(self) -> pd.Timestamp | None:
        with self.reading() as snapshot:
            return snapshot.latest_issue()

    def mark_ledger(self, *, afresh: bool = False) -> None:
        if mark := LedgerMark.of(self.root, self.ledger):
            mark.advance(afresh=afresh)

    def sweep(self, *staged: Snapshot) -> None:
        """Remove the parts that no catalog lists, unless someone may still be reading them. For the writer only."""
        catalogs = [Snapshot.load(self.root), *staged]
        if lease.holders(self.root / "locks/readers"):
            return
        for table in set((self.root / "inputs").children()) & set(TABLES):
            listed = {f"{part.name}.zarr" for catalog in catalogs for part in catalog.parts(table)}
            for name in set((self.root / "inputs" / table).children()) - listed:
                (self.root / "inputs" / table / name).remove()
