"""The variables of a `fit-power` run."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from windscen.clock import HOUR_S
from windscen.compute.sharding import Compute
from windscen.inputs import fleet
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly
from windscen.models.power import meter_scores, scatter, table
from windscen.models.power.screening import Use
from windscen.store.runs.packing import SPEED, Packing, share_packing
from windscen.store.runs.run_store import RunArray, RunWriter
from windscen.studies.power.site_record import ESTIMATES, Learnt, PowerTask, SiteWeather

_USES = ", ".join(f"{use.value} {use.name.lower().replace('_', ' ')}" for use in Use)
_SERIES = {
    "capacity_factor": share_packing("best estimate of available power, per unit of the capacity in service"),
    "capacity_factor_with_residuals": share_packing("available power with residuals, per unit of capacity"),
    "observed_capacity_factor": share_packing("metered generation, per unit of the capacity in service"),
    "wind_speed": SPEED,
    "hour_use": Packing(1.0, "uint8", "", f"what became of each metered hour: {_USES}"),
    "residual_rank": share_packing("rank of the measured residual among those at its level of power"),
}
_CURVE = share_packing("mean capacity factor by third of the month, local hour and wind speed")
_SCATTER = share_packing("capacity factor by its mean level and the normal score of its residual")
_Arrays = dict[str, tuple[RunArray, Packing]]


def _write_site(
    row: int, items: list[tuple[Site, Learnt]], span: tuple[int, int], task: PowerTask, arrays: _Arrays
) -> None:
    site, learnt = items[0]
    record, residuals = SiteWeather.load(site, task), learnt.scatter
    first_hour, best = record.first_hour, learnt.fit.best(record.weather)
    varied = scatter.restore(learnt.best_scatter, first_hour, best, task.seed) if learnt.best_scatter else best
    series = {
        "capacity_factor": Hourly(first_hour, best),
        "capacity_factor_with_residuals": Hourly(first_hour, varied),
        "observed_capacity_factor": learnt.observed,
        "wind_speed": Hourly(first_hour, record.weather.speed),
        "hour_use": learnt.use,
        "residual_rank": Hourly(residuals.first_hour, special.ndtr(residuals.scores)) if residuals else None,
    }
    values = {name: own.between(*span) if own else None for name, own in series.items()}
    values |= {"curve": learnt.fit.table, "scatter": residuals.quantiles if residuals else None}
    for name, (array, packing) in arrays.items():
        own = values[name]
        filled = np.full(array.spec.shape[1:], np.nan, np.float32) if own is None else own
        array.write((row, *[0] * filled.ndim), packing.pack(filled)[None])


def _span(sites: list[Site], learnt: list[Learnt], task: PowerTask) -> tuple[int, int]:
    """The first hour and the number of hours: all the reanalysis, and any residuals borrowed from outside it."""
    parts = [task.history.chosen[site.code] for site in sites]
    ends = [stamp // HOUR_S for part in parts for stamp in (part.first, part.last)]
    for own in (own.scatter for own in learnt if own.scatter):
        ends += [own.first_hour, own.first_hour + len(own.scores) - 1]
    return min(ends), max(ends) - min(ends) + 1


def _months(learnt: list[Learnt]) -> xr.Dataset:
    tables = {row: own.months for row, own in enumerate(learnt) if own.months is not None and len(own.months)}
    if not tables:
        return xr.Dataset()
    joined = pd.concat(tables, axis=1, sort=True).asfreq("MS")
    names = {"observed": "monthly_observed", "estimated": "monthly_estimated", "use": "month_use"}
    return xr.Dataset(
        {
            name: (("site", "month"), joined.xs(column, axis=1, level=1).T.reindex(range(len(learnt))).to_numpy("f4"))
            for column, name in names.items()
        },
        {"month": joined.index.to_numpy()},
    )


def _small(sites: list[Site], learnt: list[Learnt]) -> xr.Dataset:
    dataset = fleet.site_coordinates([Unit(site.code, (site,)) for site in sites], [own.capacity_mw for own in learnt])
    dataset = dataset.assign(
        basis=("site", [own.basis for own in learnt]),
        borrowed_from=("site", [", ".join(own.lenders) for own in learnt]),
        mean_capacity_factor=("site", [own.mean_capacity_factor for own in learnt]),
        uncertainty=("site", [own.uncertainty for own in learnt]),
        tested=("site", np.array([own.tested for own in learnt], np.int8)),
    )
    for score in meter_scores.SCORES:
        values = [[own.scores.get(name, {}).get(score, np.nan) for name in ESTIMATES] for own in learnt]
        dataset[score] = (("site", "estimate"), values)
    for name in learnt[0].fit.stored:
        dataset[name] = xr.Variable.concat([own.fit.stored[name] for own in learnt], "site")
    return dataset.merge(_months(learnt)).assign_coords(estimate=list(ESTIMATES))


def write(compute: Compute, writer: RunWriter, sites: list[Site], learnt: list[Learnt], task: PowerTask) -> xr.Dataset:
    """Write the large variables, and give the small ones."""
    span = _span(sites, learnt, task)

    def declare(name: str, packing: Packing, **sizes: int) -> tuple[RunArray, Packing]:
        return writer.declare(name, {"site": len(sites), **sizes}, (1, *sizes.values()), packing), packing

    arrays = {name: declare(name, packing, time=span[1]) for name, packing in _SERIES.items()}
    arrays["curve"] = declare("curve", _CURVE, season=table.SEASONS, hour=24, speed=len(table.SPEEDS))
    arrays["scatter"] = declare("scatter", _SCATTER, level=len(scatter.LEVELS), score=len(scatter.SCORES))
    compute.grid("Estimating", _write_site, list(zip(sites, learnt, strict=True)), 1, [span], task, arrays)
    return _small(sites, learnt).assign_coords(
        time=Hourly(span[0], np.empty(span[1])).times,
        season=np.arange(table.SEASONS),
        hour=np.arange(24),
        speed=("speed", table.SPEEDS, {"units": "m s-1"}),
        level=scatter.LEVELS,
        score=scatter.SCORES,
    )
