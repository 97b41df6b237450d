"""The energy that was cut, and a model of the cuts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import DAY, HOUR, When, parse_instant, parse_moment, to_local
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError
from windscen.inputs import curtailment as stored
from windscen.inputs import fleet, limits, observations
from windscen.inputs.fleet import Unit
from windscen.inputs.learnt_power import latest_learnt
from windscen.inputs.limits import Coverage
from windscen.methods import Method
from windscen.models.power import cut_dependence, cut_scores, cuts
from windscen.models.power.cuts import History
from windscen.store.runs.packing import power_packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies import study as studies
from windscen.studies.power import curtailment_sites
from windscen.studies.power.curtailment_sites import Accounting, Accounts
from windscen.studies.study import RunOptions, Study
from windscen.workspace import Workspace

METHOD = Method(name="analogues", revision=1, about="")
_REASONS, _ORIGINS = ("CNF", "ENE", "REL"), ("LOC", "SIS")  # on the axes even if they never occur
_SITES_READ_TOGETHER = 48
_YEAR_HOURS = 8760
_NOTABLE_DRIFT = 0.02  # in the share lost, between the whole period and its last year


def _last_instant(end: When, study: Study) -> pd.Timestamp:
    """A month or a date stands for the whole of it."""
    moment = parse_moment(end, "--to")
    if isinstance(end, str) and len(end.strip()) <= len("2025-09"):
        moment += pd.offsets.MonthBegin()
    elif moment == moment.normalize():
        moment += DAY
    return parse_instant(moment, study.workspace.settings.zone, "--to") - pd.Timedelta(seconds=1)


def _coverage(study: Study, start: When | None, end: When | None) -> Coverage:
    zone = study.workspace.settings.zone
    first = None if start is None else parse_instant(start, zone, "--from")
    last = None if end is None else _last_instant(end, study)
    if first is not None and last is not None and first > last:
        raise WindscenError(f"--from {start} is after --to {end}")
    if len((coverage := limits.coverage(study.snapshot, first, last)).spans):
        return coverage
    if (held := limits.coverage(study.snapshot, None, None).spans).empty:
        raise WindscenError(
            "the store has no record of limits; ingest ONS's constrained-off files, "
            "or observations with a `curtailed` column"
        )
    local = to_local(pd.DatetimeIndex([held["first"].min(), held["last"].max()]), zone)
    raise WindscenError(
        f"no limits are recorded in that period; the records run from {local[0]:%Y-%m-%d} to {local[1]:%Y-%m-%d}"
    )


def _units(study: Study, coverage: Coverage) -> list[Unit]:
    """The usual choice, and the plants that joined a conjunto only after their own record: their losses count too."""
    units = study.units(set(coverage.spans.index), "record of limits in the period")
    if study.options.by == "site":
        counted = coverage.counted_in(fleet.member_codes(units))
        for code in set(study.left_out) & set(coverage.spans.index) - counted:
            if study.register[code].conjunto:
                del study.left_out[code]
                units.append(Unit(code, (study.register[code],)))
    return sorted(units, key=lambda unit: unit.code)


def _accounts(units: list[Unit], accounts: list[Accounts], months: pd.DatetimeIndex) -> xr.Dataset:
    """NaN where a site has no record for the month, or no reference."""
    codes = [unit.code for unit in units]
    ledger = pd.concat([own.ledger.assign(site=code) for code, own in zip(codes, accounts, strict=True)])
    cells = pd.MultiIndex.from_product([codes, months], names=["site", "month"])
    totals = ledger.drop(columns=["reason", "origin"]).groupby(["site", "month"]).sum(min_count=1).reindex(cells)
    dataset = xr.Dataset(coords={"site": codes, "month": months})
    shape = (len(codes), len(months))
    for name, unit in {"generated_mwh": "MWh", "metered_hours": "h", "limited_hours": "h"}.items():
        dataset[name] = (("site", "month"), totals[name].to_numpy().reshape(shape), {"units": unit})
    for name, column, axis, usual in (
        ("lost_mwh", "lost_mwh", "reason", _REASONS),
        ("lost_by_reference_mwh", "lost_by_reference_mwh", "reason", _REASONS),
        ("lost_by_origin_mwh", "lost_mwh", "origin", _ORIGINS),
    ):
        labels = sorted({*usual, *ledger[axis].dropna()})
        sums = ledger.groupby(["site", "month", axis])[column].sum().unstack(axis)
        sums = sums.reindex(index=cells, columns=labels).fillna(0).where(totals[column].notna(), axis=0)
        dataset[name] = (("site", "month", axis), sums.to_numpy(float).reshape(*shape, -1), {"units": "MWh"})
        dataset = dataset.assign_coords({axis: labels})
    lost = dataset["lost_mwh"].sum(["month", "reason"])
    dataset["share_lost"] = (lost / (lost + dataset["generated_mwh"].sum("month"))).drop_attrs()
    return dataset


def _site_facts(units: list[Unit], accounts: list[Accounts], coverage: Coverage) -> xr.Dataset:
    counted_twice = coverage.counted_in(fleet.member_codes(units))
    in_fleet = [unit.code not in counted_twice for unit in units]
    places = np.array([np.mean([(site.latitude, site.longitude) for site in unit.members], axis=0) for unit in units])
    return fleet.site_coordinates(units).assign_coords(
        in_fleet=("site", np.array(in_fleet, np.int8)),
        latitude=("site", places[:, 0]),
        longitude=("site", places[:, 1]),
        guides=("site", [", ".join(sorted(own.guides)) for own in accounts]),
    )


def _model(study: Study, history: History, times: pd.DatetimeIndex) -> xr.Dataset:
    model = cuts.fit(history)
    variables = stored.model_variables(model, cut_dependence.fit(model, history, cuts.bands_of(model, history)))
    if not model.seasons:
        study.note("the period is under a year, so the model of the cuts has no seasons")
    if (trial := cut_scores.on_later_months(history)) is None:
        study.note("the period is too short to test the model of the cuts on later weeks")
        return variables
    study.attrs["test_from"] = f"{to_local(times, study.workspace.settings.zone)[trial.first_hour]:%Y-%m-%d}"
    scores = {f"test_{name}": ("forecaster", row) for name, row in zip(cut_scores.SCORES, trial.scores, strict=True)}
    variables = variables.assign(scores).assign(test_share_observed=trial.share_lost)
    return variables.assign_coords(forecaster=list(cut_scores.FORECASTERS))


def _note_drift(study: Study, available_mw: np.ndarray, lost_mw: np.ndarray) -> None:
    def share(hours: slice) -> float:
        return float(np.nansum(lost_mw[:, hours]) / max(np.nansum(available_mw[:, hours]), 1))

    whole, last_year = share(slice(None)), share(slice(-_YEAR_HOURS, None))
    if abs(last_year - whole) > _NOTABLE_DRIFT:
        study.note(
            f"the model carries forward the whole period's cuts, {whole:.0%} of the energy, and its last twelve months "
            f"lost {last_year:.0%}; for scenarios of today's grid, fit on those with --from"
        )


def _build(
    study: Study, compute: Compute, writer: RunWriter, units: list[Unit], coverage: Coverage, accounting: Accounting
) -> xr.Dataset:
    groups = [units[first : first + _SITES_READ_TOGETHER] for first in range(0, len(units), _SITES_READ_TOGETHER)]
    outcomes = compute.keep_grouped("Accounting", curtailment_sites.account_for, groups, accounting)
    units, _, accounts = study.sift(compute, units, outcomes)
    hourly = {name: np.array([getattr(own, name) for own in accounts]) for name in stored.HOURLY}
    packing = power_packing(np.nanmax(np.fmax(hourly["size_mw"], hourly["available_mw"]), axis=1).tolist())
    for name, values in hourly.items():
        array = writer.declare(name, {"site": len(units), "time": accounting.hours}, (1, accounting.hours), packing)
        for row in range(len(units)):
            array.write((row, 0), packing.pack(values[row : row + 1]))
    facts = _site_facts(units, accounts, coverage)
    in_fleet = facts["in_fleet"].to_numpy() == 1
    _note_drift(study, hourly["available_mw"][in_fleet], hourly["lost_mw"][in_fleet])
    calendar = stored.calendar_of(accounting.times, study.workspace.settings.timezone)
    history = stored.history_of(calendar, **hourly, in_fleet=in_fleet)
    local = to_local(accounting.times, accounting.zone)
    months = pd.date_range(local[0].normalize().replace(day=1), local[-1], freq="MS", unit="s")
    parts = [facts, _accounts(units, accounts, months), _model(study, history, accounting.times)]
    return xr.merge(parts, join="exact", compat="override").assign_coords(time=accounting.times)


def curtailment(
    workspace: Workspace,
    *,
    start: When | None = None,
    end: When | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Account for the energy that limits took from each site, and fit a model of the cuts.

    Parameters
    ----------
    workspace
        The workspace, with ONS's constrained-off files or observations that have a `curtailed` column.
    start, end
        The first and last local day, or month; by default all that is stored. The model is fitted on this period,
        and carries its grid and rules forward.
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
        `lost_mwh`, by our estimate of what was available, and `lost_by_reference_mwh`, by ONS's reference
        (site, month, reason) [MWh]. `lost_by_origin_mwh` (site, month, origin), `generated_mwh` (site, month),
        `share_lost` (site), and `available_mw` and `lost_mw` (site, time) by UTC hour. For totals, add up the sites
        whose `in_fleet` is 1. The `model_*` variables hold the model, and `test_*` its scores on later months.

    References
    ----------
    docs/methods/curtailment.md gives the method and its measured accuracy.
    """
    with studies.start(workspace, "curtailment", RunOptions(name, sites, by, workers, scheduler)) as study:
        coverage = _coverage(study, start, end)
        units = _units(study, coverage)
        spans = coverage.spans.loc[sorted(fleet.member_codes(units))]
        first_hour = spans["first"].min().floor("h")
        hours = (spans["last"].max() - first_hour) // HOUR + 1
        snapshot, settings = study.snapshot, workspace.settings
        learnt = latest_learnt(workspace.runs, fleet.member_codes(units))
        accounting = Accounting(snapshot, first_hour, hours, settings.zone, settings.reanalysis.shear_exponent, learnt)
        tables = ("observed_power", "observed_wind")
        parts = [part.name for table in tables for part in snapshot.parts(table, None, *accounting.read_span)]
        memberships = observations.memberships(snapshot, fleet.member_codes(units))
        return study.run(
            lambda compute, writer: _build(study, compute, writer, units, coverage, accounting),
            method=METHOD,
            settings={"first_hour": first_hour, "hours": hours},
            inputs={
                "units": units,
                "places": fleet.places(units),
                "observations": parts,
                "cleaning": snapshot.versions("cleaning"),
                "conjuntos": memberships.astype("str").to_numpy().tolist(),
                "learnt": {code: own.fingerprint for code, own in learnt.items()},
                "shear": accounting.shear_exponent,
            },
            cost_s=len(units) * hours * 8e-6,
        )
