"""Synthetic months, jointly with hydro inflows."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import When, parse_month
from windscen.compute.drawing import Layout, draw_scenarios
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_choice, require_range, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.inputs.months import monthly_capacity
from windscen.inputs.runs import require_kind
from windscen.methods import Method
from windscen.models.common.point_scores import FORECAST_SCORES, forecast_scores
from windscen.models.monthly import periodic
from windscen.models.monthly.transfer import Line
from windscen.store.runs.packing import FLOW, SPEED, power_packing
from windscen.store.runs.run_store import RunArray, RunWriter
from windscen.studies.monthly import monthly_models
from windscen.studies.monthly.ftm import latest_calibration, line_of
from windscen.studies.monthly.monthly_models import PeriodicSeries, Sampling, Series
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

METHODS = ("par", "dfm", "newave")
_MOST_MISSING = 0.1


def _inflows(study: Study, posts: str | int | Sequence[int] | None) -> pd.DataFrame | None:
    if posts is None:
        return None
    try:
        wanted = list(dict.fromkeys(map(int, str(posts).split(",") if isinstance(posts, str | int) else posts)))
    except ValueError:
        raise WindscenError(f"--inflows takes post numbers, as in 169,266; not {posts!r}") from None
    table = study.snapshot.read("inflows").pivot(index="time", columns="post", values="flow_m3s").astype(float)
    if absent := [post for post in wanted if post not in table]:
        held = (
            f"the posts are {some(table.columns, 12)}" if len(table) else "add them with `windscen ingest inflows FILE`"
        )
        raise WindscenError(f"there are no inflows for post {some(absent)}; {held}")
    return table[wanted].dropna(how="all")


def _period(
    wind: pd.DataFrame, flows: pd.DataFrame | None, first: pd.Timestamp | None, last: pd.Timestamp | None
) -> pd.DatetimeIndex:
    """By default, the months that most sites have, and the inflows too."""
    covered = wind.index[wind.notna().mean(axis=1) >= 0.5]
    covered = covered if flows is None else covered[(covered >= flows.index[0]) & (covered <= flows.index[-1])]
    if not len(covered):
        raise WindscenError(
            "there is no whole month that most sites share" + ("" if flows is None else " with the inflows")
        )
    if last is not None and last > covered[-1]:
        raise WindscenError(f"--fit-to is {last:%Y-%m} and the history ends in {covered[-1]:%Y-%m}")
    period = pd.date_range(max(first or covered[0], covered[0]), last or covered[-1], freq="MS", unit="s")
    if len(period) < 12 * periodic.MIN_YEARS:
        raise WindscenError(
            f"the period to fit has {len(period)} months, "
            f"and each month's spread needs at least {periodic.MIN_YEARS} years"
        )
    return period


def _without_gaps(study: Study, table: pd.DataFrame, label: str = "{}") -> pd.DataFrame:
    missing, usual = table.isna().mean(), table.groupby(table.index.month).transform("mean")
    sound = (missing <= _MOST_MISSING) & usual.notna().all()
    for name in table.columns[~sound]:
        study.left_out[label.format(name)] = (
            f"it lacks over {_MOST_MISSING:.0%} of the fitted months; narrow --fit-from and --fit-to"
        )
    for name in table.columns[sound & (missing > 0)]:
        study.note("missing months are filled with that month's mean", label.format(name))
    return table.fillna(usual).loc[:, sound]


def _transfer_functions(
    study: Study, name: str | None, units: list[Unit], months: pd.DatetimeIndex
) -> list[tuple[Line | None, np.ndarray]]:
    run = study.workspace.runs.open(name).drop_dims(["month", "sample"]).load() if name else None
    members = json.loads(run.attrs["members"]) if run else {}
    found: list[tuple[Line | None, np.ndarray]] = []
    for unit in units:
        capacity = monthly_capacity(unit.members, months).sum(0)
        if run is None or unit.code not in members:
            remedy = "run `windscen ftm` first" if run is None else f"{name} has none for it"
            study.note(f"no transfer function, so wind only; {remedy}", unit.code)
            found.append((None, capacity))
            continue
        if members[unit.code] != unit.codes:
            study.note(f"its farms are not those that {name} was fitted on", unit.code)
        site = run.sel(site=unit.code)
        found.append((line_of(site), np.nan_to_num(capacity, nan=float(site["capacity_mw"]))))
    return found


def _scenario_means(group: int, array: RunArray) -> np.ndarray:
    sums = [array.read((group, column, 0)).sum(1, dtype=float) for column in range(array.spec.grid[1])]
    return np.sum(sums, axis=0) / array.spec.shape[1]


def _scores(compute: Compute, array: RunArray, fitted: pd.DataFrame, later: pd.DataFrame) -> xr.Dataset:
    """How the scenarios' mean, and each month's historical mean, forecast the months that were held out."""
    means = np.concatenate(compute.map("Scoring", _scenario_means, range(array.spec.grid[0]), array))
    climatology = fitted.groupby(fitted.index.month).mean().loc[later.index.month].to_numpy().T
    scores = [
        [forecast_scores(own, seen) for own in pair]
        for *pair, seen in zip(means, climatology, later.to_numpy().T, strict=True)
    ]
    dataset = xr.Dataset(
        {name: (("site", "forecaster"), [[one[name] for one in pair] for pair in scores]) for name in FORECAST_SCORES}
    )
    observed = (("site", "time"), later.to_numpy(np.float32).T, {"units": "m s-1"})
    return dataset.assign(observed_wind_speed=observed).assign_coords(forecaster=["model", "climatology"])


def _periodic(table: pd.DataFrame, method: str, *, persistent: bool) -> list[Series]:
    lingering = periodic.LINGERING if method == "par" else 0.0
    return [PeriodicSeries(values, table.index[0].month - 1, persistent, lingering) for values in table.to_numpy().T]


def scenarios_monthly(
    workspace: Workspace,
    *,
    method: str = "par",
    months: int = 60,
    fit_from: When | None = None,
    fit_to: When | None = None,
    inflows: str | int | Sequence[int] | None = None,
    ftm: str | xr.Dataset | None = None,
    history: str | xr.Dataset | None = None,
    factors: int | None = None,
    order: int = 1,
    iterations: int = 17_000,
    chains: int = 4,
    n: int | None = None,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Draw `n` scenarios of the `months` after the fitted period, with the `inflows` of those posts if given.

    Power goes through the run `ftm`, by default the latest. `factors`, `order`, `iterations` and `chains`
    are for `dfm`. Months that were observed but not fitted are scored, beside climatology.
    """
    require_choice("method", method, METHODS)
    require_range("--months", months, 1, 1200)
    (sampling := Sampling(factors, order, iterations, chains)).check()
    if method == "dfm" and inflows is not None:
        raise WindscenError("the factor model has no inflows; use --method par or newave with --inflows")
    first, last = fit_from and parse_month(fit_from, "--fit-from"), fit_to and parse_month(fit_to, "--fit-to")
    with start(workspace, "monthly", RunOptions(name, sites, by, workers, scheduler)) as study:
        count, seed = study.draws(n, seed)
        source, flows = MonthlyWind.of(study, study.history(history)), _inflows(study, inflows)
        candidates = study.units(source.available, "monthly wind or reanalysis")
        calibration = latest_calibration(workspace.runs, by) if ftm is None else workspace.runs.name_of(ftm)
        if calibration:
            require_kind(workspace.runs.open(calibration), ["ftm"], "--ftm")

        def build(compute: Compute, writer: RunWriter) -> xr.Dataset:
            wind = source.by_unit(compute, candidates)
            period = _period(wind, flows, first, last)
            fitted = _without_gaps(study, wind.reindex(period))
            if not (units := [unit for unit in candidates if unit.code in fitted]):
                raise study.nothing_left()
            ahead = pd.date_range(period[-1], periods=months + 1, freq="MS", unit="s")[1:]
            series, shared, small = _periodic(fitted, method, persistent=method == "par"), None, xr.Dataset()
            if method == "dfm":
                series, shared, small = monthly_models.fit_factor_model(study, compute, fitted, sampling, seed)
            lines = _transfer_functions(study, calibration, units, ahead)
            ceilings = [float(capacity.max()) for line, capacity in lines if line]
            packings = {"wind_speed": SPEED} | ({"power_mw": power_packing(ceilings)} if ceilings else {})
            items = [(one, *line) for one, line in zip(series, lines, strict=True)]
            arrays = draw_scenarios(
                compute,
                writer,
                Layout(len(units), count, months),
                packings,
                seed,
                monthly_models.wind_drawer,
                items,
                [ahead, shared],
            )
            if (later := wind.reindex(ahead)[fitted.columns]).notna().any(axis=None):
                small = small.merge(_scores(compute, arrays["wind_speed"], fitted, later))
            small["history_wind_speed"] = (("site", "month"), fitted.to_numpy(np.float32).T, {"units": "m s-1"})
            if flows is not None and len((past := _without_gaps(study, flows.reindex(period), "post {}")).columns):
                layout, posts = (
                    Layout(past.shape[1], count, months, axis="post"),
                    _periodic(past, method, persistent=True),
                )
                draw_scenarios(
                    compute, writer, layout, {"flow_m3s": FLOW}, seed, monthly_models.flow_drawer, posts, [ahead]
                )
                small["history_flow_m3s"] = (("post", "month"), past.to_numpy(np.float32).T, {"units": "m3 s-1"})
                small = small.assign_coords(post=past.columns.to_numpy())
            return small.merge(fleet.site_coordinates(units)).assign_coords(
                time=ahead, month=period, scenario=np.arange(count)
            )

        settings = {"n": count, "seed": seed, "months": months, "fit_from": first, "fit_to": last, "ftm": calibration}
        settings |= {"inflows": None if flows is None else list(flows.columns)} | (
            vars(sampling) if method == "dfm" else {}
        )
        inputs = {
            "units": candidates,
            "wind": source.versions(candidates),
            "inflows": flows is not None and study.snapshot.versions("inflows"),
        }
        cost_s = len(candidates) * (0.01 + count * months * 1e-7) + (method == "dfm") * chains * iterations * 3e-4
        return study.run(
            build, method=Method(name=method, revision=1, about=""), settings=settings, inputs=inputs, cost_s=cost_s
        )
