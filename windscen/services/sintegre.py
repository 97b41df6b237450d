"""Daily decks from ONS's Sintegre portal, with the user's own login cookie."""

import os
import re
from datetime import date
from pathlib import Path

import httpx

from windscen.errors import WindscenError
from windscen.services.http import Downloader, Refused
from windscen.settings import Settings

COOKIE_VARIABLE = "SINTEGRE_COOKIE"
_RENEW = f"log in to Sintegre in a browser, and put the request's Cookie header in {COOKIE_VARIABLE}"
_EXPIRED = f"the Sintegre login has expired; {_RENEW}"


def _cookie(settings: Settings) -> str:
    cookie, file = os.environ.get(COOKIE_VARIABLE, ""), settings.sintegre.cookie_file
    if file and Path(file).expanduser().is_file():  # read each time, so that a running service sees a renewed one
        cookie = Path(file).expanduser().read_text("utf-8-sig")
    cookie = re.sub(r"(?i)^cookie: *", "", cookie.strip())
    if not cookie or not cookie.isascii():
        raise WindscenError(f"Sintegre needs your login; {_RENEW}")
    return cookie


def download_deck(day: date, folder: Path, settings: Settings) -> Path | None:
    """The day's deck, or None if it is not published yet."""
    url = settings.urls.sintegre.replace("{date}", f"{day:%Y%m%d}")

    def stop_at_login(place: httpx.URL) -> None:
        if str(place) != url and re.search(
            r"login|logon|signin|sso|/auth|openid", place.host + place.path, re.IGNORECASE
        ):
            raise WindscenError(_EXPIRED)

    downloader = Downloader("Sintegre", settings.network, settings.limits.file_mb)
    target = folder / f"Deck_Previsao_{day:%Y%m%d}.zip"
    try:
        downloader.get(url, target, headers={"Cookie": _cookie(settings)}, guard=stop_at_login, quote_reason=False)
    except Refused as refusal:
        if refusal.status in (404, 410):
            return None
        raise WindscenError(_EXPIRED if refusal.status in (401, 403) else str(refusal)) from None
    with target.open("rb") as file:
        if file.read(2) != b"PK":
            raise WindscenError(_EXPIRED)
    return target
