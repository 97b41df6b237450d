"""Locks that work on any file system and clear themselves when their holder dies.

Each contender writes a claim of its own and then lists the claims. Whoever sees no other live one
holds the lock, so all the storage must offer is that a finished write shows up in a listing.
"""

import json
import logging
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from windscen.errors import PassingError, WindscenError
from windscen.store.backend.location import Location

log = logging.getLogger(__name__)
HEARTBEAT_S = 15
EXPIRY_S = 120


def _machine() -> str:
    """Containers can share a host name without sharing process ids."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()}:{namespace.stat().st_ino if namespace.exists() else 0}"


def _is_alive(claim: dict[str, Any]) -> bool:
    if claim["machine"] != _machine():
        return time.time() - claim["renewed"] < EXPIRY_S
    try:
        process = psutil.Process(claim["pid"])
        same_process = abs(process.create_time() - claim["started"]) < 2 or time.time() - claim["renewed"] < EXPIRY_S
        return process.status() != psutil.STATUS_ZOMBIE and same_process
    except psutil.NoSuchProcess:
        return False


def holders(lock: Location, besides: str = "") -> list[dict[str, Any]]:
    """The live claims on a lock. Dead ones are removed on the way."""
    alive = []
    for name in lock.children():
        if name == besides or not name.endswith(".json"):
            continue
        with suppress(FileNotFoundError):
            content = (lock / name).read()
            if content.endswith(b"}") and _is_alive(claim := json.loads(content)):
                alive.append(claim)
            else:
                (lock / name).remove()
    return alive


class Claim:
    def __init__(self, lock: Location) -> None:
        self.name = f"{uuid.uuid4().hex}.json"
        self._file = lock / self.name

    def write(self) -> None:
        owner = {"machine": _machine(), "pid": os.getpid(), "started": psutil.Process().create_time()}
        self._file.write(json.dumps({**owner, "renewed": time.time()}).encode(), durable=False)

    def withdraw(self) -> None:
        with suppress(OSError, WindscenError):  # a claim left behind dies with this process
            self._file.remove()

    def confirm(self) -> None:
        """Call before publishing: another machine takes the lock over after a long silence."""
        if not self._file.exists():
            raise PassingError("this command lost its lock after a long pause and changed nothing; run it again")

    @contextmanager
    def held(self) -> Iterator["Claim"]:
        released = threading.Event()

        def renew() -> None:
            while not released.wait(HEARTBEAT_S):
                with suppress(OSError, WindscenError):
                    self.confirm()
                    self.write()

        heartbeat = threading.Thread(target=renew, daemon=True)
        heartbeat.start()
        try:
            yield self
        finally:
            released.set()
            heartbeat.join()
            self.withdraw()


@contextmanager
def exclusive(lock: Location, what: str, wait_s: float) -> Iterator[Claim]:
    """Hold the lock alone, queueing for up to `wait_s` seconds."""
    claim, deadline, announced = Claim(lock), time.monotonic() + wait_s, False
    while True:
        if not (others := holders(lock, besides=claim.name)):
            claim.write()
            try:
                others = holders(lock, besides=claim.name)
            except BaseException:
                claim.withdraw()
                raise
            if not others:
                break
            claim.withdraw()
        else:
            holder = f"process {others[0]['pid']} on {others[0]['machine'].rpartition(':')[0]}"
            if time.monotonic() >= deadline:
                raise PassingError(f"{what} is in use by {holder}; try again when it ends")
            if not announced:
                log.info("Waiting for %s, in use by %s", what, holder)
                announced = True
        time.sleep(random.uniform(0.05, 0.3))
    with claim.held():
        yield claim


@contextmanager
def shared(lock: Location) -> Iterator[None]:
    """Be counted among the lock's holders. Someone who may only read the store goes uncounted."""
    claim = Claim(lock)
    with suppress(OSError, WindscenError):
        claim.write()
    with claim.held():
        yield
