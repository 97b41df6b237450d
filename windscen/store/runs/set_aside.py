"""Models whose arrays wait in the store between fitting and drawing, so that memory does not grow with the sites."""

import copy
import dataclasses
import io
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from windscen.store.backend import chunks
from windscen.store.backend.chunks import ArraySpec
from windscen.store.backend.location import Location

Model = TypeVar("Model")


class _Stored:
    """Stands where an array was."""


def _swapped(value: Any, kind: type, swap: Callable[[Any], Any]) -> Any:
    """A copy of nested dataclasses and dictionaries, with each value of that kind swapped, always in one order."""
    if isinstance(value, kind):
        return swap(value)
    if isinstance(value, dict):
        return {name: _swapped(own, kind, swap) for name, own in value.items()}
    if dataclasses.is_dataclass(value):
        value = copy.copy(value)
        vars(value).update(_swapped(vars(value), kind, swap))
    return value


@dataclasses.dataclass(frozen=True)
class SetAside(Generic[Model]):
    """A model less its arrays, which are in one file."""

    rest: Any
    file: Location
    spec: ArraySpec

    def fetch(self) -> Model:
        content = io.BytesIO(chunks.read_chunk(self.file, self.spec, (0,)).data)
        return _swapped(self.rest, _Stored, lambda _: np.load(content, allow_pickle=False))


def set_aside(model: Model, file: Location) -> SetAside[Model]:
    content = io.BytesIO()

    def store(array: np.ndarray) -> _Stored:
        np.save(content, array, allow_pickle=False)
        return _Stored()

    rest = _swapped(model, np.ndarray, store)
    values = np.frombuffer(content.getvalue(), np.uint8)
    spec = ArraySpec(("byte",), values.shape, values.shape, "uint8")
    chunks.write_chunk(file, spec, values, durable=False)
    return SetAside(rest, file, spec)
