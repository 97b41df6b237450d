"""What readers of single-point files share."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from windscen.readers.base import HEAD_BYTES, Hints, Reading, Source, Unreadable
from windscen.readers.gridded import stencil
from windscen.readers.tabular import encoding


def site_at(latitude: float, longitude: float, hints: Hints, reading: Reading) -> Hints:
    """Hints that name the file's site: the one given, with a warning if it is far away, else the nearest."""
    gaps = {
        code: float(np.hypot(lat - latitude, stencil.longitude_gap(lon, longitude)))
        for code, (lat, lon) in stencil.placed_sites(hints).items()
    }
    if hints.site:
        if gaps.get(hints.site, 0) > 1:
            reading.warnings.append(
                f"it is for {latitude:g}, {longitude:g}, about {111 * gaps[hints.site]:,.0f} km from {hints.site}"
            )
        return hints
    if not gaps or min(gaps.values()) > stencil.NEAR_DEGREES:
        return hints
    nearest = min(gaps, key=gaps.__getitem__)
    reading.assume(f"{latitude:g}, {longitude:g} is site {nearest}, the nearest; --site says otherwise")
    return replace(hints, site=nearest)


def from_provider(hints: Hints, source: str, kind: str = "reanalysis") -> Hints:
    return replace(hints, kind=hints.kind or kind, source=hints.source or source)


def is_json(source: Source, *keys: str) -> bool:
    head = encoding.head_text(source, HEAD_BYTES).lstrip()
    return head.startswith(("{", "[")) and all(f'"{key}"' in head for key in keys)


def load_json(source: Source) -> Any:
    try:
        return json.loads(encoding.read_text(source))
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"the JSON is damaged or cut short ({error}); download it again") from None
