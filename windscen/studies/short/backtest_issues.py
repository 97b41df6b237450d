"""A batch of a backtest's issues: each forecaster's scenarios for every site, and their scores."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from windscen.clock import DAY, HOUR, to_local
from windscen.inputs import ensembles, power, track_record
from windscen.inputs.fleet import Unit, member_codes
from windscen.inputs.history import Hourly, hour_number
from windscen.inputs.track_record import Record, View
from windscen.models.common import streams
from windscen.models.power.curves import Curve
from windscen.models.short import baselines, calibration, verification
from windscen.store.runs.packing import Packing
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Failed
from windscen.studies.short import sites as short_sites
from windscen.studies.short.method import Case, Horizon, Job, ShortMethod, SiteFit
from windscen.studies.short.methods import paper
from windscen.studies.short.sites import SiteModel

FORECASTERS = ("scenarios", "paper", "raw forecast", "analog", "climatology")
Scores = dict[str, np.ndarray]


@dataclass(frozen=True)
class Replay:
    method: ShortMethod
    horizon: Horizon  # its issue and hours are replaced for each issue
    snapshot: Snapshot
    units: list[Unit]
    all_issues: pd.DatetimeIndex
    leads: slice
    variable: str
    count: int
    seed: int


@dataclass
class Batch:
    """Scores by (site or None for the fleet, issue, forecaster)."""

    scores: dict[tuple[str | None, pd.Timestamp, str], Scores] = field(default_factory=dict)
    observed: dict[tuple[str, pd.Timestamp], np.ndarray] = field(default_factory=dict)
    calibrated: dict[tuple[str, pd.Timestamp], bool] = field(default_factory=dict)
    methods: set[str] = field(default_factory=set)  # those that drew any scenarios
    failures: dict[str, str] = field(default_factory=dict)  # by site, why its last empty issue is so
    fallbacks: dict[str, str] = field(default_factory=dict)
    learnt_curves: set[str] = field(default_factory=set)


class _Issue:
    """One unit at one issue, knowing only what was known then."""

    def __init__(self, replay: Replay, view: View, record: Record, job: Job, horizon: Horizon) -> None:
        self.replay, self.view, self.record, self.job, self.horizon = replay, view, record, job, horizon
        self.is_power = replay.variable == "power_mw"
        self.base = view.base(record) if self.is_power else np.ones_like(record.capacity[view.rows])
        self.past = view.observed(record, replay.variable) / self.base
        wind = record.forecast["wind_speed"][view.rows]
        enough = np.isfinite(wind + self.past).sum() >= calibration.MIN_PAIRS
        self.learnt = (
            calibration.learnt_curve(wind, self.past) if self.is_power and job.curve is None and enough else None
        )

    def _in_units(self, shares: np.ndarray | None) -> np.ndarray | None:
        return None if shares is None else (shares * self.base[-1])[:, self.replay.leads]

    def _from_wind(self, speed: np.ndarray) -> np.ndarray | None:
        if not self.is_power:
            return speed
        if self.job.curve is not None:
            return self.job.curve.power(speed)
        return (
            None
            if self.learnt is None
            else np.interp(speed, *self.learnt).clip(0, 1) * self.base[-1, self.replay.leads]
        )

    def drawn(self, fit: SiteFit) -> np.ndarray | None:
        """The scored variable as (scenario, lead); None where there is wind and no way to turn it into power."""
        blocks = [
            SiteModel(fit, None).draw(block, self.horizon)
            for block in streams.blocks(self.replay.seed, self.replay.count)
        ]
        name = self.replay.variable if self.replay.variable in blocks[0] else "wind_speed"
        values = np.concatenate([block[name] for block in blocks])
        return values if name == self.replay.variable else self._from_wind(values)

    def yardsticks(self) -> dict[str, np.ndarray | None]:
        replay, ensemble, issue = self.replay, self.job.ensemble, self.horizon.issue.isoformat()
        rng = streams.generator(replay.seed, "baselines", issue, self.job.unit.code)
        has_power = self.is_power and np.isfinite(ensemble.power).any()
        raw = (
            ensemble.combined(ensemble.power)[None]
            if has_power
            else self._from_wind(ensemble.combined(ensemble.speed)[None])
        )
        shared = streams.generator(replay.seed, "climatology", issue)  # the same past issues for all sites
        days = shared.integers(max(len(self.past) - 1, 1), size=replay.count)
        signals = self.view.signals(self.record)
        return {
            "raw forecast": raw,
            "analog": self._in_units(baselines.analogs(signals[0][0], self.past, rng, replay.count))
            if signals
            else None,
            "climatology": self._in_units(baselines.climatology(self.past, days, rng)),
        }


def _horizon_at(replay: Replay, issue: pd.Timestamp) -> Horizon:
    hours = pd.date_range(
        issue.floor("h") + replay.leads.start * HOUR, periods=replay.leads.stop - replay.leads.start, freq="h", unit="s"
    )
    return replace(replay.horizon, issue=issue, hours=hours)


class _Correlations:
    """The paper's correlation between hours, from the reanalysis up to the start of each issue's month."""

    def __init__(self, history: Hourly | None) -> None:
        self._history = history
        self._found: dict[tuple[int, int], np.ndarray | None] = {}

    def at(self, horizon: Horizon) -> np.ndarray | None:
        cut = hour_number(horizon.issue.normalize().replace(day=1))
        if (key := (cut, horizon.hours[0].hour)) not in self._found:
            history = self._history and Hourly(
                self._history.first_hour, self._history.values[: max(cut - self._history.first_hour, 0)]
            )
            self._found[key] = short_sites.hour_correlation(history, horizon)
        return self._found[key]


def _forecasters(issue: _Issue, correlations: _Correlations, batch: Batch) -> dict[str, np.ndarray]:
    """The scenarios of the method under test, and those of each yardstick that applies."""
    code, replay = issue.job.unit.code, issue.replay
    case = Case(
        issue.job, issue.horizon, partial(correlations.at, issue.horizon), (issue.view, issue.record), replay.variable
    )
    if issue.learnt is not None:
        batch.learnt_curves.add(code)
    chosen = case.attempt(replay.method)
    batch.calibrated[code, issue.horizon.issue] = not isinstance(chosen, Failed) and bool(chosen.calibrated_on)
    if isinstance(chosen, Failed):
        batch.failures[code] = chosen.reason
        return {}
    if chosen.fell_back:
        batch.fallbacks[code] = chosen.fell_back
    if (scenarios := issue.drawn(chosen)) is None:
        batch.failures[code] = chosen.fell_back or "it has wind scenarios, and no curve to turn them into power"
        return {}
    batch.methods.add(chosen.method)
    found: dict[str, np.ndarray | None] = {"scenarios": scenarios}
    if not isinstance(published := case.attempt(paper.METHOD), Failed):
        found["paper"] = scenarios if published.source is chosen.source else issue.drawn(published)
    found |= issue.yardsticks()
    return {name: values.astype(np.float32) for name, values in found.items() if values is not None}


def _job(
    replay: Replay, unit: Unit, rows: dict[str, pd.DataFrame], curves: dict[str, power.SiteCurves], horizon: Horizon
) -> Job | None:
    if not all(code in rows for code in unit.codes):
        return None
    own = {
        site.code: ensembles.site_ensemble(rows[site.code], site, horizon.hours, horizon.reanalysis.shear_exponent)
        for site in unit.members
    }
    curve: Curve | None = power.unit_curve(
        unit, curves, to_local(horizon.hours, horizon.zone), ensembles.mean_speeds(own), any_year=False
    )[0]
    return Job(unit, ensembles.unit_ensemble(unit, own), curve)


def run_batch(
    _group: int,
    _rows: list[None],
    column: tuple[int, pd.DatetimeIndex],
    replay: Replay,
    array: RunArray,
    packing: Packing,
) -> Batch:
    (number, issues), horizon, batch = column, replay.horizon, Batch()
    window = replay.all_issues[
        replay.all_issues.slice_indexer(issues[0] - horizon.settings.training_days * DAY, issues[-1])
    ]
    horizons, places = (
        [_horizon_at(replay, issue) for issue in issues],
        {unit.code: place for place, unit in enumerate(replay.units)},
    )
    fleet: dict[tuple[pd.Timestamp, str], list[Any]] = defaultdict(lambda: [0, 0, 0])  # scenarios, observed, sites
    for group in track_record.groups(replay.units):
        codes = member_codes(group)
        records = track_record.load(
            replay.snapshot, group, window, replay.leads.stop, horizon.zone, horizon.reanalysis.shear_exponent
        )
        forecasts = replay.snapshot.read("forecasts", codes, issues[0], issues[-1])
        by_issue = {
            issue: dict(power.rows_by_site(rows.sort_values("site", kind="stable")))
            for issue, rows in forecasts.groupby("issue_time")
        }
        curves = power.load_curves(replay.snapshot, codes, (issues[0] - DAY, horizons[-1].hours[-1] + DAY))
        for record in records:
            unit, correlations = record.unit, _Correlations(horizon.history_of(record.unit))
            kept = np.full((1, len(issues), replay.count, len(horizons[0].hours)), np.nan, np.float32)
            for row, own in enumerate(horizons):
                if (job := _job(replay, unit, by_issue.get(own.issue, {}), curves, own)) is None:
                    continue
                view = View.at(records, own.issue, horizon.settings.training_days, horizon.settings.observation_delay_h)
                drawn = _forecasters(_Issue(replay, view, record, job, own), correlations, batch)
                seen = batch.observed[unit.code, own.issue] = record.observed.at(
                    replay.variable, record.hours[view.rows][-1, replay.leads]
                )
                kept[0, row] = drawn.get("scenarios", np.nan)
                for name, values in drawn.items():
                    batch.scores[unit.code, own.issue, name] = verification.score(
                        values, seen, streams.generator(replay.seed, "ties", own.issue, unit.code)
                    )
                    # A site that has no observation at an hour is left out of that hour's total, on both sides.
                    both = np.isfinite(seen + values[0])
                    parts = np.where(both, values, 0), np.where(both, seen, 0), both.astype(int)
                    fleet[own.issue, name] = [
                        total + part for total, part in zip(fleet[own.issue, name], parts, strict=True)
                    ]
            array.write((places[unit.code], number, 0, 0), packing.pack(kept))
    for (issue, name), (values, seen, sites) in fleet.items():
        comparable = (sites == fleet[issue, "scenarios"][2]) & (np.asarray(sites) > 0)
        size = 1 if replay.variable == "power_mw" else np.maximum(sites, 1)  # wind is averaged, not added
        scores = verification.score(
            np.asarray(values) / size,
            np.where(comparable, np.asarray(seen) / size, np.nan),
            streams.generator(replay.seed, "ties", issue),
        )
        batch.scores[None, issue, name] = scores
    return batch
