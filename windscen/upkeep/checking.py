"""Reading everything that is stored, to find what is missing or damaged."""

import logging
from collections.abc import Callable
from functools import partial

from windscen.errors import some
from windscen.intake.archive import Archive
from windscen.intake.ledger import Entry
from windscen.schema import TABLES
from windscen.store.backend import chunks
from windscen.store.backend.chunks import METADATA, DamagedStore
from windscen.store.backend.location import Location
from windscen.store.ledger_mark import LedgerMark
from windscen.store.runs.run_store import chunk_keys
from windscen.upkeep.threads import run_all
from windscen.workspace import LEDGER, Workspace

log = logging.getLogger(__name__)
_REBUILD = "`windscen rebuild` restores the inputs from archive/"
_Probe = Callable[[], list[str]]


def _described(damage: DamagedStore, remedy: str) -> str:
    return f"{damage.args[0]} is {damage.args[1]}; {remedy}"


def _group_faults(group: Location, remedy: str) -> list[str]:
    try:
        keys = chunk_keys(group)
    except DamagedStore as damage:
        return [_described(damage, remedy)]
    faults = []
    for key in keys:
        try:
            chunks.read_checked(group / key)
        except DamagedStore as damage:
            faults.append(_described(damage, remedy))
    return faults


def _run_faults(workspace: Workspace, name: str) -> list[str]:
    runs = workspace.runs
    if runs.was_interrupted(name) and not runs.is_complete(name):
        return []  # running, or waiting to be resumed
    faults = _group_faults(runs.location(name), f"restore it, or `windscen prune {name}` and make the run again")
    pruned_meanwhile = not (runs.location(name).files() - {METADATA})
    return [] if pruned_meanwhile else faults


def _kept_file_faults(archive: Archive, entry: Entry) -> list[str]:
    fault = archive.fault(entry)
    return [f"{archive.folder / entry.file} is {fault}; restore it, or ingest {entry.name} again"] if fault else []


def _faults_found(label: str, probes: list[_Probe]) -> list[str]:
    return [fault for faults in run_all(label, probes) for fault in faults]


def _input_faults(workspace: Workspace) -> list[str]:
    try:
        with workspace.store.reading() as snapshot:
            groups = [
                part.location(snapshot.root, table) for table in TABLES.values() for part in snapshot.parts(table.name)
            ]
            return _faults_found("Checking inputs", [partial(_group_faults, group, _REBUILD) for group in groups])
    except DamagedStore as damage:
        return [_described(damage, f"check store.url and that its disk is mounted; else {_REBUILD}")]


def _archive_faults(workspace: Workspace) -> list[str]:
    if workspace.path is None:
        return []
    archive = Archive(workspace.path / "archive")
    entries, unlisted = {entry.file: entry for entry in archive.entries()}.values(), archive.unlisted()
    faults = _faults_found("Checking archive/", [partial(_kept_file_faults, archive, entry) for entry in entries])
    if (mark := LedgerMark.of(workspace.store.root, workspace.store.ledger)) and mark.is_behind():
        faults.append(
            f"{archive.folder} is behind the store, which holds data that it lacks; restore a whole backup with "
            "`windscen restore`, or drop those data with `windscen rebuild --force`"
        )
    if unlisted:
        faults.append(f"{archive.folder / LEDGER} does not list {some(unlisted)}; restore it, or ingest those again")
    elif not entries and (workspace.store.root / "inputs").children():
        # No fault, since a shared store may have been filled from another workspace.
        log.warning("%s is empty, so the inputs cannot be rebuilt from it; restore it if it was lost", archive.folder)
    return faults


def check(workspace: Workspace) -> list[str]:
    """Verify the checksum of every stored chunk and archived file. Nothing is changed.

    Parameters
    ----------
    workspace
        The workspace to verify.

    Returns
    -------
    list of str
        One line for each fault, with its remedy; empty when all is sound.
    """
    names = sorted({*workspace.runs.names(), *workspace.runs.unfinished()})
    return [
        *_input_faults(workspace),
        *_faults_found("Checking runs", [partial(_run_faults, workspace, name) for name in names]),
        *_archive_faults(workspace),
    ]
