"""Bringing reanalysis up to date: only the days that are missing or still provisional."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import When, parse_moment, utc_now
from windscen.compute import progress
from windscen.errors import WindscenError, require_choice, some
from windscen.inputs import fleet
from windscen.intake.ingestion import ingest_files
from windscen.readers.base import NoWind
from windscen.services.cds import Cds
from windscen.services.earthdata import Earthdata
from windscen.services.nasa_power import NasaPower
from windscen.services.open_meteo import OpenMeteo
from windscen.services.provider import Place, Provider, Terms
from windscen.settings import Settings
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
PROVIDERS: dict[str, Callable[[Settings, Path], Provider]] = {
    "nasa_power": NasaPower,
    "open_meteo": OpenMeteo,
    "merra2": Earthdata,
    "era5": Cds,
}


@dataclass(frozen=True)
class _Request:
    places: list[Place]
    first: date
    last: date


def placed_sites(snapshot: Snapshot, sites: str | Sequence[str] | None) -> list[Place]:
    register = fleet.load_sites(snapshot)
    units, _ = fleet.choose_units(register, register, fleet.site_list(sites), "site", "")
    chosen = [unit.members[0] for unit in units]
    places = [
        Place(site.code, site.latitude, site.longitude)
        for site in chosen
        if np.isfinite(site.latitude + site.longitude)
    ]
    if not places:
        raise WindscenError("no site has a latitude and longitude; add them with `windscen ingest sites FILE`")
    if unplaced := sorted({site.code for site in chosen} - {place.code for place in places}):
        log.warning("left out %s: no latitude and longitude", some(unplaced))
    return places


def _days_needed(snapshot: Snapshot, source: str, site: str, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    rows = snapshot.read("reanalysis", [site], source=source, columns=("time", "height_m", "provisional"))
    final = rows[(rows["provisional"] != 1) & (rows["height_m"] == rows["height_m"].max())]
    held, hours = np.unique(frames.raw(final["time"]) // 86_400, return_counts=True)
    return days[~np.isin(days.as_unit("s").asi8 // 86_400, held[hours == 24])]


def _stretches(days: pd.DatetimeIndex, period: str) -> Iterator[tuple[date, date]]:
    """Runs of days within one calendar period. A few days in hand are fetched again sooner than split a request."""
    periods = days.to_period(period).asi8
    breaks = np.flatnonzero((np.diff(periods) != 0) | (np.diff(days) > np.timedelta64(3, "D"))) + 1
    for run in np.split(days.date, breaks) if len(days) else ():
        yield run[0], run[-1]


def _plan(snapshot: Snapshot, source: str, terms: Terms, places: list[Place], days: pd.DatetimeIndex) -> list[_Request]:
    needed = {place: _days_needed(snapshot, source, place.code, days) for place in places}
    if not terms.gridded:
        return [_Request([place], *span) for place, own in needed.items() for span in _stretches(own, terms.period)]
    anywhere = pd.DatetimeIndex(pd.unique(np.concatenate(list(needed.values())))).sort_values()
    return [
        _Request(
            [place for place, own in needed.items() if len(own[own.slice_indexer(str(first), str(last))])], first, last
        )
        for first, last in _stretches(anywhere, terms.period)
    ]


def refresh(
    workspace: Workspace,
    *,
    source: str | None = None,
    sites: str | Sequence[str] | None = None,
    start: When | None = None,
    end: When | None = None,
) -> list[str]:
    """Download the hourly reanalysis that the store lacks, or holds only as provisional.

    Each download is stored as it arrives, so a refresh that breaks off goes on from there next time.

    Parameters
    ----------
    workspace
        Where to store it. Its sites need a latitude and a longitude.
    source
        `nasa_power`, `open_meteo`, `merra2` or `era5`; by default each of the setting `refresh.sources`.
    sites
        Only these sites, as a list or as "A,B".
    start, end
        The first and last UTC day wanted; by default from the setting `refresh.start` to the newest there is.

    Returns
    -------
    list of str
        One line for each source, saying what was done.
    """
    sources = [source] if source else workspace.settings.refresh.sources
    for name in sources:
        require_choice("source", name, PROVIDERS)
    first = parse_moment(start or workspace.settings.refresh.start, "--from").date()
    last = parse_moment(end, "--to").date() if end else utc_now().date()
    if first > last:
        raise WindscenError(f"--from {first} is after --to {last}")
    with workspace.store.lock("refresh", "the reanalysis refresh"):
        return [_refresh_source(workspace, name, sites, first, last) for name in sources]


def _refresh_source(
    workspace: Workspace, source: str, sites: str | Sequence[str] | None, first: date, last: date
) -> str:
    today = utc_now().date()
    with workspace.store.reading() as snapshot, tempfile.TemporaryDirectory(prefix="windscen-") as scratch:
        places = placed_sites(snapshot, sites)
        provider = PROVIDERS[source](workspace.settings, workspace.path / ".state" if workspace.path else Path(scratch))
        terms = provider.terms
        days = pd.date_range(max(first, terms.first_day), min(last, today - timedelta(days=terms.delay_days)))
        if not len(days):
            return f"{source}: it has nothing from {first} to {last}"
        requests = _plan(snapshot, source, terms, places, days)
    options = {"source": source} | (
        {"provisional_from": str(today - timedelta(days=terms.provisional_days))} if terms.provisional_days else {}
    )
    stored = 0
    with progress.bar(f"Fetching {source}", len(requests)) as advance:
        for request in requests:
            codes = [place.code for place in request.places]
            own = options | ({"site_codes": codes} if terms.gridded else {"site": codes[0]})
            with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
                for file in provider.download(request.places, request.first, request.last, Path(folder)):
                    try:
                        stored += bool(ingest_files(workspace, "reanalysis", [(file, file.name)], own)[0].changed)
                    except NoWind:
                        log.info("%s has no values yet for %s from %s", source, some(codes), request.first)
            advance()
    outcome = (
        f"{len(requests):,} periods requested, {stored:,} downloads with new values"
        if requests
        else "already up to date"
    )
    return f"{source}: {len(places):,} sites, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, {outcome}"
