"""Synthetic hourly years."""

import json
import logging
from typing import Unpack

import numpy as np
import xarray as xr

from windscen.clock import NOMINAL_YEAR, standard_offset
from windscen.compute.drawing import Layout, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.errors import require_choice
from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.inputs.power import CURVE_TABLES
from windscen.models.common.calendar import HOURS
from windscen.models.hourly import fleet_weather
from windscen.store.runs import models
from windscen.store.runs.packing import SPEED, power_packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies.hourly import sites as hourly_sites
from windscen.studies.hourly.sites import Fleet, Plan
from windscen.studies.hourly.totals import write_totals
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
METHODS = ("persistent", "paper")


def _fleet_model(study: Study, compute: Compute, units: list[Unit], plan: Plan) -> Fleet:
    key = plan.key(units, "fleet")
    place = models.location(plan.snapshot.root, key)
    if (model := models.load(place, fleet_weather.FleetModel)) is None:
        _, _, outlines = study.fit_each(compute, hourly_sites.outline, units, units, plan)
        model = fleet_weather.fit([summary["outline"] for summary in outlines])
        models.save(place, model)
    return Fleet(key, model)


def _build(
    study: Study, compute: Compute, writer: RunWriter, units: list[Unit], plan: Plan, count: int, seed: int
) -> xr.Dataset:
    shared = _fleet_model(study, compute, units, plan) if plan.method == "persistent" else None
    units, fits, summaries = study.fit_each(compute, hourly_sites.fit, units, units, plan, shared)
    if reused := sum(not summary["is_new"] for summary in summaries):
        log.info("Using the stored models of %d of %d sites", reused, len(units))
    study.attrs["mean_speeds"] = json.dumps(
        {unit.code: summary["means"] for unit, summary in zip(units, summaries, strict=True)}
    )
    ceilings = [summary["ceiling"] for summary in summaries]
    known = [ceiling for ceiling in ceilings if ceiling is not None]
    packings = {"wind_speed": SPEED} | ({"power_mw": power_packing(known)} if known else {})
    layout = Layout(len(units), count, HOURS, max_sites_per_chunk=1)
    arrays = draw_scenarios(
        compute, writer, layout, packings, seed, hourly_sites.drawer, fits, [plan, shared, packings.get("power_mw")]
    )

    years = np.unique([year for summary in summaries for year in summary["years"]])
    sizes = {"site": len(units), "year": len(years), "time": HOURS}
    histories = [
        (writer.declare(f"history_{name}", sizes, (1, len(years), HOURS), packing), packing)
        for name, packing in packings.items()
    ]
    compute.grid("Keeping the history", hourly_sites.write_history, fits, 1, [years], plan, histories)

    times = NOMINAL_YEAR - standard_offset(study.workspace.settings.zone)
    small = fleet.site_coordinates(units).assign_coords(time=times, scenario=np.arange(count), year=years)
    if known:
        small = small.merge(
            write_totals(compute, writer, arrays["power_mw"], units, ceilings, study.options.get("by", "site"))
        )
    return small


def scenarios_hourly(
    workspace: Workspace,
    *,
    method: str = "persistent",
    adjust_to_mast: bool = False,
    history: str | xr.Dataset | None = None,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> xr.Dataset:
    """Draw `n` synthetic years of 8,760 hours per site, fitted on its reanalysis or on the `extend` run `history`.

    Gives `wind_speed` (m/s) and `power_mw` by site, scenario and time, with totals by cluster and
    submarket. Time starts at local midnight of 1 January; its year, 2001, is only a label.
    """
    require_choice("method", method, METHODS)
    with start(workspace, "hourly", options) as study:
        count, seed = study.draws(n, seed)
        source = study.history(history)
        units = study.units(source.chosen, source.description)
        study.note_sources(source, units)
        plan = Plan(
            method,
            source,
            study.snapshot.only(*CURVE_TABLES, "observed_wind", "cleaning"),
            workspace.settings.timezone,
            adjust_to_mast,
        )
        if method == "paper" and len(units) > 1:
            study.note("the paper's method draws each site on its own, so totals vary too little")
        return study.run(
            lambda compute, writer: _build(study, compute, writer, units, plan, count, seed),
            method=method,
            settings={"n": count, "seed": seed, "adjust_to_mast": adjust_to_mast, "history": source.description},
            inputs=[units, plan.key(units, version=""), study.snapshot.versions(*CURVE_TABLES)],
            cost_s=len(units) * (0.3 + count * 2.5e-4),
        )
