"""A batch of a backtest's issues: each forecaster's scenarios for every site, and their scores."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from windscen.clock import DAY, HOUR, to_local
from windscen.inputs import ensembles, power, track_record
from windscen.inputs.ensembles import Ensemble
from windscen.inputs.fleet import Unit, member_codes
from windscen.inputs.history import Hourly, hour_number
from windscen.models.common import streams
from windscen.models.short import verification
from windscen.store.runs.packing import Packing
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Failed
from windscen.studies.short import sites as short_sites
from windscen.studies.short import yardsticks
from windscen.studies.short.lessons import Learner, Past
from windscen.studies.short.method import Case, Horizon, Job, ShortMethod
from windscen.studies.short.methods import paper

FORECASTERS = ("scenarios", "paper", "raw forecast", "analog", "climatology")
Scores = dict[str, np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Replay:
    method: ShortMethod
    horizon: Horizon  # its issue and hours are replaced for each issue
    snapshot: Snapshot
    units: list[Unit]
    observed_units: list[Unit]  # those that may lend their errors
    all_issues: pd.DatetimeIndex
    leads: slice
    variable: str
    count: int
    seed: int

    def horizon_at(self, issue: pd.Timestamp) -> Horizon:
        first = issue.floor("h") + self.leads.start * HOUR
        hours = pd.date_range(first, periods=self.leads.stop - self.leads.start, freq="h", unit="s")
        return replace(self.horizon, issue=issue, hours=hours)


@dataclass
class Batch:
    """Scores by (site or None for the fleet, issue, forecaster)."""

    scores: dict[tuple[str | None, pd.Timestamp, str], Scores] = field(default_factory=dict)
    observed: dict[tuple[str, pd.Timestamp], np.ndarray] = field(default_factory=dict)
    chosen: dict[tuple[str, pd.Timestamp], str] = field(default_factory=dict)  # the method that drew the scenarios
    calibrated: set[tuple[str, pd.Timestamp]] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)  # by site, why its last empty issue is so
    fallbacks: dict[str, str] = field(default_factory=dict)
    learnt_curves: set[str] = field(default_factory=set)


@dataclass
class _Total:
    """One forecaster's sum over the sites at one issue. A site that is not observed is out of both sides."""

    scenarios: np.ndarray
    observed: np.ndarray
    sites: np.ndarray

    @classmethod
    def empty(cls, like: np.ndarray) -> "_Total":
        return cls(np.zeros_like(like), np.zeros(like.shape[1]), np.zeros(like.shape[1], int))

    def add(self, scenarios: np.ndarray, observed: np.ndarray) -> None:
        both = np.isfinite(observed + scenarios[0])
        self.scenarios += np.where(both, scenarios, 0)
        self.observed += np.where(both, observed, 0)
        self.sites += both


class _Correlations:
    """The paper's correlation between hours, from the reanalysis up to the start of each issue's month."""

    def __init__(self, unit: Unit, horizons: list[Horizon]) -> None:
        history = horizons[0].history_of(unit)
        self._found: dict[tuple[int, int], np.ndarray | None] = {}
        for (cut, hour), horizon in {self._key(horizon): horizon for horizon in horizons}.items():
            known = history and Hourly(history.first_hour, history.values[: max(cut - history.first_hour, 0)])
            self._found[cut, hour] = short_sites.hour_correlation(known, horizon)

    @staticmethod
    def _key(horizon: Horizon) -> tuple[int, int]:
        return hour_number(horizon.issue.normalize().replace(day=1)), horizon.hours[0].hour

    def at(self, horizon: Horizon) -> np.ndarray | None:
        return self._found[self._key(horizon)]


class _Group:
    """Near sites' forecasts, curves and track records over a batch's issues."""

    def __init__(self, replay: Replay, units: list[Unit], horizons: list[Horizon]) -> None:
        self._replay = replay
        first, last = horizons[0], horizons[-1]
        window = replay.all_issues.slice_indexer(first.issue - first.settings.training_days * DAY, last.issue)
        load = short_sites.record_loader(replay.snapshot, replay.all_issues[window], first)
        self.learner = Learner(units, replay.observed_units, load, first.settings)
        sites = {site.code: site for unit in units for site in unit.members}
        self._ensembles: dict[str, dict[pd.Timestamp, Ensemble]] = {code: {} for code in sites}
        for part in replay.snapshot.scan("forecasts", sites, first.issue, last.issue):
            for code, rows in power.rows_by_site(part):
                found = ensembles.site_ensembles(rows, sites[code], replay.leads, first.reanalysis.shear_exponent)
                self._ensembles[code] |= found
        span = first.issue - DAY, last.hours[-1] + DAY
        self._curves = power.load_curves(replay.snapshot, member_codes(units), span)
        self._correlations = {unit.code: _Correlations(unit, horizons) for unit in units}
        self.learnt_curves: dict[str, yardsticks.Points] = {}

    def case(self, past: Past, horizon: Horizon) -> Case | None:
        """None if the unit has no forecast at that issue."""
        unit = past.record.unit
        if not all(horizon.issue in self._ensembles[code] for code in unit.codes):
            return None
        own = {code: self._ensembles[code][horizon.issue] for code in unit.codes}
        local = to_local(horizon.hours, horizon.zone)
        curve, _ = power.unit_curve(unit, self._curves, local, ensembles.mean_speeds(own), any_year=False)
        job = Job(unit, ensembles.unit_ensemble(unit, own), curve)
        return Case(job, horizon, partial(self._correlations[unit.code].at, horizon), past, self._replay.variable)


def _forecasters(replay: Replay, case: Case, scored: yardsticks.Scored, batch: Batch) -> dict[str, np.ndarray]:
    """The scenarios of the method under test, and those of each yardstick that applies."""
    code = case.job.unit.code
    if scored.learnt_curve is not None:
        batch.learnt_curves.add(code)
    chosen = case.attempt(replay.method)
    if isinstance(chosen, Failed):
        batch.failures[code] = chosen.reason
        return {}
    if chosen.fell_back:
        batch.fallbacks[code] = chosen.fell_back
    scenarios = scored.drawn(chosen, replay.count)
    if scenarios is None:
        batch.failures[code] = chosen.fell_back or "it has wind scenarios, and no curve to turn them into power"
        return {}
    batch.chosen[code, case.horizon.issue] = chosen.method
    if chosen.calibrated_on:
        batch.calibrated.add((code, case.horizon.issue))
    count = min(replay.count, yardsticks.MOST_SCENARIOS)
    found: dict[str, np.ndarray | None] = {"scenarios": scenarios}
    if replay.method is paper.METHOD:
        found["paper"] = scenarios
    elif not isinstance(published := case.attempt(paper.METHOD), Failed):
        found["paper"] = scored.drawn(published, count)
    found["raw forecast"] = scored.raw_forecast()
    found["analog"] = scored.analogs(count)
    found["climatology"] = scored.climatology(count)
    return {name: values.astype(np.float32) for name, values in found.items() if values is not None}


def _replay_issue(
    replay: Replay, group: _Group, horizon: Horizon, totals: dict[str, _Total], batch: Batch
) -> dict[str, np.ndarray]:
    """Score the group's sites at one issue, and give each one's scenarios."""
    kept, issue = {}, horizon.issue
    for past in group.learner.at(issue):
        if (case := group.case(past, horizon)) is None:
            continue
        code = case.job.unit.code
        scored = yardsticks.Scored(case, replay.seed, group.learnt_curves)
        observed = batch.observed[code, issue] = scored.observed
        ties = streams.generator(replay.seed, "ties", issue, code).random(len(observed))
        for name, values in _forecasters(replay, case, scored, batch).items():
            batch.scores[code, issue, name] = verification.score(values, observed, ties)
            if name not in totals:
                totals[name] = _Total.empty(values)
            totals[name].add(values, observed)
            if name == "scenarios":
                kept[code] = values
    return kept


def _score_fleet(replay: Replay, issue: pd.Timestamp, totals: dict[str, _Total], batch: Batch) -> None:
    ties = streams.generator(replay.seed, "ties", issue).random(replay.leads.stop - replay.leads.start)
    for name, total in totals.items():
        comparable = (total.sites == totals["scenarios"].sites) & (total.sites > 0)
        size = 1 if replay.variable == "power_mw" else np.maximum(total.sites, 1)  # wind is averaged, not added
        observed = np.where(comparable, total.observed / size, np.nan)
        batch.scores[None, issue, name] = verification.score(total.scenarios / size, observed, ties)


def run_batch(
    _group: int,
    _rows: list[None],
    column: tuple[int, pd.DatetimeIndex],
    replay: Replay,
    array: RunArray,
    packing: Packing,
) -> Batch:
    """`column` has the batch's issues, after the first one's place in the run. They fill whole chunks of `array`."""
    start, issues = column
    horizons = [replay.horizon_at(issue) for issue in issues]
    _, per_chunk, *scenario_shape = array.spec.chunks
    places = {unit.code: place for place, unit in enumerate(replay.units)}
    batch = Batch()
    totals: dict[pd.Timestamp, dict[str, _Total]] = {issue: {} for issue in issues}
    for units in track_record.groups(replay.units):
        group = _Group(replay, units, horizons)
        for first in range(0, len(horizons), per_chunk):
            chunk = horizons[first : first + per_chunk]
            shape = (1, len(chunk), *scenario_shape)
            packed = {unit.code: np.full(shape, packing.missing, packing.dtype) for unit in units}
            for row, horizon in enumerate(chunk):
                for code, values in _replay_issue(replay, group, horizon, totals[horizon.issue], batch).items():
                    packed[code][0, row] = packing.pack(values)
            for code, values in packed.items():
                array.write((places[code], (start + first) // per_chunk, 0, 0), values)
    for issue, of_issue in totals.items():
        _score_fleet(replay, issue, of_issue, batch)
    return batch
