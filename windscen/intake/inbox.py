"""The inbox: each file is ingested and archived, set aside with its reason, or left until it is whole."""

import errno
import logging
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from windscen.errors import WindscenError
from windscen.intake.archive import file_digest, safe_name
from windscen.intake.ingestion import ingest_files
from windscen.intake.loading import inspect
from windscen.intake.receipts import Receipt
from windscen.readers.base import Unreadable
from windscen.readers.limits import OUT_OF_MEMORY
from windscen.schema import KINDS
from windscen.workspace import REASON, Workspace

log = logging.getLogger(__name__)
_UNFINISHED = (".part", ".partial", ".crdownload", ".tmp", ".download", ".filepart")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_SITE_LIST_BYTES = 2_000_000
_REPLACE = "replace"  # the files under a folder of this name are ingested with --replace


@dataclass
class InboxResult:
    receipts: list[Receipt] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    waiting: list[str] = field(default_factory=list)


class _StillChanging(Exception):
    pass


def pending_files(inbox: Path) -> list[Path]:
    return [
        path
        for path in inbox.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(inbox).parts)
        and not path.name.lower().endswith(_UNFINISHED + _SYSTEM_FILES)
    ]


def wait_for_files(workspace: Workspace, longest_s: float) -> None:
    """Sleep until a new file is in the inbox, or the time is up."""
    inbox, deadline = workspace.folder("inbox"), time.monotonic() + longest_s
    known = set(pending_files(inbox))
    while (left_s := deadline - time.monotonic()) > 0 and set(pending_files(inbox)) <= known:
        time.sleep(min(left_s, 1))


def _state(path: Path) -> tuple[int, int] | None:
    with suppress(FileNotFoundError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


def _open_for_writing() -> set[Path]:
    """What this machine's processes are writing, as far as they can be seen. Only Linux tells the mode."""
    found = set()
    for process in psutil.process_iter() if psutil.LINUX else ():
        with suppress(psutil.Error, OSError):
            found |= {Path(file.path) for file in process.open_files() if file.mode != "r"}
    return found


def _settled(files: list[Path], settle_s: float) -> dict[Path, tuple[int, int]]:
    before = {path: state for path in files if (state := _state(path))}
    if before:
        newest = max(modified for modified, _ in before.values()) / 1e9
        time.sleep(min(settle_s, max(newest + settle_s - time.time(), 0.2)))
        busy = _open_for_writing()
        before = {path: state for path, state in before.items() if _state(path) == state and path.resolve() not in busy}
    return before


def _kind_by_folder(path: Path, inbox: Path) -> str | None:
    folders = [folder.lower() for folder in path.relative_to(inbox).parts[:-1] if folder.lower() != _REPLACE]
    return folders[0] if folders and folders[0] in (*KINDS, "sintegre") else None


def _lists_sites(workspace: Workspace, path: Path, kind: str | None) -> bool:
    if kind is None and path.stat().st_size < _SITE_LIST_BYTES:
        with suppress(Exception):  # the file gets its verdict when its turn comes
            return "rows of sites" in inspect(path, workspace=workspace).read[0]
    return kind == "sites"


def set_aside(workspace: Workspace, path: Path, reason: str) -> None:
    target = workspace.folder("rejected") / safe_name(path.name)
    if target.exists() and file_digest(target) != (digest := file_digest(path)):
        target = target.with_name(f"{digest[:8]}-{target.name}")
    target.with_name(f"{target.name}{REASON}").write_text(reason + "\n", "utf-8")
    shutil.move(path, target)


def _ingest_one(workspace: Workspace, path: Path, name: str, kind: str | None, state: tuple[int, int]) -> Receipt:
    def unchanged() -> None:
        if _state(path) != state:
            raise _StillChanging

    options = {"replace": True} if _REPLACE in name.lower().split("/")[:-1] else {}
    try:
        return ingest_files(workspace, kind, [(path, name)], options, unchanged, origin="inbox")[0]
    except _StillChanging:
        raise
    except MemoryError:
        raise Unreadable(f"{name}: {OUT_OF_MEMORY}") from None
    except OSError as error:
        if error.errno == errno.EACCES and error.filename == str(path):
            raise Unreadable(f"{name}: there is no permission to read it") from None
        raise
    except Exception as error:
        unchanged()
        if isinstance(error, WindscenError):
            raise
        # Left in place, a file that trips a reader would stop every later run too.
        raise Unreadable(f"{name}: reading it failed unexpectedly ({error!r}); please report this") from error


def process_inbox(workspace: Workspace) -> InboxResult:
    """Site lists go first, as other files may need them; the rest go oldest first, so that revisions win."""
    inbox, result = workspace.folder("inbox"), InboxResult()
    files = pending_files(inbox)
    ready = _settled(files, workspace.settings.daily.settle_s)
    result.waiting = [path.relative_to(inbox).as_posix() for path in files if path not in ready]
    kinds = {path: _kind_by_folder(path, inbox) for path in ready}
    for path in sorted(ready, key=lambda path: (not _lists_sites(workspace, path, kinds[path]), ready[path][0], path)):
        name = path.relative_to(inbox).as_posix()
        try:
            result.receipts.append(_ingest_one(workspace, path, name, kinds[path], ready[path]))
            if _state(path) == ready[path]:
                path.unlink()
        except _StillChanging:
            result.waiting.append(name)
        except Unreadable as fault:
            set_aside(workspace, path, str(fault))
            result.rejected[name] = str(fault)
            log.warning("set aside in rejected/: %s", fault)
    for name in result.waiting:
        log.warning("%s is still being written, and waits for the next run", name)
    return result
