"""Reading files into the store."""

import itertools
import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from windscen.compute import progress
from windscen.errors import some
from windscen.inputs import register
from windscen.intake import knowledge
from windscen.intake.archive import Archive, file_digest
from windscen.intake.corrections import plausibility, repeats, replacing
from windscen.intake.corrections.differences import differences
from windscen.intake.corrections.outdated import outdated_runs
from windscen.intake.journal import Journal, changing
from windscen.intake.ledger import Entry
from windscen.intake.reading import Data, make_hints, read_data, save_frame
from windscen.intake.receipts import Receipt, receipt_for
from windscen.intake.staging import Stager, describes_sites, footprint_of
from windscen.readers.base import Hints, Reading
from windscen.schema import KIND_OF_TABLE, TABLES
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_READ_AHEAD_BYTES = 32_000_000  # a larger file is read alone, to bound the memory
UNLISTED = "not in the sites table, so without capacity or position"
# A user's file may correct an earlier reading of itself. Nobody watches the inbox, so its files are doubted.
Origin: TypeAlias = Literal["user", "inbox", "download"]


def _listed(snapshot: Snapshot) -> set[str]:
    if not (codes := snapshot.sites("sites")):
        return set()
    links = register.aliases(snapshot)
    return {links.get(code, code) for code in codes}


def _details_lost(stored: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    had, has = (rows.set_index(rows["site"].astype("str")).notna().groupby(level=0).any() for rows in (stored, new))
    had = had.drop(columns="source")[had.index.isin(has.index)]
    lost = had & ~has.reindex(index=had.index, columns=had.columns, fill_value=False)
    if not lost.any(axis=None):
        return []
    sites, names = some(lost.index[lost.any(axis=1)]), ", ".join(lost.columns[lost.any()])
    return [f"it replaces the rows of {sites} whole, which clears {names}; to keep them, give them in the file"]


def _is_small(data: Data) -> bool:
    if isinstance(data, pd.DataFrame):
        return False
    path = Path(data).expanduser()
    return path.is_file() and path.stat().st_size < _READ_AHEAD_BYTES


class _Ingestion:
    """The files of one command, staged in one transaction. They reach the archive just before it commits."""

    def __init__(self, journal: Journal, options: Mapping[str, Any], origin: Origin, scratch: Path) -> None:
        self._journal, self._origin, self._scratch = journal, origin, scratch
        self._workspace, self._transaction = journal.workspace, journal.transaction
        self._options = {key: value for key, value in options.items() if value is not None}
        self._stager = Stager(journal.transaction)
        self._note = ""  # of what was known when the file in hand was read

    def _informed(self, hints: Hints) -> Hints:
        hints = knowledge.informed(hints, self._transaction.staged)
        if self._journal.archive:
            self._note, content = knowledge.as_note(hints)
            self._journal.notes[self._note] = content
        return hints

    def _read_each(self, items: Sequence[tuple[Data, str | None]], hints: Hints) -> Iterator[tuple[Data, Reading]]:
        """Each file is read while the one before is stored."""
        with ThreadPoolExecutor(1) as reader:
            ahead, hints = None, self._informed(hints)
            for (data, name), following in itertools.zip_longest(items, items[1:]):
                reading = ahead.result() if ahead else read_data(data, hints, name)
                settled = not describes_sites(reading)
                ahead = None
                if following and settled and _is_small(data) and _is_small(following[0]):
                    ahead = reader.submit(read_data, following[0], hints, following[1])
                yield data, reading
                del reading
                if following and not settled:
                    hints = self._informed(hints)

    def _digest(self, data: Data) -> str:
        """Of a file that is to be archived; else empty."""
        if self._journal.archive and not isinstance(data, pd.DataFrame):
            with suppress(OSError):  # reading the file says what is wrong
                if (path := Path(data).expanduser()).is_file():
                    return file_digest(path)
        return ""

    def add_each(self, items: Sequence[tuple[Data, str | None]]) -> Iterator[Receipt]:
        hints = make_hints(self._options.get("kind"), self._options, self._workspace.settings)
        given, verdicts = [data for data, _ in items], [repeats.Verdict() for _ in items]
        hasher = ThreadPoolExecutor(1)
        try:
            digests = [hasher.submit(self._digest, data) for data in given]
            if self._origin == "user":  # before any file is staged, as taking back replays only what the ledger has
                awaited = (digest.result() for digest in digests)
                verdicts = repeats.take_back_misreadings(self._journal, given, awaited, self._options)
            for data, reading in self._read_each(items, hints):
                yield self._add(data, reading, digests.pop(0).result(), verdicts.pop(0))
                del reading
        finally:
            hasher.shutdown(cancel_futures=True)
        self._stager.update_register()

    def _add(self, data: Data, reading: Reading, digest: str, verdict: repeats.Verdict) -> Receipt:
        reading.warnings += verdict.warnings
        if self._journal.archive is None:
            return self._stage(reading, verdict)
        path, entry = self._entry_for(data, reading, digest)
        archive, staged = self._journal.archive, self._transaction.staged
        steps = archive.steps() if archive.mentions(entry.sha256) else []
        self._journal.files.append((path, entry))
        if self._origin == "inbox" and (notice := repeats.resend_notice(entry, steps, _listed(staged))):
            reading.assume(notice)
            return replace(receipt_for(reading), changed=False)
        receipt = self._stage(reading, verdict)
        # With --replace, even a file that changes nothing shields its rows from the command's other files.
        matters = receipt.changed or self._options.get("replace")
        if matters or not repeats.is_last_word(entry, steps + self._journal.steps):
            self._journal.steps.append(entry)
        return receipt

    def _stage(self, reading: Reading, verdict: repeats.Verdict) -> Receipt:
        transaction, replaces = self._transaction, bool(self._options.get("replace"))
        for rows in (rows for rows in reading.rows if rows.table == "sites" and not rows.keeps_own_details):
            reading.warnings += _details_lost(transaction.staged.read("sites"), rows.frame)
        revised_before, before = transaction.revised_rows, transaction.staged.copy()
        self._stager.stage(reading, replace=replaces)
        changed = transaction.staged.versions(*TABLES) != before.versions(*TABLES)
        revised = transaction.revised_rows - revised_before
        if changed and self._origin == "inbox":
            plausibility.require_plausible(reading, before, transaction.staged)
        if revised and not replaces and self._origin != "download":
            reading.warnings += replacing.leftovers(reading, transaction.staged)
        tables = [rows.frame for rows in reading.rows if rows.table in KIND_OF_TABLE and "site" in rows.frame]
        named = {site for frame in tables for site in frame["site"].cat.categories}
        if unlisted := sorted(named - _listed(transaction.staged)):
            reading.warnings.append(f"{UNLISTED}: {some(unlisted)}")
        receipt = replace(receipt_for(reading), changed=changed, revised=revised)
        if not (replaces or verdict.taken_back):
            return receipt
        found = differences(verdict.before or before, transaction.staged, footprint=verdict.widened(reading))
        return replace(
            receipt,
            changed=bool(found),
            revised=sum(difference.revised for difference in found),
            changes=[*verdict.taken_back, *map(str, found)],
            outdated_runs=outdated_runs(self._workspace, found),
        )

    def _entry_for(self, data: Data, reading: Reading, digest: str) -> tuple[Path, Entry]:
        if isinstance(data, pd.DataFrame):
            path = save_frame(data, Path(tempfile.mkdtemp(dir=self._scratch)) / self._options["kind"])
            name = path.name
        else:
            path, name = Path(data).expanduser(), reading.name
        shelf = "sintegre" if reading.format.startswith("Sintegre") else reading.kinds[0]
        archive = Archive(self._workspace.folder("archive"))
        entry = archive.entry_for(
            digest or file_digest(path), name, shelf, self._options, self._workspace.settings.timezone
        )
        return path, replace(entry, known=self._note, footprint=footprint_of(reading))


def ingest_files(
    workspace: Workspace,
    kind: str | None,
    items: Sequence[tuple[Data, str | None]],
    options: Mapping[str, Any],
    guard: Callable[[], None] | None = None,
    quiet: bool = False,
    *,
    origin: Origin = "download",
    dry_run: bool = False,
) -> list[Receipt]:
    """Ingest (data, name to show) pairs, all or none. `guard` may still call it off once they are read.

    `quiet` leaves the warnings in the receipts, for a caller that sums them up.
    """
    receipts = []
    with tempfile.TemporaryDirectory(prefix="windscen-") as scratch, changing(workspace) as journal:
        ingestion = _Ingestion(journal, {"kind": kind, **options}, origin, Path(scratch))
        with progress.bar("Reading", len(items)) as advance:
            for receipt in ingestion.add_each(items):
                receipts.append(receipt)
                advance()
        if guard:
            guard()
        if dry_run:
            journal.discard()
    for receipt in () if quiet else receipts:
        for warning in receipt.warnings:
            log.warning("%s: %s", receipt.name, warning)
    return receipts
