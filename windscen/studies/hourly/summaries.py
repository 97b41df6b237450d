"""What an hourly run's report shows, gathered while the years are drawn so that they need not be read again.

The summaries lie in a folder of the run, beside its variables. They follow from those, so a run that lacks them,
or whose copy is damaged, is read again and gives the same numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.models.common import correlation
from windscen.models.common.calendar import HOURS, MONTH_LENGTHS
from windscen.models.hourly import goodness_of_fit, year_statistics
from windscen.models.hourly.goodness_of_fit import Comparison
from windscen.models.hourly.year_statistics import FIGURES, Summary
from windscen.store.runs import models
from windscen.store.runs.packing import unpack
from windscen.store.runs.run_store import RunArray, RunWriter
from windscen.studies.hourly.totals import members_by_total
from windscen.workspace import Workspace

SAMPLED_YEARS = 50  # about a reanalysis's length, so that both sides of a comparison are as well known
_FOLDER = "summaries-1"  # take a new number when their meaning changes; older runs are then read again
_MONTH_HOURS = 24 * MONTH_LENGTHS
_CORRELATED_AT_ONCE = 500_000  # values, so that memory does not grow with the fleet
_READING_S = 5e-5  # for one year of a site's wind and power
_SUMMARISING_S = 0.04  # for a site


@dataclass(frozen=True)
class Statistics:
    """Of the history, or of the scenarios. The first axis of each array is the site.

    Means and spreads of months and years are over every scenario, and the rest over the first `SAMPLED_YEARS`.
    The arrays from `speed_density` to `spells_longer` are those of `year_statistics.Summary`.
    """

    figures: np.ndarray  # (site, each of `FIGURES`)
    speed_density: np.ndarray
    ramp_density: np.ndarray
    monthly_means: np.ndarray
    daily_cycle: np.ndarray
    ramp_by_hour: np.ndarray
    correlogram: np.ndarray
    spells_longer: np.ndarray
    off_hour_moments: np.ndarray
    annual_speed: np.ndarray  # (site, scenario or year); NaN for a part year
    annual_power_mw: np.ndarray  # the same, and NaN for a site without power
    correlation: np.ndarray  # (site, site), of hourly wind less its seasonal and daily cycles

    def figure(self, name: str) -> np.ndarray:
        return self.figures[:, FIGURES.index(name)]


@dataclass(frozen=True)
class Total:
    """The mean power of each year [MW], for a group of sites."""

    axis: str  # "fleet", "submarket" or "cluster"
    name: str
    members: np.ndarray  # the sites' places in the run
    scenarios_mw: np.ndarray
    history_mw: np.ndarray  # NaN where a member lacks the year


@dataclass(frozen=True)
class RunSummaries:
    history: Statistics
    scenarios: Statistics
    sampled_years: int

    def off_hour_tests(self, row: int) -> tuple[Comparison, Comparison]:
        """The hourly paper's Table 1 for a site: each year's percentage of OFF hours, then OFF spells [h]."""
        pair = self.scenarios.off_hour_moments[row], self.history.off_hour_moments[row]
        share, spell = map(goodness_of_fit.compare, *pair)
        return share, spell

    def totals(self, run: xr.Dataset) -> list[Total]:
        """The fleet, then the run's submarkets and clusters. None of them if no site has power."""
        drawn, past = self.scenarios.annual_power_mw, self.history.annual_power_mw
        if not (powered := np.isfinite(drawn).any(1)).any():
            return []
        groups = [("fleet", "", np.flatnonzero(powered))]
        for axis in ("submarket", "cluster"):
            if axis in run.coords:
                groups += [(axis, *group) for group in members_by_total(run, axis, powered).items()]
        return [
            Total(axis, name, rows, drawn[rows].sum(0, dtype=float), past[rows].sum(0, dtype=float))
            for axis, name, rows in groups
        ]


@dataclass(frozen=True)
class Piece:
    """What a site's history tells, or one chunk of its scenarios."""

    annual_speed: np.ndarray
    annual_power_mw: np.ndarray
    sample: tuple[Summary, np.ndarray] | None = None  # with the moments of its OFF hours; a site's first piece has it
    month_sums: np.ndarray | None = None  # scenarios only: (2, month), of their monthly means and of the squares


def _sample(years: np.ndarray) -> tuple[Summary, np.ndarray]:
    return year_statistics.summarise(years), goodness_of_fit.off_hour_moments(years)


def _whole_year_means(years: np.ndarray) -> np.ndarray:
    hours = year_statistics.count_by_year(np.isfinite(years))
    return np.where(year_statistics.whole_years(years), np.nansum(years, 1) / hours.clip(1), np.nan)


def of_history(speed: np.ndarray, power: np.ndarray | None = None) -> Piece:
    """From (year, hour) values, as the run stores them."""
    annual_power = np.full(len(speed), np.nan) if power is None else _whole_year_means(power)
    return Piece(_whole_year_means(speed), annual_power, _sample(speed))


def _annual_power(packed: np.ndarray, attrs: dict[str, Any]) -> np.ndarray:
    if packed.max() == attrs["_FillValue"]:
        return unpack(packed, attrs).mean(1)
    return packed.sum(1, dtype=np.uint32 if packed.itemsize < 4 else np.uint64) * (attrs["scale_factor"] / HOURS)


def of_chunk(attrs: dict[str, dict[str, Any]], column: int, packed: dict[str, np.ndarray]) -> Piece:
    """From one site's chunk of each variable. `attrs` are the variables' own, which say how they are packed."""
    speed, step = packed["wind_speed"][0], attrs["wind_speed"]["scale_factor"]
    months = np.split(speed, _MONTH_HOURS.cumsum()[:-1], axis=1)
    means = np.column_stack([month.sum(1, dtype=np.uint32) for month in months]) * (step / _MONTH_HOURS)
    power = np.full(len(speed), np.nan)
    if "power_mw" in packed:
        power = _annual_power(packed["power_mw"][0], attrs["power_mw"])
    return Piece(
        annual_speed=(means @ _MONTH_HOURS / HOURS).astype(np.float32),
        annual_power_mw=power.astype(np.float32),
        sample=None if column else _sample(unpack(speed[:SAMPLED_YEARS], attrs["wind_speed"])),
        month_sums=np.array([means.sum(0), (means**2).sum(0)]),
    )


def _of_site(pieces: Sequence[Piece]) -> dict[str, np.ndarray]:
    assert pieces[0].sample is not None
    summary, off_hour_moments = pieces[0].sample
    speed = np.concatenate([piece.annual_speed for piece in pieces])
    figures, monthly_means, count = dict(summary.figures), summary.monthly_means, len(speed)
    if count > 1 and (month_sums := [piece.month_sums for piece in pieces if piece.month_sums is not None]):
        monthly_means, squares = np.sum(month_sums, 0) / count
        figures["mean"], figures["year_spread"] = speed.mean(dtype=float), speed.std(ddof=1, dtype=float)
        figures["month_spread"] = np.sqrt((squares - monthly_means**2).clip(0) * count / (count - 1)).mean()
    curves = ("speed_density", "ramp_density", "daily_cycle", "ramp_by_hour", "correlogram", "spells_longer")
    return {name: getattr(summary, name) for name in curves} | {
        "figures": np.array([figures[name] for name in FIGURES]),
        "monthly_means": monthly_means,
        "off_hour_moments": off_hour_moments,
        "annual_speed": speed,
        "annual_power_mw": np.concatenate([piece.annual_power_mw for piece in pieces]),
        "anomalies": summary.anomalies.ravel(),
    }


def _statistics(by_site: Sequence[Sequence[Piece]]) -> Statistics:
    sites = [_of_site(pieces) for pieces in by_site]
    anomalies = np.column_stack([site.pop("anomalies") for site in sites])
    between = correlation.pairwise(anomalies, 1 + anomalies.size // _CORRELATED_AT_ONCE).astype(np.float32)
    arrays = {name: np.array([site[name] for site in sites], np.float32) for name in sites[0]}
    return Statistics(**arrays, correlation=between)


def _joined(history: Sequence[Sequence[Piece]], scenarios: Sequence[Sequence[Piece]]) -> RunSummaries:
    drawn = _statistics(scenarios)
    return RunSummaries(_statistics(history), drawn, min(SAMPLED_YEARS, drawn.annual_speed.shape[1]))


def keep(writer: RunWriter, history: Sequence[Sequence[Piece]], scenarios: Sequence[Sequence[Piece]]) -> None:
    """Store the summaries of a run that is being written, from each site's pieces in order."""
    models.save(writer.location / _FOLDER, _joined(history, scenarios))


def _stored(workspace: Workspace, run: xr.Dataset) -> RunSummaries | None:
    return models.load(workspace.runs.location(run.attrs["name"]) / _FOLDER, RunSummaries)


def _read_site(row: int, drawn: dict[str, RunArray], past: list[RunArray]) -> tuple[list[Piece], list[Piece]]:
    attrs = {name: array.spec.attrs for name, array in drawn.items()}
    chunks = [
        of_chunk(attrs, column, {name: array.read_packed((row, column, 0)) for name, array in drawn.items()})
        for column in range(drawn["wind_speed"].spec.grid[1])
    ]
    return [of_history(*(array.read((row, 0, 0))[0] for array in past))], chunks


def cost_s(workspace: Workspace, run: xr.Dataset) -> float:
    """The rough work of `summaries_of`, in core-seconds."""
    if _stored(workspace, run) is not None:
        return 0
    return run.sizes["site"] * (_SUMMARISING_S + run.sizes["scenario"] * _READING_S)


def summaries_of(workspace: Workspace, run: xr.Dataset, compute: Compute) -> RunSummaries:
    """The summaries of any hourly run: those that it keeps, or else the same from reading it on `compute`."""
    if (stored := _stored(workspace, run)) is not None:
        return stored
    runs, name = workspace.runs, run.attrs["name"]
    drawn = {variable: runs.array(name, variable) for variable in ("wind_speed", "power_mw") if variable in run}
    past = [runs.array(name, f"history_{variable}") for variable in drawn]
    sites = compute.map("Reading the years", _read_site, range(run.sizes["site"]), drawn, past)
    return _joined(*zip(*sites, strict=True))
