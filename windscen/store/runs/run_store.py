"""Runs: immutable results that cannot be opened until they are complete."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from windscen.errors import WindscenError, some
from windscen.store.backend import chunks
from windscen.store.backend.chunks import METADATA, ArraySpec
from windscen.store.backend.lease import Claim
from windscen.store.backend.location import PARTIAL, Location
from windscen.store.root import Store
from windscen.store.runs.packing import Packing, unpack

if TYPE_CHECKING:
    import xarray as xr

_NAME = re.compile(r"\w[\w.+-]{0,119}")
_PENDING = "pending.json"
_READ_AT_ONCE = 10_000  # values; results such as a P90 should print as numbers, not as Dask arrays


@dataclass(frozen=True)
class RunArray:
    """A large variable of a run. Workers write and read it by whole chunks."""

    run: Location
    name: str
    spec: ArraySpec

    def write(self, index: tuple[int, ...], packed: np.ndarray) -> None:
        # Not forced to disk one by one: a resumed run checks each chunk it keeps.
        chunks.write_chunk(self.run / chunks.chunk_key(self.name, index), self.spec, packed, durable=False)

    def read_packed(self, index: tuple[int, ...]) -> np.ndarray:
        return chunks.read_chunk(self.run / chunks.chunk_key(self.name, index), self.spec, index)

    def read(self, index: tuple[int, ...]) -> np.ndarray:
        return unpack(self.read_packed(index), self.spec.attrs)

    def is_whole(self, index: tuple[int, ...]) -> bool:
        try:
            chunks.read_checked(self.run / chunks.chunk_key(self.name, index))
        except chunks.DamagedStore:
            return False
        return True


class RunWriter:
    def __init__(self, location: Location, claim: Claim, resumed: bool) -> None:
        self.location, self.resumed, self._claim = location, resumed, claim
        self._arrays: dict[str, ArraySpec] = {}

    def declare(self, name: str, sizes: dict[str, int], chunk: tuple[int, ...], packing: Packing) -> RunArray:
        shape = tuple(sizes.values())
        spec = ArraySpec(tuple(sizes), shape, tuple(map(min, shape, chunk)), packing.dtype, packing.attrs)
        self._arrays[name] = spec
        return RunArray(self.location, name, spec)

    def declared(self, name: str) -> RunArray | None:
        return RunArray(self.location, name, self._arrays[name]) if name in self._arrays else None

    @contextmanager
    def scratch(self) -> Iterator[Location]:
        """A folder that the workers share while the run is made, and that is no part of the finished run."""
        folder = self.location / "scratch"
        try:
            yield folder
        finally:
            folder.remove()

    def publish(self, small: "xr.Dataset", attrs: dict[str, Any]) -> None:
        written = self.location.files()
        expected = {chunks.chunk_key(name, index) for name, spec in self._arrays.items() for index in spec.indices()}
        if absent := expected - written:
            raise WindscenError(
                f"{len(absent)} chunks of {self.location} are not in the store; the workers must write to "
                "the store this command sees. Run the command again to finish it"
            )
        for leftover in (name for name in written if name.endswith(PARTIAL)):
            (self.location / leftover).remove()
        self._claim.confirm()
        chunks.publish_group(self.location, attrs, self._arrays, _with_plain_strings(small))
        (self.location / _PENDING).remove()


def _with_plain_strings(dataset: "xr.Dataset") -> "xr.Dataset":
    """Variable-length strings are the only kind that every Zarr 3 reader knows."""
    texts = {
        name: (variable.dims, np.asarray(variable.values, object), variable.attrs)
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "UOT"
    }
    plain = dataset.drop_indexes([name for name in texts if name in dataset.indexes]).drop_vars(list(texts))
    return plain.assign(texts).set_coords([name for name in texts if name in dataset.coords])


def _open_group(location: Location) -> "xr.Dataset":
    import xarray as xr
    from zarr.storage import FsspecStore

    # Given a URL, later Zarr versions take memory:// for a store of their own.
    store: Any = (
        Path(location.url)
        if location.is_local
        else FsspecStore.from_url(location.url, dict(location.options), read_only=True)
    )
    dataset = xr.open_zarr(store, zarr_format=3, consolidated=True, chunks=None)
    lazy = {}
    for name, variable in dataset.variables.items():
        if name in dataset.coords or (variable.size <= _READ_AT_ONCE and "scale_factor" not in variable.encoding):
            variable.load()
        else:
            lazy[name] = variable.chunk(variable.encoding["preferred_chunks"], name=f"{name}-{uuid.uuid4().hex}")
    return dataset.assign(lazy)


@dataclass(frozen=True)
class Runs:
    store: Store

    def location(self, name: str) -> Location:
        if not _NAME.fullmatch(name):
            raise WindscenError(f"{name!r} cannot name a run; use up to 120 letters, digits, '-', '_' or '.'")
        return self.store.root / "runs" / f"{name}.zarr"

    def _folders(self) -> list[str]:
        folders = (self.store.root / "runs").children()
        return [name[:-5] for name in folders if name.endswith(".zarr") and _NAME.fullmatch(name[:-5])]

    def is_complete(self, name: str) -> bool:
        return (self.location(name) / METADATA).exists()

    def names(self, prefix: str = "") -> list[str]:
        return [name for name in self._folders() if name.startswith(prefix) and self.is_complete(name)]

    def unfinished(self) -> list[str]:
        return [name for name in self._folders() if not self.is_complete(name)]

    def was_interrupted(self, name: str) -> bool:
        return (self.location(name) / _PENDING).exists()

    def _require(self, name: str) -> Location:
        if self.is_complete(name):
            return self.location(name)
        if name in self._folders():
            raise WindscenError(f"run {name!r} is not finished; repeat the command that made it to resume it")
        known = f"the runs are {some(self.names()[::-1], 8)}" if self.names() else "the store has none yet"
        raise WindscenError(f"there is no run named {name!r}; {known}")

    def name_of(self, run: "str | xr.Dataset") -> str:
        """Runs are given by name, or as the dataset that a study returned. Either way the stored run is used."""
        if isinstance(run, str):
            return Path(run).name.removesuffix(".zarr")
        if "name" not in run.attrs:
            raise WindscenError("that dataset is not a run; give a run's name, or the dataset as its study returned it")
        attrs, specs = chunks.read_group(self._require(name := str(run.attrs["name"])))
        sizes = {dim: size for spec in specs.values() for dim, size in zip(spec.dims, spec.shape, strict=True)}
        if run.sizes != sizes or run.attrs.get("fingerprint") != attrs["fingerprint"]:
            raise WindscenError(
                f"that dataset is not the whole of the stored run {name!r}, which would be used in its place; "
                "choose with sites= or make another run, or save a selection with xarray's own methods"
            )
        return name

    def attrs(self, name: str) -> dict[str, Any]:
        return chunks.read_group(self._require(name))[0]

    def array(self, name: str, variable: str) -> RunArray:
        return RunArray(self.location(name), variable, chunks.read_group(self._require(name))[1][variable])

    def open(self, name: str) -> "xr.Dataset":
        location = self._require(name)
        if absent := missing_chunks(location):  # Zarr would read them as fill values
            raise chunks.DamagedStore(location / absent[0], "missing")
        dataset = _open_group(location)
        return dataset.load() if location.in_memory else dataset

    def holds(self, name: str, fingerprint: str) -> bool:
        """Whether this very run exists. Another run under its name is an error."""
        if not self.is_complete(name):
            return False
        if self.attrs(name)["fingerprint"] != fingerprint:
            raise WindscenError(
                f"run {name!r} exists and was made from other inputs or settings, or before its method was "
                "revised; runs never change, so choose another --name"
            )
        return True

    @contextmanager
    def writing(self, name: str, fingerprint: str, layout: str) -> Iterator[RunWriter | None]:
        """A writer that resumes an interrupted attempt at the same run; None if the run exists."""
        location = self.location(name)
        with self.store.lock(f"run-{name}", f"run {name!r}") as claim:
            if self.holds(name, fingerprint):
                yield None
                return
            self.store.migrate()
            marker = json.dumps({"fingerprint": fingerprint, "layout": layout}).encode()
            resumed = (location / _PENDING).exists() and (location / _PENDING).read() == marker
            if not resumed:
                location.remove()
                (location / _PENDING).write(marker)
            try:
                yield RunWriter(location, claim, resumed)
            except Exception:
                if location.files() == {_PENDING}:
                    location.remove()
                raise

    def remove(self, name: str) -> None:
        with self.store.lock(f"run-{name}", f"run {name!r}", wait_s=0):
            (self.location(name) / METADATA).remove()  # first, so that a half-removed run cannot be opened
            self.location(name).remove()


def chunk_keys(group: Location) -> list[str]:
    return [
        chunks.chunk_key(name, index) for name, spec in chunks.read_group(group)[1].items() for index in spec.indices()
    ]


def missing_chunks(group: Location) -> list[str]:
    return sorted(set(chunk_keys(group)) - group.files())
