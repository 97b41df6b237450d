"""Reading files into the store."""

import logging
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import pandas as pd

from windscen import progress
from windscen.clock import parse_zone
from windscen.errors import WindscenError, require_choice, require_range, some
from windscen.intake.archive import Archive, Entry
from windscen.readers import formats
from windscen.readers.base import Hints, Reading, Rows, SiteFacts, Unreadable
from windscen.readers.headers import POWER_UNITS, SPEED_UNITS, fold, split_unit
from windscen.readers.stamps import DATE_ORDERS
from windscen.schema import KIND_OF_TABLE, KINDS
from windscen.settings import Settings, parse_settings
from windscen.store.snapshot import Snapshot
from windscen.store.transaction import Transaction
from windscen.workspace import PathLike, Workspace, in_memory

log = logging.getLogger(__name__)
Data: TypeAlias = PathLike | pd.DataFrame


class ReadOptions(TypedDict, total=False):
    """What a file may leave unsaid."""

    site: str | None
    timezone: str | None
    height: float | None
    column: str | None
    source: str | None
    unit: str | None
    decimal: str | None
    date_order: str | None
    issue: str | None


@dataclass(frozen=True)
class Receipt:
    """What one file held, and what was assumed and dropped in reading it. `print` it."""

    name: str
    format: str
    read: list[str]
    assumed: list[str]
    dropped: list[str]
    warnings: list[str]
    members: list[tuple[str, str, str]]
    issues: list[pd.Timestamp] = field(default_factory=list)
    revised: int = 0  # stored values that it replaced with different ones
    changed: bool | None = None  # None when nothing was to be stored

    def __str__(self) -> str:
        lines = [f"{self.name} ({self.format})"]
        for label, notes in (("read", self.read), ("assumed", self.assumed), ("dropped", self.dropped)):
            lines += [f"  {label}: {note}" for note in notes]
        if self.revised:
            lines.append(f"  revised: {self.revised:,} stored values")
        if self.changed is False:
            lines.append("  the store already held all of this")
        return "\n".join(lines)


def _describe(table: str, pieces: list[pd.DataFrame]) -> str:
    who = "post" if table == "inflows" else "site"
    names = sorted({name for frame in pieces for name in frame[who].unique()})
    text = (
        f"{sum(map(len, pieces)):,} rows of {table if table == 'cleaning' else KIND_OF_TABLE[table]}, "
        f"{len(names):,} {who}{'s' * (len(names) > 1)} ({some(names, 3)})"
    )
    first = pieces[0]
    if dated := next((name for name in ("time", "date") if name in first), None):
        form = (
            "%Y-%m"
            if "monthly" in table or table == "inflows"
            else "%Y-%m-%d"
            if dated == "date"
            else "%Y-%m-%d %H:%M UTC"
        )
        text += (
            f", {min(frame[dated].min() for frame in pieces):{form}} to "
            f"{max(frame[dated].max() for frame in pieces):{form}}"
        )
    if "issue_time" in first:
        text += f", {first['issue_time'].nunique():,} issue(s), members {some(first['member'].cat.categories)}"
    if "height_m" in first and (heights := [height for height in first["height_m"].dropna().unique() if height]):
        text += f", at {some(f'{height:g}' for height in sorted(heights))} m"
    if (
        "wind_speed" in first
        and table != "tabulated_curves"
        and (count := sum(f["wind_speed"].count() for f in pieces))
    ):
        text += f", mean {sum(float(frame['wind_speed'].sum()) for frame in pieces) / count:.2f} m/s"
    return text + (f", source {first['source'].iloc[0]}" if table == "reanalysis" else "")


def receipt_for(reading: Reading) -> Receipt:
    tables: dict[str, list[pd.DataFrame]] = {}
    for rows in (rows for rows in reading.rows if rows.table in KIND_OF_TABLE):
        tables.setdefault(rows.table, []).append(rows.frame)
    issues = sorted({issue for frame in tables.get("forecasts", []) for issue in frame["issue_time"].unique()})
    read = [_describe(table, pieces) for table, pieces in tables.items()]
    return Receipt(
        reading.name, reading.format, read, reading.assumed, reading.dropped, reading.warnings, reading.members, issues
    )


def site_facts(snapshot: Snapshot) -> dict[str, SiteFacts]:
    table = snapshot.read("sites").sort_values("start", kind="stable", na_position="first")
    peak = table.assign(peak=table.groupby("site")["capacity_mw"].cumsum()).groupby("site")
    facts = peak.agg({"latitude": "last", "longitude": "last", "peak": "max"})
    return {code: SiteFacts(*values) for code, *values in facts.itertuples()}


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


def _read(data: Data, hints: Hints, name: str | None) -> Reading:
    if isinstance(data, pd.DataFrame):
        reading = formats.read_frame(data, hints, f"the {hints.kind or 'given'} table")
    else:
        reading = formats.read_file(Path(data).expanduser(), hints, name)
    found = [KIND_OF_TABLE[rows.table] for rows in reading.rows if rows.table in KIND_OF_TABLE]
    if found and hints.kind in KINDS and hints.kind not in found:
        raise Unreadable(f"{reading.name}: it holds {found[0]} ({reading.format}); use `windscen ingest {found[0]}`")
    return reading


class Ingestion:
    """Files staged in one transaction. They reach the archive just before it commits."""

    def __init__(self, workspace: Workspace, transaction: Transaction, scratch: Path | None = None) -> None:
        self._workspace, self._transaction, self._scratch = workspace, transaction, scratch
        self._sites = site_facts(transaction.staged)
        self._to_archive: list[tuple[Path, Entry]] = []
        self._archive = Archive(workspace.folder("archive")) if workspace.path and scratch else None
        if self._archive:
            transaction.before_commit.append(self._keep_files)

    def _keep_files(self) -> None:
        if self._archive and self._to_archive:
            self._archive.keep(self._to_archive)

    def add(self, data: Data, kind: str | None, options: Mapping[str, Any], name: str | None = None) -> Receipt:
        hints = replace(make_hints(kind, options, self._workspace.settings), sites=self._sites)
        reading = _read(data, hints, name)
        named = {site for rows in reading.rows if "site" in rows.frame for site in rows.frame["site"].cat.categories}
        tables = [rows.table for rows in reading.rows]
        revised_before = self._transaction.revised_rows
        changed = [self._transaction.write(rows.table, self._completed(rows), rows.replaces) for rows in reading.rows]
        if "sites" in tables:
            self._sites = site_facts(self._transaction.staged)
        if unlisted := sorted(named - set(self._sites)):
            reading.warnings.append(f"not in the sites table, so without capacity or position: {some(unlisted)}")
        if self._archive:
            self._plan_archiving(self._archive, data, reading, {"kind": kind, **options}, any(changed))
        return replace(
            receipt_for(reading), changed=any(changed), revised=self._transaction.revised_rows - revised_before
        )

    def _completed(self, rows: Rows) -> pd.DataFrame:
        if not rows.keeps_own_details:
            return rows.frame
        own = self._transaction.staged.read("sites").groupby("site").last()
        details = own[["hub_height_m", "cluster"]].reindex(rows.frame["site"].astype("str"))
        return rows.frame.assign(**{name: column.array for name, column in details.items()})

    def _plan_archiving(
        self, archive: Archive, data: Data, reading: Reading, options: dict[str, Any], changed: bool
    ) -> None:
        path, name = Path(str(data)).expanduser(), reading.name
        if isinstance(data, pd.DataFrame):
            name = f"{options['kind']}.csv.gz"
            path = Path(tempfile.mkdtemp(dir=self._scratch)) / name
            indexed = any(data.index.names) or isinstance(data.index, pd.DatetimeIndex)
            data.to_csv(path, index=indexed, compression={"method": "gzip", "mtime": 0, "compresslevel": 1})
        shelf = "sintegre" if reading.format.startswith("Sintegre") else KIND_OF_TABLE[reading.rows[0].table]
        given = {key: value for key, value in options.items() if value is not None}
        entry = archive.entry_for(path, name, shelf, given, self._workspace.settings.timezone)
        if changed or archive.fault(entry):
            self._to_archive.append((path, entry))


def ingest_files(
    workspace: Workspace,
    kind: str | None,
    items: Sequence[tuple[Data, str | None]],
    options: Mapping[str, Any],
    guard: Callable[[], None] | None = None,
) -> list[Receipt]:
    """Ingest (data, name to show) pairs, all or none. `guard` may still call it off once they are read."""
    receipts = []
    with tempfile.TemporaryDirectory(prefix="windscen-") as scratch, workspace.store.writing() as transaction:
        ingestion = Ingestion(workspace, transaction, Path(scratch))
        with progress.bar("Reading", len(items)) as advance:
            for data, name in items:
                receipts.append(ingestion.add(data, kind, options, name))
                advance()
        if guard:
            guard()
    for receipt in receipts:
        for warning in receipt.warnings:
            log.warning("%s: %s", receipt.name, warning)
    return receipts


def ingest(workspace: Workspace, kind: str, *data: Data, **options: Unpack[ReadOptions]) -> list[Receipt]:
    """Store files or pandas frames as the table `kind`. If one fails, nothing is stored."""
    make_hints(kind, options, workspace.settings)
    if not data:
        raise WindscenError("give at least one file to ingest")
    return ingest_files(workspace, kind, [(item, None) for item in data], options)


def inspect(
    file: PathLike, *, kind: str | None = None, workspace: Workspace | None = None, **options: Unpack[ReadOptions]
) -> Receipt:
    """How a file would be read. Nothing is stored, and no workspace is needed."""
    hints = make_hints(kind, options, workspace.settings if workspace else Settings())
    if workspace:
        with workspace.store.reading() as snapshot:
            hints = replace(hints, sites=site_facts(snapshot))
    return receipt_for(_read(file, replace(hints, inspecting=True), None))


def from_tables(*, settings: dict[str, Any] | None = None, **tables: Data) -> Workspace:
    """A workspace that lives in memory, from frames or files named by kind: `sites=`, `forecasts=` and so on.

    `settings` takes what `windscen.toml` would. Nothing is written to disk, and results come back loaded.
    """
    workspace = in_memory(parse_settings(settings or {}, "settings"))
    for kind in sorted(tables, key=lambda kind: kind != "sites"):
        ingest(workspace, kind, tables[kind])
    return workspace
