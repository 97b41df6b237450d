"""A reduction for planning models: the same days and weights for every site, which keep each site's energy."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, some
from windscen.models.common.calendar import DAYS
from windscen.models.common.streams import generator
from windscen.models.hourly import typical_days
from windscen.models.hourly.reduction import QUARTER_OF_DAY
from windscen.models.hourly.typical_days import QUARTER_SHARE, Candidates, Targets, yearly_mean
from windscen.studies.hourly import chosen_days
from windscen.studies.hourly.chosen_days import POINT, PROFILES, Series
from windscen.studies.hourly.method import ReductionMethod, ReductionRequest

ENERGY_TOLERANCE = 0.01  # a site whose days miss its energy by more has them scaled
_SAMPLE_DAYS = 16_000  # a few hundred to choose from in each group, and 90 MB of search for 700 sites
_MOST_POINTS = 90  # the days of the shortest quarter
_IN_QUARTER = (np.arange(4)[:, None] == QUARTER_OF_DAY).astype(float)  # (quarter, day): a product adds up quarters
_DURATION_SHARES = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class _Site:
    series: dict[str, Series]
    measure: str  # the variable whose mean it keeps: its power if it has any
    in_fleet: bool


@dataclass(frozen=True, kw_only=True)
class _Survey:
    """What one column of chunks tells: a sample of its days, and sums over all of them."""

    days: np.ndarray  # candidate year × 365 + day
    site_means: np.ndarray  # (sampled day, site)
    fleet: np.ndarray  # (sampled day, hour)
    site_sums: np.ndarray  # (quarter, site), of daily means
    site_peaks: np.ndarray
    cycle_sums: np.ndarray  # (quarter, hour)
    square_sums: np.ndarray  # (quarter), of the days' mean squares


def _check(request: ReductionRequest) -> None:
    widths = np.diff(request.partition)
    if not np.allclose(widths, widths[0]):
        raise WindscenError("--method fleet finds its own weights; give --points in place of --partition")
    if not 2 <= len(widths) <= _MOST_POINTS:
        raise WindscenError(
            f"--method fleet takes --points from 2 to {_MOST_POINTS}: one is the calmest day, "
            f"and a quarter has {_MOST_POINTS} days"
        )


def _survey(column: int, sites: list[_Site], sampled_share: float) -> _Survey:
    fleet, daily, peaks = np.zeros((), np.float32), [], []
    for site in sites:
        years = site.series[site.measure].read(column)
        daily.append(years.reshape(-1, 24) @ np.full(24, 1 / 24, np.float32))
        peaks.append(years.max())
        if site.in_fleet:
            fleet = fleet + years.reshape(-1, 24)
    site_means = np.column_stack(daily)
    whole = np.flatnonzero(~np.isnan(site_means).any(1))  # a historical day may be missing at some site
    sampled = whole[generator(0, "fleet reduction", column).random(len(whole)) < sampled_share]
    if len(whole):
        sampled = np.union1d(sampled, whole[fleet[whole].sum(1).argmin()])
    return _Survey(
        days=sampled + DAYS * sites[0].series["wind_speed"].first_candidate(column),
        site_means=site_means[sampled],
        fleet=fleet[sampled],
        site_sums=_IN_QUARTER @ site_means.reshape(-1, DAYS, len(sites)).sum(0, dtype=float),
        site_peaks=np.array(peaks),
        cycle_sums=_IN_QUARTER @ fleet.reshape(-1, DAYS, 24).sum(0, dtype=float),
        square_sums=_IN_QUARTER @ (fleet**2).mean(1).reshape(-1, DAYS).sum(0, dtype=float),
    )


def _targets(surveys: list[_Survey], count: int) -> Targets:
    days = count * _IN_QUARTER.sum(1)
    return Targets(
        site_means=np.sum([survey.site_sums for survey in surveys], 0) / days[:, None],
        fleet_cycle=np.sum([survey.cycle_sums for survey in surveys], 0) / days[:, None],
        fleet_square=np.sum([survey.square_sums for survey in surveys], 0) / days,
    )


def _site_days(item: tuple[_Site, float, float], choice: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    site, mean, peak = item
    found = choice | chosen_days.profiles_of(site.series, choice["selected"], choice["day"])
    name, weights, scale = PROFILES[site.measure], choice["probability"], 1.0
    if abs(yearly_mean(found[name].mean(-1), weights) - mean) > ENERGY_TOLERANCE * mean:
        scale = typical_days.scale_to_energy(found[name], weights, mean, peak)
        found[name] = np.minimum(scale * found[name], peak).astype(np.float32)
    kept = yearly_mean(found[name].mean(-1), weights) / mean if mean else 1.0
    return found | {"energy_kept": np.array(kept), "energy_scale": np.array(scale)}


def _with_fleet(result: xr.Dataset, sites: list[_Site], targets: Targets, sample: np.ndarray) -> xr.Dataset:
    """Add what the days keep of the fleet. `sample` is hours of the full run."""
    members = [place for place, site in enumerate(sites) if site.in_fleet]
    measure = sites[members[0]].measure
    fleet, weights = result[PROFILES[measure]].to_numpy()[members].sum(0), result["probability"].to_numpy()[0]
    variance = yearly_mean(((fleet - yearly_mean(fleet.mean(-1), weights)) ** 2).mean(-1), weights)
    result["fleet_deviation_kept"] = np.sqrt(variance) / targets.fleet_deviation if targets.fleet_deviation else 1.0
    if measure == "power_mw":
        result["fleet_profile_mw"] = ((*POINT[1:], "hour"), fleet, {"units": "MW"})
        result["full_duration_mw"] = ("exceeded", np.quantile(sample, 1 - _DURATION_SHARES), {"units": "MW"})
        result = result.assign_coords(exceeded=_DURATION_SHARES)
    return result


def _reduce(compute: Compute, request: ReductionRequest) -> xr.Dataset:
    parent, powered = request.parent, chosen_days.powered_rows(request.parent)
    sites = [
        _Site(series, "power_mw" if row in powered else "wind_speed", in_fleet=row in powered or not powered)
        for row, series in zip(parent.rows, chosen_days.site_series(request), strict=True)
    ]
    count, layout = parent.run.sizes["scenario"], sites[0].series["wind_speed"]
    surveys = compute.map("Surveying the days", _survey, range(layout.columns), sites, _SAMPLE_DAYS / (count * DAYS))
    drawn = [survey for column, survey in enumerate(surveys) if not layout.is_history(column)]
    targets, days = _targets(drawn, count), np.concatenate([survey.days for survey in surveys])
    candidates = Candidates(
        quarter=QUARTER_OF_DAY[days % DAYS],
        site_means=np.concatenate([survey.site_means for survey in surveys]),
        fleet=np.concatenate([survey.fleet for survey in surveys]),
    )
    chosen, weights = typical_days.choose(candidates, targets, len(request.partition) - 1)
    choice = {"selected": days[chosen] // DAYS, "day": days[chosen] % DAYS, "probability": weights}
    peaks = np.max([survey.site_peaks for survey in drawn], 0)
    items = list(zip(sites, QUARTER_SHARE @ targets.site_means, peaks, strict=True))
    result = chosen_days.as_run(parent, compute.map("Reading the chosen days", _site_days, items, choice))
    return _with_fleet(result, sites, targets, np.concatenate([survey.fleet for survey in drawn]))


def _summary(run: xr.Dataset) -> list[str]:
    lines = [
        *chosen_days.energy_lines(run),
        f"the fleet's hourly deviation kept: {float(run['fleet_deviation_kept']):.1%}",
    ]
    if "fleet_profile_mw" in run:
        lines.append(
            f"the fleet's calmest day, which is kept: {float(run['fleet_profile_mw'].mean('hour').min()):,.1f} MW"
        )
    scales = run["energy_scale"].to_series()
    if len(scaled := scales[scales != 1]):
        lines.append(
            f"the days of {some(scaled.index)} missed their energy by over {ENERGY_TOLERANCE:.0%}, and are scaled by "
            f"{scaled.min():.3f} to {scaled.max():.3f}; more --points would need less of that"
        )
    return lines


METHOD = ReductionMethod(
    name="fleet",
    revision=1,
    about=(
        "The same days and weights for every site, so that sites can be added up. They are chosen to keep each "
        "site's energy and the fleet's spread, daily cycle and ramps, and they include the fleet's calmest day."
    ),
    check=_check,
    select=_reduce,
    summary=_summary,
)
