"""Stored runs as the inputs of other work."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import xarray as xr

from windscen.errors import WindscenError
from windscen.store.backend.chunks import DamagedStore
from windscen.store.runs.run_store import Runs


def site_codes(run: xr.Dataset | xr.DataArray) -> list[str]:
    return [str(code) for code in run["site"].to_numpy()]


def require_kind(run: xr.Dataset, kinds: Sequence[str], purpose: str) -> None:
    if run.attrs["kind"] not in kinds:
        raise WindscenError(
            f"{purpose} takes a run of kind {' or '.join(kinds)}, and {run.attrs['name']!r} is {run.attrs['kind']}"
        )


def newest_first(runs: Runs, kind: str) -> list[dict[str, Any]]:
    """The attributes of the runs of a kind that numbers its runs in `sequence`, since creation times can tie."""
    found = []
    for name in runs.names():
        if not name.startswith("short-"):  # the daily flow's runs are many, and never wanted here
            with suppress(DamagedStore):  # `check` reports it
                found.append(runs.attrs(name))
    return sorted((attrs for attrs in found if attrs["kind"] == kind), key=lambda attrs: -attrs["sequence"])


def next_in_sequence(runs: Runs, kind: str) -> int:
    return next((attrs["sequence"] for attrs in newest_first(runs, kind)), 0) + 1
