"""Doing again what the ledger records: all of it for `rebuild`, and what one file touched for `undo`."""

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import ISO_UTC, utc_now
from windscen.compute import progress
from windscen.errors import WindscenError
from windscen.inputs.register import as_text
from windscen.intake import knowledge, ledger
from windscen.intake.archive import Archive
from windscen.intake.corrections import site_edits
from windscen.intake.corrections.differences import bounds
from windscen.intake.journal import Journal
from windscen.intake.ledger import Amendment, Entry, Footprint, Span, Step
from windscen.intake.reading import make_hints, read_data
from windscen.intake.staging import REGISTER, Stager, footprint_of, joined
from windscen.readers.base import Hints, Reading, SiteFacts, Unreadable
from windscen.schema import TABLES
from windscen.store.tables.snapshot import Snapshot
from windscen.store.tables.transaction import Transaction
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_ALL_TIME = Span(first=-(2**33), last=2**33, rows=2**62)
_UNDESCRIBED = SiteFacts(np.nan, np.nan, np.nan)


class Replay:
    """Stages the ledger's steps, in order, in a transaction that starts empty."""

    def __init__(self, workspace: Workspace, transaction: Transaction, tables: Collection[str] = TABLES) -> None:
        self._workspace, self._transaction = workspace, transaction
        self._tables = {*tables, *REGISTER, "groups"}  # files of format 1 are read in the light of these
        self._archive = Archive(workspace.folder("archive"))
        self._stager, self._change = Stager(transaction), ""
        # Format 1 did not record what an ingest knew, so the sites of its files that are taken back stand in.
        self._former_sites: dict[str, SiteFacts] = {}

    def read(self, entry: Entry) -> Reading:
        """With the flags, the zone and the knowledge of the sites that it was first read with."""
        if fault := self._archive.fault(entry):
            raise Unreadable(f"archive/{entry.file} is {fault}")
        settings = self._workspace.settings.model_copy(update={"timezone": entry.timezone})
        hints = make_hints(entry.options.get("kind"), entry.options | {"replaying": True}, settings)
        if entry.known:
            if as_then := knowledge.as_then(hints, self._archive.folder / entry.known):
                return read_data(self._archive.folder / entry.file, as_then, entry.name)
            log.warning("archive/%s is missing or damaged; %s is read without it", entry.known, entry.name)
        return self._read_unrecorded(entry, knowledge.informed(hints, self._transaction.staged))

    def _read_unrecorded(self, entry: Entry, hints: Hints) -> Reading:
        path, sites = self._archive.folder / entry.file, self._former_sites | hints.sites
        try:
            return read_data(path, replace(hints, sites=sites), entry.name)
        except Unreadable:  # it was accepted once, so its name may have been a site's then
            return read_data(path, replace(hints, sites={Reading(entry.name).stem: _UNDESCRIBED} | sites), entry.name)

    def apply(self, step: Step, in_force: bool) -> None:
        if not step.change or step.change != self._change:
            self.finish()
            self._stager, self._change = Stager(self._transaction), step.change
        if isinstance(step, Amendment):
            if step.action == "rename":
                site_edits.rename(self._transaction, *step.codes)
            elif step.action == "remove":
                site_edits.remove(self._transaction, set(step.codes))
        elif in_force:
            reading = self.read(step)
            reading.rows = [rows for rows in reading.rows if rows.table in self._tables]
            reading.withdrawals = [one for one in reading.withdrawals if one.table in self._tables]
            self._stager.stage(reading, replace=bool(step.options.get("replace")))
        elif not step.known and step.shelf == "sites":
            self._remember_sites(step)

    def _remember_sites(self, entry: Entry) -> None:
        with suppress(Unreadable):
            for rows in (rows.frame for rows in self.read(entry).rows if rows.table == "sites"):
                absent = {name: frames.blank(name, len(rows)) for name in TABLES["sites"].columns if name not in rows}
                self._former_sites |= knowledge.site_facts(as_text(rows.assign(**absent)))

    def finish(self) -> None:
        self._stager.update_register()


def _footprint(journal: Journal, entries: list[Entry]) -> Footprint:
    found: Footprint = {}
    for entry in entries:
        own = entry.footprint
        if own is None:
            try:
                own = footprint_of(Replay(journal.workspace, journal.transaction).read(entry))
            except Unreadable:
                return {table: _ALL_TIME for table in TABLES if table != "clusters"}
        found = joined(found, own)
    return found


def _replayed(workspace: Workspace, steps: list[Step], footprint: Footprint) -> Snapshot:
    """Tables that are right within the footprint. No file outside it is read."""
    transaction = Transaction(Snapshot(workspace.store.root, {}))
    replay = Replay(workspace, transaction, footprint)
    marked = ledger.with_standing(steps)
    needed = [(step, stands) for step, stands in marked if isinstance(step, Amendment) or step.touches(footprint)]
    with progress.bar("Reading archive/", len(needed)) as advance:
        for step, stands in needed:
            try:
                replay.apply(step, stands)
            except Unreadable as fault:
                raise WindscenError(
                    f"{fault}, and the correction needs that file. Nothing was changed; restore it, or undo it first"
                ) from None
            advance()
    replay.finish()
    return transaction.staged


def _count(snapshot: Snapshot, table: str) -> int:
    return sum(part.rows for part in snapshot.parts(table))


def _within(dated: str, span: Span, rows: pd.DataFrame) -> np.ndarray:
    seconds = frames.raw(rows[dated])
    return (seconds >= span.first) & (seconds <= span.last)


def _graft(transaction: Transaction, replayed: Snapshot, table: str, span: Span) -> None:
    if not (dated := TABLES[table].by_day):
        transaction.staged.catalog[table] = replayed.parts(table)
        return
    start, end = bounds(table, span)
    transaction.remove(table, partial(_within, dated, span), start, end, [dated])
    for rows in replayed.scan(table, start=start, end=end):
        transaction.write(table, rows)


def take_back(journal: Journal, entries: list[Entry]) -> Footprint:
    """Stage the tables as they would be had these files never come, and say where they may differ."""
    transaction, archive = journal.transaction, Archive(journal.workspace.folder("archive"))
    footprint = _footprint(journal, entries)
    journal.steps.append(Amendment("undo", f"{utc_now():{ISO_UTC}}", sorted({entry.key for entry in entries})))
    replayed = _replayed(journal.workspace, archive.steps() + journal.steps, footprint)
    for table, span in footprint.items():
        held = _count(transaction.staged, table)
        _graft(transaction, replayed, table, span)
        lost = held - _count(transaction.staged, table)
        derived = table in REGISTER and transaction.base.versions("listings", "aliases")  # not row for row
        if lost > span.rows and not derived:
            raise WindscenError(
                f"taking back {entries[0].name} would remove {lost:,} rows of {table}, and it gave only {span.rows:,}: "
                "the store holds rows that archive/ does not give. Nothing was changed; ingest the right values with "
                "--replace, or accept the loss with `windscen rebuild --force` and repeat this"
            )
    return footprint
