"""The power that limits took away, judged from the steps that had none.

A guide is any series that follows the wind and ignores the limits: ONS's reference, measured wind, or power learnt
from reanalysis. Free steps show how generation relates to the guides, and how far it strays from that relation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

MIN_FREE_STEPS = 100  # to learn from; fewer would give a relation that is mostly noise
_KNOTS = 8  # of each guide's broken line
_STIFFNESS = 2.0  # in steps' worth of evidence: where free steps are few, a line runs straight on
_MEMORY_MONTHS = 0.7  # the level of ONS's reference drifts, so a month learns mostly from itself and its neighbours
_ANALOGUE_MONTHS = 2  # each way
_ANALOGUES = 48
# The next three are in shares of the site's peak. In ONS's files a farm that is surely held back generates its limit
# with errors close to a Cauchy law of this scale.
_COMPLIANCE = 0.007
_BANDWIDTH = 0.03
_OUTAGE_DENSITY = 0.05  # any output is possible without a cut, as turbines may be down


@dataclass(frozen=True)
class Steps:
    """One site's record, with power in shares of its peak."""

    power: np.ndarray
    limited: np.ndarray
    limit: np.ndarray  # NaN where only the mark is known
    month: np.ndarray  # counted from 0, ascending
    hour: np.ndarray  # of the local day
    guides: np.ndarray  # (guide, step), in any units; NaN where a guide is silent


def _broken_line(values: np.ndarray) -> np.ndarray:
    """(step, knot): each value shared between its two nearest knots."""
    low, high = values.min(), np.quantile(values, 0.999)
    position = ((values - low) / max(high - low, 1e-9)).clip(0, 1) * (_KNOTS - 1)
    return (1 - abs(position[:, None] - np.arange(_KNOTS))).clip(0)


def _design(guides: np.ndarray, hour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A broken line per guide, and a daily cycle that may grow with each guide. Also the penalty on their terms."""
    angles = 2 * np.pi / 24 * hour[:, None] * np.array([1, 2])
    cycle = np.hstack([np.cos(angles), np.sin(angles)])
    lines = [_broken_line(guide) for guide in guides]
    growing = [cycle * (line @ np.linspace(0, 1, _KNOTS))[:, None] for line in lines]
    bends = np.diff(np.eye(_KNOTS), 2, axis=0)
    penalties = [0, *[bends.T @ bends] * len(lines), *[np.eye(cycle.shape[1])] * (len(lines) + 1)]
    design = np.hstack([np.ones((len(hour), 1)), *lines, cycle, *growing])
    return design, _STIFFNESS * linalg.block_diag(*penalties) + 1e-6 * np.eye(design.shape[1])


def _expected(
    guides: np.ndarray, hour: np.ndarray, power: np.ndarray, month: np.ndarray, teaches: np.ndarray
) -> np.ndarray:
    """Power from the guides, fitted for each month on the steps that `teaches` marks."""
    design, penalty = _design(guides, hour)
    taught_months = np.unique(month[teaches])
    lessons = [teaches & (month == one) for one in taught_months]
    products = np.array([design[rows].T @ design[rows] for rows in lessons])
    targets = np.array([design[rows].T @ power[rows] for rows in lessons])
    expected = np.empty(len(power))
    for one in np.unique(month):
        distance = abs(taught_months - one)
        weights = np.exp((distance.min() - distance) / _MEMORY_MONTHS)
        coefficients = np.linalg.solve(np.tensordot(weights, products, 1) + penalty, weights @ targets)
        expected[month == one] = design[month == one] @ coefficients
    return expected.clip(0, 1)


def _analogues(expected: np.ndarray, free_expected: np.ndarray, free_power: np.ndarray) -> np.ndarray:
    """(step, analogue): what might have been available, from the errors of the free steps most like each step."""
    order = np.argsort(free_expected, kind="stable")
    first = np.searchsorted(free_expected[order], expected) - _ANALOGUES // 2
    chosen = first.clip(0, len(order) - _ANALOGUES)[:, None] + np.arange(_ANALOGUES)
    errors = (free_power - free_expected)[order].astype(np.float32)
    return (expected[:, None].astype(np.float32) + errors[chosen]).clip(0, 1)


def _under_a_limit(excess: np.ndarray, power: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The mean loss, given equally likely values (step, analogue) of available less generated power.

    Either the farm was held at its limit, so that more was available than it generated, or the limit did not bind and
    it lost nothing. Bayes' rule weighs the two by how well each explains the generation.
    """
    held_back = _COMPLIANCE / np.pi / (_COMPLIANCE**2 + (power - limit) ** 2)
    unbound = np.exp(-0.5 * (excess / _BANDWIDTH) ** 2).mean(1) / (_BANDWIDTH * np.sqrt(2 * np.pi)) + _OUTAGE_DENSITY
    return held_back * excess.clip(0).mean(1) / (held_back * (excess > 0).mean(1) + unbound)


def _under_a_mark(excess: np.ndarray) -> np.ndarray:
    """No limit tells which steps were held back. Errors cancel in the total, which is shared among the steps."""
    shortfall = excess.clip(0).mean(1)
    return shortfall * max(excess.mean(1).sum(), 0) / max(shortfall.sum(), 1e-9)


def _teachers(free: np.ndarray, pattern: np.ndarray, own: int) -> np.ndarray:
    """Free steps with just the same guides, as a guide's silence may itself say something; else with those and more."""
    alike = free & (pattern == own)
    return alike if alike.sum() >= MIN_FREE_STEPS else free & (pattern & own == own)


def estimate(steps: Steps) -> np.ndarray:
    """The loss in each step: zero in free ones, and NaN in limited ones that too few free steps resemble."""
    lost = np.where(steps.limited, np.nan, 0.0)
    present = ~np.isnan(steps.guides)
    pattern = (1 << np.arange(len(present))) @ present
    for own in np.unique(pattern[steps.limited]):
        teaches = _teachers(~steps.limited, pattern, own)
        if teaches.sum() < MIN_FREE_STEPS:
            continue
        rows = np.flatnonzero(teaches | (steps.limited & (pattern == own)))
        power, month, teaches = steps.power[rows], steps.month[rows], teaches[rows]
        guides = steps.guides[present[:, np.argmax(pattern == own)]][:, rows]
        expected = _expected(guides, steps.hour[rows], power, month, teaches)
        for one in np.unique(month[~teaches]):
            near = teaches & (abs(month - one) <= _ANALOGUE_MONTHS)
            near = near if near.sum() >= MIN_FREE_STEPS else teaches
            due = ~teaches & (month == one)
            possible = _analogues(expected[due], expected[near], power[near])
            excess, limit = possible - power[due, None].astype(np.float32), steps.limit[rows[due]]
            loss = _under_a_limit(excess, power[due], limit)
            loss[np.isnan(limit)] = _under_a_mark(excess[np.isnan(limit)])
            lost[rows[due]] = loss
    return lost
