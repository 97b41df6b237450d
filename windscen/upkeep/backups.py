"""Backups: each file once, under its SHA-256, and for each backup a manifest that lists the files.

A manifest is written last, so a backup that was cut short does not exist. The tables and the ledger are listed under
the store's lock, so they agree. Their files never change, and are copied while the flows go on.
"""

import hashlib
import json
import logging
import re
import tomllib
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import tomli_w

from windscen.clock import utc_now
from windscen.errors import WindscenError
from windscen.schema import TABLES
from windscen.settings import text_of
from windscen.store.backend import chunks
from windscen.store.backend.chunks import FORMAT_VERSION, METADATA, DamagedStore
from windscen.store.backend.location import Location
from windscen.store.runs import current
from windscen.store.runs.run_store import chunk_keys
from windscen.store.tables.snapshot import CATALOG, Snapshot
from windscen.upkeep.threads import run_all
from windscen.workspace import LEDGER, SETTINGS_FILE, PathLike, Workspace

log = logging.getLogger(__name__)
KEPT_FILE = re.compile(r"[^/]+/[0-9a-f]{2}/([0-9a-f]{12})-.*")  # in archive/, named after its content
Files = dict[str, str]  # SHA-256 by path, which starts with "store/" or "archive/", or is the settings'


@dataclass(frozen=True)
class Shelf:
    """A place that holds backups."""

    root: Location

    @classmethod
    def at(cls, place: PathLike, workspace: Workspace | None = None) -> "Shelf":
        url = str(place).removeprefix("file://")
        if "://" not in url:
            return cls(Location(str(Path(url).expanduser().resolve())))
        like_the_store = (
            workspace is not None and workspace.store.root.url.partition("://")[0] == url.partition("://")[0]
        )
        return cls(Location(url, workspace.store.root.options if workspace and like_the_store else {}))

    def names(self) -> list[str]:
        return [name[:-5] for name in (self.root / "backups").children() if re.fullmatch(r"\d+-\w+\.json", name)]

    def object(self, digest: str) -> Location:
        return self.root / "objects" / digest[:2] / digest

    def read(self, digest: str) -> bytes:
        with suppress(FileNotFoundError):
            if hashlib.sha256(content := self.object(digest).read()).hexdigest() == digest:
                return content
        raise WindscenError(f"{self.object(digest)} is missing or damaged")

    def verify(self, digest: str) -> None:
        self.read(digest)

    def groups(self, name: str) -> dict[str, Files]:
        """A backup's files, by the group that they belong to."""
        place = self.root / "backups" / f"{name}.json"
        try:
            manifest = json.loads(place.read())
            groups = manifest["groups"]
        except (ValueError, KeyError, TypeError):
            raise WindscenError(f"{place} is damaged; use an earlier backup") from None
        chunks.require_known_format(manifest, place)
        return groups


@dataclass
class _Copier:
    shelf: Shelf
    verify_all: bool
    held: set[str]  # the objects that are on the shelf
    earlier: dict[str, Files]
    copied_bytes: int = 0

    def _is_sound(self, digest: str) -> bool:
        if digest in self.held and self.verify_all:
            try:
                self.shelf.verify(digest)
            except WindscenError:
                log.warning("%s was damaged, and is copied again", self.shelf.object(digest))
                self.held.discard(digest)
        return digest in self.held

    def keep(self, content: bytes) -> str:
        if not self._is_sound(digest := hashlib.sha256(content).hexdigest()):
            self.shelf.object(digest).write(content)
            self.shelf.verify(digest)
            self.held.add(digest)
            self.copied_bytes += len(content)
        return digest

    def known(self, group: str) -> Files | None:
        """A group never changes, so one that the last backup has is not even read."""
        files = self.earlier.get(group)
        return files if files and all(map(self._is_sound, files.values())) else None

    def zarr_group(self, path: str, source: Location) -> tuple[str, Files]:
        metadata = (source / METADATA).read()
        group = f"{path} {hashlib.sha256(metadata).hexdigest()[:16]}"  # a pruned run's name may be used again
        if files := self.known(group):
            return group, files
        files, checked = {}, set(chunk_keys(source))
        for name in sorted(source.files() | checked):
            if name in checked:
                chunks.read_checked(source / name)
            if not name.startswith(".") and name != "pending.json":
                files[f"{path}/{name}"] = self.keep((source / name).read())
        return group, files

    def archived(self, path: str, source: Path) -> tuple[str, Files]:
        if files := self.known(path):
            return path, files
        match = KEPT_FILE.fullmatch(path.removeprefix("archive/"))
        if not hashlib.sha256(content := source.read_bytes()).hexdigest().startswith(match[1] if match else ""):
            raise DamagedStore(source, "damaged")
        return path, {path: self.keep(content)}


def _settings_without_secrets(path: Path) -> bytes:
    values = tomllib.loads(text := text_of(path))
    store = values.get("store", {})
    removed = [values.pop("notify", None), values.pop("urls", None), store.pop("options", None)]
    if "url" in store and store["url"] != (plain := str(Location(store["url"]))):
        removed.append(store.pop("url"))
        store["url"] = plain
    if not any(removed):
        return text.encode()
    log.warning("[notify], [urls] and store.options may hold secrets, so the backup's settings are without them")
    return tomli_w.dumps(values).encode()


def _changing_files(workspace: Workspace, archived: Iterable[str]) -> dict[str, bytes]:
    root, folder = workspace.store.root, workspace.folder("archive")
    records = [f"{current.FOLDER}/{name}" for name in (root / current.FOLDER).children() if name.endswith(".json")]
    found = {f"store/{name}": (root / name).read() for name in (METADATA, CATALOG, *records)}
    found |= {f"archive/{name}": (folder / name).read_bytes() for name in archived if not KEPT_FILE.fullmatch(name)}
    return found | {SETTINGS_FILE: _settings_without_secrets(folder.parent / SETTINGS_FILE)}


def _copy_run(copier: _Copier, workspace: Workspace, name: str) -> tuple[str, Files] | None:
    try:
        return copier.zarr_group(f"store/runs/{name}.zarr", workspace.runs.location(name))
    except (FileNotFoundError, DamagedStore) as fault:
        if workspace.runs.is_complete(name):  # else it was pruned meanwhile
            log.warning("run %s is left out: %s", name, fault)
        return None


def backup(workspace: Workspace, destination: PathLike, *, verify_all: bool = False) -> str:
    """Back up the settings, the archive, the tables and every finished run. The flows may run meanwhile.

    Only what the destination lacks is copied. Each file's checksum is verified before it is copied, and the copy is
    read back. Earlier backups there stay.

    Parameters
    ----------
    workspace
        The workspace to back up. Its store may be on S3.
    destination
        A folder outside the workspace, or an fsspec URL such as "s3://bucket/backups".
    verify_all
        Also read back the files that earlier backups copied, and copy again any that is damaged.

    Returns
    -------
    str
        The backup's name, which `restore` takes.

    References
    ----------
    docs/guide/upkeep.md says what a backup holds.
    """
    shelf, root, archive = Shelf.at(destination, workspace), workspace.store.root, workspace.folder("archive")
    if any(f"{shelf.root.url}/".startswith(f"{inner}/") for inner in (root.url.rstrip("/"), archive)):
        raise WindscenError(f"{shelf.root} is inside the store or the archive; choose a place outside them")
    earlier: dict[str, Files] = {}
    if names := shelf.names():
        with suppress(WindscenError):  # a damaged manifest only means that everything is read again
            earlier = shelf.groups(names[-1])
    held = {name.rpartition("/")[2] for name in (shelf.root / "objects").files()}
    copier = _Copier(shelf, verify_all, held, earlier)
    with ExitStack() as stack:
        with workspace.store.lock("inputs", "the store"):
            snapshot: Snapshot = stack.enter_context(workspace.store.reading())
            archived = sorted(name for name in Location(str(archive)).files() if "/." not in f"/{name}")
            changing = _changing_files(workspace, archived)
        if snapshot.catalog and f"archive/{LEDGER}" not in changing:
            log.warning("%s has no ledger, so the tables of this backup cannot be rebuilt", archive)
        jobs: list[Callable[[], tuple[str, Files] | None]] = [
            partial(copier.zarr_group, f"store/inputs/{table}/{part.name}.zarr", part.location(root, TABLES[table]))
            for table in snapshot.catalog
            for part in snapshot.parts(table)
        ]
        jobs += [
            partial(copier.archived, f"archive/{name}", archive / name)
            for name in filter(KEPT_FILE.fullmatch, archived)
        ]
        jobs += [partial(_copy_run, copier, workspace, name) for name in workspace.runs.names()]
        groups = {"": {path: copier.keep(content) for path, content in changing.items()}}
        groups |= dict(filter(None, run_all("Backing up", jobs)))
    name = f"{int(names[-1].partition('-')[0]) + 1 if names else 1:06}-{utc_now():%Y%m%dT%H%M%SZ}"
    manifest = {"windscen_format": FORMAT_VERSION, "groups": groups}
    (shelf.root / "backups" / f"{name}.json").write(json.dumps(manifest).encode())
    log.info("Copied %.1f MB that %s lacked", copier.copied_bytes / 1e6, shelf.root)
    return name
