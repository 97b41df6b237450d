"""One site's accounts of lost energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, HOUR_S, to_local
from windscen.errors import CannotFit
from windscen.inputs import limits, observations
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly, hour_number
from windscen.inputs.learnt_power import LearntSite
from windscen.models.power import lost_power
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Failed, Fitted, attempt

UNSTATED = "unstated"
MARGIN = 62 * DAY  # free steps this far outside the period are learnt from too
_PEAK_QUANTILE = 0.99  # of the reference, whose very highest values may be faults


@dataclass(frozen=True)
class Accounting:
    snapshot: Snapshot
    start: pd.Timestamp  # the first hour, UTC
    hours: int
    zone: tzinfo
    shear_exponent: float
    learnt: dict[str, LearntSite]

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=self.hours, freq="h", unit="s")

    @property
    def read_span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.start - MARGIN, self.start + self.hours * HOUR + MARGIN

    def holds(self, rows: pd.DataFrame) -> pd.Series:
        return rows["time"].between(self.start, self.start + self.hours * HOUR, "left")


@dataclass(frozen=True)
class Accounts:
    ledger: pd.DataFrame  # sums by `month`, `reason` and `origin`; free steps have no reason
    available_mw: np.ndarray  # these three by hour of the period
    lost_mw: np.ndarray
    size_mw: np.ndarray  # the capacity in service, else the peak
    guides: frozenset[str]


def _at_steps(series: Hourly, rows: pd.DataFrame) -> np.ndarray:
    hours = frames.raw(rows["time"]) // HOUR_S
    return series.between(int(hours[0]), int(hours[-1] - hours[0]) + 1)[hours - hours[0]]


def _guides(site: Site, rows: pd.DataFrame, wind: Hourly | None, accounting: Accounting) -> dict[str, np.ndarray]:
    reference = rows["reference_mw"].to_numpy(float)
    # ONS's reference is often zero while the farm generates.
    guides = {"reference": np.where(reference > 0, reference, np.nan)}
    if wind is not None:
        guides["measured wind"] = _at_steps(wind, rows)
    if site.code in accounting.learnt:
        capacity = np.nan_to_num(site.capacity_at(to_local(rows["time"], accounting.zone)), nan=1)
        guides["learnt power"] = _at_steps(accounting.learnt[site.code].capacity_factor(), rows) * capacity
    return {name: values for name, values in guides.items() if not np.isnan(values).all()}


def _lost_mw(rows: pd.DataFrame, local: pd.DatetimeIndex, guides: dict[str, np.ndarray], peak: float) -> np.ndarray:
    steps = lost_power.Steps(
        power=rows["power_mw"].to_numpy(float).clip(0) / peak,
        limited=rows["curtailed"].to_numpy() == 1,
        limit=rows["limit_mw"].to_numpy(float) / peak,
        month=local.to_numpy().astype("M8[M]").astype(int),
        hour=np.asarray(local.hour + local.minute / 60),
        guides=np.array(list(guides.values()), float).reshape(len(guides), len(rows)),
    )
    return lost_power.estimate(steps) * peak


def _ledger(steps: pd.DataFrame) -> pd.DataFrame:
    """Steps with a month and power in MW, summed as energy."""
    energy = steps[["generated_mwh", "lost_mwh", "lost_by_reference_mwh"]].mul(steps["hours"], axis=0)
    energy = energy.assign(metered_hours=steps["hours"], limited_hours=steps["hours"] * steps["limited"])
    labels = {name: steps[f"limit_{name}"].astype("category").cat for name in ("reason", "origin")}
    keys = [steps["month"], steps["limited"], *(own.codes.rename(name) for name, own in labels.items())]
    sums = energy.groupby(keys).sum(min_count=1).reset_index()
    for name, own in labels.items():
        sums[name] = sums[name].map(dict(enumerate(own.categories)) | {-1: UNSTATED}).where(sums["limited"])
    return sums.drop(columns="limited")


def _hourly(steps: pd.DataFrame, column: str, accounting: Accounting) -> np.ndarray:
    hour = frames.raw(steps["time"]) // HOUR_S - hour_number(accounting.start)
    covered = np.bincount(hour, steps["hours"], accounting.hours)
    sums = np.bincount(hour, steps["hours"] * steps[column], accounting.hours)
    return (sums / np.where(covered > 0, covered, np.nan)).astype(np.float32)


def _site(
    site: Site, rows: pd.DataFrame | None, wind: Hourly | None, accounting: Accounting
) -> tuple[Accounts, list[str]]:
    if rows is None or not accounting.holds(rows).any():
        raise CannotFit("no generation at steps of an hour or less in the period")
    inside = accounting.holds(rows)
    local, limited, notes = to_local(rows["time"], accounting.zone), rows["curtailed"] == 1, []
    guides = _guides(site, rows, wind, accounting)
    has_reference = rows["reference_mw"].notna().any()
    if not (guides or has_reference) and limited[inside].any():
        raise CannotFit(
            "nothing tells what it could have generated; ingest ONS's constrained-off files or its measured wind, "
            "or run `windscen fit-power`"
        )
    other_peak = rows["reference_mw"].quantile(_PEAK_QUANTILE) if has_reference else site.capacity_mw
    if not (peak := float(np.fmax(rows["power_mw"].max(), other_peak))) > 0:
        raise CannotFit("it generated nothing")
    by_reference = (rows["reference_mw"] - rows["power_mw"]).clip(lower=0).where(limited, 0).astype(float)
    lost = pd.Series(_lost_mw(rows, local, guides, peak), rows.index)
    if lost[inside].isna().any():
        if not has_reference:
            raise CannotFit(f"it has under {lost_power.MIN_FREE_STEPS} steps free of limits to learn from")
        notes.append("too few steps were free of limits to correct ONS's reference, so its figure is used for both")
    steps = rows.assign(
        month=local.to_numpy().astype("M8[M]").astype("M8[s]"),
        limited=limited,
        generated_mwh=rows["power_mw"].astype(float),
        lost_mwh=lost.fillna(by_reference).fillna(0),
        lost_by_reference_mwh=by_reference.fillna(0) if has_reference else np.nan,
    )[inside]
    lost_mw, capacity = (
        _hourly(steps, "lost_mwh", accounting),
        site.capacity_at(to_local(accounting.times, accounting.zone)),
    )
    accounts = Accounts(
        ledger=_ledger(steps),
        available_mw=_hourly(steps, "generated_mwh", accounting).clip(0) + lost_mw,
        lost_mw=lost_mw,
        size_mw=np.where(capacity > 0, capacity, peak).astype(np.float32),
        guides=frozenset(guides),
    )
    return accounts, notes


def _unit(
    unit: Unit, rows: dict[str, pd.DataFrame], winds: dict[str, Hourly], accounting: Accounting
) -> Fitted[None, Accounts]:
    found = [_site(site, rows.get(site.code), winds.get(site.code), accounting) for site in unit.members]
    members = [accounts for accounts, _ in found]
    metered = ~np.isnan([one.available_mw for one in members])

    def total(series: list[np.ndarray]) -> np.ndarray:
        return np.where(metered.any(0), np.where(metered, series, 0).sum(0), np.nan).astype(np.float32)

    ledger = pd.concat([one.ledger for one in members])
    ledger[["metered_hours", "limited_hours"]] /= len(members)
    accounts = Accounts(
        ledger=ledger,
        available_mw=total([one.available_mw for one in members]),
        lost_mw=total([one.lost_mw for one in members]),
        size_mw=total([one.size_mw for one in members]),
        guides=frozenset().union(*(one.guides for one in members)),
    )
    return Fitted(None, accounts, [note for _, notes in found for note in notes])


def account_for(units: Sequence[Unit], accounting: Accounting) -> list[Fitted[None, Accounts] | Failed]:
    """Several units at once, as the store holds all sites' rows together."""
    sites = [site for unit in units for site in unit.members]
    rows = limits.metered(accounting.snapshot, [site.code for site in sites], *accounting.read_span)
    winds = observations.observed_wind(accounting.snapshot, sites, accounting.shear_exponent, *accounting.read_span)
    return [attempt(unit, _unit, rows, winds, accounting) for unit in units]
