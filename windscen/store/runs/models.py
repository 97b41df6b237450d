"""Fitted models, kept so that drawing more scenarios does not refit. They are frozen dataclasses of arrays."""

import dataclasses
from typing import Any, TypeVar, get_type_hints

import numpy as np

from windscen.store.backend import chunks
from windscen.store.backend.chunks import ArraySpec, DamagedStore
from windscen.store.backend.location import Location

Model = TypeVar("Model")


def location(root: Location, key: str) -> Location:
    """`key` is a fingerprint of everything the fit depends on."""
    return root / "models" / f"{key}.zarr"


def _flatten(model: Any, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in vars(model).items():
        flat |= _flatten(value, f"{prefix}{name}.") if dataclasses.is_dataclass(value) else {prefix + name: value}
    return flat


def _rebuild(kind: type[Model], flat: dict[str, Any], prefix: str = "") -> Model:
    return kind(
        **{
            name: _rebuild(hint, flat, f"{prefix}{name}.") if dataclasses.is_dataclass(hint) else flat[prefix + name]  # type: ignore[arg-type]
            for name, hint in get_type_hints(kind).items()
        }
    )


def save(group: Location, model: Any) -> None:
    specs, scalars = {}, {}
    for name, value in _flatten(model).items():
        if not isinstance(value, np.ndarray):
            scalars[name] = np.asarray(value).item()
            continue
        dims = tuple(f"{name}_{axis}" for axis in range(value.ndim))
        specs[name] = spec = ArraySpec(dims, value.shape, tuple(max(size, 1) for size in value.shape), value.dtype.name)
        for index in spec.indices():
            chunks.write_chunk(group / chunks.chunk_key(name, index), spec, value, durable=False)
    chunks.publish_group(group, {"scalars": scalars}, specs, durable=False)


def load(group: Location, kind: type[Model]) -> Model | None:
    """None if the model is absent or damaged: it can always be fitted again."""
    try:
        attrs, specs = chunks.read_group(group)
        flat = attrs["scalars"] | {name: np.empty(spec.shape, spec.dtype) for name, spec in specs.items()}
        for name, spec in specs.items():
            for index in spec.indices():
                flat[name] = chunks.read_chunk(group / chunks.chunk_key(name, index), spec, index)
        return _rebuild(kind, flat)
    except (DamagedStore, KeyError):
        return None
