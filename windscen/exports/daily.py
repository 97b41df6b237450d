"""The daily flow's files: a set for each issue under `exports/daily/`, and the newest as `exports/latest/`.

A set is drafted out of sight and renamed when whole, and `latest` is a link that moves in one step. The caller holds
the daily flow's lock.
"""

import hashlib
import json
import logging
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from windscen.clock import DAY, ISO_UTC, utc_now
from windscen.errors import PassingError, WindscenError
from windscen.exports import decks
from windscen.exports.dessem import renovaveis
from windscen.exports.formats import export
from windscen.settings import DailySettings
from windscen.store.runs.current import issue_label
from windscen.workspace import Workspace

NOTE = "note.json"
_LATEST, _SETS, _OWED, _DRAFT = "latest", "daily", ".owed", ".draft-"
_TARGETS = {
    "dessem": renovaveis.FILE,
    "pypsa": "pypsa",
    "csv": "scenarios.csv",
    "parquet": "scenarios.parquet",
    "netcdf": "scenarios.nc",
}
_LASTING_FAULTS = (PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError)


def _options(settings: DailySettings, format: str) -> dict[str, Any]:
    if format not in ("dessem", "pypsa"):
        return {}
    values = settings.model_dump(include={"quantile", "fleet_quantile", "available"})
    return values | settings.model_dump(include={"deck", "mapping"}) if format == "dessem" else values


def _recipe(settings: DailySettings) -> str:
    """Changes with whatever a set is made from besides its run, so that a new deck or mapping is taken up."""
    digest = hashlib.sha256(json.dumps({name: _options(settings, name) for name in sorted(settings.exports)}).encode())
    if "dessem" in settings.exports:
        deck, _ = decks.input_and_output(settings.deck, Path(), renovaveis.FILE)
        for path in [Path(name) for name in (deck, settings.mapping) if name]:
            digest.update(path.read_bytes() if path.is_file() else b"")
    return digest.hexdigest()[:6]


def _note_in(folder: Path) -> dict[str, Any]:
    """Empty if the folder is not one of these sets."""
    try:
        note = json.loads((folder / NOTE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return note if isinstance(note, dict) and {"issue_time", "run", "files"} <= set(note) else {}


def _is_whole(folder: Path) -> bool:
    sizes = _note_in(folder).get("files", {})
    return bool(sizes) and all(
        (folder / name).is_file() and (folder / name).stat().st_size == size for name, size in sizes.items()
    )


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """Nobody watches a scheduled flow, so what the writers warn of goes with the files."""
    messages: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger, keeper = logging.getLogger("windscen.exports"), Keeper(logging.WARNING)
    logger.addHandler(keeper)
    try:
        yield messages
    finally:
        logger.removeHandler(keeper)


@contextmanager
def _draft_in(folder: Path) -> Iterator[Path]:
    draft = folder / f"{_DRAFT}{uuid.uuid4().hex}"
    try:
        yield draft
    finally:
        _remove(draft)


def _remove(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)


def _put_in_place(draft: Path, target: Path) -> None:
    """One step, unless a folder is in the way or takes a link's place: then the target is absent between two."""
    with _draft_in(target.parent) as old:
        if os.path.lexists(target) and not (draft.is_symlink() and target.is_symlink()):
            target.rename(old)
        draft.replace(target)


def _write_set(workspace: Workspace, run: str, folder: Path, is_newest: bool) -> None:
    settings, attrs = workspace.settings.daily, workspace.runs.attrs(run)
    with _draft_in(folder.parent) as draft, _warnings_kept() as warnings:
        draft.mkdir()
        for format in dict.fromkeys(settings.exports):
            try:
                export(workspace, format, run, draft / _TARGETS[format], **_options(settings, format))
            except renovaveis.OtherDays as error:
                if is_newest:
                    raise
                warnings.append(f"no DESSEM file: {error}")  # the deck has moved on, and no later try would do better
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        note = {
            "issue_time": attrs["issue_time"],
            "run": run,
            "set": folder.name,  # two sets of one run may agree in all else, down to the second
            "written": f"{utc_now():{ISO_UTC}}",
            "synthetic_inputs": bool(attrs.get("synthetic_inputs")),
            "formats": {format: _options(settings, format) for format in settings.exports},
            "files": {path.relative_to(draft).as_posix(): path.stat().st_size for path in files},
            "warnings": warnings,
        }
        (draft / NOTE).write_text(json.dumps(note, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
        _put_in_place(draft, folder)


def _make_latest(folder: Path, latest: Path) -> None:
    if _is_whole(latest) and _note_in(latest) == _note_in(folder):
        return
    if latest.exists() and not latest.is_symlink() and not _note_in(latest) and any(latest.iterdir()):
        raise WindscenError(f"{latest} holds files that the daily flow did not write; move them elsewhere")
    with _draft_in(latest.parent) as draft:
        try:
            draft.symlink_to(folder.relative_to(latest.parent), target_is_directory=True)
        except OSError:  # Windows and some network drives allow no links
            shutil.copytree(folder, draft)
        _put_in_place(draft, latest)


def _tidy(workspace: Workspace, current: Path, latest: Path) -> None:
    """Remove the issue's earlier sets, and those whose run retention has pruned."""
    issue, prunes = _note_in(current)["issue_time"], "short" in workspace.settings.retention.days
    for folder in current.parent.iterdir():
        note = _note_in(folder)
        if not note or folder == current or folder.resolve() == latest.resolve():
            continue
        if note["issue_time"] == issue or (prunes and not workspace.runs.is_complete(note["run"])):
            _remove(folder)


def _issue_of(workspace: Workspace, run: str) -> pd.Timestamp:
    return pd.Timestamp(workspace.runs.attrs(run)["issue_time"]).tz_localize(None)


def _marker(sets: Path, issue: pd.Timestamp) -> Path:
    """It names the run whose set is owed, from before the first try until one succeeds."""
    return sets / f"{issue_label(issue)}{_OWED}"


def runs_due(workspace: Workspace, drawn: Iterable[str]) -> list[str]:
    """The runs just drawn, and recent ones whose export failed or was cut short, oldest issue first."""
    if not workspace.settings.daily.exports or workspace.path is None:
        return []
    newest = workspace.store.latest_issue()
    owed = {}
    for marker in (workspace.path / "exports" / _SETS).glob(f"*{_OWED}"):
        run = marker.read_text()
        issue = _issue_of(workspace, run) if run in workspace.runs.names(run) else None
        if issue and newest and newest - workspace.settings.daily.catch_up_days * DAY <= issue <= newest:
            owed[issue] = run
        else:
            marker.unlink()
    owed |= {_issue_of(workspace, run): run for run in drawn}
    return [owed[issue] for issue in sorted(owed)]


def _deliver(workspace: Workspace, run: str) -> Path:
    exports = workspace.folder("exports")
    sets, latest = exports / _SETS, exports / _LATEST
    sets.mkdir(exist_ok=True)
    for left_by_a_kill in [*exports.glob(f"{_DRAFT}*"), *sets.glob(f"{_DRAFT}*")]:
        _remove(left_by_a_kill)
    issue = _issue_of(workspace, run)
    _marker(sets, issue).write_text(run)
    is_newest = issue == workspace.store.latest_issue()
    folder = sets / f"{run}-{_recipe(workspace.settings.daily)}"
    if not _is_whole(folder):
        _write_set(workspace, run, folder, is_newest)
    note = _note_in(folder)
    lacks_dessem = "dessem" in note["formats"] and _TARGETS["dessem"] not in note["files"]
    # The newest issue always leads, so that `latest` steps back when a later one is withdrawn.
    if is_newest or (note["issue_time"] >= _note_in(latest).get("issue_time", "") and not lacks_dessem):
        _make_latest(folder, latest)
    _marker(sets, issue).unlink()
    _tidy(workspace, folder, latest)
    return folder


def deliver(workspace: Workspace, run: str) -> Path:
    """The folder of the run's set, written unless it is there. A fault leaves `latest` as it was."""
    try:
        return _deliver(workspace, run)
    except OSError as error:
        kind = WindscenError if isinstance(error, _LASTING_FAULTS) else PassingError
        where = f"{error.filename}: " if error.filename else ""
        raise kind(f"{where}{error.strerror or error}; the run is stored, and the next flow tries again") from error
