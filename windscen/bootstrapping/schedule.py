"""Writing into `windscen.toml` what the scheduled flows need to keep a fleet current."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from windscen.files import drafted
from windscen.inputs.fleet import load_sites
from windscen.services.open_data import REGISTERS
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
SERIES = ("capacity-factor", "constrained-off")  # capacity first, as generation is checked against it


def _wanted(workspace: Workspace, sites: list[str] | None, first: date) -> dict[tuple[str, str], Any]:
    """It only ever widens what the flows fetch, and leaves alone a switch that the user has set."""
    daily, refresh = workspace.settings.daily, workspace.settings.refresh
    with workspace.store.reading() as snapshot:
        own = sorted(code for code, site in load_sites(snapshot).items() if site.own)
        has_reanalysis = bool(snapshot.parts("reanalysis"))
    takes_all = refresh.metered_only and not refresh.sites
    wanted: dict[tuple[str, str], Any] = {
        ("daily", "fetch"): list(dict.fromkeys([*daily.fetch, *SERIES])),
        ("refresh", "fetch"): list(dict.fromkeys([*refresh.fetch, *REGISTERS])),
        ("refresh", "sites"): [] if sites is None or takes_all else sorted({*(refresh.sites or own), *sites}),
    }
    wanted |= {("refresh", name): True for name in ("metered_only", "refit") if name not in refresh.model_fields_set}
    start_is_open = "start" not in refresh.model_fields_set and not has_reanalysis
    if start_is_open or first < refresh.start:
        wanted["refresh", "start"] = first
    return wanted


def keep_current(workspace: Workspace, path: Path, sites: list[str] | None, first: date) -> None:
    """Comments and the other settings stay as they are."""
    changes = {
        (section, name): value
        for (section, name), value in _wanted(workspace, sites, first).items()
        if value != getattr(getattr(workspace.settings, section), name)
    }
    if not changes:
        return
    listed = "; ".join(
        f"{section}.{name} = {tomlkit.item(value).as_string()}" for (section, name), value in changes.items()
    )
    try:
        document = tomlkit.parse(path.read_bytes().decode("utf-8-sig"))
    except UnicodeDecodeError:
        log.warning("%s is not UTF-8, and is left as it is; for the scheduled flows, set %s", path, listed)
        return
    for (section, name), value in changes.items():
        document.setdefault(section, {})[name] = value
    with drafted(path.resolve(), overwrite=True) as draft:
        draft.touch(mode=path.stat().st_mode)  # it may hold secrets, and be closed to other users
        draft.write_bytes(tomlkit.dumps(document).encode())
    log.info("For the scheduled flows, %s now has %s", path.name, listed)
