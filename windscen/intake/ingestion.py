"""Reading files into the store."""

import itertools
import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from windscen.clock import parse_zone
from windscen.compute import progress
from windscen.errors import WindscenError, require_choice, require_range, some
from windscen.inputs import register
from windscen.intake.archive import Archive, Entry
from windscen.intake.receipts import Receipt, receipt_for
from windscen.intake.register import reconcile, store_aliases
from windscen.intake.withdrawals import withdraw
from windscen.readers import formats
from windscen.readers.base import Hints, Reading, Rows, SiteFacts, Unreadable
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, fold, split_unit
from windscen.readers.tabular.time.stamps import DATE_ORDERS
from windscen.schema import KIND_OF_TABLE, KINDS, MEMBERSHIP, SIGA, TABLES
from windscen.settings import Settings
from windscen.store.tables.snapshot import Snapshot
from windscen.store.tables.transaction import Transaction
from windscen.workspace import PathLike, Workspace

log = logging.getLogger(__name__)
_READ_AHEAD_BYTES = 32_000_000  # a larger file is read alone, to bound the memory
UNLISTED = "not in the sites table, so without capacity or position"
_SIZING = {"capacity-factor", MEMBERSHIP, SIGA}  # the listings that give capacities and positions
Data: TypeAlias = PathLike | pd.DataFrame


def _site_facts(snapshot: Snapshot) -> dict[str, SiteFacts]:
    table = register.site_rows(snapshot).sort_values("start", kind="stable", na_position="first")
    peak = table.assign(peak=table.groupby("site")["capacity_mw"].cumsum()).groupby("site")
    facts = peak.agg({"latitude": "last", "longitude": "last", "peak": "max"})
    return {code: SiteFacts(*values) for code, *values in facts.itertuples()}


def _listed(snapshot: Snapshot) -> set[str]:
    if not (codes := snapshot.sites("sites")):
        return set()
    links = register.aliases(snapshot)
    return {links.get(code, code) for code in codes}


def informed(hints: Hints, snapshot: Snapshot) -> Hints:
    """With what the workspace knows of its sites."""
    hints = replace(hints, sites=_site_facts(snapshot), aliases=register.aliases(snapshot))
    if hints.kind == "reanalysis" or not snapshot.versions("listings", "groups"):  # only ONS's files need the rest
        return hints
    listings = register.Listings.load(snapshot)
    reported = frozenset({*listings.metered, *snapshot.sites("groups")})
    return replace(hints, reported=reported, site_named=listings.site_named)


def _describes_sites(reading: Reading) -> bool:
    """Whether it changes how the next file is read."""
    sources = {source for rows in reading.rows if rows.table == "listings" for source in rows.frame["source"].unique()}
    return bool(reading.aliases or sources & _SIZING) or any(rows.table == "sites" for rows in reading.rows)


def make_hints(kind: str | None, options: Mapping[str, Any], settings: Settings) -> Hints:
    hints = Hints(kind, settings=settings, **options)
    if kind is not None:
        require_choice("kind", kind, (*KINDS, "sintegre"))
    if hints.timezone is not None:
        parse_zone(hints.timezone)
    if hints.height is not None:
        require_range("--height", hints.height, 0.1, 1000)
    if hints.decimal is not None:
        require_choice("--decimal", hints.decimal, (".", ","))
    if hints.date_order is not None:
        require_choice("--date-order", hints.date_order, DATE_ORDERS)
    if hints.unit is not None:
        hints = replace(hints, unit=split_unit(fold(hints.unit))[0] or hints.unit)
        require_choice("--unit", str(hints.unit), (*SPEED_UNITS, *POWER_UNITS))
    if hints.site is not None and not hints.site.strip():
        raise WindscenError("--site is empty; give the site's code")
    return hints


def read_data(data: Data, hints: Hints, name: str | None) -> Reading:
    if isinstance(data, pd.DataFrame):
        reading = formats.read_frame(data, hints, f"the {hints.kind or 'given'} table")
    else:
        reading = formats.read_file(Path(data).expanduser(), hints, name)
    found = reading.kinds
    if found and hints.kind in KINDS and hints.kind not in found:
        raise Unreadable(f"{reading.name}: it holds {found[0]} ({reading.format}); use `windscen ingest {found[0]}`")
    return reading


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


def _save_frame(frame: pd.DataFrame, stem: Path) -> Path:
    indexed = any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex)
    try:
        frame.to_parquet(path := stem.with_suffix(".parquet"), index=indexed)
    except (ValueError, TypeError, NotImplementedError):  # repeated names, or numbers and text in one column
        gzip = {"method": "gzip", "mtime": 0, "compresslevel": 1}
        frame.to_csv(path := stem.with_suffix(".csv.gz"), index=indexed, compression=gzip)
    return path


class Ingestion:
    """Files staged in one transaction. They reach the archive just before it commits."""

    def __init__(self, workspace: Workspace, transaction: Transaction, scratch: Path | None = None) -> None:
        self._workspace, self._transaction, self._scratch = workspace, transaction, scratch
        self._register_is_behind = False
        self._to_archive: list[tuple[Path, Entry]] = []
        self._archive = Archive(workspace.folder("archive")) if workspace.path and scratch else None
        if self._archive:
            transaction.before_commit.append(self._keep_files)

    def _keep_files(self) -> None:
        if self._archive and self._to_archive:
            self._archive.keep(self._to_archive)

    def _read_each(self, items: Sequence[tuple[Data, str | None]], hints: Hints) -> Iterator[tuple[Data, Reading]]:
        """Each file is read while the one before is stored."""
        with ThreadPoolExecutor(1) as reader:
            ahead, hints = None, informed(hints, self._transaction.staged)
            for (data, name), following in itertools.zip_longest(items, items[1:]):
                reading = ahead.result() if ahead else read_data(data, hints, name)
                settled = not _describes_sites(reading)
                ahead = None
                if following and settled and _is_small(data) and _is_small(following[0]):
                    ahead = reader.submit(read_data, following[0], hints, following[1])
                yield data, reading
                del reading
                if following and not settled:
                    hints = informed(hints, self._transaction.staged)

    def add(self, data: Data, kind: str | None, options: Mapping[str, Any], name: str | None = None) -> Receipt:
        (receipt,) = self.add_each([(data, name)], kind, options)
        return receipt

    def add_each(
        self, items: Sequence[tuple[Data, str | None]], kind: str | None, options: Mapping[str, Any]
    ) -> Iterator[Receipt]:
        for data, reading in self._read_each(items, make_hints(kind, options, self._workspace.settings)):
            yield self._stage(data, reading, {"kind": kind, **options})
            del reading
        self._update_register()

    def _update_register(self) -> None:
        if self._register_is_behind and self._transaction.staged.parts("listings"):
            reconcile(self._transaction)
        self._register_is_behind = False

    def _stage(self, data: Data, reading: Reading, options: dict[str, Any]) -> Receipt:
        transaction = self._transaction
        for rows in (rows for rows in reading.rows if rows.table == "sites" and not rows.keeps_own_details):
            reading.warnings += _details_lost(transaction.staged.read("sites"), rows.frame)
        revised_before, catalog_before = transaction.revised_rows, transaction.staged.versions(*TABLES)
        store_aliases(transaction, reading.aliases)
        for withdrawal in reading.withdrawals:
            count = withdraw(transaction, withdrawal, reading.rows)
            if withdrawal.table != "listings":
                reading.drop(count, "stored value that ONS has withdrawn")
        for rows in reading.rows:
            transaction.write(rows.table, self._completed(rows), rows.replaces)
        self._register_is_behind |= any(rows.table == "listings" for rows in reading.rows)
        if _describes_sites(reading):
            self._register_is_behind = True
            self._update_register()
        changed = transaction.staged.versions(*TABLES) != catalog_before
        tables = [rows.frame for rows in reading.rows if rows.table in KIND_OF_TABLE and "site" in rows.frame]
        named = {site for frame in tables for site in frame["site"].cat.categories}
        if unlisted := sorted(named - _listed(transaction.staged)):
            reading.warnings.append(f"{UNLISTED}: {some(unlisted)}")
        if self._archive:
            self._plan_archiving(self._archive, data, reading, options, changed)
        return replace(receipt_for(reading), changed=changed, revised=transaction.revised_rows - revised_before)

    def _completed(self, rows: Rows) -> pd.DataFrame:
        if not rows.keeps_own_details:
            return rows.frame
        own = self._transaction.staged.read("sites").groupby("site").last()
        details = own[["hub_height_m", "cluster"]].reindex(rows.frame["site"].astype("str"))
        return rows.frame.assign(**{name: column.array for name, column in details.items()})

    def _plan_archiving(
        self, archive: Archive, data: Data, reading: Reading, options: dict[str, Any], changed: bool
    ) -> None:
        if isinstance(data, pd.DataFrame):
            path = _save_frame(data, Path(tempfile.mkdtemp(dir=self._scratch)) / options["kind"])
            name = path.name
        else:
            path, name = Path(data).expanduser(), reading.name
        shelf = "sintegre" if reading.format.startswith("Sintegre") else reading.kinds[0]
        given = {key: value for key, value in options.items() if value is not None}
        entry = archive.entry_for(path, name, shelf, given, self._workspace.settings.timezone)
        if changed or archive.fault(entry) or not archive.lists(entry):
            self._to_archive.append((path, entry))


def ingest_files(
    workspace: Workspace,
    kind: str | None,
    items: Sequence[tuple[Data, str | None]],
    options: Mapping[str, Any],
    guard: Callable[[], None] | None = None,
    quiet: bool = False,
) -> list[Receipt]:
    """Ingest (data, name to show) pairs, all or none. `guard` may still call it off once they are read.

    `quiet` leaves the warnings in the receipts, for a caller that sums them up.
    """
    receipts = []
    with tempfile.TemporaryDirectory(prefix="windscen-") as scratch, workspace.store.writing() as transaction:
        ingestion = Ingestion(workspace, transaction, Path(scratch))
        with progress.bar("Reading", len(items)) as advance:
            for receipt in ingestion.add_each(items, kind, options):
                receipts.append(receipt)
                advance()
        if guard:
            guard()
    for receipt in () if quiet else receipts:
        for warning in receipt.warnings:
            log.warning("%s: %s", receipt.name, warning)
    return receipts
