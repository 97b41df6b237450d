"""Rebuilding the input tables by reading `archive/` again, with its files and corrections in the order they came."""

import logging
from contextlib import suppress

import pandas as pd

from windscen.clock import ISO_UTC, utc_now
from windscen.compute import progress
from windscen.errors import WindscenError, some
from windscen.intake import ledger
from windscen.intake.archive import Archive
from windscen.intake.corrections.replay import Replay
from windscen.intake.journal import changing
from windscen.intake.ledger import Amendment, Step
from windscen.readers.base import Unreadable
from windscen.store.backend.chunks import DamagedStore
from windscen.store.tables.snapshot import Snapshot
from windscen.store.tables.transaction import Transaction
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_SWEEP_EVERY = 50  # files; each leaves superseded parts behind
_UNCHANGED = "Nothing was changed"


def _replay(workspace: Workspace, transaction: Transaction, steps: list[Step], force: bool) -> None:
    replay = Replay(workspace, transaction)
    with progress.bar("Reading archive/", len(steps)) as advance:
        for number, (step, in_force) in enumerate(ledger.with_standing(steps), 1):
            try:
                replay.apply(step, in_force)
            except Unreadable as fault:
                if not force:
                    raise WindscenError(f"{fault}. {_UNCHANGED}; restore it, or --force goes on without") from None
                log.warning("left out: %s", fault)
            if number % _SWEEP_EVERY == 0:
                with suppress(DamagedStore):
                    workspace.store.sweep(transaction.staged)
            advance()
    replay.finish()


def _clusters_found(workspace: Workspace) -> list[pd.DataFrame]:
    """What `cluster` decided came from no file. It is in the store, or else in that command's runs."""
    with suppress(DamagedStore):
        return list(Snapshot.load(workspace.store.root).scan("clusters"))
    found = []
    for name in workspace.runs.names():
        with suppress(DamagedStore):
            if (attrs := workspace.runs.attrs(name))["kind"] == "cluster":
                run = workspace.runs.open(name)
                rows = pd.DataFrame({key: run[key].to_numpy().tolist() for key in ("site", "cluster", "origin")})
                found.append((attrs["created"], rows.loc[rows["origin"] != "yours", ["site", "cluster"]]))
    return [rows for _, rows in sorted(found, key=lambda made: made[0]) if len(rows)]


def _rows(snapshot: Snapshot) -> dict[str, int]:
    return {table: sum(part.rows for part in held) for table, held in snapshot.catalog.items() if held}


def _require_no_loss(workspace: Workspace, rebuilt: dict[str, int]) -> None:
    """The store may hold files that another workspace's archive has."""
    with suppress(DamagedStore):
        held = _rows(Snapshot.load(workspace.store.root))
        lost = [
            f"{rebuilt.get(table, 0):,} of {rows:,} rows of {table}"
            for table, rows in held.items()
            if rebuilt.get(table, 0) < rows and table != "groups"  # it shrinks when two codes prove to be one plant
        ]
        if lost:
            raise WindscenError(f"archive/ gives back only {some(lost)}. {_UNCHANGED}; --force accepts the loss")


def rebuild(workspace: Workspace, *, force: bool = False) -> dict[str, int]:
    """Replace the input tables with what the files and corrections in `archive/` give. Runs are left alone.

    Parameters
    ----------
    workspace
        The workspace to rebuild.
    force
        Go on although a file cannot be read or a table would come out shorter. Without it, nothing changes then.

    Returns
    -------
    dict
        The number of rows in each table.
    """
    archive = Archive(workspace.folder("archive"))
    with changing(workspace, from_scratch=True) as journal:
        transaction, steps = journal.transaction, archive.steps()
        if not steps:
            raise WindscenError(f"{archive.folder} records no ingested file; restore it from a backup first")
        if (unlisted := archive.unlisted()) and not force:
            raise WindscenError(
                f"the ledger does not list {some(unlisted)}. {_UNCHANGED}; restore it, or --force goes on without"
            )
        _replay(workspace, transaction, steps, force)
        for rows in _clusters_found(workspace):
            transaction.write("clusters", rows)
        if not force:
            _require_no_loss(workspace, _rows(transaction.staged))
        missing = {entry.key for entry in ledger.in_force(steps) if not archive.holds(entry)}
        journal.steps.append(Amendment("rebuild", f"{utc_now():{ISO_UTC}}", sorted(missing)))
    return _rows(transaction.staged)
