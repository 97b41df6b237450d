"""ERA5 from the Copernicus Climate Data Store, through ECMWF's own client."""

import hashlib
import json
import logging
import math
import os
import re
import time
import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, ClassVar

from windscen.errors import PassingError, WindscenError, import_extra
from windscen.services.http import RETRIED, patient
from windscen.services.provider import NotYetAvailable, Place, Terms, bounds
from windscen.settings import Settings

log = logging.getLogger(__name__)
DATASET = "reanalysis-era5-single-levels"
_VARIABLES = [f"{height}m_{axis}_component_of_wind" for height in (100, 10) for axis in "uv"]
_VARIABLES += ["2m_temperature", "surface_pressure"]
_GRID = 0.25


class _TooLarge(WindscenError):
    pass


def _key() -> str:
    key = os.environ.get("CDSAPI_KEY") or os.environ.get("ECMWF_DATASTORES_KEY")
    for file in (Path.home() / ".cdsapirc", Path.home() / ".ecmwfdatastoresrc"):
        if not key and file.exists() and (found := re.search(r"(?m)^key: *(\S+)", file.read_text())):
            key = found[1]
    if not key:
        raise WindscenError(
            "ERA5 needs your CDS personal access token in CDSAPI_KEY or ~/.cdsapirc; nasa_power needs no account"
        )
    if ":" in key:
        raise WindscenError(
            "your CDS key has the UID:KEY form of the old CDS; copy the personal access token from your CDS profile"
        )
    return key.strip()


def _request(places: list[Place], first: date, last: date) -> dict[str, Any]:
    north, west, south, east = (edge / _GRID for edge in bounds(places))
    return {
        "product_type": ["reanalysis"],
        "variable": _VARIABLES,
        "year": [f"{first:%Y}"],
        "month": [f"{first:%m}"],
        "day": [f"{day:02}" for day in range(first.day, last.day + 1)],
        "time": [f"{hour:02}:00" for hour in range(24)],
        "area": [
            _GRID * edge
            for edge in (math.floor(north) + 1, math.ceil(west) - 1, math.ceil(south) - 1, math.floor(east) + 1)
        ],
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


def _explain(error: Exception) -> WindscenError:
    """A licence and a size refusal are both 403, and differ only in their text."""
    status, text = getattr(getattr(error, "response", None), "status_code", None), str(error).lower()
    if "licence" in text or "license" in text:
        return WindscenError(
            f"the CDS wants its licence accepted: log in there, open {DATASET}, and accept the terms of use"
        )
    if "cost limit" in text or "too large" in text:
        return _TooLarge("the CDS finds even one day too large; refresh fewer sites at once, with --sites")
    if "is available yet" in text:
        latest = re.search(r"latest date available\D*(\d{4}-\d\d-\d\d)", text)
        return NotYetAvailable(
            "the CDS does not have those days yet", date.fromisoformat(latest[1]) if latest else None
        )
    if status in (401, 403):
        return WindscenError(f"the CDS refused the token ({status}); copy it again from your CDS profile")
    if status in RETRIED or (status is None and type(error).__name__ != "ProcessingFailedError"):
        pause = re.search(r"(\d+(?:\.\d+)?) ?seconds", text) if status == 429 else None  # not in Retry-After
        return PassingError(
            f"the CDS did not answer, or broke off ({status or type(error).__name__}); run it again to resume",
            not_before_s=float(pause[1]) if pause else 0,
        )
    return WindscenError(f"the CDS could not do the request: {' '.join(str(error).splitlines()[-2:])[:300]}")


class Cds:
    terms: ClassVar[Terms] = Terms(date(1940, 1, 1), delay_days=6, provisional_days=0, period="M", gridded=True)

    def __init__(self, settings: Settings, state: Path) -> None:
        self._datastores = import_extra("ecmwf.datastores", "cds", "ERA5")
        import requests

        self._state, self._network = state, settings.network
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the notice board, which it reads on starting
            self._client = self._datastores.Client(
                url=settings.urls.cds,
                key=_key(),
                progress=False,
                timeout=settings.network.timeout_s,
                maximum_tries=1,  # its own default goes on for 17 hours and ignores Retry-After
                session=patient(requests.Session(), settings.network),
            )

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        try:
            target = self._retrieve(_request(places, first, last), folder / f"era5_{first:%Y%m%d}_{last:%Y%m%d}.nc")
        except _TooLarge:
            if first == last:
                raise
            log.info("The CDS finds %s to %s too large; asking for it in halves", first, last)
            middle = first + (last - first) // 2
            yield from self.download(places, first, middle, folder)
            yield from self.download(places, middle + timedelta(days=1), last, folder)
        else:
            yield target

    def _job(self, request: dict[str, Any], ticket: Path) -> Any:
        """A job keeps its place in the queue across a break, because its id is kept. One that is gone is sent again."""
        if ticket.exists():
            try:
                job = self._client.get_remote(ticket.read_text())
                if (status := job.status) == "successful":
                    job.get_results()  # they expire before the job does
                if status not in ("dismissed", "deleted"):
                    return job
            except OSError as error:
                if getattr(getattr(error, "response", None), "status_code", None) not in (404, 410):
                    raise
        job = self._client.submit(DATASET, request)
        ticket.parent.mkdir(parents=True, exist_ok=True)
        ticket.write_text(job.request_id)
        return job

    def _retrieve(self, request: dict[str, Any], target: Path) -> Path:
        ticket = self._state / f"cds-job-{hashlib.sha256(json.dumps(request).encode()).hexdigest()[:16]}"
        processing = self._datastores.processing
        try:
            job, pause, deadline = self._job(request, ticket), 1.0, time.monotonic() + self._network.queue_wait_s
            while not job.results_ready:
                if time.monotonic() > deadline:
                    raise PassingError("the request is still in the CDS's queue; run it again to pick it up")
                time.sleep(pause * self._network.pacing)
                pause = min(1.5 * pause, 120)
            job.download(str(target))
        except (OSError, AssertionError, processing.ProcessingFailedError, processing.DownloadError) as error:
            if not isinstance(explained := _explain(error), PassingError):
                ticket.unlink(missing_ok=True)
            raise explained from None
        ticket.unlink(missing_ok=True)
        return target
