"""A run's identity: a hash of all that affects its numbers, and of nothing else.

The encoding is explicit, so renaming a class or passing a NumPy integer changes nothing. A setting or input
that is None does not count, so a new optional one leaves the identity of earlier runs as it was.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from windscen.inputs.fleet import Unit
from windscen.methods import Method


def encode(value: object) -> object:
    """The value as plain JSON. A type with no stated encoding is refused, never guessed at."""
    match value:
        case None | bool() | str():
            return value
        case np.generic() | np.ndarray():
            return encode(value.tolist())
        case int():
            return value
        case float() if math.isfinite(value):
            return int(value) if value.is_integer() else value
        case float():
            return str(value)
        case date():
            return value.isoformat()
        case Mapping():
            return {str(key): encode(item) for key, item in value.items() if item is not None}
        case list() | tuple():
            return [encode(item) for item in value]
        case Unit():
            # Not display names. A study whose numbers depend on coordinates or clusters adds those itself.
            members = [(site.code, site.hub_height_m, site.submarket, site.increments) for site in value.members]
            ends = [(site.code, site.end) for site in value.members if site.end is not None]
            return encode((value.code, members, *ends))
    raise TypeError(f"a {type(value).__name__} cannot be part of a run's identity")


def fingerprint(*content: object) -> str:
    return hashlib.sha256(json.dumps(encode(content), sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Identity:
    kind: str
    method: Method
    settings: Mapping[str, object]
    inputs: Mapping[str, object]

    @cached_property
    def of_request(self) -> str:
        """What was asked for, and on which data. It outlives a correction of the method."""
        return fingerprint(self.kind, self.method.name, self.settings, self.inputs)

    @cached_property
    def of_numbers(self) -> str:
        return fingerprint(self.of_request, self.method.revisions)
