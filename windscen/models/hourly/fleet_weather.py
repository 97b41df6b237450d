"""The weather that all sites of the `persistent` method share.

It has three parts: a year's weights on the historical years' anomalies; a few daily factors, which are
principal components of the sites' day and evening scores and follow an autoregression; and, for each
day, one historical day of the same season whose residuals every site takes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.errors import CannotFit
from windscen.models.common import calendar
from windscen.models.common.calendar import DAYS, MONTH_OF_DAY
from windscen.models.common.series import exponential_means

MEMORY_DAYS = np.array([7.0, 30.0, 90.0])  # running means this long carry windy and calm weeks, months and seasons
SEASON_DAYS = 31  # residual days come from a window this wide
_STRETCH_DAYS = 14  # on average; calm spells lengthen little beyond this, and years would repeat more of history
_MAX_COMPONENTS = 6  # each one adds predictors to every site's regression
_MIN_VARIANCE_SHARE = 0.004  # near-identical sites add components that are only noise
_GAP_FILLING_PASSES = 4  # each pass fills the gaps from the last one's components
_GAP_FILLING_COMPONENTS = 2  # with more, a gap would be filled from its own last guess
# What a month's own days, its two neighbours' and all others' count for in that month's coefficients.
_OWN_MONTH_WEIGHT, _NEXT_MONTH_WEIGHT, _FAR_MONTH_WEIGHT = 1, 0.6, 0.05
_RIDGES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # per day of history; tried in turn, as each costs some persistence
_SITE_SHARES = (0.9, 0.7, 0.5, 0.3, 0)  # of the sites, that a pool day must have; tried in turn
_ENOUGH_POOL_DAYS = 2.5 * SEASON_DAYS  # in every window: the three years that a history needs, less some gaps
_MIN_POOL_DAYS = SEASON_DAYS / 2  # with fewer, scenarios would repeat the same few days


@dataclass(frozen=True)
class Outline:
    """What the fleet's fit needs of a site: (day, 2) scores for the whole day and its last hours."""

    first: int
    scores: np.ndarray


@dataclass(frozen=True)
class FleetModel:
    first: int  # days since 1970, of the first row of `states`
    states: np.ndarray  # (day, factors then their running means), zero on days with too few sites
    pool: np.ndarray  # the rows that can be resampled
    residuals: np.ndarray  # (pool, factor)
    coefficients: np.ndarray  # (month, state, factor)
    components: int  # the first factors are the whole day's; their running means are kept

    @property
    def years(self) -> np.ndarray:
        return np.unique(calendar.year_of(self.first + np.arange(len(self.states))))

    @property
    def pool_days(self) -> np.ndarray:
        return calendar.day_of_year(self.first + self.pool)


@dataclass(frozen=True)
class Weather:
    """A block of scenarios. Days are positions in the pool."""

    year_weights: np.ndarray  # (scenario, historical year)
    start: np.ndarray  # (scenario): the year begins in the state that this day ended in
    days: np.ndarray  # (day of year, scenario)
    drivers: np.ndarray  # (day of year, scenario, the day's factors then the day before's state)


def running_means(values: np.ndarray) -> np.ndarray:
    """Exponential means of (day, n) values over each of `MEMORY_DAYS`, as (day, memory × n)."""
    return np.hstack([exponential_means(values, days) for days in MEMORY_DAYS])


def seasonal_regression(predictors: np.ndarray, targets: np.ndarray, month: np.ndarray, ridge: float) -> np.ndarray:
    """(month, predictor, target) least squares, whose first predictors are the targets' own last values.

    Only their coefficients change with the month, each month leaning on its neighbours. A few years hold
    too few independent values of the slower predictors to fit those by season.
    """
    rows = [np.flatnonzero(month == number) for number in range(12)]
    count, own = predictors.shape[1], targets.shape[1]
    both = np.hstack([predictors, targets]).astype(float)
    products = np.array([both[days, :count].T @ both[days] for days in rows])
    gram, moments = np.split(products.sum(0), [count], axis=1)
    yearly = np.linalg.solve(gram + ridge * len(both) * np.eye(count), moments)
    # Each month then fits a correction to the yearly coefficients, on what those leave unexplained.
    apart = abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6)
    weight = np.select([apart == 0, apart == 1], [_OWN_MONTH_WEIGHT, _NEXT_MONTH_WEIGHT], _FAR_MONTH_WEIGHT)
    gram, moments = np.split(np.tensordot(weight, products[:, :own], 1), [count], axis=2)
    penalty = ridge * (weight @ [len(days) for days in rows])[:, None, None] * np.eye(own)
    coefficients = np.tile(yearly, (12, 1, 1))
    coefficients[:, :own] += np.linalg.solve(gram[..., :own] + penalty, moments - gram @ yearly)
    return coefficients


def seasonal_residuals(
    predictors: np.ndarray, targets: np.ndarray, month: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    residuals = np.empty(targets.shape, np.float32)
    for number in range(12):
        residuals[month == number] = targets[month == number] - predictors[month == number] @ coefficients[number]
    return residuals


def transitions(coefficients: np.ndarray, remembered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrices with state = previous state @ first[month] + shock @ second.

    A state is the day's values, then the running means of `values @ remembered`.
    """
    size = coefficients.shape[2]
    entry = np.hstack([np.eye(size), *(remembered / days for days in MEMORY_DAYS)])
    fading = np.concatenate([np.zeros(size), np.repeat(1 - 1 / MEMORY_DAYS, remembered.shape[1])])
    return coefficients @ entry + np.diag(fading), entry


def is_stable(step: np.ndarray) -> bool:
    """Whether a disturbance fades in every month, at least as fast as in a year."""
    return bool(abs(np.linalg.eigvals(step)).max() < 1 - 1 / DAYS)


def stable_regression(
    predictors: np.ndarray, targets: np.ndarray, month: np.ndarray, remembered: np.ndarray
) -> np.ndarray:
    """A regression whose first predictors are the previous state, with as little ridge as stability allows."""
    state = targets.shape[1] + len(MEMORY_DAYS) * remembered.shape[1]
    for ridge in _RIDGES:
        coefficients = seasonal_regression(predictors, targets, month, ridge)
        if is_stable(transitions(coefficients[:, :state], remembered)[0]):
            return coefficients
    raise CannotFit("no stable model fits its history; look for a trend or a break in it")


def pool_means(values: np.ndarray, pool_days: np.ndarray) -> np.ndarray:
    """For each day of the year, the mean of the (pool, n) values that it may draw."""
    sums = [calendar.window_sums(column, pool_days, SEASON_DAYS) for column in (np.ones(len(values)), *values.T)]
    return (np.array(sums[1:]) / sums[0]).T.astype(np.float32)


def _components(scores: np.ndarray) -> np.ndarray:
    """Unit-variance principal components of (day, site) scores; gaps are filled, in place, from the components."""
    gaps, filled = np.isnan(scores), scores
    filled[gaps] = 0
    for _ in range(_GAP_FILLING_PASSES if gaps.any() else 1):
        variance, axes = np.linalg.eigh((filled.T @ filled).astype(float) / len(filled))
        kept = min(int((variance > _MIN_VARIANCE_SHARE * variance.sum()).sum()), _MAX_COMPONENTS) or 1
        axes = axes[:, : -kept - 1 : -1].astype(np.float32)
        axes *= np.sign(axes[abs(axes).argmax(0), np.arange(kept)])  # LAPACK's signs differ between machines
        if gaps.any():
            leading = axes[:, :_GAP_FILLING_COMPONENTS]
            filled[gaps] = (filled @ leading @ leading.T)[gaps]
    return filled @ axes / np.sqrt(variance[: -kept - 1 : -1].clip(1e-9))


def fit(outlines: list[Outline]) -> FleetModel:
    first = min(outline.first for outline in outlines)
    length = max(outline.first + len(outline.scores) for outline in outlines) - first

    def aligned() -> Iterator[np.ndarray]:
        """Each site's (2, day) scores on the fleet's days. One at a time, as a large fleet's take much room."""
        for outline in outlines:
            scores = np.full((2, length), np.nan, np.float32)
            scores[:, outline.first - first :][:, : len(outline.scores)] = outline.scores.T
            yield scores

    present = sum((~np.isnan(scores[0]) for scores in aligned()), np.zeros(length, int))
    day = calendar.day_of_year(first + np.arange(length))
    for share in _SITE_SHARES:  # the days that most sites have, as long as they are enough
        covered = present > share * present.max()
        pool = np.flatnonzero(covered[1:] & covered[:-1]) + 1
        fewest = calendar.window_sums(np.ones(len(pool)), day[pool], SEASON_DAYS).min()
        if fewest >= _ENOUGH_POOL_DAYS:
            break
    if fewest < _MIN_POOL_DAYS:
        raise CannotFit("the history has too few consecutive whole days in some season")
    by_site = np.empty((np.count_nonzero(covered), len(outlines)), np.float32)
    for site, scores in enumerate(aligned()):
        by_site[:, site] = scores[0, covered]
    whole_day = _components(by_site)
    for site, scores in enumerate(aligned()):
        by_site[:, site] = scores[1, covered] - scores[0, covered]
    factors = np.hstack([whole_day, _components(by_site)])
    daily = np.zeros((length, factors.shape[1]))
    daily[covered] = factors
    states = np.hstack([daily, running_means(daily[:, : whole_day.shape[1]])])
    data = states[pool - 1], daily[pool], MONTH_OF_DAY[day[pool]]
    coefficients = stable_regression(*data, np.eye(factors.shape[1], whole_day.shape[1]))
    return FleetModel(
        first=first,
        states=states.astype(np.float32),
        pool=pool,
        residuals=seasonal_residuals(*data, coefficients),
        coefficients=coefficients,
        components=whole_day.shape[1],
    )


def _residual_days(model: FleetModel, picks: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """(day of year, scenario) positions in the pool, from two sets of uniform numbers of that shape.

    Days come in stretches of history. Residuals are uncorrelated from day to day but not independent: a calm
    holds steady for days, and single days drawn at random would break it up with the swings of windy ones.
    """
    members, size = calendar.window_members(model.pool_days, SEASON_DAYS)
    days = np.take_along_axis(members, (picks * size[:, None]).astype(int), 1)
    has_next = np.append((np.diff(model.pool) == 1) & (np.diff(model.pool_days) != 0), False)  # not 29 February
    goes_on = breaks >= 1 / _STRETCH_DAYS
    for day in range(1, DAYS):
        days[day] = np.where(goes_on[day] & has_next[days[day - 1]], days[day - 1] + 1, days[day])
    return days


def sample(model: FleetModel, rng: np.random.Generator, count: int) -> Weather:
    members, size = calendar.window_members(model.pool_days, SEASON_DAYS)
    # Scenario by scenario, so that the first ones do not depend on how many follow.
    uniform = rng.random((count, 2 * DAYS + 1 + len(model.years)))
    picks, breaks, starts, years = np.split(uniform, [DAYS, 2 * DAYS, 2 * DAYS + 1], axis=1)
    days = _residual_days(model, picks.T, breaks.T)
    start = members[-1, (starts[:, 0] * size[-1]).astype(int)]
    factors = model.residuals.shape[1]
    step, entry = (
        matrix.astype(np.float32) for matrix in transitions(model.coefficients, np.eye(factors, model.components))
    )
    # Residuals are centred on what each day may draw, or their means would build up into a false season.
    shocks = (model.residuals[days] - pool_means(model.residuals, model.pool_days)[:, None]) @ entry
    state = model.states[model.pool[start]]
    drivers = np.empty((DAYS, count, factors + state.shape[1]), np.float32)
    for day in range(DAYS):
        drivers[day, :, factors:] = state
        state = state @ step[MONTH_OF_DAY[day]] + shocks[day]
        drivers[day, :, :factors] = state[:, :factors]
    year_weights = special.ndtri(years.clip(1e-9)).astype(np.float32)
    return Weather(year_weights, start, days, drivers)
