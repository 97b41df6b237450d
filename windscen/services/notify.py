"""Telling someone that a flow needs attention. The addresses hold secrets, so no message repeats them."""

import logging
import os
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import httpx

from windscen.services.http import urls_unlogged
from windscen.settings import NotifySettings

URLS_VARIABLE = "WINDSCEN_NOTIFY_URLS"
_TIMEOUT_S = 30
Channel = Callable[[str, list[str]], str]  # sends a verdict and its lines; gives why that failed, or nothing


def _post(url: str, title: str, lines: list[str]) -> str:
    message = {"text": "\n".join([title, *lines]), "title": title, "problems": lines}
    try:
        with urls_unlogged():
            response = httpx.post(url, json=message, timeout=_TIMEOUT_S)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
    return "" if response.is_success else f"it answered {response.status_code}"


def _through_apprise(url: str, title: str, lines: list[str]) -> str:
    import apprise

    logging.getLogger("apprise").disabled = True
    service = apprise.Apprise()
    if not service.add(url):
        return "Apprise does not understand that address"
    sent = service.notify(title=title, body="\n".join(lines), body_format=apprise.NotifyFormat.TEXT)
    return "" if sent else "the service did not take it"


def _run(command: list[str], folder: Path, title: str, lines: list[str]) -> str:
    """The message goes to standard input, and no shell is involved, so nothing in it can run."""
    text = "\n".join([title, *lines, ""]).encode()
    try:
        status = subprocess.run(command, input=text, cwd=folder, capture_output=True, timeout=_TIMEOUT_S).returncode
    except (OSError, subprocess.TimeoutExpired) as error:
        return type(error).__name__
    return f"it exited with status {status}" if status else ""


def channels(settings: NotifySettings, folder: Path, sender: str) -> dict[str, Channel]:
    """Every channel, under a name that holds no secret."""

    def titled(deliver: Callable[[str, list[str]], str]) -> Channel:
        return lambda verdict, lines: deliver(f"{sender} {verdict} in {folder}", lines)

    found = {}
    for number, url in enumerate([*settings.urls, *os.environ.get(URLS_VARIABLE, "").split()], 1):
        deliver = _post if url.startswith(("http://", "https://")) else _through_apprise
        found[f"address {number}"] = titled(partial(deliver, url))
    if settings.command:
        found["notify.command"] = titled(partial(_run, settings.command, folder))
    return found
