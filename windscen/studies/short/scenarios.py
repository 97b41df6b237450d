"""Scenarios for the coming days."""

from collections.abc import Sequence
from contextlib import suppress

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from windscen import frames, methods
from windscen.clock import DAY, HOUR, ISO_UTC, When, to_local
from windscen.compute.drawing import Layout, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.inputs import ensembles, fleet, observations, power, track_record
from windscen.inputs.fleet import Unit
from windscen.settings import MAX_HORIZON_H
from windscen.store.backend.location import Location
from windscen.store.runs.current import CurrentRuns, Drawn, forecast_digest, issue_label
from windscen.store.runs.run_store import RunWriter
from windscen.studies.curtailed import Curtailing
from windscen.studies.short import sites as short_sites
from windscen.studies.short import variables
from windscen.studies.short.jobs import jobs_of
from windscen.studies.short.method import Horizon, Job, ShortMethod
from windscen.studies.short.sites import SiteSummary
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace


def scenarios_short(
    workspace: Workspace,
    *,
    issue: When | None = None,
    horizon: int | None = None,
    method: str = "auto",
    half_hourly: bool = False,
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
    """Draw wind and power scenarios for the coming days, from one forecast issue.

    Parameters
    ----------
    workspace
        The workspace, with at least one forecast.
    issue
        The forecast's issue, as a date or a time; the latest by default.
    horizon
        How far to draw from the issue [h, up to 240]; by default the setting `short.horizon_h`.
    method
        "auto" gives each site "boosted" or "calibrated", whichever erred less on its past forecasts, or
        "borrowed" if it has too few. Those names and "paper" use that one method for all.
    half_hourly
        Draw steps of 30 minutes, as DESSEM takes them.
    curtailment
        A `curtailment` run, or its name, whose cuts give `delivered_mw`. `power_mw` stays what is available.
    curtailment_factor
        Make every cut this many times as deep [0 to 10].
    n
        The number of scenarios; by default the setting `scenarios.count`.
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
        `wind_speed` [m/s] and `power_mw` [MW] (site, scenario, time), with time in UTC at the start of each step.
        `forecast_wind_speed` and `forecast_power_mw` (site, time): the combined forecast. `site_method` (site).
        With the paper's method, also `weibull_scale` [m/s], `weibull_shape` (site, time) and `aic` (site).

    References
    ----------
    The short-term paper; see the bibliography.
    """
    options = RunOptions(name, sites, by, workers, scheduler)
    run = draw_issue(
        workspace,
        issue,
        horizon,
        method,
        half_hourly,
        n,
        seed,
        options,
        curtailment=curtailment,
        curtailment_factor=curtailment_factor,
    )
    daily = workspace.settings.daily
    is_as_daily = (method, half_hourly, by) == (daily.method, daily.half_hourly, daily.by)
    if is_as_daily and all(own is None for own in (horizon, n, seed, name, sites, curtailment)):
        _make_current(workspace, run)
    return run


def _make_current(workspace: Workspace, run: xr.Dataset) -> None:
    """The run that the daily flow would draw stands for its issue, even if it was drawn before."""
    issue = pd.Timestamp(run.attrs["issue_time"]).tz_localize(None)
    with suppress(OSError, WindscenError), workspace.store.reading() as snapshot:  # the store may be read-only
        CurrentRuns(workspace.runs).record(issue, Drawn(forecast_digest(snapshot, issue), run=run.attrs["name"]))


def draw_issue(
    workspace: Workspace,
    issue: When | None,
    horizon_h: int | None,
    method_name: str,
    half_hourly: bool,
    n: int | None,
    seed: int | None,
    options: RunOptions,
    *,
    curtailment: str | xr.Dataset | None = None,
    curtailment_factor: float = 1.0,
) -> xr.Dataset:
    method, settings = methods.SHORT.choose(method_name), workspace.settings
    horizon_h = settings.short.horizon_h if horizon_h is None else horizon_h
    require_range("--horizon", horizon_h, 1, MAX_HORIZON_H)
    with start(workspace, "short", options) as study:
        count, seed = study.draws(n, seed)
        curtailing = Curtailing.of(study, curtailment, curtailment_factor)
        issued = ensembles.find_issue(study.snapshot, issue, settings)
        forecast, units, hours, digest = _forecast(study, issued, horizon_h)
        horizon = Horizon(issued, hours, half_hourly, study.reanalysis(), settings.short, settings.zone)
        observed = track_record.observed_units(study.snapshot, study.register, forecast, options.by)
        lenders = track_record.outside_lenders(units, observed) if method.learns else []
        issues, lessons = _track_record(study, [*units, *lenders], horizon) if method.learns else (None, [])
        local = to_local(horizon.times, settings.zone)
        curves = power.load_curves(study.snapshot, fleet.member_codes(units), (local[0], local[-1]))
        study.note_sources(horizon.reanalysis, units)
        study.attrs["issue_time"] = f"{issued:{ISO_UTC}}"
        if hours[-1] < issued + (horizon_h - 1) * HOUR:
            study.note(
                f"the forecast ends {(hours[-1] - issued) / HOUR:g} h after its issue, "
                f"short of the {horizon_h} h asked for"
            )

        def build(compute: Compute, writer: RunWriter) -> xr.Dataset:
            study.attrs["forecast_digest"] = forecast_digest(study.snapshot, issued)
            jobs = jobs_of(study.snapshot, units, curves, horizon)
            with writer.scratch() as scratch:
                kept, fits, summaries = _fit(study, compute, jobs, method, horizon, issues, observed, scratch)
                layout, packings = Layout(len(kept), count, len(horizon.times)), variables.packings(summaries)
                draw_scenarios(compute, writer, layout, packings, seed, short_sites.drawer, fits, [horizon])
            study.attrs["method"] = "+".join(sorted({summary.method for summary in summaries}))
            return variables.small(kept, summaries, horizon.times, local, count)

        return study.run(
            curtailing.after(build, seed),
            method=method,
            settings={"issue": issued, "horizon_h": horizon_h, "half_hourly": half_hourly, "n": count, "seed": seed}
            | curtailing.settings,
            inputs={
                **curtailing.inputs,
                "units": units,
                "places": None if issues is None else track_record.group_codes(units),
                "lenders": None if issues is None else lenders or None,
                "forecast": digest,
                "track_record": lessons,
                "curves": power.curve_versions(curves),
                "reanalysis": horizon.reanalysis.versions(units),
                "short_settings": vars(settings.short),
            },
            cost_s=len(units) * len(hours) * (3e-4 + count * 4e-8 + (0 if issues is None else len(issues) * 6e-6)),
            label=issue_label(issued),
        )


def _forecast(study: Study, issued: pd.Timestamp, horizon_h: int) -> tuple[set[str], list[Unit], pd.DatetimeIndex, str]:
    """The sites in an issue, then the run's units, its hours and the digest of its rows, which are too many to keep."""
    pieces = study.snapshot.scan("forecasts", start=issued, end=issued, columns=("site", "issue_time"))
    forecast = {site for piece in pieces for site in piece["site"].unique()}
    units = study.units(forecast, f"forecast issued at {issued:{ISO_UTC}}")
    rows = frames.stack(list(study.snapshot.scan("forecasts", fleet.member_codes(units), issued, issued)))
    return forecast, units, ensembles.forecast_hours(rows, issued, horizon_h), frames.digest(rows)


def _track_record(study: Study, units: list[Unit], horizon: Horizon) -> tuple[pd.DatetimeIndex | None, list[str]]:
    """The issues to learn from, ending with this one, and what identifies that data. Later data are no part of it."""
    snapshot, codes = study.snapshot, fleet.member_codes(units)
    first = horizon.issue - horizon.settings.training_days * DAY
    if not (
        snapshot.parts("observed_power", start=first, end=horizon.issue)
        or snapshot.parts("observed_wind", start=first, end=horizon.issue)
    ):
        return None, []
    before = horizon.issue - HOUR / 3600
    # A conjunto's restrictions decide which of its plants' hours are learnt from.
    conjuntos = {mate for mates in observations.conjunto_mates(snapshot, codes).values() for mate in mates}
    return snapshot.issues(first, horizon.issue), [
        snapshot.content_digest("forecasts", codes, first, horizon.issue),
        snapshot.content_digest("observed_power", codes | conjuntos, first, before),
        snapshot.content_digest("observed_wind", codes, first, before),
        *snapshot.versions("cleaning"),
    ]


def _fit(
    study: Study,
    compute: Compute,
    jobs: dict[str, Job],
    method: ShortMethod,
    horizon: Horizon,
    issues: pd.DatetimeIndex | None,
    observed: list[Unit],
    scratch: Location,
) -> tuple[list[Unit], da.Array, list[SiteSummary]]:
    units = [job.unit for job in jobs.values()]
    groups = [[unit] for unit in units] if issues is None else track_record.groups(units)
    grouped = [[jobs[unit.code] for unit in group] for group in groups]
    snapshot = study.snapshot.only(*track_record.TABLES)
    fits = compute.keep_grouped(
        "Fitting", short_sites.fit_group, grouped, method, horizon, snapshot, issues, observed, scratch
    )
    place = {unit.code: at for at, unit in enumerate(unit for group in groups for unit in group)}
    kept, fits, summaries = study.sift(compute, units, fits.blocks[[place[unit.code] for unit in units]])
    for unit, summary in zip(kept, summaries, strict=True):
        if np.isnan(
            np.fmax(summary.stored["forecast_wind_speed"].values, summary.stored["forecast_power_mw"].values)
        ).any():
            study.note("the forecast does not cover every hour of the run; those hours are empty", unit.code)
        if summary.calibrated_on == ("power_mw",) and summary.has_wind:
            study.note("its power is calibrated; its wind has borrowed bands, for lack of observed wind", unit.code)
        for text in jobs[unit.code].curve_notes if not summary.draws_power else ():
            study.note(text, unit.code)
    return kept, fits, summaries
