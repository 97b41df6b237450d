"""MERRA-2 from NASA Earthdata: earthaccess logs in and finds the files, and OPeNDAP cuts them to the sites."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import quote

from windscen.errors import PassingError, WindscenError, import_extra
from windscen.services.http import RETRIED, patient
from windscen.services.provider import Place, Terms, bounds
from windscen.settings import Settings

_VARIABLES = ("U50M", "V50M", "U10M", "V10M", "T2M", "PS", "DISPH")
_GRANULE = re.compile(r"MERRA2_(\d{3})\.tavg1_2d_slv_Nx\.(\d{8})\.nc4$")
_LOGIN_HELP = "set EARTHDATA_TOKEN, or EARTHDATA_USERNAME and EARTHDATA_PASSWORD, or use ~/.netrc"


def _constraint(places: list[Place]) -> str:
    north, west, south, east = bounds(places)
    rows = f"[{math.floor((south + 90) / 0.5)}:{min(math.ceil((north + 90) / 0.5), 360)}]"
    columns = f"[{math.floor((west + 180) / 0.625)}:{min(math.ceil((east + 180) / 0.625), 575)}]"
    return ";".join(
        [*(f"/{name}[0:23]{rows}{columns}" for name in _VARIABLES), "/time", f"/lat{rows}", f"/lon{columns}"]
    )


class Earthdata:
    terms: ClassVar[Terms] = Terms(
        date(1980, 1, 1), delay_days=15, slack_days=40, provisional_days=0, period="M", gridded=True
    )

    def __init__(self, settings: Settings, _state: Path) -> None:
        self._earthaccess, self._settings = import_extra("earthaccess", "earthdata", "MERRA-2"), settings
        self._auth, faults = self._earthaccess.Auth(), self._earthaccess.exceptions
        try:
            for strategy in ("environment", "netrc"):
                with suppress(faults.LoginStrategyUnavailable):
                    if self._auth.login(strategy).authenticated:
                        break
        except faults.LoginAttemptFailure:
            raise WindscenError(f"Earthdata refused the login; {_LOGIN_HELP}") from None
        except OSError as error:
            raise PassingError(
                f"Earthdata Login could not be reached ({type(error).__name__}); try again later"
            ) from None
        if not self._auth.authenticated:
            raise WindscenError(f"MERRA-2 needs an Earthdata login: {_LOGIN_HELP}. nasa_power needs no account")
        self._session = patient(self._auth.get_session(), settings.network)

    def _links(self, first: date, last: date) -> dict[str, str]:
        """Each day's OPeNDAP link. A reprocessed day has a higher stream number, and wins."""
        query = self._earthaccess.DataGranules(self._auth)
        query.session = self._session
        warnings.filterwarnings("ignore", category=FutureWarning, module="earthaccess")  # about its own calls
        query.mode(self._settings.urls.earthdata_search)
        try:
            granules = (
                query.short_name("M2T1NXSLV")
                .version("5.12.4")
                .temporal(f"{first}T00:00:00Z", f"{last}T23:59:59Z")
                .get()
            )
        except (RuntimeError, OSError) as error:
            status = getattr(getattr(error.__cause__, "response", None), "status_code", None)
            if status in (401, 403):
                raise WindscenError(f"Earthdata refused the token, which may have expired; {_LOGIN_HELP}") from None
            raise PassingError(
                f"Earthdata's search failed ({status or type(error).__name__}); try again later"
            ) from None
        links = [
            link["URL"]
            for granule in granules
            for link in granule["umm"].get("RelatedUrls", [])
            if "opendap" in str(link).lower()
        ]
        found = sorted((match[2], match[1], link) for link in links if (match := _GRANULE.search(link)))
        return {day: link for day, _, link in found if f"{first:%Y%m%d}" <= day <= f"{last:%Y%m%d}"}

    def _subset(self, link: str, constraint: str) -> bytes:
        try:
            reply: Any = self._session.get(f"{link}.dap.nc4?dap4.ce={quote(constraint, safe='/:')}")
        except OSError as error:
            raise PassingError(
                f"Earthdata could not be reached ({type(error).__name__}); run it again to resume"
            ) from None
        if reply.ok and reply.content.startswith((b"\x89HDF", b"CDF")):
            return reply.content
        if re.search("eula|authoriz(e|ation for) (the )?app", reply.text, re.IGNORECASE):
            raise WindscenError(
                "Earthdata wants a licence accepted: in your profile, "
                "authorise the NASA GESDISC DATA ARCHIVE application"
            )
        if reply.ok or reply.status_code in (401, 403):
            raise WindscenError(
                f"Earthdata sent a login page or a refusal, so the login may have expired; {_LOGIN_HELP}"
            )
        fault = PassingError if reply.status_code in RETRIED else WindscenError
        raise fault(f"Earthdata answered {reply.status_code} for {link.rpartition('%3A')[2]}; run it again to resume")

    def download(self, places: list[Place], first: date, last: date, folder: Path) -> Iterator[Path]:
        """The days in one zip, so that they are stored in one write. Days before a failure are still given."""
        target, failure = folder / f"merra2_{first:%Y%m%d}_{last:%Y%m%d}.zip", None
        with zipfile.ZipFile(target, "w") as days:
            try:
                for day, link in self._links(first, last).items():
                    days.writestr(
                        zipfile.ZipInfo(f"MERRA2.tavg1_2d_slv_Nx.{day}.nc4"), self._subset(link, _constraint(places))
                    )
            except WindscenError as error:
                failure = error
        if days.filelist:
            yield target
        if failure:
            raise failure
