"""A few weighted days that stand for a whole fleet's years.

Each quarter's days are grouped by k-means, and each group gives one real day. A group's most central day would be
smoother than the rest, so the days and weights are chosen instead to reproduce a list of means over all days.
Every such mean is linear in the weights, which makes the search a least-squares problem.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.cluster import vq

from windscen.models.common.calendar import DAYS
from windscen.models.hourly.reduction import QUARTER_OF_DAY

QUARTER_SHARE = np.bincount(QUARTER_OF_DAY) / DAYS
# How far each mean may be off for the same cost. The smaller, the more it counts.
_SITE_YEAR_TOLERANCE = 0.002  # of the site's energy; a fifth of the 1% that is promised for the worst site
_SITE_QUARTER_TOLERANCE = 0.04  # of the site's mean over the year
_FLEET_TOLERANCE = 0.01  # of the fleet's deviation, for its mean; of its variance; and of its mean ramp
_CYCLE_TOLERANCE = 0.1  # of the fleet's deviation, for each hour of the mean day
_DURATION_TOLERANCE = 0.02  # of the hours, for the share below each level
_WEIGHT_TOLERANCE = 0.2  # of the group's share of the days
_DURATION_LEVELS = np.array([0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98])
_WEIGHT_RANGE = (0.4, 2.5)  # times the group's share, so that no day vanishes or takes over
_CENTRALITY = 2.0  # the cost of a day at its group's mean squared distance from the centre
_EXACT = 1e4  # the cost that holds each quarter's weights to a sum of one
_ROUNDS = 12  # of changing days, then weights; the search seldom moves after five


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """A sample of days, in which every quarter is present."""

    quarter: np.ndarray  # (day), from 0
    site_means: np.ndarray  # (day, site)
    fleet: np.ndarray  # (day, hour)


@dataclass(frozen=True, kw_only=True)
class Targets:
    """Means over all the days of each quarter, not only over the sample."""

    site_means: np.ndarray  # (quarter, site)
    fleet_cycle: np.ndarray  # (quarter, hour)
    fleet_square: np.ndarray  # (quarter): the mean of the squared hourly values

    @property
    def fleet_mean(self) -> float:
        return float(QUARTER_SHARE @ self.fleet_cycle.mean(1))

    @property
    def fleet_deviation(self) -> float:
        return float(np.sqrt(max(QUARTER_SHARE @ self.fleet_square - self.fleet_mean**2, 0)))


def yearly_mean(daily: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean over a year of (..., quarter, point) values, whose weights add to one in each quarter."""
    return (daily * weights).sum(-1) @ QUARTER_SHARE


def _positive(scale: np.ndarray | float) -> np.ndarray:
    return np.where(scale > 0, scale, 1.0)


def _quarter_gaps(days: Candidates, targets: Targets, quarter: int) -> np.ndarray:
    """(the quarter's day, mean to keep): how far each day is from the quarter's means, in tolerances."""
    own = days.quarter == quarter
    fleet, cycle = days.fleet[own].astype(float), targets.fleet_cycle[quarter]
    deviation, site_level = _positive(targets.fleet_deviation), _positive(QUARTER_SHARE @ targets.site_means)
    variance = targets.fleet_square[quarter] - cycle.mean() ** 2
    ramps = abs(np.diff(fleet)).mean(1)
    below = (fleet[:, :, None] < np.quantile(fleet, _DURATION_LEVELS)).mean(1)
    return np.column_stack(
        [
            (days.site_means[own] - targets.site_means[quarter]) / site_level / _SITE_QUARTER_TOLERANCE,
            (fleet.mean(1) - cycle.mean()) / deviation / _FLEET_TOLERANCE,
            (((fleet - cycle.mean()) ** 2).mean(1) - variance) / deviation**2 / _FLEET_TOLERANCE,
            (ramps - ramps.mean()) / _positive(ramps.mean()) / _FLEET_TOLERANCE,
            (fleet - cycle) / deviation / _CYCLE_TOLERANCE,
            (below - below.mean(0)) / _DURATION_TOLERANCE,
        ]
    )


@dataclass(frozen=True, kw_only=True)
class _Group:
    """Similar days of one quarter, of which one is chosen."""

    quarter: int
    share: float  # of the quarter's days
    members: np.ndarray  # positions among the candidates
    remoteness: np.ndarray  # each member's squared distance from the centre, over the group's mean of it
    gaps: np.ndarray  # (member, the year's means then the quarter's)


def _labels(shapes: np.ndarray, count: int) -> np.ndarray:
    """k-means, started from days spread over the range of energy so that it needs no seed. No group is empty."""
    starts = np.argsort(shapes[:, :24].sum(1))[((np.arange(count) + 0.5) / count * len(shapes)).astype(int)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of empty groups, which are filled below
        labels = vq.kmeans2(shapes, shapes[starts], minit="matrix")[1]
    for empty in np.setdiff1d(np.arange(count), labels):
        labels[(labels == np.bincount(labels).argmax()).argmax()] = empty
    return labels


def _groups(days: Candidates, targets: Targets, quarter: int, points: int, calmest: int) -> list[_Group]:
    """The calmest of all days is a group of its own, so that it is always chosen."""
    own = np.flatnonzero(days.quarter == quarter)
    site_level = _positive(QUARTER_SHARE @ targets.site_means)
    relative = days.site_means[own] / site_level
    year_gaps = (relative - targets.site_means[quarter] / site_level) * QUARTER_SHARE[quarter] / _SITE_YEAR_TOLERANCE
    gaps = np.hstack([year_gaps, _quarter_gaps(days, targets, quarter)])
    # The fleet's hours and the sites' energies count equally in what makes two days alike.
    hours = days.fleet[own] / _positive(targets.fleet_mean)
    shapes = np.hstack([hours / np.sqrt(24), relative / np.sqrt(relative.shape[1])])
    is_free = own != calmest
    labels = np.full(len(own), points - 1)
    labels[is_free] = _labels(shapes[is_free], points if is_free.all() else points - 1)
    groups = []
    for label in range(points):
        inside = labels == label
        distance = ((shapes[inside] - shapes[inside].mean(0)) ** 2).sum(1)
        groups.append(
            _Group(
                quarter=quarter,
                share=inside.mean(),
                members=own[inside],
                remoteness=distance / _positive(distance.mean()),
                gaps=gaps[inside],
            )
        )
    return groups


def _columns(group: _Group, sites: int) -> np.ndarray:
    """Where a group's gaps go among all the means: the year's, then each quarter's in turn."""
    per_quarter = group.gaps.shape[1] - sites
    return np.append(np.arange(sites), sites + group.quarter * per_quarter + np.arange(per_quarter))


def _best_weights(gaps: np.ndarray, groups: list[_Group]) -> np.ndarray:
    """The weights that close the (group, mean) gaps best, while staying near the groups' shares."""
    shares = np.array([group.share for group in groups])
    in_quarter = np.arange(4)[:, None] == [group.quarter for group in groups]
    design = np.vstack([gaps.T * shares, np.eye(len(groups)) / _WEIGHT_TOLERANCE, _EXACT * in_quarter * shares])
    wanted = np.concatenate([np.zeros(gaps.shape[1]), np.full(len(groups), 1 / _WEIGHT_TOLERANCE), np.full(4, _EXACT)])
    weights = shares * optimize.lsq_linear(design, wanted, _WEIGHT_RANGE, method="bvls").x
    return weights / (in_quarter @ weights @ in_quarter)


def choose(days: Candidates, targets: Targets, points: int) -> tuple[np.ndarray, np.ndarray]:
    """The chosen candidates and their weights, each as (quarter, point), from the calmest day to the windiest."""
    sites, energy = days.site_means.shape[1], days.fleet.mean(1)
    calmest = int(energy.argmin())
    groups = [group for quarter in range(4) for group in _groups(days, targets, quarter, points, calmest)]
    columns = [_columns(group, sites) for group in groups]
    picks = [int(group.remoteness.argmin()) for group in groups]
    weights = np.array([group.share for group in groups])
    gaps = np.zeros((len(groups), columns[-1][-1] + 1))
    for place, group in enumerate(groups):
        gaps[place, columns[place]] = group.gaps[picks[place]]
    for _ in range(_ROUNDS):
        for place, group in enumerate(groups):
            of_the_others = (weights @ gaps - weights[place] * gaps[place])[columns[place]]
            cost = ((of_the_others + weights[place] * group.gaps) ** 2).sum(1) + _CENTRALITY * group.remoteness
            picks[place] = int(cost.argmin())
            gaps[place, columns[place]] = group.gaps[picks[place]]
        weights = _best_weights(gaps, groups)
    chosen = np.array([group.members[pick] for group, pick in zip(groups, picks, strict=True)]).reshape(4, points)
    order = energy[chosen].argsort(1, kind="stable")
    return np.take_along_axis(chosen, order, 1), np.take_along_axis(weights.reshape(4, points), order, 1)


def scale_to_energy(profiles: np.ndarray, weights: np.ndarray, mean: float, ceiling: float) -> float:
    """The factor on one site's (quarter, point, hour) days that gives them this mean, once capped at `ceiling`."""

    def excess(factor: float) -> float:
        return float(yearly_mean(np.minimum(factor * profiles, ceiling).mean(-1), weights)) - mean

    most = 10.0  # days that need more are nearly all calm, and no factor would make them typical
    return optimize.brentq(excess, 0, most) if excess(most) > 0 else 1.0
