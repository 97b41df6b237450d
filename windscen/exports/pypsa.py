"""A run as a folder of CSV files that PyPSA imports: a bus for each submarket, and a generator for each site."""

import io
import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import HOUR, NOMINAL_YEAR, parse_zone, standard_offset
from windscen.errors import WindscenError, some
from windscen.exports import choice, decks
from windscen.exports.tables import as_spreadsheet_text
from windscen.inputs.runs import require_kind, site_codes
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_FORMAT_VERSION = "1.0.0"  # PyPSA asks which of its versions a folder is written for
_CARRIER = "wind"
_NO_SUBMARKET = "unassigned"
_SHORTEST_QUARTER_DAYS = 90
_FIRST_SCENARIO = choice.Choice(scenario=0)  # a mean of scenarios would smooth away what a dispatch has to follow


@dataclass(frozen=True, kw_only=True)
class _Snapshots:
    power: pd.DataFrame  # MW, a column per site
    stands_for_h: np.ndarray  # the hours of the period that each snapshot stands for
    lasts_h: np.ndarray  # the hours that pass in it, which storage needs


def _of_series(run: xr.Dataset, chosen: choice.Choice, available: bool) -> _Snapshots:
    power = chosen.table(choice.power_of(run, available))
    if run.attrs["kind"] == "monthly":
        hours = 24.0 * power.index.days_in_month.to_numpy()
    else:
        hours = np.full(len(power), (power.index[1] - power.index[0]) / HOUR if len(power) > 1 else 1.0)
    return _Snapshots(power=power, stands_for_h=hours, lasts_h=hours)


def _stand_in_date(quarter: int, point: int) -> pd.Timestamp:
    """Points may share a day of the year and snapshots may not, so they take the quarter's days in turn."""
    years, days = divmod(point, _SHORTEST_QUARTER_DAYS)
    return pd.Timestamp(NOMINAL_YEAR[0].year + years, 3 * quarter - 2, 1) + pd.Timedelta(days=days)


def _of_typical_days(run: xr.Dataset) -> _Snapshots:
    if any((run[name] != run[name].isel(site=0)).any() for name in ("selected", "day")):
        log.warning(
            "each site of %s has days of its own, so the days put side by side did not happen together, and their "
            "sum misstates the fleet's swings; reduce with --method fleet or --joint",
            run.attrs["name"],
        )
    probability = run["probability"].transpose("site", "quarter", "point").to_numpy()
    if not np.allclose(probability, probability[0]):
        raise WindscenError("PyPSA weighs all sites alike, and this run's weights differ; reduce with --method fleet")
    quarters = run["quarter"].to_numpy()
    days_in_quarter = np.bincount(NOMINAL_YEAR.quarter)[quarters] / 24
    dates = [_stand_in_date(quarter, point) for quarter in quarters for point in range(run.sizes["point"])]
    local = pd.DatetimeIndex([date + hour * HOUR for date in dates for hour in range(24)])
    stamps = local - standard_offset(parse_zone(run.attrs["timezone"]))
    profiles = run["power_profile_mw"].transpose("quarter", "point", "hour", "site").to_numpy()
    order = stamps.argsort()
    return _Snapshots(
        power=pd.DataFrame(profiles.reshape(len(stamps), -1), stamps, site_codes(run), float).iloc[order],
        stands_for_h=np.repeat(probability[0] * days_in_quarter[:, None], 24)[order],
        lasts_h=np.ones(len(stamps)),
    )


def _safe_names(labels: list[str], prefix: str) -> list[str]:
    """PyPSA would read `007` or `NA` as no name, and lose its series; a spreadsheet would run `=A1`."""

    def is_safe(label: str) -> bool:
        alone = pd.Series([label], name="name")
        read = pd.read_csv(io.StringIO(alone.to_csv(index=False)))["name"]
        return list(read) == [label] and as_spreadsheet_text(alone)[0] == label

    return [label if is_safe(label) else f"{prefix} {label}" for label in labels]


def _tables(run: xr.Dataset, snapshots: _Snapshots) -> dict[str, pd.DataFrame]:
    if gaps := list(snapshots.power.columns[snapshots.power.isna().any()]):
        log.warning("the run lacks some hours of %s, which get no power there", some(gaps))
    power = snapshots.power.fillna(0).clip(lower=0)
    names = _safe_names(site_codes(run), "site")
    buses = _safe_names([str(name) or _NO_SUBMARKET for name in run["site_submarket"].to_numpy()], "submarket")
    nominal = np.fmax(run["capacity_mw"].to_numpy(), power.max().to_numpy())
    per_unit = (power / nominal).fillna(0).round(6).set_axis(names, axis=1)
    weightings = {
        "objective": snapshots.stands_for_h,
        "stores": snapshots.lasts_h,
        "generators": snapshots.stands_for_h,
    }
    generators = {"name": names, "bus": buses, "carrier": _CARRIER, "p_nom": nominal}
    return {
        "network.csv": pd.DataFrame({"name": [run.attrs["name"]], "pypsa_version": _FORMAT_VERSION}).set_index("name"),
        "snapshots.csv": pd.DataFrame({"snapshot": power.index, **weightings}),
        "carriers.csv": pd.DataFrame(index=pd.Index(["AC", _CARRIER], name="name")),
        "buses.csv": pd.DataFrame({"name": sorted(set(buses)), "carrier": "AC"}).set_index("name"),
        "generators.csv": pd.DataFrame(generators).set_index("name"),
        "generators-p_max_pu.csv": per_unit.reset_index(drop=True),
    }


def write(
    _workspace: Workspace,
    run: xr.Dataset,
    out: Path,
    *,
    scenario: choice.Scenarios | None = None,
    quantile: float | None = None,
    fleet_quantile: float | None = None,
    available: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    require_kind(run, ["short", "hourly", "monthly", "reduce"], "export pypsa")
    chosen_by_user = any(value is not None for value in (scenario, quantile, fleet_quantile))
    if run.attrs["kind"] == "reduce":
        if chosen_by_user:
            raise WindscenError("a reduce run is written whole, with its weights; drop the scenario or quantile")
        run = choice.with_power(run, "ingest curves, then draw and reduce it again", "power_profile_mw")
        snapshots = _of_typical_days(run)
    else:
        chosen = choice.choices(
            run, _FIRST_SCENARIO, scenario=scenario, quantile=quantile, fleet_quantile=fleet_quantile
        )
        if not chosen_by_user:
            log.info("Writing scenario 0; --scenario, --quantile or --fleet-quantile chooses other values")
        run = choice.with_power(run, "ingest curves, then draw it again")
        snapshots = _of_series(run, choice.only_one(chosen, "pypsa"), available)
    tables = _tables(run, snapshots)
    files = {out / name: table.to_csv(lineterminator="\n").encode() for name, table in tables.items()}
    return decks.write_files(files, overwrite)
