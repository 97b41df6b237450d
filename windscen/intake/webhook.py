"""The receiver for Sintegre's webhook: it downloads the announced deck into the inbox.

The announced URL is signed, so it appears in no log, reply or file.
"""

import hmac
import json
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from windscen.errors import WindscenError
from windscen.intake.archive import Archive, file_digest
from windscen.readers.tabular.headers import fold
from windscen.services.http import Downloader
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
ROUTE = "/sintegre"
TOKEN_VARIABLE = "WINDSCEN_WEBHOOK_TOKEN"
_SHORTEST_TOKEN = 16
_MESSAGE_BYTES = 65_536


def token() -> str:
    if len(found := os.environ.get(TOKEN_VARIABLE, "").strip()) < _SHORTEST_TOKEN:
        raise WindscenError(f"the receiver needs a token of {_SHORTEST_TOKEN} characters or more in {TOKEN_VARIABLE}")
    return found


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _allowed_origins(listed: list[str]) -> set[tuple[str, str, int | None]]:
    try:
        return {_origin(httpx.URL(text if "://" in text else f"https://{text}")) for text in listed}
    except httpx.InvalidURL as error:
        raise WindscenError(f"webhook.origins: {error}") from None


async def _message(request: Request) -> dict[str, Any]:
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > _MESSAGE_BYTES:
            raise HTTPException(413, "the message is too long")
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict) or not all(isinstance(message.get(key), str) for key in ("url", "nome")):
        raise HTTPException(400, "the message must be a JSON object with url and nome")
    return message


def _day(message: dict[str, Any]) -> str:
    """Only for the file's name: the deck's own members say which day it is."""
    try:
        return f"{datetime.strptime(message.get('dataProduto', ''), '%d/%m/%Y'):%Y%m%d}"
    except (ValueError, TypeError):
        return "undated"


class _Receiver:
    def __init__(self, workspace: Workspace, secret: str, on_deck: Callable[[], None]) -> None:
        self._workspace, self._secret, self._on_deck = workspace, secret.encode(), on_deck
        self._settings = workspace.settings.webhook
        self._origins = _allowed_origins(self._settings.origins)
        self._one_at_a_time = threading.Lock()

    def _guard(self, url: httpx.URL) -> None:
        if _origin(url) not in self._origins:
            raise HTTPException(403, f"{url.scheme}://{url.netloc.decode()} is not among webhook.origins")

    def _is_known(self, digest: str) -> bool:
        waiting = (self._workspace.folder(name).rglob(f"*_{digest[:12]}.zip") for name in ("inbox", "rejected"))
        return any(map(any, waiting)) or bool(Archive(self._workspace.folder("archive")).find("sintegre", digest))

    def _download(self, message: dict[str, Any]) -> Path | None:
        """The new file in the inbox; None for a resend, which must not undo a reissue that came between."""
        inbox = self._workspace.folder("inbox") / "sintegre"
        inbox.mkdir(exist_ok=True)
        # One try: the sender is waiting, and sends again after a failure.
        network = self._workspace.settings.network.model_copy(update={"tries": 1})
        with self._one_at_a_time, tempfile.TemporaryDirectory(prefix=".", dir=inbox) as hidden:
            draft = Downloader("Sintegre", network, self._settings.file_mb).get(
                message["url"], Path(hidden) / "deck", guard=self._guard, quote_reason=False
            )
            with draft.open("rb+") as file:
                if file.read(2) != b"PK":
                    raise WindscenError("the download is not a zip")
                os.fsync(file.fileno())
            if self._is_known(digest := file_digest(draft)):
                return None
            return draft.replace(inbox / f"Deck_Previsao_{_day(message)}_{digest[:12]}.zip")

    async def _accept(self, request: Request) -> Response:
        offered = request.headers.get("authorization", "").removeprefix("Bearer ").strip()
        if not hmac.compare_digest(offered.encode(), self._secret):
            raise HTTPException(401, "the Authorization header lacks the token")
        message = await _message(request)
        if not any(fold(product) in fold(message["nome"]) for product in self._settings.products):
            log.info("Passed over the product %r, which is not among webhook.products", message["nome"][:120])
            return PlainTextResponse("passed over")
        try:
            deck = await run_in_threadpool(self._download, message)
        except WindscenError as error:
            raise HTTPException(502, str(error).partition(";")[0]) from None
        except OSError as error:
            raise HTTPException(507, f"the deck could not be saved ({error.strerror})") from None
        if deck is None:
            log.info("Received a deck that is already here")
            return PlainTextResponse("known")
        log.info("Received %s", deck.name)
        return PlainTextResponse("stored", background=BackgroundTask(self._on_deck))

    async def handle(self, request: Request) -> Response:
        try:
            return await self._accept(request)
        except HTTPException as refusal:
            log.warning("answered %s: %s", refusal.status_code, refusal.detail)
            raise


def application(workspace: Workspace, secret: str, on_deck: Callable[[], None]) -> Starlette:
    """`on_deck` is called after the reply, for each deck that is new."""
    return Starlette(routes=[Route(ROUTE, _Receiver(workspace, secret, on_deck).handle, methods=["POST"])])
