"""Downloads that retry what may pass, obey Retry-After, and never put a secret in a message."""

import json
import logging
import os
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import httpx

import windscen
from windscen.errors import PassingError, WindscenError
from windscen.settings import NetworkSettings

if TYPE_CHECKING:
    import requests

log = logging.getLogger(__name__)
RETRIED = (408, 429, 500, 502, 503, 504)
_MAX_REDIRECTS = 8
UrlGuard = Callable[[httpx.URL], None]


class Refused(WindscenError):
    """The service gave an answer that trying again will not change."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


def retry_after_s(header: str | None) -> float | None:
    """Retry-After is a number of seconds or a date."""
    try:
        return (
            max(0, float(header) if header.isdigit() else parsedate_to_datetime(header).timestamp() - time.time())
            if header
            else None
        )
    except ValueError:
        return None


def _reason(response: httpx.Response) -> str:
    """The explanation in a JSON error body. Other bodies may echo the request, secrets included."""
    try:
        body = json.loads(next(response.iter_bytes(4096), b""))
        found = next(body[key] for key in ("reason", "messages", "detail", "message") if body.get(key))
        return f": {str(found)[:300]}"
    except (ValueError, AttributeError, StopIteration, httpx.HTTPError):
        return ""


def _if_changed(reply: httpx.Headers) -> dict[str, str]:
    if "etag" in reply:
        return {"If-None-Match": reply["etag"]}
    # A file sent in the second that it was written may change again within that second.
    is_settled = "last-modified" in reply and reply["last-modified"] != reply.get("date")
    return {"If-Modified-Since": reply["last-modified"]} if is_settled else {}


@contextmanager
def urls_unlogged() -> Iterator[None]:
    """httpx logs each URL, and some carry a key."""
    logger = logging.getLogger("httpx")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


@cache
def _certificates(_file: str | None, _folder: str | None) -> ssl.SSLContext:
    """Loading them costs more than a small request. The arguments are the variables that httpx reads."""
    return httpx.create_ssl_context()


class Downloader:
    def __init__(self, service: str, settings: NetworkSettings, limit_mb: float, interval_s: float = 0) -> None:
        self.service, self._settings, self._limit_mb = service, settings, limit_mb
        self._interval_s, self._next_request = interval_s * settings.pacing, 0.0
        self.if_changed: dict[str, str] = {}  # the headers that ask for the last reply again only if it has changed

    def get(
        self,
        url: str,
        target: Path,
        params: dict[str, Any] | None = None,
        headers: dict[str, str] | None = None,
        guard: UrlGuard | None = None,
        cost: float = 1,
        quote_reason: bool = True,
        is_whole: Callable[[Path], bool] | None = None,
    ) -> Path:
        """Save the reply in `target`. `guard` sees every URL before it is contacted; `cost` counts against the pace.

        A reply that fails `is_whole` is tried again, although its status was a success.
        """
        for attempt in range(self._settings.tries):
            time.sleep(max(0, self._next_request - time.monotonic()))
            self._next_request = time.monotonic() + cost * self._interval_s
            asked = None
            try:
                with urls_unlogged(), self._open(url, params, headers or {}, guard) as response:
                    if response.is_success:
                        self._save(response, target)
                        if is_whole is None or is_whole(target):
                            self.if_changed = _if_changed(response.headers)
                            return target
                        fault = f"{self.service} sent an error in place of data, or broke off"
                    else:
                        reason = _reason(response) if quote_reason else ""
                        fault = f"{self.service} answered {response.status_code}{reason}"
                        if response.status_code not in RETRIED:
                            raise Refused(fault, response.status_code)
                    asked = retry_after_s(response.headers.get("retry-after"))
                    if response.status_code == 429 and asked is None:
                        asked = (
                            3600
                            if "hourly" in fault.lower() or "daily" in fault.lower()
                            else 60 * self._settings.pacing
                        )
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError):
                raise WindscenError(f"the URL or the credentials set for {self.service} are malformed") from None
            except httpx.HTTPError as error:
                fault = f"{self.service} could not be reached, or broke off ({type(error).__name__})"
            wait = self._settings.first_wait_s * 2**attempt if asked is None else asked
            if wait > self._settings.longest_wait_s or attempt + 1 == self._settings.tries:
                break
            log.info("%s; trying again in %.0f s", fault, wait)
            time.sleep(wait)
        raise PassingError(f"{fault}; what was fetched is kept, so run it again later", not_before_s=asked or 0)

    @contextmanager
    def _open(
        self, url: str, params: dict[str, Any] | None, headers: dict[str, str], guard: UrlGuard | None
    ) -> Iterator[httpx.Response]:
        first = place = httpx.URL(url).copy_merge_params(params) if params else httpx.URL(url)
        agent = {"User-Agent": f"windscen/{windscen.__version__}"}
        trusted = _certificates(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
        with httpx.Client(timeout=self._settings.timeout_s, headers=agent, verify=trusted) as client:
            for _ in range(_MAX_REDIRECTS):
                if guard:
                    guard(place)
                same_origin = (place.scheme, place.netloc) == (first.scheme, first.netloc)
                with client.stream("GET", place, headers=headers if same_origin else None) as response:
                    if not response.has_redirect_location:
                        yield response
                        return
                    place = place.join(response.headers["location"])
        raise Refused(f"{self.service} redirects without end")

    def _save(self, response: httpx.Response, target: Path) -> Path:
        too_large = Refused(f"{self.service} sends more than the limit of {self._limit_mb:,g} MB")
        if int(response.headers.get("content-length", 0)) > self._limit_mb * 1e6:
            raise too_large
        with target.open("wb") as file:
            for block in response.iter_bytes():
                if file.write(block) and file.tell() > self._limit_mb * 1e6:
                    raise too_large
        return target


def patient(session: "requests.Session", settings: NetworkSettings) -> "requests.Session":
    """Give a provider's own client the same manners: a timeout, a few retries, and Retry-After."""
    from requests.adapters import HTTPAdapter
    from urllib3.util import Retry

    class Bounded(Retry):
        def get_retry_after(self, response: Any) -> float | None:
            asked = retry_after_s(response.headers.get("Retry-After"))
            if asked and asked > settings.longest_wait_s:
                raise PassingError(
                    f"the service asks for a pause of {asked:,.0f} s; run it again later", not_before_s=asked
                )
            return asked

    class Adapter(HTTPAdapter):
        def send(self, request: Any, *arguments: Any, **options: Any) -> Any:
            options["timeout"] = options.get("timeout") or settings.timeout_s
            return super().send(request, *arguments, **options)

    retry = Bounded(
        settings.tries - 1,
        status_forcelist=RETRIED,
        allowed_methods=None,
        backoff_factor=settings.first_wait_s,
        raise_on_status=False,
    )
    for scheme in ("http://", "https://"):
        session.mount(scheme, Adapter(max_retries=retry))
    return session
