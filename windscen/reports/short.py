"""The page of a short-term run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.reports import recent, reserve
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import (
    LABELS,
    Context,
    group_sites,
    local_times,
    method_warnings,
    read_group,
    site_title,
    time_label,
)
from windscen.reports.parts.site_fans import Fan, SiteFans, site_fans
from windscen.store.runs.run_store import RunArray

TITLE = "Scenarios for the coming days"
SECONDS_PER_SITE = 0.07
_MOST_CHUNKS_PER_TASK = 10  # a task draws its axes once, so it should have many sites


@dataclass(frozen=True)
class _Group:
    sections: list[Section]
    rows: list[list[str]]
    power_by_submarket: dict[str, np.ndarray]
    with_power: list[str]


def median_distance(median: np.ndarray, forecast: np.ndarray) -> float:
    """Mean absolute difference over the mean forecast; a mean of ratios would blow up in a calm."""
    both = np.isfinite(median) & np.isfinite(forecast)
    return float(abs(median - forecast)[both].sum() / forecast[both].sum()) if forecast[both].any() else np.nan


def _mean(values: np.ndarray) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def _site(site: xr.Dataset, scenarios: dict[str, np.ndarray], charts: SiteFans) -> tuple[Section, list[str]]:
    method = str(site["site_method"].item())
    shown = {name: values for name, values in scenarios.items() if np.isfinite(values[0]).any()}
    learnt = str(site["calibrated_on"].item()).split()
    caveat = ""
    if not learnt:
        caveat = " They are uncalibrated."
    elif learnt == ["power_mw"] and "wind_speed" in shown:
        caveat = " Those of wind are uncalibrated."
    distance = dict.fromkeys(LABELS, np.nan)
    panel_fans = {}
    for name, values in shown.items():
        fan = Fan(fans.quantiles(values), site[f"forecast_{name}"].to_numpy(), site[f"member_{name}"].to_numpy())
        panel_fans[LABELS[name]] = fan
        distance[name] = median_distance(fan.bands[fans.MEDIAN], fan.forecast)
    picture = charts.picture(f"Method {method}: {site['method_reason'].item()}. {fans.FAN_KEY}{caveat}", panel_fans)
    row = [site_title(site), str(site["site_submarket"].item()), method, number(site["capacity_mw"].item())]
    row += [number(_mean(shown[name])) if name in shown else "–" for name in LABELS]
    return Section(site_title(site), [picture], site=True), row + [percent(share) for share in distance.values()]


def _read_sites(
    chunks: list[tuple[int, xr.Dataset]], arrays: dict[str, RunArray]
) -> Iterator[tuple[xr.Dataset, dict[str, np.ndarray]]]:
    for number_of_chunk, sites in chunks:
        scenarios = {name: read_group(array, number_of_chunk) for name, array in arrays.items()}
        for position in range(sites.sizes["site"]):
            yield sites.isel(site=position), {name: values[position] for name, values in scenarios.items()}


def _group(chunks: list[tuple[int, xr.Dataset]], arrays: dict[str, RunArray]) -> _Group:
    group, any_sites = _Group([], [], {}, []), chunks[0][1]
    with site_fans(local_times(any_sites), time_label(any_sites)) as charts:
        for site, scenarios in _read_sites(chunks, arrays):
            section, row = _site(site, scenarios, charts)
            group.sections.append(section)
            group.rows.append(row)
            if "power_mw" in scenarios and np.isfinite(scenarios["power_mw"][0]).any():
                submarket = str(site["site_submarket"].item())
                group.power_by_submarket[submarket] = group.power_by_submarket.get(submarket, 0) + scenarios["power_mw"]
                group.with_power.append(site["site"].item())
    return group


def _fleet(run: xr.Dataset, totals: dict[str, np.ndarray]) -> list[Block]:
    """`run` has only the sites in `totals`. If one of them has no power forecast, neither has the fleet."""
    total, forecast = sum(totals.values(), np.float32(0)), run["forecast_power_mw"].sum("site", skipna=False).to_numpy()
    picture = Picture(f"Total of the sites that have power, at the hours all of them cover. {fans.FAN_KEY}")
    with panels(picture) as (axes,):
        fans.draw_fan(
            axes, local_times(run), fans.quantiles(np.asarray(total)), "Fleet power (MW)", time_label(run), forecast
        )
    rows = []
    for name, power in ({"Fleet": total} | (totals if len(totals) > 1 else {})).items():
        covered = np.asarray(power)[:, np.isfinite(np.asarray(power)[0])]
        mean = covered.mean(1) if covered.size else np.array([np.nan])
        rows.append(
            [name or "no submarket", *(number(value) for value in (mean.mean(), *np.quantile(mean, [0.05, 0.5, 0.95])))]
        )
    return [picture, Table(["", "Mean", "5%", "Median", "95%"], rows, "Average power over the horizon (MW)")]


def sections(context: Context) -> list[Section]:
    run, arrays = context.small, context.arrays(*LABELS)
    chunks = group_sites(run, next(iter(arrays.values())))
    size = min(_MOST_CHUNKS_PER_TASK, math.ceil(len(chunks) / context.compute.workers))
    tasks = [chunks[first : first + size] for first in range(0, len(chunks), size)]
    groups = context.compute.map("Plotting", _group, tasks, arrays)
    totals: dict[str, np.ndarray] = {}
    for group in groups:
        for submarket, power in group.power_by_submarket.items():
            totals[submarket] = totals.get(submarket, 0) + power
    totals = dict(sorted(totals.items()))
    producing = run.sel(site=[code for group in groups for code in group.with_power])
    fleet: list[Block] = [*method_warnings(run)]
    fleet += _fleet(producing, totals) if totals else [Text("No site has power, so there is no fleet total.")]
    header = [
        "Site",
        "Submarket",
        "Method",
        "Capacity (MW)",
        "Mean wind (m/s)",
        "Mean power (MW)",
        "Median off forecast, wind",
        "Median off forecast, power",
    ]
    caption = (
        "The median's distance is its mean absolute difference from the combined forecast, over that forecast's mean."
    )
    listing = Table(header, [row for group in groups for row in group.rows], caption)
    operation = [
        *reserve.sections(producing, totals, context.workspace.settings.reserve),
        *recent.sections(context),
    ]
    return [
        Section("Fleet", fleet),
        *operation,
        Section("Sites", [listing]),
        *(section for group in groups for section in group.sections),
    ]
