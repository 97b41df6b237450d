"""Studies that start from another run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from windscen.errors import WindscenError, some
from windscen.inputs.fleet import site_list
from windscen.inputs.runs import require_kind, site_codes
from windscen.store.runs.run_store import RunArray, Runs
from windscen.studies.study import Study
from windscen.workspace import open_run


@dataclass(frozen=True)
class Parent:
    runs: Runs
    run: xr.Dataset
    rows: list[int]  # the chosen places on its site axis

    @property
    def codes(self) -> list[str]:
        return [str(code) for code in self.run["site"].to_numpy()[self.rows]]

    @property
    def identity(self) -> list[object]:
        return [self.run.attrs["name"], self.run.attrs["fingerprint"], self.rows]

    def array(self, name: str) -> RunArray:
        return self.runs.array(self.run.attrs["name"], name)

    def site_coordinates(self) -> xr.Dataset:
        own = {name: values.variable for name, values in self.run.coords.items() if values.dims == ("site",)}
        return xr.Dataset(coords=own).isel(site=self.rows).drop_encoding().load()


def parent_run(study: Study, run: str | xr.Dataset, kinds: Sequence[str]) -> Parent:
    dataset = open_run(study.workspace, run)
    require_kind(dataset, kinds, study.kind)
    by = json.loads(dataset.attrs["settings"])["by"]
    if study.options.by not in ("site", by):
        raise WindscenError(
            f"run {dataset.attrs['name']!r} is by site; make it again with --by cluster, and use that one"
        )
    study.options = replace(study.options, by=by)
    study.attrs["parent"] = dataset.attrs["name"]
    codes = site_codes(dataset)
    wanted = site_list(study.options.sites) or codes
    if unknown := [code for code in wanted if code not in codes]:
        raise WindscenError(
            f"run {dataset.attrs['name']!r} has no site {some(unknown)}; its sites are {some(codes, 10)}"
        )
    return Parent(study.workspace.runs, dataset, [row for row, code in enumerate(codes) if code in wanted])
