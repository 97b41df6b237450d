"""Bringing reanalysis up to date: only the days that are missing or still provisional."""

import json
import logging
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY_S, When, parse_moment, utc_now
from windscen.compute import progress
from windscen.errors import WindscenError, require_choice, some
from windscen.inputs import fleet
from windscen.inputs.register import Listings
from windscen.intake.ingestion import ingest_files
from windscen.readers.base import NoWind
from windscen.services.cds import Cds
from windscen.services.earthdata import Earthdata
from windscen.services.nasa_power import NasaPower
from windscen.services.open_meteo import OpenMeteo
from windscen.services.provider import NotYetAvailable, Place, Provider, Terms
from windscen.settings import Settings
from windscen.store.backend.location import Location
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import STATE, Workspace

log = logging.getLogger(__name__)
PROVIDERS: dict[str, type[Provider]] = {
    "nasa_power": NasaPower,
    "open_meteo": OpenMeteo,
    "merra2": Earthdata,
    "era5": Cds,
}


@dataclass(frozen=True)
class Request:
    places: list[Place]
    first: date
    last: date


def placed_sites(
    snapshot: Snapshot, settings: Settings, sites: str | Sequence[str] | None, quiet: bool = False
) -> list[Place]:
    """The sites to download weather for: those named, else those in service that no conjunto stands for."""
    register, wanted = fleet.load_sites(snapshot), fleet.site_list(sites or settings.refresh.sites or None)
    if wanted is None:
        register = {code: site for code, site in register.items() if not site.has_ended}
        if settings.refresh.metered_only:
            metered = Listings.load(snapshot).metered
            register = {code: site for code, site in register.items() if code in metered or site.own}
    placed = {code for code, site in register.items() if np.isfinite(site.latitude + site.longitude)}
    units, left_out = fleet.choose_units(register, placed, wanted, "site", "position")
    if not units:
        raise WindscenError("no site has a latitude and longitude; add them with `windscen ingest sites FILE`")
    if (unplaced := sorted(set(left_out) - placed)) and not quiet:
        log.warning("left out %s: no latitude and longitude", some(unplaced))
    return [Place(site.code, site.latitude, site.longitude) for unit in units for site in unit.members]


def _days_needed(snapshot: Snapshot, source: str, site: str, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    rows = snapshot.read("reanalysis", [site], source=source, columns=("time", "height_m", "provisional"))
    final = rows[(rows["provisional"] != 1) & (rows["height_m"] == rows["height_m"].max())]
    held, hours = np.unique(frames.raw(final["time"]) // DAY_S, return_counts=True)
    return days[~np.isin(days.as_unit("s").asi8 // DAY_S, held[hours == 24])]


def _stretches(days: pd.DatetimeIndex, period: str) -> Iterator[tuple[date, date]]:
    """Runs of days within one calendar period. A few days in hand are fetched again sooner than split a request."""
    periods = days.to_period(period).asi8
    breaks = np.flatnonzero((np.diff(periods) != 0) | (np.diff(days) > np.timedelta64(3, "D"))) + 1
    for run in np.split(days.date, breaks) if len(days) else ():
        yield run[0], run[-1]


def _requests(terms: Terms, needed: dict[Place, pd.DatetimeIndex]) -> Iterator[Request]:
    cells: dict[tuple[float, float], list[Place]] = {}
    for place in needed:
        cells.setdefault(terms.cell_of(place), []).append(place)
    for places in cells.values():
        anywhere = pd.DatetimeIndex(np.unique(np.concatenate([needed[place] for place in places])))
        for first, last in _stretches(anywhere, terms.period):
            lacking = [place for place in places if len(needed[place].to_series()[str(first) : str(last)])]
            yield Request(lacking, first, last)


class Refresh:
    """One source's downloads, planned first so that their size can be told.

    With `once_a_day`, provisional days that were fetched today are not fetched again.
    """

    def __init__(
        self,
        workspace: Workspace,
        source: str,
        sites: str | Sequence[str] | None,
        first: date,
        last: date,
        once_a_day: bool = False,
    ) -> None:
        self._workspace, self.source, self._asked = workspace, source, (first, last)
        self.terms, self._today = PROVIDERS[source].terms, utc_now().date()
        newest = self._today - timedelta(days=self.terms.delay_days)
        self._days = pd.date_range(max(first, self.terms.first_day), min(last, newest))
        self._done_today = self._load_done() if once_a_day else None
        with workspace.store.reading() as snapshot:
            self.places = placed_sites(snapshot, workspace.settings, sites)
            needed = {place: self._needed(snapshot, place.code) for place in self.places}
        self.requests = list(_requests(self.terms, needed))

    def _needed(self, snapshot: Snapshot, site: str) -> pd.DatetimeIndex:
        days = _days_needed(snapshot, self.source, site, self._days)
        if self._done_today and snapshot.parts("reanalysis", [site], source=self.source):
            for first, last in self._done_today.get(site, ()):
                days = days[(days < first) | (days > last)]
        return days

    @property
    def _done_file(self) -> Path:
        return self._workspace.folder(STATE) / f"refreshed-{self.source}.json"

    def _load_done(self) -> dict[str, list[list[str]]]:
        try:
            return json.loads(self._done_file.read_bytes())[str(self._today)]
        except (FileNotFoundError, ValueError, KeyError):
            return {}

    def _note_done(self, request: Request) -> None:
        if self._done_today is not None:
            for place in request.places:
                self._done_today.setdefault(place.code, []).append([str(request.first), str(request.last)])
            Location(str(self._done_file)).write(json.dumps({str(self._today): self._done_today}).encode())

    def _options(self, codes: list[str]) -> dict[str, object]:
        options: dict[str, object] = {"source": self.source}
        if self.terms.provisional_days:
            options["provisional_from"] = str(self._today - timedelta(days=self.terms.provisional_days))
        if self.terms.gridded:
            return options | {"site_codes": codes}
        return options | {"site": codes[0], "shared_with": codes[1:] or None}

    def _download(self, provider: Provider, request: Request) -> int:
        codes, stored = [place.code for place in request.places], 0
        with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
            for file in provider.download(request.places, request.first, request.last, Path(folder)):
                try:
                    (receipt,) = ingest_files(self._workspace, "reanalysis", [(file, file.name)], self._options(codes))
                    stored += bool(receipt.changed)
                except NoWind:
                    log.info("%s has no values yet for %s from %s", self.source, some(codes), request.first)
        self._note_done(request)
        return stored

    def _download_what_exists(self, provider: Provider, request: Request) -> int:
        """A provider that lags may refuse a whole period for its last days; the others are asked for again."""
        try:
            return self._download(provider, request)
        except NotYetAvailable as refusal:
            if refusal.latest is None or not request.first <= refusal.latest < request.last:
                return 0
            return self._download_what_exists(provider, replace(request, last=refusal.latest))

    def run(self) -> str:
        """Download and store it all, and say what the store then holds."""
        workspace, stored = self._workspace, 0
        with tempfile.TemporaryDirectory(prefix="windscen-") as scratch:
            state = workspace.path / STATE if workspace.path else Path(scratch)
            provider = PROVIDERS[self.source](workspace.settings, state)
            if not len(self._days):
                return f"{self.source}: it has nothing from {self._asked[0]} to {self._asked[1]}"
            with progress.bar(f"Fetching {self.source}", len(self.requests)) as advance:
                for request in self.requests:
                    stored += self._download_what_exists(provider, request)
                    advance()
        outcome = f"{len(self.requests):,} periods requested, {stored:,} downloads with new values"
        return f"{self.source}: {self._holdings()}, {outcome if self.requests else 'already up to date'}"

    def _holdings(self) -> str:
        """Of the days asked for. A provider may have less than it promises."""
        start, end = self._days[0], self._days[-1] + pd.Timedelta(hours=23)
        spans = {}
        with self._workspace.store.reading() as snapshot:
            for place in self.places:
                times = snapshot.read("reanalysis", [place.code], start, end, self.source, ["time"])["time"]
                if len(times):
                    spans[place.code] = times.min().date(), times.max().date()
        if not spans:
            return (
                f"no values from {start:%Y-%m-%d} to {end:%Y-%m-%d}{self._lag(start.date() - timedelta(1), ends='by')}"
            )
        whole = min(first for first, _ in spans.values()), max(last for _, last in spans.values())
        short = [place.code for place in self.places if spans.get(place.code) != whole]
        held = f"{len(spans):,} sites, {whole[0]} to {whole[1]}" + (f" (less at {some(short)})" if short else "")
        return held + self._lag(whole[1])

    def _lag(self, last_held: date, ends: str = "on") -> str:
        expected = min(self._days[-1].date(), self._today - timedelta(self.terms.delay_days + self.terms.slack_days))
        if last_held >= expected:
            return ""
        days = (expected - last_held).days
        lag = f"lags {days:,} day{'' if days == 1 else 's'}: it ends {ends} {last_held}, and {expected} was expected"
        log.warning("%s %s; the next refresh asks for the rest", self.source, lag)
        return f" (the source {lag})"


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
        Only these sites, as a list or as "A,B". By default those of the setting `refresh.sites`, else every site in
        service; a conjunto stands for its plants.
    start, end
        The first and last UTC day wanted; by default from the setting `refresh.start` to the newest there is.

    Returns
    -------
    list of str
        One line for each source, with the days that the store then holds, and what was downloaded.
    """
    sources = [source] if source else workspace.settings.refresh.sources
    for name in sources:
        require_choice("source", name, PROVIDERS)
    first = parse_moment(start or workspace.settings.refresh.start, "--from").date()
    last = parse_moment(end, "--to").date() if end else utc_now().date()
    if first > last:
        raise WindscenError(f"--from {first} is after --to {last}")
    with workspace.store.lock("refresh", "the reanalysis refresh"):
        return [Refresh(workspace, name, sites, first, last).run() for name in sources]
