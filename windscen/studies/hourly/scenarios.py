"""Synthetic hourly years."""

import json
import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from windscen import methods
from windscen.clock import NOMINAL_YEAR, standard_offset
from windscen.compute.drawing import Layout, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.inputs import fleet, power_sources
from windscen.inputs.fleet import Unit
from windscen.inputs.history import ExtendedHistory
from windscen.inputs.power import CURVE_TABLES
from windscen.inputs.power_sources import PowerChoice
from windscen.models.common.calendar import HOURS
from windscen.store.runs import models
from windscen.store.runs.packing import SPEED, power_packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies.curtailed import Curtailing
from windscen.studies.hourly import sites as hourly_sites
from windscen.studies.hourly import summaries as hourly_summaries
from windscen.studies.hourly.following import Followed
from windscen.studies.hourly.method import Shared
from windscen.studies.hourly.sites import HourlyTask
from windscen.studies.hourly.totals import write_totals
from windscen.studies.power_record import record_power
from windscen.studies.study import RunOptions, Study, start
from windscen.studies.variables import stacked
from windscen.workspace import Workspace

log = logging.getLogger(__name__)


def _shared(study: Study, compute: Compute, units: list[Unit], task: HourlyTask) -> Shared[Any]:
    if (step := task.method.fleet_step) is None:
        return Shared("", None)
    key = task.model_key(units, "fleet")
    place = models.location(task.snapshot.root, key)
    if (model := models.load(place, step.stored_as)) is None:
        _, _, outlines = study.fit_each(compute, hourly_sites.outline, units, units, task, step)
        model = step.fit(outlines)
        models.save(place, model)
    return Shared(key, model)


def _build(
    study: Study, compute: Compute, writer: RunWriter, units: list[Unit], task: HourlyTask, count: int
) -> xr.Dataset:
    shared = _shared(study, compute, units, task)
    units, fits, summaries = study.fit_each(compute, hourly_sites.fit, units, units, task, shared)
    if reused := sum(not summary.is_new for summary in summaries):
        log.info("Using the stored models of %d of %d sites", reused, len(units))
    study.attrs["mean_speeds"] = json.dumps(
        {unit.code: summary.means for unit, summary in zip(units, summaries, strict=True)}
    )
    ceilings = [summary.ceiling for summary in summaries]
    known = [ceiling for ceiling in ceilings if ceiling is not None]
    powered = [unit for unit, ceiling in zip(units, ceilings, strict=True) if ceiling is not None]
    on_reanalysis = not (task.adjust_to_mast or isinstance(task.history, ExtendedHistory))
    record_power(study, compute, task.power, powered, on_reanalysis=on_reanalysis)
    packings = {"wind_speed": SPEED} | ({"power_mw": power_packing(known)} if known else {})
    layout = Layout(len(units), count, HOURS, max_sites_per_chunk=1)
    drawn = draw_scenarios(
        compute,
        writer,
        layout,
        packings,
        task.seed,
        hourly_sites.drawer,
        fits,
        [task, shared, packings.get("power_mw")],
        partial(hourly_summaries.of_chunk, {name: packing.attrs for name, packing in packings.items()}),
    )

    years = np.unique([year for summary in summaries for year in summary.years])
    sizes = {"site": len(units), "year": len(years), "time": HOURS}
    histories = [
        (writer.declare(f"history_{name}", sizes, (1, len(years), HOURS), packing), packing)
        for name, packing in packings.items()
    ]
    past = compute.grid("Keeping the history", hourly_sites.write_history, fits, 1, [years], task, histories)
    hourly_summaries.keep(writer, past.tolist(), drawn.gathered)

    times = NOMINAL_YEAR - standard_offset(study.workspace.settings.zone)
    small = fleet.site_coordinates(units).assign_coords(time=times, scenario=np.arange(count), year=years)
    small = small.assign(stacked([summary.parameters for summary in summaries]))
    if known:
        small = small.merge(write_totals(compute, writer, drawn.arrays["power_mw"], small, ceilings, study.options.by))
    return small


def scenarios_hourly(
    workspace: Workspace,
    *,
    method: str = "persistent",
    follow: str | xr.Dataset | None = None,
    year: int | None = None,
    adjust_to_mast: bool = False,
    history: str | xr.Dataset | None = None,
    power: PowerChoice = "auto",
    curtailment: str | xr.Dataset | None = None,
    curtailment_factor: float = 1.0,
    n: int | None = None,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Draw synthetic years of 8,760 hours for each site.

    Parameters
    ----------
    workspace
        The workspace, with three years or more of hourly reanalysis.
    method
        "persistent", which ties days and sites together, or "paper".
    follow
        A monthly run, or its name. Each year takes the monthly mean winds and the inflows of the scenario with
        its number. The sites, `by` and `n` are by default that run's.
    year
        With `follow`: the calendar year of that run to follow; by default its first whole one.
    adjust_to_mast
        First match the history's daily means to the observed wind's, in mean and deviation, by day of the year.
    history
        An `extend` run, or its name, to fit on in place of the reanalysis.
    power
        Where power comes from: "auto", which is each site's latest `fit-power` run and else its curve; "curve";
        or a `fit-power` run.
    curtailment
        A `curtailment` run, or its name, whose cuts give `delivered_mw`. `power_mw` stays what is available.
    curtailment_factor
        Make every cut this many times as deep [0 to 10].
    n
        The number of years; by default the setting `scenarios.count`.
    seed
        The same seed gives the same numbers; by default the setting `scenarios.seed`.
    name
        The run's name. By default it is made from the inputs and settings.
    sites
        Only these sites, as a list or as "A,B".
    by
        Work by "site" or by "cluster".
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        `wind_speed` [m/s] and `power_mw` [MW] (site, scenario, time). Time is UTC, from local midnight of
        1 January; its year, 2001, is only a label. `submarket_power_mw` and `cluster_power_mw` are totals.
        `history_wind_speed` and `history_power_mw` (site, year, time) are the years that were fitted. Learnt
        power has residuals in the scenarios, and none in the history. With `follow`, `month` gives the months that
        were followed, and `flow_m3s` [m³/s] (post, scenario, month) their inflows. "paper" adds its fitted
        parameters, such as `gev_shape` and `daily_ar`, and the Kolmogorov-Smirnov distances `gev_ks` and `share_ks`.

    References
    ----------
    The hourly paper; see the bibliography.
    """
    chosen = methods.HOURLY.choose(method)
    with start(workspace, "hourly", RunOptions(name, sites, by, workers, scheduler)) as study:
        followed = Followed.of(study, follow, year)
        count, seed = study.draws(followed.count(n) if followed else n, seed)
        curtailing = Curtailing.of(study, curtailment, curtailment_factor)
        source = study.history(history)
        units = study.units(source.chosen, source.description)
        settings = {"n": count, "seed": seed, "adjust_to_mast": adjust_to_mast, "history": source.description}
        if followed:
            units = followed.among(study, units, source.description)
            settings |= followed.settings
            seed = study.attrs["stream_seed"] = followed.stream_seed(seed)
        study.note_sources(source, units)
        winds = power_sources.winds_of(source, study.register)
        if adjust_to_mast:
            winds |= {
                code: "wind adjusted to its mast" for code in study.snapshot.sites("observed_wind") if code in winds
            }
        study.attrs["winds"] = json.dumps({code: winds[code] for code in sorted(fleet.member_codes(units))})
        task = HourlyTask(
            method=chosen,
            history=source,
            snapshot=study.snapshot.only(*CURVE_TABLES, "observed_wind", "cleaning"),
            timezone=workspace.settings.timezone,
            adjust_to_mast=adjust_to_mast,
            power=power_sources.choose(workspace.runs, power, winds).of(units),
            seed=seed,
            monthly=followed.targets if followed else None,
        )
        if chosen.fleet_step is None and len(units) > 1:
            study.note("this method draws each site on its own, so totals vary too little")

        def build(compute: Compute, writer: RunWriter) -> xr.Dataset:
            small = _build(study, compute, writer, units, task, count)
            return small.merge(followed.carried(count)) if followed else small

        return study.run(
            curtailing.after(build, seed),
            method=chosen,
            settings=settings | curtailing.settings,
            inputs={
                **curtailing.inputs,
                "parent": followed.parent.identity if followed else None,
                "units": units,
                "places": fleet.places(units),
                "history": source.versions(units),
                "power": task.power.identity,
                "masts": task.mast_versions,
                "curves": study.snapshot.versions(*CURVE_TABLES),
            },
            cost_s=len(units) * (0.3 + count * (8e-4 if followed else 2.5e-4)),
        )
