"""Power summed by cluster and by submarket, a chunk at a time."""

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.store.runs.packing import Packing, power_packing
from windscen.store.runs.run_store import RunArray, RunWriter

NO_SUBMARKET = "unassigned"
_Total = tuple[RunArray, Packing, int, list[int]]  # where it goes, its place there, and its sites' places


def members_by_total(run: xr.Dataset, axis: str, has_power: np.ndarray) -> dict[str, np.ndarray]:
    """The places of the sites that each "submarket" or "cluster" adds up, in the order of the names.

    Every site with power is in some submarket, so that the submarkets add up to the fleet.
    """
    labels = run[f"site_{axis}"].to_numpy().astype(object)
    if axis == "submarket":
        labels[labels == ""] = NO_SUBMARKET
    return {name: np.flatnonzero(has_power & (labels == name)) for name in sorted(set(labels[has_power]) - {""})}


def _write_total(_number: int, totals: list[_Total], column: int, power: RunArray, resumed: bool) -> None:
    array, packing, place, members = totals[0]
    if resumed and array.is_whole((place, column, 0)):
        return
    total: np.ndarray = power.read_packed((members[0], column, 0)).astype(
        np.uint64 if power.spec.dtype == "uint32" else np.uint32
    )
    for member in members[1:]:
        total += power.read_packed((member, column, 0))
    array.write(
        (place, column, 0), packing.pack(total.astype(np.float32) * np.float32(power.spec.attrs["scale_factor"]))
    )


def write_totals(
    compute: Compute, writer: RunWriter, power: RunArray, sites: xr.Dataset, ceilings: list[float | None], by: str
) -> xr.Dataset:
    """Add `submarket_power_mw` and `cluster_power_mw` for a variable with one site per chunk, and give their axes."""
    axes, totals = xr.Dataset(), []
    has_power = np.array([ceiling is not None for ceiling in ceilings])
    for axis in ("submarket", "cluster") if by == "site" else ("submarket",):
        groups = members_by_total(sites, axis, has_power)
        if not groups:
            continue
        names = list(groups)
        packing = power_packing([sum(ceilings[place] or 0 for place in groups[name]) for name in names])
        sizes = {axis: len(names), "scenario": power.spec.shape[1], "time": power.spec.shape[2]}
        array = writer.declare(f"{axis}_power_mw", sizes, power.spec.chunks, packing)
        totals += [(array, packing, place, groups[name].tolist()) for place, name in enumerate(names)]
        axes = axes.assign_coords({axis: names})
    compute.grid("Adding up", _write_total, totals, 1, range(power.spec.grid[1]), power, writer.resumed)
    return axes
