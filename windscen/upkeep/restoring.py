"""Bringing a workspace back to a backup. What it has gained since is set aside, never deleted."""

import logging
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath

from windscen.clock import utc_now
from windscen.errors import WindscenError, some
from windscen.store.backend.chunks import METADATA
from windscen.store.backend.location import Location
from windscen.store.runs import current
from windscen.store.tables.snapshot import CATALOG
from windscen.upkeep.backups import Files, Shelf
from windscen.upkeep.threads import run_all
from windscen.workspace import FOLDERS, LEDGER, SETTINGS_FILE, PathLike, Workspace, open_workspace

log = logging.getLogger(__name__)
_RUNS = "store/runs/"


def _chosen(shelf: Shelf, name: str | None) -> dict[str, Files]:
    if not (names := shelf.names()):
        raise WindscenError(f"{shelf.root} holds no backup; give the place that `windscen backup` wrote to")
    if name is not None and name not in names:
        raise WindscenError(f"{shelf.root} has no backup {name!r}; the newest are {some(names[::-1])}")
    groups = shelf.groups(name or names[-1])
    for path in (path for files in groups.values() for path in files):
        parts = PurePosixPath(path).parts
        if (parts[0] not in ("store", "archive") and path != SETTINGS_FILE) or ".." in parts or "\\" in path:
            raise WindscenError(f"the backup lists {path!r}, which is no part of a workspace; nothing was changed")
    return groups


def _target(workspace: Workspace, path: str) -> Location:
    top, _, rest = path.partition("/")
    return (workspace.store.root if top == "store" else Location(str(workspace.folder("archive")))) / rest


def _put(workspace: Workspace, shelf: Shelf, path: str, digest: str) -> None:
    target, content = _target(workspace, path), shelf.read(digest)
    with suppress(FileNotFoundError):
        if target.read() == content:
            return
    target.write(content)


def _put_group(workspace: Workspace, shelf: Shelf, files: Files) -> None:
    """The group's own metadata goes last, since without it nothing opens."""
    for path in sorted(files, key=lambda path: path.endswith(f".zarr/{METADATA}")):
        _put(workspace, shelf, path, files[path])


def _is_another_run(workspace: Workspace, shelf: Shelf, group: str, files: Files) -> bool:
    """Whether the run's name has since been given to a run with other inputs."""
    if not group.startswith(_RUNS):
        return False
    path = group.partition(" ")[0]
    name = path.removeprefix(_RUNS).removesuffix(".zarr")
    with suppress(WindscenError):
        if workspace.runs.attrs(name)["fingerprint"].encode() not in shelf.read(files[f"{path}/{METADATA}"]):
            log.warning("run %s was made again since the backup, and stays as it is", name)
            return True
    return False


def _set_aside_later_files(workspace: Workspace, shelf: Shelf, backed_up: Files) -> None:
    archive = workspace.folder("archive")
    later = sorted(name for name in Location(str(archive)).files() if f"archive/{name}" not in backed_up)
    ledger, then = archive / LEDGER, backed_up.get(f"archive/{LEDGER}")
    ledger_differs = ledger.exists() and then is not None and ledger.read_bytes() != shelf.read(then)
    if not later and not ledger_differs:
        return
    aside = workspace.folder(f"before-restore/{utc_now():%Y%m%dT%H%M%SZ}")
    if ledger_differs:
        shutil.copyfile(ledger, aside / LEDGER)
    for name in later:
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(archive / name, aside / name)
    log.warning("what was ingested after the backup is in %s; put any file that you still want in inbox/", aside)


def _workspace_for(folder: Path, settings: bytes) -> Workspace:
    if (folder / SETTINGS_FILE).exists():
        return open_workspace(folder)
    for name in FOLDERS:
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_bytes(settings)
    workspace = open_workspace(folder)
    if not workspace.store.root.url.startswith(f"{workspace.path}") and (workspace.store.root / "inputs").children():
        raise WindscenError(
            f"the backup's settings name the store {workspace.store.root}, which another workspace may be using. "
            f"Only {folder / SETTINGS_FILE} was written: change store.url there, or leave it to restore over that "
            "store, and run this again"
        )
    return workspace


def restore(source: PathLike, path: PathLike = ".", *, name: str | None = None) -> Workspace:
    """Bring a workspace's tables, archive and runs back to a backup.

    The whole backup is verified before anything changes. Files that were ingested after it move to `before-restore/`.
    Later runs stay, and so does a `windscen.toml` that is there. If it is cut short, run it again.

    Parameters
    ----------
    source
        The place that `backup` wrote to.
    path
        The workspace's folder. It may be empty or new.
    name
        The backup to take, as `backup` named it; the newest by default.

    Returns
    -------
    Workspace
        The restored workspace.

    References
    ----------
    docs/guide/upkeep.md says what a backup holds.
    """
    folder = Path(path).expanduser().resolve()
    shelf = Shelf.at(source, open_workspace(folder) if (folder / SETTINGS_FILE).exists() else None)
    groups = _chosen(shelf, name)
    every_file = {path: digest for files in groups.values() for path, digest in files.items()}
    try:
        run_all("Verifying", [partial(shelf.verify, digest) for digest in sorted(set(every_file.values()))])
    except WindscenError as fault:
        raise type(fault)(f"{fault}. Nothing was changed; try an earlier backup with --name") from None
    changing = groups.pop("")
    workspace = _workspace_for(folder, shelf.read(changing.pop(SETTINGS_FILE)))
    store = workspace.store
    with store.lock("daily", "the daily flow"), store.lock("inputs", "the store"):
        wanted = [group for group, files in groups.items() if not _is_another_run(workspace, shelf, group, files)]
        run_all("Restoring", [partial(_put_group, workspace, shelf, groups[group]) for group in wanted])
        _set_aside_later_files(workspace, shelf, every_file)
        (store.root / current.FOLDER).remove()
        for own in sorted(changing, key=lambda own: own == f"store/{CATALOG}"):  # the catalog switches the tables
            _put(workspace, shelf, own, changing[own])
        store.mark_ledger(afresh=True)
        store.sweep()
    return workspace
