"""Scenarios for the coming days."""

from typing import Any, Unpack

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from windscen import frames
from windscen.clock import DAY, HOUR, ISO_UTC, When, to_local
from windscen.compute.drawing import Layout, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.errors import require_choice, require_range
from windscen.inputs import ensembles, fleet, observations, power, track_record
from windscen.inputs.fleet import Unit
from windscen.settings import MAX_HORIZON_H
from windscen.store.runs.packing import SPEED, Packing, power_packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies.short import sites as short_sites
from windscen.studies.short.sites import Job, Plan
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

METHODS = ("auto", "paper", "calibrated")
_UNITS = {
    "forecast_wind_speed": "m s-1",
    "forecast_power_mw": "MW",
    "weibull_scale": "m s-1",
    "weibull_shape": "1",
    "member_wind_speed": "m s-1",
    "member_power_mw": "MW",
}


def issue_label(issue: pd.Timestamp) -> str:
    return f"{issue:%Y%m%dT%H%MZ}"


def scenarios_short(
    workspace: Workspace,
    *,
    issue: When | None = None,
    horizon: int | None = None,
    method: str = "auto",
    half_hourly: bool = False,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> xr.Dataset:
    """Draw `n` wind and power scenarios per site from one forecast issue, the latest by default.

    `horizon` is in hours from the issue. `auto` calibrates each site that has enough past forecasts and
    observations, and takes the paper's method for the others. Gives `wind_speed` (m/s) and `power_mw` by
    site, scenario and time (UTC, start of the interval).
    """
    require_choice("method", method, METHODS)
    settings = workspace.settings
    horizon = settings.short.horizon_h if horizon is None else horizon
    require_range("--horizon", horizon, 1, MAX_HORIZON_H)
    with start(workspace, "short", options) as study:
        count, seed = study.draws(n, seed)
        issued = ensembles.find_issue(study.snapshot, issue, settings)
        rows = study.snapshot.read("forecasts", start=issued, end=issued)
        units = study.units(set(rows["site"].unique()), f"forecast issued at {issued:{ISO_UTC}}")
        rows = rows[rows["site"].isin(fleet.member_codes(units))]
        hours = ensembles.forecast_hours(rows, issued, horizon)
        plan = Plan(method, issued, hours, half_hourly, study.reanalysis(), settings.short, settings.zone)
        issues, lessons = _track_record(study, units, plan)
        local = to_local(plan.times, settings.zone)
        curves = power.load_curves(study.snapshot, fleet.member_codes(units), (local[0], local[-1]))
        study.note_sources(plan.reanalysis, units)
        study.attrs["issue_time"] = f"{issued:{ISO_UTC}}"
        if hours[-1] < issued + (horizon - 1) * HOUR:
            study.note(
                f"the forecast ends {(hours[-1] - issued) / HOUR:g} h after its issue, "
                f"short of the {horizon} h asked for"
            )

        def build(compute: Compute, writer: RunWriter) -> xr.Dataset:
            kept, fits, summaries = _fit(study, compute, _jobs(units, rows, curves, plan), plan, issues)
            layout = Layout(len(kept), count, len(plan.times))
            draw_scenarios(compute, writer, layout, _packings(summaries), seed, short_sites.drawer, fits, [plan])
            study.attrs["method"] = "+".join(sorted({summary["site_method"] for summary in summaries}))
            return _small_variables(kept, summaries, plan.times, local, count)

        return study.run(
            build,
            method=method if issues is not None or method == "calibrated" else "paper",
            settings={"issue": issued, "horizon_h": horizon, "half_hourly": half_hourly, "n": count, "seed": seed},
            inputs=[
                units,
                frames.digest(rows),
                lessons,
                power.curve_versions(curves),
                plan.reanalysis.versions(units),
                vars(settings.short),
            ],
            cost_s=len(units) * len(hours) * (3e-4 + count * 4e-8 + (0 if issues is None else len(issues) * 6e-6)),
            label=issue_label(issued),
        )


def _track_record(study: Study, units: list[Unit], plan: Plan) -> tuple[pd.DatetimeIndex | None, list[str]]:
    """The issues to learn from, ending with this one, and what identifies that data. Later data are no part of it."""
    snapshot, codes = study.snapshot, fleet.member_codes(units)
    first = plan.issue - plan.settings.training_days * DAY
    if plan.method == "paper" or not (
        snapshot.parts("observed_power", start=first, end=plan.issue)
        or snapshot.parts("observed_wind", start=first, end=plan.issue)
    ):
        return None, []
    before = plan.issue - HOUR / 3600
    # A conjunto's restrictions decide which of its plants' hours are learnt from.
    conjuntos = {mate for mates in observations.conjunto_mates(snapshot, codes).values() for mate in mates}
    return snapshot.issues(first, plan.issue), [
        snapshot.content_digest("forecasts", codes, first, plan.issue),
        snapshot.content_digest("observed_power", codes | conjuntos, first, before),
        snapshot.content_digest("observed_wind", codes, first, before),
        *snapshot.versions("cleaning"),
    ]


def _fit(
    study: Study, compute: Compute, jobs: dict[str, Job], plan: Plan, issues: pd.DatetimeIndex | None
) -> tuple[list[Unit], da.Array, list[dict[str, Any]]]:
    units = [job.unit for job in jobs.values()]
    groups = [[unit] for unit in units] if issues is None else track_record.groups(units)
    grouped = [[jobs[unit.code] for unit in group] for group in groups]
    fits = compute.keep_grouped(
        "Fitting", short_sites.fit_group, grouped, plan, study.snapshot.only(*track_record.TABLES), issues
    )
    place = {unit.code: at for at, unit in enumerate(unit for group in groups for unit in group)}
    kept, fits, summaries = study.sift(compute, units, fits.blocks[[place[unit.code] for unit in units]])
    for unit, summary in zip(kept, summaries, strict=True):
        if np.isnan(np.fmax(summary["forecast_wind_speed"], summary["forecast_power_mw"])).any():
            study.note("the forecast does not cover every hour of the run; those hours are empty", unit.code)
        if summary["calibrated_on"] == "power_mw" and summary["has_wind"]:
            study.note("its power is calibrated; its wind is not, for lack of observed wind", unit.code)
        for text in jobs[unit.code].curve_notes if "power_mw" not in summary["calibrated_on"] else ():
            study.note(text, unit.code)
    return kept, fits, summaries


def _jobs(units: list[Unit], rows: pd.DataFrame, curves: dict[str, power.SiteCurves], plan: Plan) -> dict[str, Job]:
    sites = {site.code: site for unit in units for site in unit.members}
    by_site = {
        code: ensembles.site_ensemble(own, sites[code], plan.hours, plan.reanalysis.shear_exponent)
        for code, own in power.rows_by_site(rows)
        if code in sites
    }
    local, jobs = to_local(plan.times, plan.zone), {}
    for unit in units:
        means = ensembles.mean_speeds({code: by_site[code] for code in unit.codes})
        curve, notes = power.unit_curve(unit, curves, local, means, any_year=False)
        jobs[unit.code] = Job(unit, ensembles.unit_ensemble(unit, by_site), curve, tuple(notes))
    return jobs


def _packings(summaries: list[dict[str, Any]]) -> dict[str, Packing]:
    ceilings = [summary["ceiling"] for summary in summaries if summary["ceiling"] is not None]
    wind = {"wind_speed": SPEED} if any(summary["has_wind"] for summary in summaries) else {}
    return wind | ({"power_mw": power_packing(ceilings)} if ceilings else {})


def _small_variables(
    units: list[Unit], summaries: list[dict[str, Any]], times: pd.DatetimeIndex, local: pd.DatetimeIndex, count: int
) -> xr.Dataset:
    members = sorted({member for summary in summaries for member in summary["member_wind_speed"]})
    dataset = fleet.site_coordinates(units, [unit.capacity_at(local).max() for unit in units])
    dataset = dataset.assign_coords(time=times, scenario=np.arange(count), member=members)
    empty = np.full(len(times), np.nan)
    for name, unit in _UNITS.items():
        if name.startswith("member"):
            values = [[summary[name].get(member, empty) for member in members] for summary in summaries]
            dataset[name] = (("site", "member", "time"), np.array(values, np.float32), {"units": unit})
        elif any(name in summary for summary in summaries):
            values = [summary.get(name, empty) for summary in summaries]
            dataset[name] = (("site", "time"), np.array(values, np.float32), {"units": unit})
    if "weibull_scale" in dataset:
        dataset["aic"] = ("site", [summary.get("aic", np.nan) for summary in summaries])
    labels = ("site_method", "method_reason", "calibrated_on")
    return dataset.assign_coords({name: ("site", [summary[name] for summary in summaries]) for name in labels})
