"""Each site's available power, learnt from its reanalysis and its metered generation."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from windscen import methods
from windscen.clock import ISO_UTC, When, parse_instant
from windscen.compute.sharding import Compute
from windscen.errors import CannotFit, WindscenError
from windscen.inputs import fleet, learnt_power, meters
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.power import CURVE_TABLES
from windscen.inputs.runs import next_in_sequence
from windscen.store.runs.run_store import RunWriter
from windscen.studies.fitting import Failed, attempt
from windscen.studies.power import by_hours, by_months, by_neighbours, stored_form
from windscen.studies.power.site_record import Learnt, PowerTask, SiteWeather
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

LARGE_CHANGE = "large change"
_RESIDUAL_LENDERS = 3  # nearest hourly meters that are fitted for a monthly site, in case some fail
_SECONDS_PER_SITE = 1.0


def _learn_from_meter(site: Site, task: PowerTask) -> tuple[Learnt, list[str]]:
    record = SiteWeather.load(site, task)
    hourly = meters.hourly_meter(task.snapshot, site.code, record.first_hour, len(record.weather.speed))
    monthly = meters.monthly_meter(task.snapshot, site.code)
    if hourly is not None:
        try:
            return by_hours.learn(record, hourly, task)
        except by_hours.TooFewHours:
            if task.method.hours_only or monthly.empty:
                raise
    if task.method.hours_only:
        raise CannotFit(f"its generation is monthly, and --method {task.method.name} needs it by hour or half hour")
    return by_months.learn(record, monthly, task)


def _lenders(sites: list[Site], metered: dict[str, Site], hourly: set[str]) -> list[Site]:
    """Metered sites that were not asked for, but are fitted because one that was borrows from them."""
    wanted: dict[str, Site] = {}
    for site in (site for site in sites if site.code not in hourly):
        if site.code in metered:
            near = by_neighbours.nearest(site, (metered[code] for code in metered if code in hourly))
            near = near[:_RESIDUAL_LENDERS]
        else:
            near = by_neighbours.nearest(site, metered.values())
        wanted |= {other.code: other for other in near}
    return [wanted[code] for code in sorted(set(wanted) - {site.code for site in sites})]


def _learn_metered(study: Study, compute: Compute, sites: list[Site], task: PowerTask) -> dict[str, Learnt]:
    learnt = {}
    for site, outcome in zip(sites, compute.map("Fitting", attempt, sites, _learn_from_meter, task), strict=True):
        if isinstance(outcome, Failed):
            study.left_out[site.code] = outcome.reason
            continue
        learnt[site.code], notes = outcome
        for text in notes:
            study.note(text, site.code)
    return learnt


def _with_residuals(study: Study, site: Site, fitted: list[Site], learnt: dict[str, Learnt]) -> Learnt:
    own = learnt[site.code]
    if own.scatter is not None:
        return own
    if near := by_neighbours.nearest(site, (other for other in fitted if learnt[other.code].scatter)):
        study.note("it has no hourly generation, so its residuals are those of the nearest site that has", site.code)
        lent = learnt[near[0].code].scatter
        return replace(own, scatter=lent, best_scatter=lent, lenders=own.lenders or (near[0].code,))
    study.note("neither it nor a neighbour has hourly generation, so its hours are as smooth as reanalysis", site.code)
    return own


def _borrow(
    study: Study, compute: Compute, sites: list[Site], fitted: list[Site], learnt: dict[str, Learnt], task: PowerTask
) -> dict[str, Learnt]:
    loans = []
    for site in sites:
        if isinstance(loan := attempt(site, by_neighbours.arrange, fitted, learnt), Failed):
            study.left_out[site.code] = loan.reason
        else:
            loans.append(loan)
    borrowed = {}
    for loan, outcome in zip(loans, compute.map("Borrowing", attempt, loans, by_neighbours.learn, task), strict=True):
        if isinstance(outcome, Failed):
            study.left_out[loan.site.code] = outcome.reason
            continue
        borrowed[loan.site.code] = outcome
        study.note("no generation, so its power is borrowed from metered neighbours, and less sure", loan.site.code)
    return borrowed


def _with_change(study: Study, dataset: xr.Dataset) -> xr.Dataset:
    """Each site's long-run capacity factor beside that of its last `fit-power` run."""
    codes, limit = dataset["site"].to_numpy().tolist(), study.workspace.settings.recalibrate.change_limit
    earlier = learnt_power.latest_learnt(study.workspace.runs, codes)
    previous = np.array([earlier[code].mean_capacity_factor if code in earlier else np.nan for code in codes])
    change = dataset["mean_capacity_factor"].to_numpy() - previous
    for code in np.array(codes)[abs(change) > limit]:
        moved = f"its mean power moved by more than {100 * limit:g}% of capacity since {earlier[code].run}"
        study.note(f"{LARGE_CHANGE}: {moved}", str(code))
    return dataset.assign(change=("site", change))


def _build(
    study: Study, compute: Compute, writer: RunWriter, sites: list[Site], metered: list[Site], task: PowerTask
) -> xr.Dataset:
    learnt = _learn_metered(study, compute, metered, task)
    fitted, asked = [site for site in metered if site.code in learnt], {site.code for site in sites}
    study.forget({site.code for site in metered} - asked)
    learnt |= _borrow(study, compute, [site for site in sites if site not in metered], fitted, learnt, task)
    if not (kept := [site for site in sites if site.code in learnt]):
        raise study.nothing_left()
    results = [_with_residuals(study, site, fitted, learnt) for site in kept]
    dataset = _with_change(study, stored_form.write(compute, writer, kept, results, task))
    facts = {
        site.code: {
            "basis": own.basis,
            "wind": learnt_power.wind_label(task.history.chosen[site.code].source, site),
            "capacity_mw": float(own.capacity_mw),
            "mean_capacity_factor": own.mean_capacity_factor,
            "uncertainty": own.uncertainty,
            "smoothing": own.scatter.smoothing if own.scatter else np.nan,
        }
        for site, own in zip(kept, results, strict=True)
    }
    study.attrs |= {
        "learnt": json.dumps(facts, ensure_ascii=False),
        "first_time": f"{dataset.indexes['time'][0]:{ISO_UTC}}",
        "sequence": next_in_sequence(study.workspace.runs, learnt_power.KIND),
    }
    return dataset


def fit_power(
    workspace: Workspace,
    *,
    method: str = "auto",
    test_from: When | None = None,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Learn each site's available power from its reanalysis and its metered generation.

    Hours under a limit count as lower bounds. Outages, commissioning and stuck meters are left out. A site with
    monthly generation has a curve scaled to it, and one with no generation borrows from metered neighbours.

    Parameters
    ----------
    workspace
        The workspace, with hourly reanalysis, and generation for at least one site.
    method
        "auto", or "logistic" for ONS's curve by month and half hour.
    test_from
        Leave the generation from this date on out of the fit, and score on it.
    seed
        Of the residuals; by default the setting `scenarios.seed`.
    name
        The run's name. By default it is made from the inputs and settings.
    sites
        Only these sites, as a list or as "A,B".
    by
        With "cluster", `sites` may name clusters. Either way, each farm is fitted on its own.
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        `capacity_factor` (site, time): the best estimate over the whole reanalysis, per unit of the capacity in
        service [0 to 1]. `capacity_factor_with_residuals`: the same with a real farm's variability.
        `mean_capacity_factor` (site), and its `uncertainty`, a standard deviation as a share of it.
        `energy_error`, `hourly_rmse`, `monthly_rmse`, `deviation_ratio` and `ramp_ratio` (site, estimate): against
        the meter, beside the best single curve and the site's own; out of sample where `tested` (site) is 1.

    References
    ----------
    For "logistic", equation 12 of the short-term paper; see the bibliography.
    """
    chosen, zone = methods.POWER.choose(method), workspace.settings.zone
    held_out = None if test_from is None else parse_instant(test_from, zone, "--test-from")
    with start(workspace, learnt_power.KIND, RunOptions(name, sites, by, workers, scheduler)) as study:
        _, seed = study.draws(1, seed)
        history, with_meter = study.reanalysis(), meters.metered_sites(study.snapshot)
        if not with_meter:
            raise WindscenError("the store has no generation; add some with `windscen ingest observations FILE`")
        usable = set(history.chosen) & with_meter if chosen.hours_only else set(history.chosen)
        units = study.units(usable, "generation with hourly reanalysis" if chosen.hours_only else "hourly reanalysis")
        asked = [site for unit in units for site in unit.members]
        candidates = {code: study.register.get(code, Site(code)) for code in sorted(with_meter & set(history.chosen))}
        metered = [site for site in asked if site.code in candidates]
        if not chosen.hours_only:
            metered += _lenders(asked, candidates, set(study.snapshot.sites("observed_power")))
        study.note_sources(history, units)
        tables = (*meters.METER_TABLES, *CURVE_TABLES)
        task = PowerTask(chosen, history, study.snapshot.only(*tables), zone, held_out, seed)
        everyone = [Unit(site.code, (site,)) for site in (*asked, *metered)]
        return study.run(
            lambda compute, writer: _build(study, compute, writer, asked, metered, task),
            method=chosen,
            settings={"test_from": held_out, "seed": seed},
            inputs={
                "units": everyone,
                "places": [place[:2] for place in fleet.places(everyone)],
                "reanalysis": history.versions(everyone),
                "tables": study.snapshot.versions(*tables),
            },
            cost_s=_SECONDS_PER_SITE * len(metered),
        )
