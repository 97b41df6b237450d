"""What the builder of a page is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import parse_zone, to_local
from windscen.compute.sharding import Compute
from windscen.errors import some
from windscen.methods import methods_of
from windscen.reports.parts.blocks import Text
from windscen.store.runs.run_store import RunArray
from windscen.workspace import Workspace

LABELS = {"wind_speed": "Wind speed (m/s)", "power_mw": "Power (MW)"}


@dataclass(frozen=True)
class Context:
    workspace: Workspace
    run: xr.Dataset
    compute: Compute

    @cached_property
    def small(self) -> xr.Dataset:
        """Everything in the run but the scenarios, in memory."""
        packed = [name for name, variable in self.run.data_vars.items() if "scale_factor" in variable.encoding]
        return self.run.drop_vars(packed).load(scheduler="synchronous")

    def arrays(self, *names: str) -> dict[str, RunArray]:
        return {name: self.workspace.runs.array(self.run.attrs["name"], name) for name in names if name in self.run}


def local_times(run: xr.Dataset) -> pd.DatetimeIndex:
    return to_local(run.indexes["time"], parse_zone(run.attrs["timezone"]))


def time_label(run: xr.Dataset) -> str:
    return f"Local time ({run.attrs['timezone']})"


def site_title(site: xr.Dataset) -> str:
    code, name = str(site["site"].item()), str(site["site_name"].item())
    return f"{code} · {name}" if name and name != code else code


def method_warnings(run: xr.Dataset) -> list[Text]:
    """What the run's methods warn of. A warning may name the `{sites}` that took its method."""
    warnings = []
    for method in methods_of(run.attrs["kind"], run.attrs["method"]):
        sites = run["site"].to_numpy()
        if "site_method" in run.variables:
            sites = sites[run["site_method"].to_numpy() == method.name]
        if method.warning:
            warnings.append(Text(method.warning.format(sites=some(sites)), warning=True))
    return warnings


def read_group(array: RunArray, group: int) -> np.ndarray:
    """(site, scenario, time) for the sites of one chunk. For short and monthly runs, whose scenarios are small."""
    return np.concatenate([array.read((group, column, 0)) for column in range(array.spec.grid[1])], axis=1)


def group_sites(small: xr.Dataset, array: RunArray) -> list[tuple[int, xr.Dataset]]:
    size = array.spec.chunks[0]
    return [(group, small.isel(site=slice(group * size, (group + 1) * size))) for group in range(array.spec.grid[0])]
