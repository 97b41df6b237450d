"""Stored runs as the inputs of other work."""

from collections.abc import Sequence

import xarray as xr

from windscen.errors import WindscenError


def require_kind(run: xr.Dataset, kinds: Sequence[str], purpose: str) -> None:
    if run.attrs["kind"] not in kinds:
        raise WindscenError(
            f"{purpose} takes a run of kind {' or '.join(kinds)}, and {run.attrs['name']!r} is {run.attrs['kind']}"
        )
