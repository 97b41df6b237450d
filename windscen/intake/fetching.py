"""Downloading forecasts, observations and registers, and storing them."""

import logging
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from windscen.clock import ISO_UTC, When, parse_moment, to_local, utc_now
from windscen.errors import WindscenError, require_choice
from windscen.intake.open_data import Fetched, fetch_files
from windscen.intake.receipts import Receipt
from windscen.intake.refreshing import placed_sites
from windscen.services import open_data, sintegre
from windscen.services.open_meteo import PLACES_PER_FORECAST, OpenMeteo
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
FEEDS = ("sintegre", "open-meteo", *open_data.DATA_SETS)
_DECK_DUE_DAYS = 2  # a deck is published on its own day
_Download = tuple[date, Callable[[Path], Path | None], dict[str, Any]]  # its day, how to get it, how to read it


def local_today(workspace: Workspace) -> date:
    return to_local(pd.DatetimeIndex([utc_now()]), workspace.settings.zone)[0].date()


def _forecast_downloads(workspace: Workspace, sites: str | Sequence[str] | None) -> Iterator[_Download]:
    with workspace.store.reading() as snapshot:
        places = placed_sites(snapshot, workspace.settings, sites)
    service, issue = OpenMeteo(workspace.settings), utc_now().floor("h")
    days = math.ceil(workspace.settings.short.horizon_h / 24) + 1
    for first in range(0, len(places), PLACES_PER_FORECAST):
        group, name = places[first : first + PLACES_PER_FORECAST], f"open_meteo_forecast_{issue:%Y%m%dT%H}_{first}.json"
        options = {"kind": "forecasts", "issue": f"{issue:{ISO_UTC}}", "site_codes": [place.code for place in group]}
        yield local_today(workspace), partial(service.forecast, group, days, name), options


def _deck_downloads(workspace: Workspace, first: date, last: date) -> Iterator[_Download]:
    for day in open_data.days_between(first, last):
        yield day, partial(sintegre.download_deck, day, settings=workspace.settings), {"kind": "sintegre"}


def _fetch_forecasts(workspace: Workspace, downloads: Iterator[_Download]) -> Fetched:
    fetched, today = Fetched(), local_today(workspace)
    for day, download, options in downloads:
        with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
            if file := download(Path(folder)):
                fetched.store(workspace, file, options)
            elif (today - day).days < _DECK_DUE_DAYS:
                log.info("The deck of %s is not published yet", day)
            else:
                log.warning("the deck of %s is not found, though due by now; if none ever is, check urls.sintegre", day)
    return fetched


def fetch(
    workspace: Workspace,
    feed: str,
    *,
    start: When | None = None,
    end: When | None = None,
    sites: str | Sequence[str] | None = None,
) -> list[Receipt]:
    """Download forecasts, ONS's open data or ANEEL's register, and store them.

    A day that is not published yet is passed over with a notice. A file that cannot be read goes to `rejected/`, and
    is reported once the other days are in. An open-data file that has not changed is not stored again.

    Parameters
    ----------
    workspace
        Where to store them. Its `[urls]` and `[network]` settings say where and how to ask.
    feed
        `sintegre`, `open-meteo`, `capacity-factor`, `constrained-off`, `constrained-off-detail`, `programming`,
        `membership` or `siga`.
    start, end
        The first and last local day wanted. The last is today by default, and the first is the last.
    sites
        For `open-meteo`, only these sites, as a list or as "A,B".

    Returns
    -------
    list of Receipt
        One for each file stored, as from `ingest`.
    """
    require_choice("feed", feed, FEEDS)
    if feed in ("open-meteo", *open_data.REGISTERS) and (start or end):
        raise WindscenError(f"{feed} gives only its current data; drop --from and --to")
    if sites and feed != "open-meteo":
        raise WindscenError(f"{feed} comes as whole files; drop --sites")
    today = local_today(workspace)
    first = parse_moment(start or end or today, "--from").date()
    last = parse_moment(end, "--to").date() if end else max(first, today)
    if first > last:
        raise WindscenError(f"--from {first} is after --to {last}")
    if feed == "open-meteo":
        return _fetch_forecasts(workspace, _forecast_downloads(workspace, sites)).checked()
    if feed == "sintegre":
        return _fetch_forecasts(workspace, _deck_downloads(workspace, first, last)).checked()
    if not (files := open_data.files_between(feed, first, last)):
        raise WindscenError(f"{feed} begins on {open_data.DATA_SETS[feed].first_day}; ask for a later day")
    return fetch_files(workspace, files, today).checked()
