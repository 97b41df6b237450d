"""The `boosted` method's mean: two learners on top of the regression, blended by their held-out errors.

    first  = the regression + a kernel regression of its errors on the weather
    second = the learnt curve + boosted trees of its errors on the weather
    mean   = first + share(lead) × (second - first)

The two err differently, so their blend beats either. The regression brings the recent errors. The settings were
chosen on GEFCom2014's ten farms in 2012.
"""

from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit
from windscen.models.short import mean, ridge
from windscen.models.short.cases import Cases, Rows, smoothed
from windscen.models.short.kernel_regression import KernelRegression
from windscen.models.short.weather import Group

# With less, the learners mostly fit a few weeks' weather, and held-out errors cannot tell.
MIN_ISSUES = 60
MIN_PAIRS = 1000
_MOST_TRAINING_ROWS = 12_000  # bounds the time; long horizons repeat each observed hour many times anyway
_FOLDS = 4
_STRETCHES = 12  # dealt to the folds in turn, so that each fit sees every season
_MEAN_WEIGHT = 0.3  # of the regression's mean among the kernel's predictors
_MEAN_RIDGES = (4.0, 30.0, 300.0)
_SCALE_RIDGES = (60.0, 600.0)  # sizes of errors are far noisier than errors
_OUTLIER = 1.7  # deviations at which the kernel's targets are cut, as outages and storms teach nothing of the usual
_OUTLIER_MAKE_UP = 1.15  # about what the cut takes from a shift in the errors
_TREES = 80
_TREE_SETTINGS = {
    "objective": "huber",
    "alpha": 0.6,  # in deviations of the target
    "learning_rate": 0.28,
    "num_leaves": 20,
    "min_data_in_leaf": 30,
    "feature_fraction": 0.35,
    "extra_trees": True,  # random thresholds, whose average is smoother
    "max_bin": 31,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}


def require_record(rows: Rows) -> None:
    if rows.observed_issues < MIN_ISSUES or np.count_nonzero(rows.past) < MIN_PAIRS:
        raise CannotFit(
            f"{rows.observed_issues} past issues have observations, and boosting needs {MIN_ISSUES}, "
            f"with {MIN_PAIRS:,} hours in all"
        )


def _split(cases: Cases, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The rows to learn from, and each row's fold, which is -1 for those to predict.

    Folds go by the observed hour and not by the issue, since several issues forecast the same observation.
    """
    past = np.count_nonzero(rows.past)
    hours = rows.of(cases.hours)[:past]
    edges = np.quantile(hours, np.arange(1, _STRETCHES) / _STRETCHES)
    fold = np.append(np.searchsorted(edges, hours) % _FOLDS, np.full(len(rows) - past, -1))
    return np.sort(np.random.default_rng(0).permutation(past)[:_MOST_TRAINING_ROWS]), fold


def trees(cases: Cases, rows: Rows, groups: list[Group]) -> np.ndarray:
    """The second learner, as (issue, lead). It reads no recent error, so it keeps when observations come late."""
    import lightgbm

    training, fold = _split(cases, rows)
    forecast = rows.of(smoothed(cases.signal))
    curve = np.interp(forecast, *mean.learnt_curve(forecast, rows.target))
    error = (rows.target - curve)[training]
    deviation = error.std() + 1e-9
    design = np.column_stack([curve.astype(np.float32), *(group.values for group in groups)])
    data = lightgbm.Dataset(design[training], error / deviation, params=_TREE_SETTINGS).construct()
    correction = np.zeros(len(rows))
    for number in range(_FOLDS):
        model = lightgbm.train(_TREE_SETTINGS, data.subset(np.flatnonzero(fold[training] != number).tolist()), _TREES)
        # The rows to predict take the mean of the folds' models, which spares a fit on all.
        wanted = (fold == number) | ~rows.past
        correction[wanted] += np.asarray(model.predict(design[wanted], num_threads=1))
    correction[~rows.past] /= _FOLDS
    return smoothed(rows.grid(curve + deviation * correction))


@dataclass(frozen=True)
class Boosted:
    mean: np.ndarray  # of each row; held out for past ones
    kernel: KernelRegression

    def refine(self, ratio: np.ndarray) -> np.ndarray:
        """How much larger than usual the errors are in each row's weather."""
        return 1 + self.kernel.held_out(ratio - 1, _SCALE_RIDGES)


def fit(cases: Cases, rows: Rows, regression: np.ndarray, groups: list[Group], by_trees: np.ndarray) -> Boosted:
    """`regression` is each row's held-out mean, and `by_trees` is what `trees` gave, NaN where it has nothing."""
    training, fold = _split(cases, rows)
    level = (regression - regression[training].mean()) / (regression[training].std() + 1e-9)
    groups = [Group(_MEAN_WEIGHT, level[:, None]), *groups]
    scaled = [np.nan_to_num(group.values) * (group.weight / group.values.shape[1] ** 0.5) for group in groups]
    kernel = KernelRegression(np.hstack(scaled, dtype=np.float32), training, fold)
    error = rows.target - regression
    reach = _OUTLIER * error[training].std()
    first = regression + kernel.held_out(_OUTLIER_MAKE_UP * error.clip(-reach, reach), _MEAN_RIDGES)

    gap = np.nan_to_num(rows.of(by_trees) - first)
    early = [gap * np.exp(-rows.lead / hours) for hours in mean.FADING_H[:2]]  # there, recent errors count for more
    blend = first + ridge.fit([gap], early, rows.target - first, rows.fold).held_out
    return Boosted(mean.steadied(rows, blend.clip(0, cases.ceiling)), kernel)
