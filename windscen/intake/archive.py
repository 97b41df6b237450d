"""`archive/`: every ingested file untouched, and a ledger of how each was read."""

import hashlib
import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windscen.clock import ISO_UTC, utc_now
from windscen.store.backend.location import Location
from windscen.workspace import LEDGER


def safe_name(name: str) -> str:
    """A file name that is valid everywhere and leads nowhere else."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).encode()[-180:].decode(errors="ignore").strip(". ") or "file"


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Entry:
    file: str  # from the archive's root
    name: str  # as the user gave it; readers take hints from it
    sha256: str
    options: dict[str, Any]
    timezone: str  # the workspace's, so that a later change of settings cannot move the file's stamps
    ingested: str


@dataclass(frozen=True)
class Archive:
    folder: Path

    def entry_for(self, path: Path, name: str, kind: str, options: dict[str, Any], timezone: str) -> Entry:
        digest = file_digest(path)
        own_name = Path(name).name
        kept = self.find(kind, digest) or self.folder / kind / digest[:2] / f"{digest[:12]}-{safe_name(own_name)}"
        file = kept.relative_to(self.folder).as_posix()
        return Entry(file, own_name, digest, options, timezone, f"{utc_now():{ISO_UTC}}")

    def find(self, kind: str, digest: str) -> Path | None:
        return next((self.folder / kind / digest[:2]).glob(f"{digest[:12]}-*"), None)

    def fault(self, entry: Entry) -> str:
        """What is wrong with the kept file, if anything."""
        if not self.holds(entry):
            return "missing"
        return "" if file_digest(self.folder / entry.file) == entry.sha256 else "damaged"

    def holds(self, entry: Entry) -> bool:
        return (self.folder / entry.file).exists()

    def keep(self, files: list[tuple[Path, Entry]]) -> None:
        sources = {self.folder / entry.file: path for path, entry in files if self.fault(entry)}
        added = [target for target in sources if not target.exists()]
        try:
            with ThreadPoolExecutor(4) as pool:  # the time goes in waiting for the disk
                list(pool.map(_copy_whole, sources.values(), sources))
            self._record([entry for _, entry in files])
        except BaseException:
            for path in added:
                path.unlink(missing_ok=True)
            raise

    def _record(self, entries: list[Entry]) -> None:
        with (self.folder / LEDGER).open("ab") as ledger:
            ledger.write(_lines(entries))
            ledger.flush()
            os.fsync(ledger.fileno())

    def _ledger(self) -> bytes:
        ledger = self.folder / LEDGER
        return ledger.read_bytes() if ledger.exists() else b""

    def lists(self, entry: Entry) -> bool:
        return any(entry.sha256.encode() in line and _parsed(line) for line in self._ledger().splitlines())

    def has(self, digest: str) -> bool:
        """Whether a file with this SHA-256 is both kept and in the ledger."""
        listed = (_parsed(line) for line in self._ledger().splitlines() if digest.encode() in line)
        return any(entry and self.holds(entry) for entry in listed)

    def entries(self) -> list[Entry]:
        """A line that cannot be read is passed over, and its file is then among the `unlisted`."""
        return [entry for line in self._ledger().splitlines() if (entry := _parsed(line))]

    def unlisted(self) -> list[str]:
        kept = {path.relative_to(self.folder).as_posix() for path in self.folder.glob("*/??/[0-9a-f]*-*")}
        return sorted(kept - {entry.file for entry in self.entries()})

    def forget_missing(self) -> None:
        entries = self.entries()
        held = [entry for entry in entries if self.holds(entry)]
        if held != entries:
            Location(str(self.folder / LEDGER)).write(_lines(held))


def _lines(entries: list[Entry]) -> bytes:
    # The leading newline closes a line that a crash left half written.
    return b"".join(b"\n" + json.dumps(vars(entry)).encode() for entry in entries)


def _parsed(line: bytes) -> Entry | None:
    with suppress(ValueError, TypeError):
        return Entry(**json.loads(line))
    return None


def _copy_whole(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:12]}.partial")
    try:
        shutil.copyfile(source, draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
