"""Replaying past issues with only what was known at each, and scoring the scenarios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windscen import frames, methods
from windscen.clock import DAY, HOUR_S, ISO_UTC, When, is_plain_date, parse_instant, parse_moment
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_choice, require_range
from windscen.inputs import fleet, track_record
from windscen.inputs.power import CURVE_TABLES
from windscen.models.common import streams
from windscen.models.short import verification
from windscen.settings import MAX_HORIZON_H
from windscen.store.runs.packing import SPEED, power_packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies.short import backtest_issues
from windscen.studies.short.backtest_issues import FORECASTERS, Batch, Replay
from windscen.studies.short.method import Horizon
from windscen.studies.study import RunOptions, Study
from windscen.studies.study import start as start_study
from windscen.workspace import Workspace

VARIABLES = {"power": ("power_mw", "observed_power"), "wind": ("wind_speed", "observed_wind")}
PROPER_SCORES = ("crps", "energy", "variogram")
_VALUES_PER_CHUNK = 2_000_000
_REFIT_EVERY = 32  # issues: a month of daily ones, with many divisors for the chunks
_MOST_BETWEEN_REFITS = 128  # a batch holds the fleet's totals for all its issues
_SECONDS_PER_SITE_AND_ISSUE = 0.03


def _issues(study: Study, first: When, last: When) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Every issue that training may need, and those to replay. Plain dates are whole UTC days, as issues are named."""
    zone = study.workspace.settings.zone
    begin, end = (
        parse_moment(value, flag) if is_plain_date(value) else parse_instant(value, zone, flag)
        for value, flag in ((first, "--from"), (last, "--to"))
    )
    if is_plain_date(last):
        end += DAY - pd.Timedelta(seconds=1)
    known = study.snapshot.issues(begin - study.workspace.settings.short.training_days * DAY, end)
    if not len(chosen := known[known >= begin]):
        span = study.snapshot.span("forecasts")
        held = (
            f"the stored ones run from {span[0]:{ISO_UTC}} to {span[1]:{ISO_UTC}}"
            if span
            else "the store has no forecasts"
        )
        raise WindscenError(f"no forecast was issued from {first} to {last}; {held}")
    return known, chosen


def _leads(study: Study, codes: set[str], issues: pd.DatetimeIndex, horizon: int) -> slice:
    parts = study.snapshot.scan("forecasts", codes, issues[0], issues[-1], columns=("issue_time", "time"))
    ends = [
        (leads.min(), leads.max())
        for rows in parts
        if len(leads := frames.raw(rows["time"]) // HOUR_S - frames.raw(rows["issue_time"]) // HOUR_S)
    ]
    first, last = (max(0, min(end[0] for end in ends)), min(horizon, max(end[1] for end in ends))) if ends else (1, 0)
    if first > last:
        raise WindscenError(f"these sites have no forecasts within {horizon} h of those issues")
    return slice(int(first), int(last) + 1)


def _tables(batches: list[Batch], replay: Replay, issues: pd.DatetimeIndex) -> xr.Dataset:
    sites: dict[str | None, int] = {unit.code: row for row, unit in enumerate(replay.units)}
    shape, leads = (len(FORECASTERS), len(sites) + 1, len(issues)), replay.leads.stop - replay.leads.start
    scores = {name: np.full((*shape, leads), np.nan, np.float32) for name in ("crps", "covered", "rank")}
    scores |= {name: np.full(shape, np.nan, np.float32) for name in ("energy", "variogram")}
    observed = np.full((len(sites), len(issues), leads), np.nan, np.float32)
    calibrated = np.zeros((len(sites), len(issues)), np.int8)
    chosen = np.full(calibrated.shape, "", object)
    column = {issue: place for place, issue in enumerate(issues)}
    for batch in batches:
        for (code, issue, forecaster), own in batch.scores.items():
            for name, values in own.items():
                scores[name][FORECASTERS.index(forecaster), sites.get(code, -1), column[issue]] = values
        for (code, issue), values in batch.observed.items():
            observed[sites[code], column[issue]] = values
            calibrated[sites[code], column[issue]] = (code, issue) in batch.calibrated
            chosen[sites[code], column[issue]] = batch.chosen.get((code, issue), "")
    dims = ("forecaster", "site", "issue_time", "lead")
    dataset = xr.Dataset({f"observed_{replay.variable}": (dims[1:], observed), "calibrated": (dims[1:3], calibrated)})
    dataset["issue_method"] = (dims[1:3], chosen.astype(str))
    for name, values in scores.items():
        dataset[name] = (dims[: values.ndim], values[:, :-1])
        dataset[f"fleet_{name}"] = ((dims[0], *dims[2 : values.ndim]), values[:, -1])
    return dataset


def _summary(scores: xr.Dataset, seed: int) -> xr.Dataset:
    """Means, and the scenarios' score over each forecaster's with its interval, for the sites and the fleet."""
    rng, scopes = streams.generator(seed, "bootstrap"), ("", "fleet_")
    by_issue = [
        [scores[scope + name].transpose("forecaster", "issue_time", ...).to_numpy() for name in PROPER_SCORES]
        for scope in scopes
    ]
    ratios = np.array(
        [[[verification.ratio_interval(own[0], theirs, rng) for theirs in own] for own in scope] for scope in by_issue]
    )
    dims = ("scope", "score", "forecaster")

    def mean(name: str) -> np.ndarray:
        return scores[name].mean([dim for dim in scores[name].dims if dim != "forecaster"]).to_numpy()

    return xr.Dataset(
        {name: (dims, ratios[..., part]) for part, name in enumerate(("ratio", "ratio_low", "ratio_high"))}
        | {"mean_score": (dims, [[mean(scope + name) for name in PROPER_SCORES] for scope in scopes])}
        | {"coverage": (("scope", "forecaster"), [mean(f"{scope}covered") for scope in scopes])},
        {"scope": ["sites", "fleet"], "score": list(PROPER_SCORES), "forecaster": list(FORECASTERS)},
    )


def _build(
    study: Study, compute: Compute, writer: RunWriter, replay: Replay, issues: pd.DatetimeIndex, per_task: int
) -> xr.Dataset:
    leads = np.arange(replay.leads.start, replay.leads.stop)
    fitting = _VALUES_PER_CHUNK // (replay.count * len(leads))
    size = max((size for size in range(1, min(per_task, fitting) + 1) if per_task % size == 0), default=1)
    # Without a stated capacity, steps of 0.001 MW and room for any farm.
    ceilings = [ceiling for unit in replay.units for ceiling in ([unit.peak_mw] if unit.peak_mw > 0 else [2, 1e5])]
    packing = power_packing(ceilings) if replay.variable == "power_mw" else SPEED
    sizes = {"site": len(replay.units), "issue_time": len(issues), "scenario": replay.count, "lead": len(leads)}
    array = writer.declare(replay.variable, sizes, (1, min(size, len(issues)), replay.count, len(leads)), packing)
    columns = [(first, issues[first : first + per_task]) for first in range(0, len(issues), per_task)]
    batches = list(compute.grid("Replaying", backtest_issues.run_batch, [None], 1, columns, replay, array, packing)[0])
    failures = {code: reason for batch in batches for code, reason in batch.failures.items()}
    if not any(batch.scores for batch in batches):
        study.left_out |= failures or {unit.code: "no forecast in those issues" for unit in replay.units}
        raise study.nothing_left()
    for code, reason in {code: reason for batch in batches for code, reason in batch.fallbacks.items()}.items():
        study.note(f"some issues could not be calibrated, and borrow their bands; at the last of them, {reason}", code)
    for code, reason in failures.items():
        study.note(f"some issues could not be drawn, and are empty; at the last of them, {reason}", code)
    for code in sorted({code for batch in batches for code in batch.learnt_curves}):
        study.note("no power curve, so the paper's method and the raw forecast use one learnt from the past", code)
    scores = _tables(batches, replay, issues)
    if scores["crps"][0].isnull().all():
        study.note("nothing has been observed in these issues' hours, so there are no scores")
    study.attrs["method"] = "+".join(sorted({name for batch in batches for name in batch.chosen.values()}))
    dataset = scores.merge(_summary(scores, replay.seed)).merge(fleet.site_coordinates(replay.units))
    return dataset.assign_coords(
        issue_time=issues,
        lead=("lead", leads, {"long_name": "hours after the issue"}),
        scenario=np.arange(replay.count),
    )


def backtest(
    workspace: Workspace,
    *,
    start: When,
    end: When,
    horizon: int | None = None,
    method: str = "auto",
    variable: str | None = None,
    refit_every: int = _REFIT_EVERY,
    n: int | None = None,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Draw short-term scenarios for past issues, with only what was known at each, and score them.

    The yardsticks are the paper's method, the raw forecast, analogs and climatology.

    Parameters
    ----------
    workspace
        The workspace, with past forecasts and the observations that followed them.
    start
        The first issue, as a date (a whole UTC day) or a time.
    end
        The last issue.
    horizon
        How far to draw from each issue [h, up to 240]; by default the setting `short.horizon_h`.
    method
        The method under test, as in `scenarios_short`.
    variable
        "power" or "wind"; by default power, if any is observed.
    refit_every
        Models are fitted at the first issue, then at least once in this many [issues], and sooner on a short record.
        With 1, every issue is drawn exactly as `scenarios_short` would draw it, which takes far longer.
    n
        The number of scenarios for each issue; by default the setting `scenarios.count`.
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
        `power_mw` [MW] or `wind_speed` [m/s] (site, issue_time, scenario, lead), and what was observed.
        `crps`, `covered` (by the 90% band), `rank`, `energy` and `variogram` for each forecaster, also as `fleet_*`.
        `issue_method` (site, issue_time): the method that drew each issue.
        `mean_score`, `coverage`, and `ratio`: the scenarios' score over each forecaster's, with its interval.

    References
    ----------
    The short-term paper, and the scores' sources; see the bibliography.
    """
    tested = methods.SHORT.choose(method)
    settings = workspace.settings
    require_range("--horizon", horizon := settings.short.horizon_h if horizon is None else horizon, 1, MAX_HORIZON_H)
    require_range("--refit-every", refit_every, 1, _MOST_BETWEEN_REFITS)
    with start_study(workspace, "backtest", RunOptions(name, sites, by, workers, scheduler)) as study:
        count, seed = study.draws(n, seed)
        known, issues = _issues(study, start, end)
        forecast, snapshot = set(study.snapshot.sites("forecasts")), study.snapshot
        variable = variable or ("power" if forecast & set(snapshot.sites("observed_power")) else "wind")
        require_choice("--variable", variable, VARIABLES)
        stored_name, table = VARIABLES[variable]
        units = study.units(forecast & set(snapshot.sites(table)), f"forecasts together with observed {variable}")
        first = Horizon(issues[0], issues[:1], False, study.reanalysis(), settings.short, settings.zone)
        tables = (*track_record.TABLES, *CURVE_TABLES)
        replay = Replay(
            method=tested,
            horizon=first,
            snapshot=snapshot.only(*tables),
            units=units,
            observed_units=track_record.observed_units(snapshot, study.register, forecast, by),
            all_issues=known,
            leads=_leads(study, fleet.member_codes(units), issues, horizon),
            variable=stored_name,
            count=count,
            seed=seed,
        )
        return study.run(
            lambda compute, writer: _build(study, compute, writer, replay, issues, refit_every),
            method=tested,
            settings={
                "from": issues[0],
                "to": issues[-1],
                "horizon_h": horizon,
                "variable": variable,
                "refit_every": refit_every,
                "n": count,
                "seed": seed,
            },
            inputs={
                "units": units,
                "places": track_record.group_codes(units),
                "lenders": track_record.outside_lenders(units, replay.observed_units) or None,
                "tables": snapshot.versions(*tables),
                "reanalysis": first.reanalysis.versions(units),
                "short_settings": vars(settings.short),
            },
            cost_s=len(units) * len(issues) * _SECONDS_PER_SITE_AND_ISSUE,
        )
