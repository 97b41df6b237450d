"""What a group of sites has learnt from its track record, and when it is learnt again.

A daily run fits once, for its own issue. A backtest lets a fit serve the issues that follow, as long as the
record has grown little and those issues know about as much as the fit's own did.
"""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from windscen.errors import CannotFit
from windscen.inputs import track_record
from windscen.inputs.fleet import Unit
from windscen.inputs.issue_view import OLDEST_USEFUL_OBSERVATION_H, View
from windscen.inputs.track_record import Record
from windscen.models.short import boosting, calibration, weather
from windscen.models.short.calibration import Predictive
from windscen.models.short.cases import MIN_ISSUES, Rows, require_record
from windscen.settings import ShortSettings

LoadRecords = Callable[[list[Unit]], list[Record]]

# A fit on n issues serves (n - 40) / 8 issues: a young record learns much from each day, and an old one little.
_YOUNG_ISSUES = 40
_ISSUES_PER_ISSUE_SERVED = 8
_AGE_CLASSES_H = (3, 12, OLDEST_USEFUL_OBSERVATION_H)  # last observations in one class are worth about the same


@dataclass
class _Trees:
    """The trees' means from the records' row `first` on. They serve whatever the age of the last observation."""

    first: int = 0
    means: np.ndarray | None = None

    @property
    def end(self) -> int:
        return self.first + (0 if self.means is None else len(self.means))


class Lesson:
    """One variable of one unit, as learnt at `view.today`. Each model is fitted when it is first asked for."""

    def __init__(self, view: View, record: Record, variable: str, trees: _Trees) -> None:
        self.view = view
        self.record = record
        self.variable = variable
        self.base = view.base(record, variable)
        self.cases = view.cases(record, variable)
        self._trees = trees

    @cached_property
    def _regression(self) -> tuple[Rows, np.ndarray]:
        return calibration.regress(self.cases)

    @property
    def observed_issues(self) -> int:
        return self._regression[0].observed_issues

    @cached_property
    def calibrated(self) -> Predictive:
        return calibration.around(self.cases, *self._regression)

    @cached_property
    def _boosting(self) -> tuple[float, Predictive]:
        rows, regression = self._regression
        boosting.require_record(rows)
        groups = weather.predictors(self.cases, rows, self.view.weather(self.record, self.variable))
        if self._trees.means is None or self._trees.end < self.view.rows.stop:
            self._trees.means = boosting.trees(self.cases, rows, groups)
            self._trees.first = self.view.first
        by_trees = self._trees.means[self.view.first - self._trees.first :][: len(self.base)]
        model = boosting.fit(self.cases, rows, regression, groups, by_trees)
        boosted_error, regression_error = (np.nanmean(abs(rows.outcome - mean)) for mean in (model.mean, regression))
        ratio = float(boosted_error / regression_error) if regression_error > 0 else 1.0
        return ratio, calibration.around(self.cases, rows, model.mean, model.refine)

    @property
    def boosted(self) -> Predictive:
        return self._boosting[1]

    @property
    def boosted_error_ratio(self) -> float:
        """Its mean absolute error on held-out hours, over the regression's."""
        return self._boosting[0]


class Learner:
    """A group's records, and the lessons drawn from them. Issues must be asked for in order."""

    def __init__(self, group: list[Unit], observed: list[Unit], load: LoadRecords, settings: ShortSettings) -> None:
        self.records = load(group)
        self._lending_units = track_record.lenders(group, observed)
        self._load = load
        self._settings = settings
        self._lessons: dict[tuple[object, ...], Lesson] = {}
        self._trees: dict[tuple[object, ...], _Trees] = {}

    @cached_property
    def lenders(self) -> list[Record]:
        return self._load(self._lending_units) if self._lending_units else []

    def at(self, issue: pd.Timestamp) -> list["Past"]:
        """One for each unit of the group."""
        view = View.at(self.records, issue, self._settings.training_days, self._settings.observation_delay_h)
        self._lessons = {key: lesson for key, lesson in self._lessons.items() if view.today < lesson.view.rows.stop}
        return [Past(self, view, record) for record in self.records]

    def lesson(self, view: View, record: Record, variable: str) -> Lesson:
        source = (record.unit.code, variable, *(signal.variable for signal in view.signals(record, variable)))
        key = (*source, bisect_left(_AGE_CLASSES_H, view.age(record, variable)))
        if key not in self._lessons:
            paired = view.paired(record, variable)
            require_record(paired)
            served = max(1, int(paired.any(1).sum() - _YOUNG_ISSUES) // _ISSUES_PER_ISSUE_SERVED)
            trees = self._trees.setdefault(source, _Trees())
            end = trees.end if trees.end > view.today else min(view.today + served, len(record.issues))
            self._lessons[key] = Lesson(replace(view, later=end - view.today - 1), record, variable, trees)
        return self._lessons[key]


@dataclass(frozen=True)
class Past:
    """One unit's track record at one issue."""

    learner: Learner
    view: View
    record: Record

    def lesson(self, variable: str) -> Lesson:
        """Raises `CannotFit` if the record is too short."""
        return self.learner.lesson(self.view, self.record, variable)

    def observed_issues(self, variable: str) -> int:
        if variable in self.record.observed.series:
            with suppress(CannotFit):
                return int(self.view.paired(self.record, variable).any(1).sum())
        return 0

    def mates(self, variable: str, issues: float = MIN_ISSUES) -> list["Past"]:
        """The group's other sites that observed `variable` after that many issues; if none did, the lenders."""

        def experienced(view: View) -> list[Past]:
            others = [Past(self.learner, view, record) for record in view.records if record is not self.record]
            return [other for other in others if other.observed_issues(variable) >= issues]

        return experienced(self.view) or experienced(replace(self.view, records=self.learner.lenders))

    def loadings(self, lesson: Lesson, model: Predictive) -> np.ndarray:
        """The model's loadings with a row for each of the records' issues before today, so that all sites' line up."""
        own = model.dependence.loadings
        padded = np.zeros((self.view.today, own.shape[1]), np.float32)
        padded[lesson.view.first : lesson.view.today] = own
        return padded

    def loadings_of(self, mates: list["Past"], variable: str) -> list[np.ndarray]:
        found = []
        for mate in mates:
            with suppress(CannotFit, np.linalg.LinAlgError):
                lesson = mate.lesson(variable)
                found.append(self.loadings(lesson, lesson.calibrated))
        return found
