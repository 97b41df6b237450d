"""The hourly paper's reduction: for each quarter, the scenarios that stand for intervals of Q3AIA."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import WindscenError
from windscen.models.hourly import reduction
from windscen.models.hourly.typical_days import yearly_mean
from windscen.studies.hourly import chosen_days
from windscen.studies.hourly.chosen_days import POINT, PROFILES, Series
from windscen.studies.hourly.method import ReductionMethod, ReductionRequest

_BINS = 30  # of the histogram that the run keeps of each quarter's Q3AIA


@dataclass(frozen=True)
class _Choice:
    variables: dict[str, np.ndarray]
    density: np.ndarray  # (quarter, bin), over all the candidates
    edges: np.ndarray


def _check(request: ReductionRequest) -> None:
    count = request.parent.run.sizes["scenario"]
    if count * np.diff(request.partition).min() < 1 - 1e-9:
        raise WindscenError(
            f"the narrowest interval would hold less than one of the {count} scenarios; draw more, "
            "or ask for fewer points"
        )
    if request.joint and "power_mw" not in request.parent.run:
        raise WindscenError("--joint selects on fleet power, and the run has none; ingest curves and draw it again")


def _select(series: Series, partition: np.ndarray) -> _Choice:
    attribute = np.concatenate([reduction.q3aia(series.read(column)) for column in range(series.columns)]).T
    chosen, kept = zip(*(reduction.select(values, partition) for values in attribute), strict=True)
    selected = np.array(chosen)
    days = [
        [reduction.representative_day(year, quarter) for year in years]
        for quarter, years in enumerate(series.years(selected))
    ]
    variables = {
        "selected": selected,
        "day": np.array(days),
        "probability": np.broadcast_to(np.diff(partition), selected.shape),
        "q3aia": np.take_along_axis(attribute, selected, 1),
        "deviation_kept": np.array(kept),
    }
    histograms = [np.histogram(values[~np.isnan(values)].astype(float), _BINS, density=True) for values in attribute]
    return _Choice(variables, *map(np.array, zip(*histograms, strict=True)))


def _site(item: tuple[dict[str, Series], str], partition: np.ndarray, joint: _Choice | None) -> _Choice:
    series, measure = item
    choice = joint or _select(series["wind_speed"], partition)
    found = choice.variables | chosen_days.profiles_of(series, choice.variables["selected"], choice.variables["day"])
    kept, mean = yearly_mean(found[PROFILES[measure]].mean(-1), found["probability"]), series[measure].mean()
    found["energy_kept"] = np.array(kept / mean if mean else 1.0)
    return _Choice(found, choice.density, choice.edges)


def _fleet_series(request: ReductionRequest, powered: list[int]) -> Series:
    parent = request.parent
    if not powered:
        raise WindscenError("--joint selects on fleet power, and none of these sites has a curve")
    history = parent.array("history_power_mw") if request.with_history else None
    if len(parent.rows) < parent.run.sizes["site"]:
        return Series(parent.array("power_mw"), powered, history, powered)
    totals = parent.array("submarket_power_mw")  # they are there already
    return Series(totals, range(totals.spec.shape[0]), history, powered)


def _reduce(compute: Compute, request: ReductionRequest) -> xr.Dataset:
    parent, powered = request.parent, chosen_days.powered_rows(request.parent)
    fleet = _fleet_series(request, powered) if request.joint else None
    joint = compute.map("Selecting on the fleet", _select, [fleet], request.partition)[0] if fleet else None
    measures = ["power_mw" if row in powered else "wind_speed" for row in parent.rows]
    items = list(zip(chosen_days.site_series(request), measures, strict=True))
    choices = compute.map("Selecting", _site, items, request.partition, joint)
    result = chosen_days.as_run(parent, [choice.variables for choice in choices])
    result["q3aia_density"] = (("site", "quarter", "bin"), np.array([choice.density for choice in choices]))
    result["q3aia_edge"] = (("site", "quarter", "edge"), np.array([choice.edges for choice in choices]))
    if fleet and joint:
        profiles = fleet.profiles(joint.variables["selected"], joint.variables["day"])
        result["fleet_profile_mw"] = ((*POINT[1:], "hour"), profiles, {"units": "MW"})
    return result


def _summary(run: xr.Dataset) -> list[str]:
    kept = run["deviation_kept"].to_numpy()
    lines = [f"deviation kept: {kept.min():.1%} to {kept.max():.1%}", *chosen_days.energy_lines(run)]
    return [*lines, "these days are chosen for their swings; --method fleet keeps the energy, and adds up over sites"]


METHOD = ReductionMethod(
    name="q3aia",
    revision=1,
    about=(
        "The hourly paper's reduction. For each quarter, the distribution of Q3AIA is cut into intervals of "
        "probability, and each interval takes the scenario nearest to its mean, with that scenario's typical day."
    ),
    check=_check,
    select=_reduce,
    summary=_summary,
)
