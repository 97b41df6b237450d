"""A folder or an fsspec URL, with whole-object reads and all-or-nothing writes."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import fsspec

from windscen.errors import PassingError, WindscenError, import_extra

PARTIAL = ".partial"


@dataclass(frozen=True)
class Location:
    url: str = field(repr=False)
    options: dict[str, Any] = field(default_factory=dict, repr=False)

    def __truediv__(self, name: str) -> "Location":
        return replace(self, url=f"{self.url.rstrip('/')}/{name}")

    def __str__(self) -> str:
        return re.sub(r"://[^/]*@", "://", self.url).split("?")[0] if not self.is_local else self.url

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def in_memory(self) -> bool:
        return self.url.startswith("memory://")

    @contextmanager
    def _remote(self) -> Iterator[tuple[fsspec.AbstractFileSystem, str]]:
        if self.url.startswith("s3://"):
            import_extra("s3fs", "s3", "A store on S3")
        try:
            # Locks and resumed runs depend on listings that are never stale.
            filesystem, path = fsspec.core.url_to_fs(self.url, **{**self.options, "use_listings_cache": False})
        except (ImportError, ValueError, TypeError) as error:
            raise WindscenError(f"cannot open the store at {self}: {error}") from None
        try:
            yield filesystem, path
        except FileNotFoundError:
            raise
        except Exception as error:  # each backend has its own error classes
            if isinstance(error, PermissionError) or "Credentials" in type(error).__name__:
                raise WindscenError(f"access to {self} was refused ({error}); check the credentials") from None
            raise PassingError(f"the store did not answer for {self} ({error}); try again") from None

    def read(self) -> bytes:
        if self.is_local:
            return Path(self.url).read_bytes()
        with self._remote() as (filesystem, path):
            return bytes(filesystem.cat_file(path))

    def write(self, data: bytes, *, durable: bool = True) -> None:
        """Readers see the old content or the new. `durable` also waits for the disk."""
        if not self.is_local:
            with self._remote() as (filesystem, path):
                if "s3" not in filesystem.protocol:
                    filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
                filesystem.pipe_file(path, data)
            return
        target = Path(self.url)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
        try:
            with draft.open("wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise

    def exists(self) -> bool:
        if self.is_local:
            return Path(self.url).exists()
        with suppress(FileNotFoundError), self._remote() as (filesystem, path):
            filesystem.info(path)  # fsspec's exists() would report a failing server as a missing file
            return True
        return False

    def children(self) -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            if self.is_local:
                return sorted(child.name for child in Path(self.url).iterdir())
            with self._remote() as (filesystem, path):
                return sorted(name.rstrip("/").rpartition("/")[2] for name in filesystem.ls(path, detail=False))
        return []

    def files(self) -> set[str]:
        """Every file below, by its path from here."""
        if self.is_local:
            root = Path(self.url)
            return {
                (Path(top) / name).relative_to(root).as_posix() for top, _, names in os.walk(root) for name in names
            }
        with self._remote() as (filesystem, path):
            return {name[len(path) :].lstrip("/") for name in filesystem.find(path)}

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            if not self.is_local:
                with self._remote() as (filesystem, path):
                    filesystem.rm(path, recursive=True)
            elif Path(self.url).is_dir():
                shutil.rmtree(self.url)
            else:
                Path(self.url).unlink()
