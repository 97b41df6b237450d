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
from windscen.intake.inbox import set_aside
from windscen.intake.ingestion import ingest_files
from windscen.intake.receipts import Receipt
from windscen.intake.refreshing import placed_sites
from windscen.readers.base import Unreadable
from windscen.services import open_data, sintegre
from windscen.services.open_meteo import PLACES_PER_FORECAST, OpenMeteo
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
FEEDS = ("sintegre", "open-meteo", *open_data.ONS_PATHS, "siga")
_Download = tuple[str, Callable[[Path], Path | None], dict[str, Any]]  # what it is, how to get it, how to read it


def local_today(workspace: Workspace) -> date:
    return to_local(pd.DatetimeIndex([utc_now()]), workspace.settings.zone)[0].date()


def _forecast_downloads(workspace: Workspace, sites: str | Sequence[str] | None) -> Iterator[_Download]:
    with workspace.store.reading() as snapshot:
        places = placed_sites(snapshot, sites)
    service, issue = OpenMeteo(workspace.settings), utc_now().floor("h")
    days = math.ceil(workspace.settings.short.horizon_h / 24) + 1
    for first in range(0, len(places), PLACES_PER_FORECAST):
        group, name = places[first : first + PLACES_PER_FORECAST], f"open_meteo_forecast_{issue:%Y%m%dT%H}_{first}.json"
        options = {"kind": "forecasts", "issue": f"{issue:{ISO_UTC}}", "site_codes": [place.code for place in group]}
        yield "Open-Meteo's forecast", partial(service.forecast, group, days, name), options


def _downloads(
    workspace: Workspace, feed: str, first: date, last: date, sites: str | Sequence[str] | None
) -> Iterator[_Download]:
    settings = workspace.settings
    if feed == "open-meteo":
        yield from _forecast_downloads(workspace, sites)
    elif feed == "sintegre":
        for day in open_data.days_between(first, last):
            yield f"The deck of {day}", partial(sintegre.download_deck, day, settings=settings), {"kind": "sintegre"}
    else:
        service, urls = (
            ("ANEEL", [settings.urls.siga])
            if feed == "siga"
            else ("ONS", open_data.ons_urls(feed, first, last, settings))
        )
        for url in urls:
            yield url.rpartition("/")[2], partial(open_data.download, service, url, settings=settings), {}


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
    is reported once the other days are in.

    Parameters
    ----------
    workspace
        Where to store them. Its `[urls]` and `[network]` settings say where and how to ask.
    feed
        `sintegre`, `open-meteo`, `capacity-factor`, `constrained-off`, `constrained-off-detail`, `programming`
        or `siga`.
    start, end
        The first and last local day wanted; today by default.
    sites
        For `open-meteo`, only these sites, as a list or as "A,B".

    Returns
    -------
    list of Receipt
        One for each file stored, as from `ingest`.
    """
    require_choice("feed", feed, FEEDS)
    if feed in ("open-meteo", "siga") and (start or end):
        raise WindscenError(f"{feed} gives only its current data; drop --from and --to")
    if sites and feed != "open-meteo":
        raise WindscenError(f"{feed} comes as whole files; drop --sites")
    first = parse_moment(start or end or local_today(workspace), "--from").date()
    last = parse_moment(end, "--to").date() if end else first
    if first > last:
        raise WindscenError(f"--from {first} is after --to {last}")
    receipts, faults = [], []
    for what, download, options in _downloads(workspace, feed, first, last, sites):
        with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
            if (file := download(Path(folder))) is None:
                log.info("%s is not published yet", what)
                continue
            try:
                receipts += ingest_files(workspace, options.pop("kind", None), [(file, file.name)], options)
            except Unreadable as fault:
                faults.append(fault)
                if workspace.path:
                    set_aside(workspace, file, str(fault))
    if faults:
        raise Unreadable(f"{faults[0]} ({len(faults)} set aside in rejected/, {len(receipts)} stored)")
    return receipts
