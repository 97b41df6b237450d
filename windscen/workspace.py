"""A workspace: settings, a store, and the folders around them."""

import os
import uuid
import weakref
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from windscen.errors import WindscenError
from windscen.settings import Settings, load_settings
from windscen.store.backend.location import Location
from windscen.store.root import Store
from windscen.store.runs.current import LATEST, CurrentRuns
from windscen.store.runs.run_store import Runs

if TYPE_CHECKING:
    import xarray as xr

SETTINGS_FILE = "windscen.toml"
LEDGER = "ledger.jsonl"
STATE = ".state"  # the folder of what the flows and downloads remember
REASON = ".reason.txt"  # the ending of the note beside a rejected file
FOLDERS = ("inbox", "archive", "rejected", "reports")
PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Workspace:
    """Get one from `init`, `open_workspace` or `from_tables`, and pass it to the other functions."""

    path: Path | None
    settings: Settings
    store: Store

    def __repr__(self) -> str:
        return f"<windscen workspace {self.path or 'in memory'}>"

    @property
    def runs(self) -> Runs:
        return Runs(self.store)

    def folder(self, name: str) -> Path:
        if self.path is None:
            raise WindscenError(f"a workspace in memory has no {name}/ folder; give a path, or use windscen.init")
        folder = self.path / name
        folder.mkdir(parents=True, exist_ok=True)
        return folder


def _settings_in(folder: Path) -> Settings:
    if not (folder / SETTINGS_FILE).is_file():
        if outer := next((parent for parent in folder.parents if (parent / SETTINGS_FILE).is_file()), None):
            raise WindscenError(f"{folder} is not a workspace, but lies in one; go to {outer}, or name it with -C")
        raise WindscenError(
            f"{folder} is not a workspace (it has no {SETTINGS_FILE}); make one with `windscen init`, "
            "or point to one with -C DIR"
        )
    return load_settings(folder / SETTINGS_FILE)


def open_workspace(path: PathLike = ".") -> Workspace:
    """Open a workspace that exists.

    Parameters
    ----------
    path
        The folder that holds its `windscen.toml`.

    Returns
    -------
    Workspace
        Its `path` and parsed `settings`. The other functions take it as their first argument.

    References
    ----------
    docs/reference/settings.md lists what `windscen.toml` may hold.
    """
    folder = Path(path).expanduser().resolve()
    settings = _settings_in(folder)
    url = settings.store.url
    if "://" not in url or url.startswith("file://"):
        url = str(folder / Path(url.removeprefix("file://")).expanduser())
    ledger = folder / "archive" / LEDGER
    store = Store.open(Location(url, settings.store.options), settings.store.lock_wait_s, was_filled=ledger.exists())
    return Workspace(folder, settings, replace(store, ledger=ledger))


def init(path: PathLike = ".") -> Workspace:
    """Make a workspace. One that is already there is opened unchanged.

    Parameters
    ----------
    path
        The folder, which is made if need be. It gets `windscen.toml`, `inbox/`, `archive/`, `rejected/`, `reports/`
        and `store/`.

    Returns
    -------
    Workspace
        Its `path` and parsed `settings`. The other functions take it as their first argument.

    References
    ----------
    docs/guide/workspace.md describes the folders.
    """
    folder = Path(path).expanduser()
    for name in FOLDERS:
        (folder / name).mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS_FILE).exists():
        (folder / SETTINGS_FILE).write_bytes(resources.files("windscen").joinpath("template.toml").read_bytes())
    return open_workspace(folder)


def in_memory(settings: Settings) -> Workspace:
    root = Location(f"memory://windscen/{uuid.uuid4().hex}")
    workspace = Workspace(None, settings, Store.open(root))
    weakref.finalize(workspace, root.remove).atexit = False
    return workspace


def open_run(workspace: Workspace, name: "str | xr.Dataset") -> "xr.Dataset":
    """Open a stored run.

    Parameters
    ----------
    workspace
        The workspace that holds it.
    name
        The run's name, as `status` lists it, or the dataset that a study returned. "latest" is the current run
        of the newest forecast.

    Returns
    -------
    xarray.Dataset
        The variables that the study returned, read lazily. Its attributes record the method, the settings, the
        package's version and a fingerprint of the inputs.
    """
    runs = workspace.runs
    if isinstance(name, str) and name == LATEST and not runs.is_complete(LATEST):
        return runs.open(CurrentRuns(runs).latest())
    return runs.open(runs.name_of(name))
