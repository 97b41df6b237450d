"""Power summed by cluster and by submarket, a chunk at a time."""

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.inputs.fleet import Unit
from windscen.store.runs.packing import Packing, power_packing
from windscen.store.runs.run_store import RunArray, RunWriter

NO_SUBMARKET = "unassigned"
_Total = tuple[RunArray, Packing, int, list[int]]  # where it goes, its place there, and its sites' places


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
    compute: Compute, writer: RunWriter, power: RunArray, units: list[Unit], ceilings: list[float | None], by: str
) -> xr.Dataset:
    """Add `submarket_power_mw` and `cluster_power_mw` for a variable with one site per chunk, and give their axes."""
    axes, totals = xr.Dataset(), []
    for axis in ("submarket", "cluster") if by == "site" else ("submarket",):
        groups: dict[str, list[int]] = {}
        for place, unit in enumerate(units):
            # Every site with power is in some submarket, so that the submarkets add up to the fleet.
            if ceilings[place] is not None and (label := unit.shared(axis) or NO_SUBMARKET * (axis == "submarket")):
                groups.setdefault(label, []).append(place)
        if not groups:
            continue
        names = sorted(groups)
        packing = power_packing([sum(ceilings[place] or 0 for place in groups[name]) for name in names])
        sizes = {axis: len(names), "scenario": power.spec.shape[1], "time": power.spec.shape[2]}
        array = writer.declare(f"{axis}_power_mw", sizes, power.spec.chunks, packing)
        totals += [(array, packing, place, groups[name]) for place, name in enumerate(names)]
        axes = axes.assign_coords({axis: names})
    compute.grid("Adding up", _write_total, totals, 1, range(power.spec.grid[1]), power, writer.resumed)
    return axes
