"""Which power a run gives to a model that takes one series per site: a scenario, a quantile or the mean."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError, require_range, some
from windscen.inputs.runs import site_codes

log = logging.getLogger(__name__)
Scenarios = int | str | Sequence[int | str]
_VALUES_AT_ONCE = 20_000_000  # 160 MB, so that a national fleet is never in memory whole


def power_of(run: xr.Dataset, available: bool) -> xr.DataArray:
    """Delivered power where the run has it, unless available power is asked for."""
    if available or "delivered_mw" not in run:
        return run["power_mw"]
    log.info("Using the delivered power of %s, after cuts; --available gives it before them", run.attrs["name"])
    return run["delivered_mw"]


def with_power(run: xr.Dataset, remedy: str, variable: str = "power_mw") -> xr.Dataset:
    """The run's sites that have power."""
    if variable not in run:
        raise WindscenError(f"run {run.attrs['name']!r} has wind and no power; {remedy}")
    known = run[variable].isel(scenario=0, missing_dims="ignore").notnull()
    powered = known.any([dim for dim in known.dims if dim != "site"]).to_numpy()
    if not powered.all():
        log.warning("left out %s: wind and no power; %s", some(run["site"].to_numpy()[~powered]), remedy)
    return run.isel(site=powered)


def _each_site(power: xr.DataArray) -> Iterator[np.ndarray]:
    """(scenario, time), a site at a time."""
    step = max(1, _VALUES_AT_ONCE // (power.sizes["scenario"] * power.sizes["time"]))
    for first in range(0, power.sizes["site"], step):
        sites = power.isel(site=slice(first, first + step)).transpose("site", "scenario", "time")
        yield from sites.compute(scheduler="synchronous").to_numpy()


def _at_fleet_quantile(power: xr.DataArray, level: float, shares: np.ndarray) -> np.ndarray:
    """(site, time): every site at one rank of its own scenarios, the rank at which they add up to the fleet's quantile.

    Taking the scenario that has that total would do too, but it is another one at each step, so sites would jump.
    """
    totals = np.zeros((power.sizes["scenario"], power.sizes["time"]))
    totals_by_rank = np.zeros_like(totals)
    for share, site in zip(shares, _each_site(power), strict=True):
        totals += share * np.nan_to_num(site)
        totals_by_rank += share * np.sort(np.nan_to_num(site), axis=0)
    targets = np.quantile(totals, level, axis=0)
    ranks = np.arange(len(totals))
    rank = np.array(
        [np.interp(target, rising, ranks) for target, rising in zip(targets, totals_by_rank.T, strict=True)]
    )
    below, above = np.floor(rank).astype(int), np.ceil(rank).astype(int)
    steps = np.arange(len(rank))
    values = []
    for site in _each_site(power):
        rising = np.sort(site, axis=0)
        values.append(rising[below, steps] + (rank - below) * (rising[above, steps] - rising[below, steps]))
    return np.array(values)


@dataclass(frozen=True, kw_only=True)
class Choice:
    """At most one is set; with none, it is the scenarios' mean."""

    scenario: int | None = None
    quantile: float | None = None
    fleet_quantile: float | None = None

    def table(self, power: xr.DataArray, shares: np.ndarray | None = None) -> pd.DataFrame:
        """A column per site, by time. `shares` is how much of each site counts in the fleet; by default all."""
        if self.scenario is not None:
            values = np.array([site[0] for site in _each_site(power.isel(scenario=[self.scenario]))])
        elif self.quantile is not None:
            values = np.array([np.quantile(site, self.quantile, axis=0) for site in _each_site(power)])
        elif self.fleet_quantile is not None:
            counted = np.ones(power.sizes["site"]) if shares is None else shares
            values = _at_fleet_quantile(power, self.fleet_quantile, counted)
        else:
            values = np.array([site.mean(axis=0) for site in _each_site(power)])
        return pd.DataFrame(values.T, power.indexes["time"], site_codes(power))


def _scenario_numbers(scenarios: Scenarios, count: int) -> list[int]:
    numbers: list[int] = []
    for part in ",".join(map(str, np.atleast_1d(scenarios))).split(","):
        span = re.fullmatch(r"\s*(-?\d+)\s*(?:-\s*(\d+)\s*)?", part)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise WindscenError(f"--scenario {part!r} is not a scenario's number; write it like 3, 0,3,7 or 0-9")
        first, last = int(span[1]), int(span[2] or span[1])
        for number in (first, last):
            require_range("--scenario", number, 0, count - 1)
        numbers += range(first, last + 1)
    return list(dict.fromkeys(numbers))


def choices(
    run: xr.Dataset,
    default: Choice,
    *,
    scenario: Scenarios | None = None,
    quantile: float | None = None,
    fleet_quantile: float | None = None,
) -> list[Choice]:
    """What the flags ask for: one choice, or one for each of several scenarios."""
    flags = {"--scenario": scenario, "--quantile": quantile, "--fleet-quantile": fleet_quantile}
    given = [flag for flag, value in flags.items() if value is not None]
    if len(given) > 1:
        raise WindscenError(f"give {given[0]} or {given[1]}, not both")
    if scenario is not None:
        return [Choice(scenario=number) for number in _scenario_numbers(scenario, run.sizes["scenario"])]
    level = fleet_quantile if quantile is None else quantile
    if level is None:
        return [default]
    require_range(given[0], level, 0, 1)
    return [Choice(quantile=quantile, fleet_quantile=fleet_quantile)]


def only_one(several: list[Choice], format: str) -> Choice:
    if len(several) > 1:
        raise WindscenError(f"{format} takes one --scenario; export once for each, to a folder of its own")
    return several[0]
