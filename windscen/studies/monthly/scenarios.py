"""Synthetic months, jointly with hydro inflows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.clock import When, parse_month
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.inputs import fleet, power_sources
from windscen.inputs.fleet import Unit
from windscen.inputs.power_sources import PowerChoice, PowerSources
from windscen.inputs.runs import require_kind
from windscen.store.runs.run_store import RunWriter
from windscen.studies.curtailed import Curtailing
from windscen.studies.monthly.drawing import Drawing
from windscen.studies.monthly.ftm import latest_calibration
from windscen.studies.monthly.history import period_to_fit, read_inflows, without_gaps
from windscen.studies.monthly.method import Case, Tuning
from windscen.studies.monthly.scores import held_out_scores
from windscen.studies.monthly.transfers import transfers
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace


def _power(
    study: Study, wind: MonthlyWind, units: list[Unit], power: PowerChoice, ftm: str | xr.Dataset | None
) -> tuple[PowerSources, str | None]:
    """The learnt power to use, and the name of the `ftm` run for the sites that have none."""
    runs, word = study.workspace.runs, power if isinstance(power, str) else None
    if ftm is None:
        sources = power_sources.choose(runs, power, power_sources.winds_of(wind.history, study.register))
        return sources.of(units), latest_calibration(runs, study.options.by, learnt=word != power_sources.CURVE)
    if word not in (power_sources.AUTO, power_sources.CURVE):
        raise WindscenError("--ftm and --power each say where power comes from; give one of them")
    require_kind(runs.open(name := runs.name_of(ftm)), ["ftm"], "--ftm")
    return PowerSources(), name


def scenarios_monthly(
    workspace: Workspace,
    *,
    method: str = "par",
    months: int = 60,
    fit_from: When | None = None,
    fit_to: When | None = None,
    inflows: str | int | Sequence[int] | None = None,
    ftm: str | xr.Dataset | None = None,
    power: PowerChoice = "auto",
    history: str | xr.Dataset | None = None,
    factors: int | None = None,
    order: int = 1,
    iterations: int = 17_000,
    chains: int = 4,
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
    """Draw synthetic months of wind and power after the fitted period, jointly with hydro inflows.

    Parameters
    ----------
    workspace
        The workspace, with five years or more of monthly wind or hourly reanalysis.
    method
        "par", a periodic autoregression; "dfm", the Bayesian factor model; or "newave", NEWAVE's own.
    months
        How many months to draw [1 to 1,200].
    fit_from, fit_to
        The first and last month to fit, as "2020-12". By default, all that most sites and the inflows share.
    inflows
        The posts whose inflows to draw too, as a list or as "169,266".
    ftm
        The `ftm` run, or its name, that turns wind into power at every site.
    power
        Without `ftm`: "auto" takes each site's latest `fit-power` run, and else the latest `ftm` run. "curve" takes
        the latest `ftm` run that used no learnt power. Or give a `fit-power` run.
    history
        An `extend` run, or its name, to fit on in place of the reanalysis.
    factors
        For "dfm": the number of factors; by default five, or one fewer than the sites.
    order
        For "dfm": the order of the factors' autoregression [months].
    iterations
        For "dfm": the most Gibbs iterations in each chain. Shorter chains are tried first, and stand if they agree.
    chains
        For "dfm": the number of chains.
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
        `wind_speed` [m/s] and `power_mw` [average MW] (site, scenario, time), and `flow_m3s` [m³/s] (post,
        scenario, time). Time is the first day of each local month. `history_wind_speed` and `history_flow_m3s`
        are what was fitted. Months that were observed but not fitted are scored beside climatology, as `rmse`
        [m/s] and others (site, forecaster).

    References
    ----------
    The factor-model paper, for "dfm"; see the bibliography.
    """
    chosen = methods.MONTHLY.choose(method)
    require_range("--months", months, 1, 1200)
    tuning = Tuning(factors=factors, order=order, iterations=iterations, chains=chains)
    if inflows is not None and chosen.fit_inflows is None:
        able = [other for other in methods.MONTHLY.modules if methods.MONTHLY.choose(other).fit_inflows]
        raise WindscenError(f"the method {method} has no inflows; use --method {' or '.join(able)} with --inflows")
    first, last = fit_from and parse_month(fit_from, "--fit-from"), fit_to and parse_month(fit_to, "--fit-to")
    with start(workspace, "monthly", RunOptions(name, sites, by, workers, scheduler)) as study:
        count, seed = study.draws(n, seed)
        curtailing = Curtailing.of(study, curtailment, curtailment_factor)
        source, flows = MonthlyWind.of(study, study.history(history)), read_inflows(study, inflows)
        candidates = study.units(source.available, "monthly wind or reanalysis")
        sources, calibration = _power(study, source, candidates, power, ftm)

        def build(compute: Compute, writer: RunWriter) -> xr.Dataset:
            wind = source.by_unit(compute, candidates)
            period = period_to_fit(wind, flows, first, last)
            fitted = without_gaps(study, wind.reindex(period))
            if not (units := [unit for unit in candidates if unit.code in fitted]):
                raise study.nothing_left()
            ahead = pd.date_range(period[-1], periods=months + 1, freq="MS", unit="s")[1:]
            drawing = Drawing(compute, writer, ahead, count, seed)
            fit = chosen.fit_wind(Case(study, compute, fitted, tuning, seed))
            drawn = drawing.wind(fit, transfers(study, compute, units, wind, ahead, sources, calibration))
            small = fit.stored
            if (later := wind.reindex(ahead)[fitted.columns]).notna().any(axis=None):
                small = small.merge(held_out_scores(compute, drawn, fitted, later))
            small["history_wind_speed"] = (("site", "month"), fitted.to_numpy(np.float32).T, {"units": "m s-1"})
            past = pd.DataFrame() if flows is None else without_gaps(study, flows.reindex(period), "post {}")
            if chosen.fit_inflows and len(past.columns):
                drawing.inflows(chosen.fit_inflows(Case(study, compute, past, tuning, seed)))
                small["history_flow_m3s"] = (("post", "month"), past.to_numpy(np.float32).T, {"units": "m3 s-1"})
                small = small.assign_coords(post=past.columns.to_numpy())
            return small.merge(fleet.site_coordinates(units)).assign_coords(
                time=ahead, month=period, scenario=np.arange(count)
            )

        settings: dict[str, object] = {
            "n": count,
            "seed": seed,
            "months": months,
            "fit_from": first,
            "fit_to": last,
            "ftm": calibration,
        }
        settings["inflows"] = None if flows is None else list(flows.columns)
        if chosen.settings:
            settings |= chosen.settings(tuning)
        inputs = {
            "units": candidates,
            "power": sources.identity and [sources.identity, study.reanalysis().versions(candidates)],
            "wind": source.versions(candidates),
            "inflows": flows is not None and study.snapshot.versions("inflows"),
        }
        cost_s = len(candidates) * (0.01 + count * months * 1e-7)
        if chosen.fit_cost_s:
            cost_s += chosen.fit_cost_s(tuning)
        return study.run(
            curtailing.after(build, seed),
            method=chosen,
            settings=settings | curtailing.settings,
            inputs=inputs | curtailing.inputs,
            cost_s=cost_s,
        )
