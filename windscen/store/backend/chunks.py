"""Zarr v3 arrays, written and read a whole chunk at a time.

Going to the files directly costs a twentieth of a call through zarr's event loop, and a missing chunk is an
error instead of a block of fill values. Small variables go through xarray.
"""

import itertools
import json
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numcodecs import CRC32C, Blosc

from windscen.errors import WindscenError
from windscen.store.backend.location import Location

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
METADATA = "zarr.json"
TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_WRITES_AT_ONCE = 8
_COMPRESSOR = Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE)
_CHECKSUM = CRC32C(location="end")
_CHUNK_KEYS = {"name": "default", "configuration": {"separator": "."}}


class DamagedStore(WindscenError):
    """Raised with the file and what is wrong with it."""

    def __str__(self) -> str:
        return f"{self.args[0]} is {self.args[1]}; `windscen check` lists the damage and the remedy"


@dataclass(frozen=True)
class ArraySpec:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_metadata(cls, metadata: dict[str, Any]) -> "ArraySpec":
        chunks = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        dims = metadata.get("dimension_names") or ()
        return cls(tuple(dims), tuple(metadata["shape"]), tuple(chunks), metadata["data_type"], metadata["attributes"])

    @property
    def metadata(self) -> dict[str, Any]:
        blosc = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "blocksize": 0}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": _CHUNK_KEYS,
            "fill_value": "NaN" if math.isnan(self.fill) else self.fill,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": blosc | {"typesize": np.dtype(self.dtype).itemsize}},
                {"name": "crc32c"},
            ],
            "attributes": self.attrs,
            "dimension_names": self.dims,
        }

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(math.ceil(size / chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def fill(self) -> float:
        return self.attrs.get("_FillValue", np.nan if self.dtype.startswith("float") else 0)

    def indices(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, self.grid))


def chunk_key(name: str, index: tuple[int, ...]) -> str:
    # Dots keep an array's chunks in one folder.
    return ".".join([f"{name}/c", *map(str, index)])


def write_chunk(target: Location, spec: ArraySpec, values: np.ndarray, *, durable: bool) -> None:
    if values.shape != spec.chunks:
        padded = np.full(spec.chunks, spec.fill, spec.dtype)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    packed = _COMPRESSOR.encode(np.ascontiguousarray(values, spec.dtype))
    target.write(_CHECKSUM.encode(packed).tobytes(), durable=durable)


def read_checked(source: Location) -> np.ndarray:
    """The bytes of a chunk, once their checksum holds."""
    try:
        return _CHECKSUM.decode(source.read())
    except FileNotFoundError:
        raise DamagedStore(source, "missing") from None
    except (RuntimeError, ValueError):
        raise DamagedStore(source, "damaged") from None


def read_chunk(source: Location, spec: ArraySpec, index: tuple[int, ...]) -> np.ndarray:
    values = np.empty(spec.chunks, spec.dtype)
    _COMPRESSOR.decode(read_checked(source), out=values)
    extent = (size - i * chunk for size, i, chunk in zip(spec.shape, index, spec.chunks, strict=True))
    return values[tuple(map(slice, extent))]


def _files_of(small: "xr.Dataset") -> dict[str, bytes]:
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec

    files: dict[str, Any] = {}
    layout = {"chunk_key_encoding": _CHUNK_KEYS, "compressors": [BloscCodec(cname="lz4"), Crc32cCodec()]}
    encoding = {
        name: {**layout, "chunks": variable.shape}
        | ({**TIME_ENCODING, "dtype": "int64"} if variable.dtype.kind == "M" else {})
        for name, variable in small.variables.items()
    }
    store = zarr.storage.MemoryStore(files)
    small.to_zarr(store, zarr_format=3, consolidated=False, encoding=encoding, write_empty_chunks=True)
    return {key: content.to_bytes() for key, content in files.items()}


def write_together(group: Location, writes: Iterable[Callable[[], None]]) -> None:
    """Durable writes in any order. On a local disk each mostly waits for its sync, so they wait side by side."""
    with ThreadPoolExecutor(_WRITES_AT_ONCE if group.is_local else 1) as pool:
        list(pool.map(operator.call, writes))


def publish_group(
    group: Location,
    attrs: dict[str, Any],
    arrays: dict[str, ArraySpec],
    small: "xr.Dataset | None" = None,
    durable: bool = True,
) -> None:
    """Describe `arrays`, whose chunks are in place, add the `small` variables, and make the group openable."""
    files = {} if small is None else _files_of(small)
    own_attrs = json.loads(files.pop(METADATA, b"{}")).get("attributes", {})
    files |= {f"{name}/{METADATA}": json.dumps(spec.metadata).encode() for name, spec in arrays.items()}
    members = {key.rpartition("/")[0]: json.loads(files[key]) for key in sorted(files) if key.endswith(METADATA)}
    root = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {**own_attrs, **attrs, "windscen_format": FORMAT_VERSION, "Conventions": "CF-1.11"},
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": members},
    }
    write_together(group, (partial((group / key).write, content, durable=durable) for key, content in files.items()))
    (group / METADATA).write(json.dumps(root).encode(), durable=durable)  # last: without it nothing opens


def read_group(group: Location) -> tuple[dict[str, Any], dict[str, ArraySpec]]:
    """A group's attributes and arrays."""
    try:
        metadata = json.loads((group / METADATA).read())
        arrays = metadata["consolidated_metadata"]["metadata"]
        specs = {name: ArraySpec.from_metadata(array) for name, array in arrays.items()}
    except FileNotFoundError:
        raise DamagedStore(group / METADATA, "missing") from None
    except (ValueError, KeyError, TypeError):
        raise DamagedStore(group / METADATA, "damaged") from None
    require_known_format(metadata["attributes"], group)
    return metadata["attributes"], specs


def require_known_format(attrs: dict[str, Any], location: Location) -> None:
    version = attrs.get("windscen_format")
    if version is None:
        raise WindscenError(f"{location} holds Zarr data that windscen did not write; choose another place")
    if version > FORMAT_VERSION:
        raise WindscenError(
            f"{location} has store format {version} and this windscen reads up to {FORMAT_VERSION}; upgrade windscen"
        )
