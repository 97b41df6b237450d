"""P50 to P99, and the physical guarantee."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.inputs import power_sources
from windscen.inputs.fleet import Site, Unit, member_codes
from windscen.inputs.history import hour_number
from windscen.inputs.power import CURVE_TABLES
from windscen.inputs.power_sources import PowerChoice
from windscen.methods import Method
from windscen.models.longterm import exceedance
from windscen.models.longterm.exceedance import HOURS_IN_YEAR, LEVELS, Losses
from windscen.store.runs.run_store import RunWriter
from windscen.studies.curtailed import Curtailing
from windscen.studies.derived import Parent, parent_run
from windscen.studies.longterm import guarantee_sites, uncertainty
from windscen.studies.longterm.after_cuts import with_curtailed_levels
from windscen.studies.longterm.guarantee_sites import Production, ProductionTask
from windscen.studies.longterm.uncertainty import WindRecord
from windscen.studies.power_record import record_power
from windscen.studies.study import RunOptions, Study, start
from windscen.studies.variables import Variables, stacked
from windscen.workspace import Workspace

EMPIRICAL = Method(name="empirical", revision=3, about="Exceedance levels are quantiles of the yearly production.")
_P90 = LEVELS.index(90)


def _site_figures(
    summary: Production, losses: Losses, record: WindRecord, measurement: float, years: list[int]
) -> Variables:
    annual = losses.net(summary.annual.reindex(years).to_numpy())
    monthly = losses.net(summary.monthly.reindex(years).to_numpy())
    levels, by_month = exceedance.empirical(annual), exceedance.empirical(monthly)
    counted = uncertainty.of_energy(annual, summary, record, measurement)
    uncertain = np.minimum(counted.levels, levels)  # knowing less never promises more than the years themselves
    deviations = counted.deviations
    return {
        "p50_mw": ((), levels[0]),
        "p90_mw": ((), levels[_P90]),
        "guarantee_mw": ((), losses.guarantee(levels[_P90])),
        "p90_uncertain_mw": ((), uncertain[_P90]),
        "guarantee_uncertain_mw": ((), losses.guarantee(uncertain[_P90])),
        "exceedance_mw": (("level",), levels),
        "exceedance_mwh": (("level",), levels * HOURS_IN_YEAR),
        "exceedance_uncertain_mw": (("level",), uncertain),
        "monthly_exceedance_mw": (("level", "month"), by_month),
        "monthly_guarantee_mw": (("month",), losses.guarantee(by_month[_P90])),
        "uncertainty": (("component",), deviations),
        "uncertainty_share": (("component",), deviations**2 / max((deviations**2).sum(), 1e-30)),
        "annual_mw": (("year",), annual),
        "delivered_mw": (("year",), losses.guarantee(annual)),
        "monthly_mw": (("year", "month"), monthly.astype(np.float32)),
        "sensitivity": ((), summary.sensitivity),
        "air_density": ((), summary.air_density),
        "density_source": ((), summary.density_source),
    }


def _assemble(
    parent: Parent, units: list[Unit], summaries: list[Production], losses: Losses, measurement: float
) -> xr.Dataset:
    run, years = parent.run, sorted({int(year) for summary in summaries for year in summary.monthly.index})
    figures = [
        _site_figures(summary, losses, WindRecord.of(run.sel(site=unit.code)), measurement, years)
        for unit, summary in zip(units, summaries, strict=True)
    ]
    dataset = parent.site_coordinates().sel(site=[unit.code for unit in units])
    for name, variable in stacked(figures).items():
        if unit_name := {"mw": "MW", "mwh": "MWh"}.get(name.rpartition("_")[2]):
            variable.attrs["units"] = unit_name
        dataset[name] = variable
    dataset = dataset.assign_coords(capacity_mw=("site", [unit.capacity_mw for unit in units], {"units": "MW"}))
    return dataset.assign_coords(
        level=list(LEVELS), month=np.arange(1, 13), year=years, component=list(uncertainty.COMPONENTS)
    )


def _reanalysis_winds(study: Study, parent: Parent) -> dict[str, str]:
    """The reanalysis that each farm's synthetic years were drawn from; nothing where they follow a mast."""
    attrs = parent.run.attrs
    settings = json.loads(attrs["settings"])
    if attrs["kind"] != "hourly" or settings["adjust_to_mast"] or settings["history"] != "reanalysis":
        return {}
    if "winds" in attrs:
        return json.loads(attrs["winds"])
    return power_sources.winds_of(study.reanalysis(), study.register)  # the first release did not record them


def guarantee(
    workspace: Workspace,
    run: str | xr.Dataset,
    *,
    wake: float = 0.0,
    other_losses: float = 0.0,
    teif: float = 0.0,
    ip: float = 0.0,
    electrical_losses: float = 0.0,
    losses_mwh: float = 0.0,
    air_density: float | None = None,
    measurement_uncertainty: float = 0.02,
    power_uncertainty: float | None = None,
    residuals: bool = True,
    certified: float | None = None,
    power: PowerChoice = "auto",
    curtailment: str | xr.Dataset | None = None,
    curtailment_factor: float = 1.0,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Estimate each site's yearly energy and its physical guarantee.

    Parameters
    ----------
    workspace
        The workspace, with a power curve or learnt power for each site.
    run
        An `extend` or hourly run, or its name.
    wake, other_losses
        Losses before P50 and P90 are taken, as shares of the production [0 to 0.49].
    teif
        Forced outage rate, as a share of the year [0 to 0.49].
    ip
        Planned outage rate, as a share of the year [0 to 0.49].
    electrical_losses
        Own use and losses up to the grid, as a share of the production [0 to 0.49].
    losses_mwh
        The same as a fixed amount [MWh a year]. For one site only.
    air_density
        The site's air density [kg/m³]. By default the mast's, else the reanalysis's, else 1.225.
    measurement_uncertainty
        The standard error of the measured wind speed, as a share of it [0 to 0.49].
    power_uncertainty
        The standard error of the energy that the power model gives, as a share of it [0 to 0.49]. By default that of
        the `fit-power` run; for a curve, 0.28 on reanalysis and 0.05 on a mast's wind.
    residuals
        False takes an `extend` run's plain regression, as the paper does. It varies too little, which biases energy.
    certified
        A physical guarantee to set against the history [average MW]. For one site only.
    power
        Where power comes from: "auto", which is each site's latest `fit-power` run and else its curve; "curve";
        or a `fit-power` run. Learnt power holds only for hourly years drawn from the same reanalysis.
    curtailment
        A `curtailment` run, or its name, whose cuts give `p50_curtailed_mw` and `p90_curtailed_mw`.
    curtailment_factor
        Make every cut this many times as deep [0 to 10].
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
        In average MW. `p50_mw`, `p90_mw` and `guarantee_mw` (site), `exceedance_mw` (site, level) and
        `monthly_guarantee_mw` (site, month) follow the regulatory formula, on the years as they are.
        `p90_uncertain_mw`,
        `guarantee_uncertain_mw` and `exceedance_uncertain_mw` count every `uncertainty` (site, component), each a
        standard deviation as a share of the mean. `annual_mw` (site, year) is the production behind them.

    References
    ----------
    The long-term extension paper, equation 5; see the bibliography.
    """
    shares = {
        "wake": wake,
        "other-losses": other_losses,
        "teif": teif,
        "ip": ip,
        "electrical-losses": electrical_losses,
    }
    for flag, share in (shares | {"measurement-uncertainty": measurement_uncertainty}).items():
        require_range(f"--{flag} is a share, such as 0.02 for 2%, and", share, 0, 0.49)
    require_range("--losses-mwh", losses_mwh, 0, 1e9)
    if air_density is not None:
        require_range("--air-density", air_density, 0.6, 1.6)
    if power_uncertainty is not None:
        require_range("--power-uncertainty is a share, such as 0.05 for 5%, and", power_uncertainty, 0, 0.49)
    if certified is not None:
        require_range("--certified", certified, 0, 1e6)
    losses = Losses(wake, other_losses, teif, ip, electrical_losses, losses_mwh)
    with start(workspace, "guarantee", RunOptions(name, sites, by, workers, scheduler)) as study:
        curtailing = Curtailing.of(study, curtailment, curtailment_factor)
        parent = parent_run(study, run, ["extend", "hourly"])
        if len(parent.rows) > 1 and (losses_mwh or certified is not None):
            raise WindscenError("--losses-mwh and --certified belong to one site; choose it with --sites")
        means = json.loads(parent.run.attrs["mean_speeds"])
        units = [
            Unit(code, tuple(study.register.get(member, Site(member)) for member in means[code]))
            for code in parent.codes
        ]
        is_history = parent.run.attrs["kind"] == "extend"
        if not residuals:
            if not is_history:
                raise WindscenError("--no-residuals is for an extend run; synthetic years have no regression")
            study.note("this is the plain regression, whose wind varies too little, so its energy is biased")
        speeds = parent.array("wind_speed_with_residuals" if is_history and residuals else "wind_speed")
        tables = (*CURVE_TABLES, "observed_wind")
        first_hour = hour_number(parent.run.indexes["time"][0]) if is_history else None
        winds = _reanalysis_winds(study, parent)
        task = ProductionTask(
            speeds=speeds,
            first_hour=first_hour,
            snapshot=study.snapshot.only(*tables),
            reanalysis=study.reanalysis(),
            zone=workspace.settings.zone,
            air_density=air_density,
            power=power_sources.choose(
                workspace.runs, power, winds or dict.fromkeys(member_codes(units), "a mast's wind")
            ).of(units),
            seed=parent.run.attrs.get("stream_seed", parent.run.attrs["seed"]),
            on_reanalysis=bool(winds),
            power_uncertainty=power_uncertainty,
        )
        if not is_history and not winds:
            study.note("from synthetic years, the uncertainty of any regression behind their history is not counted")

        def build(compute: Compute, _writer: RunWriter) -> xr.Dataset:
            items = [(unit, row, means[unit.code]) for unit, row in zip(units, parent.rows, strict=True)]
            kept, _, summaries = study.fit_each(compute, guarantee_sites.production, units, items, task)
            if not any(vars(losses).values()):
                text = "no losses were given, so this is gross production (--wake, --teif, --ip, --electrical-losses)"
                for unit, summary in zip(kept, summaries, strict=True):
                    if not summary.holds_losses:
                        study.note(text, unit.code)
            record_power(study, compute, task.power, kept, on_reanalysis=task.on_reanalysis)
            return with_curtailed_levels(
                _assemble(parent, kept, summaries, losses, measurement_uncertainty), curtailing
            )

        settings = vars(losses) | {
            "air_density": air_density,
            "measurement_uncertainty": measurement_uncertainty,
            "power_uncertainty": power_uncertainty,
            "residuals": residuals,
            "certified": certified,
        }
        inputs = {
            "parent": parent.identity,
            "units": units,
            "power": task.power.identity,
            "tables": study.snapshot.versions(*tables),
            "reanalysis": task.reanalysis.versions(units),
        }
        cost_s = len(units) * (0.2 if is_history else 4e-4 * parent.run.sizes["scenario"])
        return study.run(
            build,
            method=EMPIRICAL,
            settings=settings | curtailing.settings,
            inputs=inputs | curtailing.inputs,
            cost_s=cost_s,
        )
