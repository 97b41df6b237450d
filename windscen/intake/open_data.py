"""Fetching ONS's and ANEEL's files: only those that changed, and telling a late file from a wrong address."""

import gzip
import json
import logging
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from windscen.compute import progress
from windscen.errors import WindscenError, some
from windscen.intake.archive import Archive, file_digest
from windscen.intake.inbox import set_aside
from windscen.intake.ingestion import ingest_files
from windscen.intake.receipts import Receipt
from windscen.readers.base import Unreadable
from windscen.services import open_data
from windscen.services.open_data import DATA_SETS, REGISTERS, File
from windscen.store.backend.location import Location
from windscen.workspace import STATE, Workspace

log = logging.getLogger(__name__)
UNCHANGED = "unchanged since it was last fetched"
_COMPRESS_FROM_BYTES = 1_000_000


@dataclass(frozen=True)
class Record:
    """Of a file that was fetched and stored."""

    sha256: str = ""
    versions: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Journal:
    """One record for each fetched file, in `.state/`. Losing it costs only downloads."""

    workspace: Workspace

    def _folder(self, feed: str) -> Path | None:
        return self.workspace.path / STATE / "fetched" / feed if self.workspace.path else None

    def files(self, feed: str) -> list[File]:
        folder = self._folder(feed)
        records = sorted(folder.glob("????-??-??.json")) if folder else []
        return [File(feed, date.fromisoformat(path.stem)) for path in records]

    def get(self, file: File) -> Record:
        """Empty unless the workspace still holds that copy."""
        if (folder := self._folder(file.feed)) is None:
            return Record()
        try:
            record = Record(**json.loads((folder / f"{file.day}.json").read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return Record()
        with self.workspace.store.reading() as snapshot:
            is_stored = snapshot.parts("forecasts" if file.feed == "programming" else "listings")
        return record if is_stored and Archive(self.workspace.folder("archive")).has(record.sha256) else Record()

    def put(self, file: File, record: Record) -> None:
        if folder := self._folder(file.feed):
            Location(str(folder / f"{file.day}.json")).write(json.dumps(asdict(record)).encode())


@dataclass
class Fetched:
    receipts: list[Receipt] = field(default_factory=list)
    faults: list[Unreadable] = field(default_factory=list)  # their files are in rejected/
    missing: list[File] = field(default_factory=list)

    def store(self, workspace: Workspace, file: Path, options: dict[str, Any], quiet: bool = False) -> bool:
        kind = options.pop("kind", None)
        try:
            self.receipts += ingest_files(workspace, kind, [(file, file.name)], options, quiet=quiet)
        except Unreadable as fault:
            self.faults.append(fault)
            if workspace.path:
                set_aside(workspace, file, str(fault))
            return False
        return True

    def checked(self) -> list[Receipt]:
        if self.faults:
            counts = f"{len(self.faults)} set aside in rejected/, {len(self.receipts)} stored"
            raise Unreadable(f"{self.faults[0]} ({counts})")
        return self.receipts


def _compressed(path: Path) -> Path:
    """The current month is fetched anew each day, and the archive keeps every copy."""
    if path.suffix != ".csv" or path.stat().st_size < _COMPRESS_FROM_BYTES:
        return path
    packed = path.with_name(f"{path.name}.gz")
    with path.open("rb") as text, gzip.GzipFile(packed, "wb", compresslevel=4, mtime=0) as target:
        shutil.copyfileobj(text, target)
    return packed


def _fetch_one(workspace: Workspace, file: File, folder: Path, fetched: Fetched, quiet: bool) -> None:
    journal = Journal(workspace)
    held = journal.get(file)
    if (copy := open_data.download(file, folder, workspace.settings, held.versions)) is None:
        fetched.missing.append(file)
        return
    path = copy.path and _compressed(copy.path)
    record = Record(file_digest(path) if path else held.sha256, copy.versions)
    if path is None or record.sha256 == held.sha256:
        fetched.receipts.append(Receipt(file.name, UNCHANGED, [], [], [], [], [], changed=False))
    elif not fetched.store(workspace, path, {"whole": True}, quiet):
        return
    if record != held:
        journal.put(file, record)


def _require_right_address(workspace: Workspace, file: File, today: date) -> None:
    """Nothing was found. If a file that is surely out is not there either, the address is wrong."""
    if file.feed not in REGISTERS:
        file = File.holding(file.feed, today - timedelta(days=2 * DATA_SETS[file.feed].due_days))
        with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
            if open_data.exists(file, Path(folder), workspace.settings):
                return
    raise WindscenError(
        f"{file.name} was published long ago, and is not found (404), so the address is wrong or has moved; "
        f"check {file.setting} in windscen.toml"
    )


def fetch_files(workspace: Workspace, files: Sequence[File], today: date, quiet: bool = False) -> Fetched:
    """Files of one feed. Each is stored as it arrives; `quiet` keeps their warnings in the receipts."""
    fetched = Fetched()
    with progress.bar(f"Fetching {files[0].feed}", len(files)) as advance:
        for file in files:
            with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
                _fetch_one(workspace, file, Path(folder), fetched, quiet)
            advance()
    if len(fetched.missing) == len(files):
        _require_right_address(workspace, files[0], today)
    if overdue := [file.name for file in fetched.missing if file.is_due(today)]:
        log.warning("ONS does not have %s, though due by now", some(overdue, 3))
    for file in fetched.missing:
        if not file.is_due(today):
            log.info("%s is not published yet", file.name)
    return fetched
