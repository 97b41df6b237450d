"""`bootstrap`: say what will be downloaded, download it, and run the first studies."""

import logging
from collections.abc import Sequence
from datetime import date

import numpy as np
import xarray as xr

from windscen.bootstrapping.fitting import Fits, fit_fleet
from windscen.bootstrapping.schedule import SERIES, keep_current
from windscen.bootstrapping.selection import select
from windscen.clock import When, parse_moment
from windscen.errors import PassingError, WindscenError
from windscen.inputs import fleet
from windscen.inputs.register import Listings
from windscen.intake.fetching import local_today
from windscen.intake.ingestion import UNLISTED
from windscen.intake.open_data import Journal, fetch_files
from windscen.intake.refreshing import PROVIDERS, Refresh
from windscen.reports.pages import INDEX, write_index
from windscen.services.open_data import DATA_SETS, REGISTERS, File, files_between
from windscen.settings import Settings
from windscen.workspace import SETTINGS_FILE, Workspace, open_workspace

log = logging.getLogger(__name__)
_DEFAULT_YEARS = 3  # before this one: every season thrice, in some 240 requests to NASA POWER
_FLEET_CELLS = {"nasa_power": 60, "open_meteo": 95}  # about as many as held a conjunto or lone plant in 2025


def _first_day(settings: Settings, start: When | None, today: date) -> date:
    if start is not None:
        first = parse_moment(start, "--from").date()
    elif "start" in settings.refresh.model_fields_set:
        first = settings.refresh.start
    else:
        first = date(today.year - _DEFAULT_YEARS, 1, 1)
    if first > today:
        raise WindscenError(f"--from {first} is yet to come; give a day in the past")
    return first


def _source(settings: Settings) -> str:
    return next(iter(settings.refresh.sources), "nasa_power")


def _open_data_files(first: date, today: date) -> dict[str, list[File]]:
    """In the order to fetch them: SIGA is last, so that plants are known by ONS's codes."""
    # Earlier generation has no marks of limits.
    first = max(first, DATA_SETS["constrained-off"].first_day or first)
    return {feed: files_between(feed, first, today) for feed in ("membership", *SERIES, "siga")}


def _announce(workspace: Workspace, files: dict[str, list[File]], count: int | None, first: date, today: date) -> None:
    journal, source = Journal(workspace), _source(workspace.settings)
    new = [file for own in files.values() for file in own if not journal.get(file).sha256]
    held = sum(map(len, files.values())) - len(new)
    size_mb = sum(DATA_SETS[file.feed].typical_mb for file in new)
    again = f", and {held:,} in hand only if they have changed" if held else ""
    log.info("To download from ONS and ANEEL: up to %d files, about %.0f MB%s", len(new), size_mb, again)
    terms = PROVIDERS[source].terms
    if source in _FLEET_CELLS:
        years = today.year - max(first, terms.first_day).year + 1
        requests = years * min(count or _FLEET_CELLS[source], _FLEET_CELLS[source])
        size = f"up to about {requests:,} requests and {requests * terms.mb_per_year:,.0f} MB"
    else:
        size = "a box around the sites for each month, which may take days"
    log.info("To download from %s, for %s on: %s", source, first, size)


def _fetch_open_data(workspace: Workspace, feed: str, files: list[File], today: date) -> None:
    log.info("Fetching %s", feed)
    try:
        fetched = fetch_files(workspace, files, today, quiet=True)
    except WindscenError as fault:
        # The register can do without any one of its sources, but a download that broke off must go on first.
        if feed == "constrained-off" or (feed not in REGISTERS and isinstance(fault, PassingError)):
            raise
        log.warning("going on without %s: %s", feed, fault)
        return
    if feed == "constrained-off" and not fetched.receipts:
        fetched.checked()
        raise WindscenError(f"ONS has not published {files[0].name} yet; give an earlier --from")
    for unreadable in fetched.faults:
        log.warning("set aside in rejected/: %s", unreadable)
    warnings = [
        f"{receipt.name}: {warning}"
        for receipt in fetched.receipts
        for warning in receipt.warnings
        if not warning.startswith(UNLISTED)  # the register is not whole yet
    ]
    if warnings:
        log.warning("%s%s", warnings[-1], f" (and {len(warnings) - 1} more warnings)" if len(warnings) > 1 else "")


def _fetch_reanalysis(workspace: Workspace, sites: list[str] | None, first: date, today: date) -> None:
    with workspace.store.lock("refresh", "the reanalysis refresh"):
        try:
            refresh = Refresh(workspace, _source(workspace.settings), sites, first, today, once_a_day=True)
        except WindscenError as fault:
            log.warning("going on without reanalysis: %s", fault)
            return
        log.info("Fetching %s: %d requests for %d sites", refresh.source, len(refresh.requests), len(refresh.places))
        log.info("%s", refresh.run())


def _summary(workspace: Workspace, sites: list[str] | None, fits: Fits) -> xr.Dataset:
    with workspace.store.reading() as snapshot:
        register, metered = fleet.load_sites(snapshot), Listings.load(snapshot).metered
    units, _ = fleet.choose_units(register, metered, sites, "site", "generation")
    chosen = [unit.members[0] for unit in units]
    ends = np.array(["NaT" if site.end is None else site.end for site in chosen], "M8[s]")
    summary = fleet.site_coordinates(units).assign(
        latitude=("site", [site.latitude for site in chosen], {"units": "degrees_north"}),
        longitude=("site", [site.longitude for site in chosen], {"units": "degrees_east"}),
        end=("site", ends),
    )
    for study, variable in (("fit_power", "mean_capacity_factor"), ("curtailment", "share_lost")):
        run = fits.runs.get(study)
        values = {} if run is None else run[variable].to_series().to_dict()
        summary[variable] = ("site", [values.get(site.code, np.nan) for site in chosen], {"units": "1"})
        summary.attrs[study] = "" if run is None else run.attrs["name"]
    return summary.assign_attrs(index=str(workspace.folder("reports") / INDEX))


def bootstrap(
    workspace: Workspace,
    *,
    sites: str | Sequence[str] | None = None,
    start: When | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Build Brazil's wind fleet from open data, learn its power and its cuts, and write the reports.

    It needs no account. Each download is stored as it arrives, so a second call goes on where the first broke off,
    and fetches only what has changed. It also sets `windscen.toml` so that the scheduled flows keep the fleet current.

    Parameters
    ----------
    workspace
        Where to store it all. Open it again afterwards, to get the new settings.
    sites
        ONS codes, CEGs or names, as a list or as "A,B"; a plant stands for its conjunto. ONS's files come whole, so
        this limits the reanalysis and the studies. By default, every conjunto and lone plant.
    start
        The first day of generation and reanalysis. By default the setting `refresh.start` if it is set, else
        1 January three years ago. Generation begins in October 2021 at the earliest.
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        By site: `capacity_mw` [MW], `latitude` and `longitude` [degrees], the `end` of a code that has ended, and,
        where the studies could tell, `mean_capacity_factor` and the `share_lost` to cuts [0 to 1]. The attributes
        `fit_power` and `curtailment` name the two runs, or are empty, and `index` is the page that leads to them.

    References
    ----------
    docs/guide/fleet.md describes the sources and the register.
    """
    if (folder := workspace.path) is None:
        raise WindscenError("bootstrap needs a workspace on disk; make one with windscen.init")
    today, wanted = local_today(workspace), fleet.site_list(sites)
    if wanted == []:
        raise WindscenError("--sites is empty; give an ONS code, a CEG or a name")
    first = _first_day(workspace.settings, start, today)
    files = _open_data_files(first, today)
    with workspace.store.lock("bootstrap", "the bootstrap"):
        _announce(workspace, files, len(wanted) if wanted else None, first, today)
        for feed, own in files.items():
            _fetch_open_data(workspace, feed, own, today)
        write_index(workspace)  # it lists the sites, for a user whose --sites is about to be refused
        with workspace.store.reading() as snapshot:
            codes = select(snapshot, wanted) if wanted else None
        keep_current(open_workspace(folder), folder / SETTINGS_FILE, codes, first)
        workspace = open_workspace(folder)
        _fetch_reanalysis(workspace, codes, first, today)
        return _summary(workspace, codes, fit_fleet(workspace, codes, workers, scheduler))
