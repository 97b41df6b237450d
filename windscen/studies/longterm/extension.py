"""A long-term hourly history from a short mast record."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from windscen.clock import When, parse_instant
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_choice, require_range, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, sources_by_site
from windscen.methods import Method
from windscen.models.longterm import mcp
from windscen.store.runs.packing import SPEED
from windscen.store.runs.run_store import RunWriter
from windscen.studies.longterm import extension_sites
from windscen.studies.longterm.extension_sites import SAMPLES, STEPS, Candidate, Plan
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

_SERIES = ("wind_speed", "wind_speed_with_residuals", "observed_wind_speed")
_PER_SITE = ("reference", "site_method", "correlation", "clock_offset_h", "fitted_hours", "regression_uncertainty")


def _candidates(study: Study, units: list[Unit], references: list[str] | None) -> list[list[Candidate]]:
    """Each unit's own sources, and those of any other site named as a reference."""
    held, base = sources_by_site(study.snapshot), study.reanalysis()
    sources = {part.source for parts in held.values() for part in parts}
    if unknown := [name for name in references or () if name not in sources and name not in held]:
        raise WindscenError(
            f"--references {some(unknown)} is neither a source ({some(sorted(sources))}) nor a site with reanalysis"
        )
    nodes = [
        Candidate(f"{code}: {part.source}", replace(base, chosen={code: part}), extension_sites.node(code))
        for code in references or ()
        for part in held.get(code, ())
    ]
    found = []
    for unit in units:
        own = [
            {code: part for code in unit.codes for part in held.get(code, ()) if part.source == source}
            for source in sorted(sources)
        ]
        complete = [parts for parts in own if len(parts) == len(unit.codes)]
        named = [Candidate(parts[unit.codes[0]].source, replace(base, chosen=parts), unit) for parts in complete]
        found.append([one for one in named if references is None or one.label in references] + nodes)
    return found


def _build(
    study: Study, compute: Compute, writer: RunWriter, items: list[tuple[Unit, list[Candidate]]], plan: Plan
) -> xr.Dataset:
    units, fits, summaries = study.fit_each(compute, extension_sites.fit, [unit for unit, _ in items], items, plan)
    span = min(summary["span"][0] for summary in summaries), max(summary["span"][1] for summary in summaries)
    sizes = {"site": len(units), "time": span[1] - span[0]}
    arrays = [writer.declare(name, sizes, (1, sizes["time"]), SPEED) for name in _SERIES]
    compute.grid("Extending", extension_sites.write, fits, 1, [span], plan, arrays)
    for attribute, key in (("references", "ranking"), ("mean_speeds", "means")):
        study.attrs[attribute] = json.dumps(
            {unit.code: summary[key] for unit, summary in zip(units, summaries, strict=True)}, ensure_ascii=False
        )
    dataset = fleet.site_coordinates(units).assign(
        {name: ("site", [summary[name] for summary in summaries]) for name in _PER_SITE}
    )
    for name in ("r2", "mape"):
        dataset[name] = (("site", "model", "sample", "step"), np.array([summary[name] for summary in summaries]))
    times = Hourly(span[0], np.empty(sizes["time"])).times
    return dataset.assign_coords(time=times, model=list(mcp.METHODS), sample=list(SAMPLES), step=list(STEPS))


def extend(
    workspace: Workspace,
    *,
    method: str = "lagged",
    test_from: When | None = None,
    references: str | Sequence[str] | None = None,
    min_coverage: float = 0.8,
    align: bool = False,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Regress each site's observed wind on reanalysis, and predict it over all the reanalysis years.

    Measurements from `test_from` on are held out; without it, out-of-sample scores are cross-validated.
    `references` are sources, or other sites, to choose the best of; by default all the site's sources.
    Gives `wind_speed` (the best estimate), `wind_speed_with_residuals` (for energy), `r2` and `mape`.
    """
    require_choice("method", method, mcp.METHODS)
    require_range("--min-coverage", min_coverage, 0.01, 1)
    settings, wanted = workspace.settings, fleet.site_list(references)
    held_out = None if test_from is None else parse_instant(test_from, settings.zone, "--test-from")
    with start(workspace, "extend", RunOptions(name, sites, by, workers, scheduler)) as study:
        _, seed = study.draws(1, seed)
        units = study.units(study.snapshot.sites("observed_wind"), "observed wind")
        items = list(zip(units, _candidates(study, units, wanted), strict=True))
        study.left_out |= {unit.code: "no reanalysis to extend it with" for unit, candidates in items if not candidates}
        if not (items := [item for item in items if item[1]]):
            raise study.nothing_left()
        snapshot = study.snapshot.only("observed_wind", "cleaning")
        plan = Plan(
            snapshot, settings.zone, method, held_out, min_coverage, align, settings.reanalysis.shear_exponent, seed
        )
        versions = [one.history.versions([one.unit]) for _, candidates in items for one in candidates]
        return study.run(
            lambda compute, writer: _build(study, compute, writer, items, plan),
            method=Method(name=method, revision=1, about=""),
            settings={
                "test_from": held_out,
                "references": wanted,
                "min_coverage": min_coverage,
                "align": align,
                "seed": seed,
            },
            inputs={
                "units": units,
                "references": versions,
                "observations": snapshot.versions("observed_wind", "cleaning"),
            },
            cost_s=0.7 * len(items),
        )
