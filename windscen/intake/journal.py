"""Changing the store and the ledger together, so that they agree wherever a kill or a full disk stops the work.

The order is: the ledger's lines, the archived files, the store's catalog, and the line with the outcome. The catalog
decides. Where the outcome is missing, the next writer finds it by comparing the store with the lines, and adds it.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from windscen.errors import WindscenError
from windscen.intake.archive import Archive
from windscen.intake.ledger import Entry, Outcome, Step, state_of
from windscen.store.backend.chunks import DamagedStore
from windscen.store.backend.location import Location
from windscen.store.tables.snapshot import Snapshot
from windscen.store.tables.transaction import Transaction
from windscen.workspace import Workspace


def _stored_state(workspace: Workspace) -> str | None:
    with suppress(DamagedStore):
        return state_of(Snapshot.load(workspace.store.root))
    return None


def settle(workspace: Workspace, archive: Archive) -> None:
    """Record the outcome of a change that has none. Only for the holder of the store's lock."""
    if steps := archive.open_change():
        last = steps[-1]
        store_missed_it = last.before != last.after and _stored_state(workspace) == last.before
        archive.record([Outcome(last.change, committed=archive.holds_all(steps) and not store_missed_it)])


class Journal:
    """A transaction, with what the archive is to record of it. A workspace in memory has no archive."""

    def __init__(self, workspace: Workspace, transaction: Transaction) -> None:
        self.workspace, self.transaction = workspace, transaction
        self.archive = Archive(workspace.folder("archive")) if workspace.path else None
        self.steps: list[Step] = []
        self.files: list[tuple[Path, Entry]] = []
        self.notes: dict[str, bytes] = {}  # small files that the steps refer to, from the archive's root

    def discard(self) -> None:
        self.transaction.discard()
        self.steps, self.files, self.notes = [], [], {}

    def write_ahead(self) -> None:
        if self.archive is None:
            return
        for name, content in self.notes.items():
            if not (path := self.archive.folder / name).exists() or path.read_bytes() != content:
                Location(str(path)).write(content)
        if self.steps:
            self.workspace.store.migrate()  # the ledger's lines are part of the format, even where no table changes
            change, before = uuid.uuid4().hex[:16], _stored_state(self.workspace) or ""
            after = state_of(self.transaction.staged)
            self.archive.record(replace(step, change=change, before=before, after=after) for step in self.steps)
        self.archive.keep(self.files)

    def close(self) -> None:
        if self.archive and self.steps:
            with suppress(OSError, WindscenError):  # the next writer does it
                settle(self.workspace, self.archive)


@contextmanager
def changing(workspace: Workspace, *, from_scratch: bool = False) -> Iterator[Journal]:
    with workspace.store.writing(from_scratch=from_scratch) as transaction:
        journal = Journal(workspace, transaction)
        if journal.archive:
            settle(workspace, journal.archive)
        transaction.before_commit.append(journal.write_ahead)
        transaction.before_unlock.append(journal.close)
        yield journal
