"""The `calibrated` method: what was observed after past forecasts, as a distribution for today's.

Arrays are (issue, lead), with today's issue in the last row. The mean is a learnt curve of an
"effective" forecast, a blend of nearby hours, nearby sites and earlier issues. Around it go the
errors made at that level and lead, and the past issues' errors give the dependence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.errors import CannotFit
from windscen.models.common.series import exponential_means

MIN_ISSUES = 20
MIN_PAIRS = 40
_MIN_ISSUES_AT_LEAD = 5
SCORES = np.linspace(-3.6, 3.6, 37)
_FOLDS = 5
_RIDGES = (3.0, 30.0, 300.0, 3000.0, 30_000.0)
_SHIFTS = (-6, -3, -2, -1, 1, 2, 3, 6)
_FADING_H = (1.5, 5.0, 24.0)
_BIAS_MEMORY_H = (12.0, 168.0, 720.0)
_HOURS_FOR_SEASONS = 300 * 24
_EFFECTIVE_PARAMETERS = 12  # tuned on the Berlin ensemble
_PAIRS_PER_KNOT = 250
_PAIRS_PER_LEVEL = 400
_MOST_LEVELS = 14
_USUAL_PERSISTENCE = 0.85


@dataclass(frozen=True)
class Cases:
    signal: np.ndarray  # the combined forecast, of wind or of power
    spread: np.ndarray  # between its members
    others: list[np.ndarray]  # other forecasts for the same hours: nearby sites', the previous issue's
    start: np.ndarray  # (issue): its hour since 1970
    age: int  # hours from the last known observation to the issue
    latest: np.ndarray  # (issue): the last observation known at the issue
    latest_signal: np.ndarray  # (issue): what had been forecast for it
    observed: np.ndarray  # NaN where unknown, and so in all of the last row
    ceiling: float  # 1 for a share of capacity, else infinite

    @property
    def hours(self) -> np.ndarray:
        return self.start[:, None] + np.arange(self.signal.shape[1])


@dataclass(frozen=True)
class Predictive:
    quantiles: np.ndarray  # (lead, score), NaN at leads without a forecast
    loadings: np.ndarray  # (past issue, lead): each one's normal scores, scaled for standard normal weights
    own_deviation: np.ndarray  # (lead): the rest of a score, which is the site's own noise
    persistence: float  # of that noise, from hour to hour
    volatility: float  # the deviation of the log of the size of a score's fastest part


def shifted(values: np.ndarray, shift: int) -> np.ndarray:
    """The value `shift` hours later in the same issue, or the hour's own where there is none."""
    moved = values[:, (np.arange(values.shape[1]) + shift).clip(0, values.shape[1] - 1)]
    return np.where(np.isnan(moved), values, moved)


def smoothed(values: np.ndarray) -> np.ndarray:
    return (shifted(values, -1) + 2 * values + shifted(values, 1)) / 4


def _hats(values: np.ndarray, knots: np.ndarray) -> list[np.ndarray]:
    """A piecewise-linear basis, flat beyond the outer knots."""
    return [np.interp(values, knots, row) for row in np.eye(len(knots))]


def _waves(hours: np.ndarray, period: int) -> list[np.ndarray]:
    angle = (hours % period).astype(np.float32) * np.float32(2 * np.pi / period)
    return [np.sin(angle), np.cos(angle)]


def _knots(values: np.ndarray, count: int) -> np.ndarray:
    return np.unique(np.quantile(values, np.linspace(0.005, 0.995, count)))


class _Ridge:
    """Least squares with free `base` terms and shrunk `extra` ones. Held-out stretches set the shrinkage."""

    def __init__(self, base: list[np.ndarray], extra: list[np.ndarray], target: np.ndarray, fold: np.ndarray) -> None:
        known = np.flatnonzero(~np.isnan(target))
        design = np.array([*base, *extra], np.float32).T
        rows, y = design[known], target[known].astype(np.float32)
        parts = np.split(np.arange(len(known)), np.searchsorted(fold[known], np.arange(1, _FOLDS)))
        blocks = [
            np.column_stack([rows[part[0] : part[-1] + 1], y[part[0] : part[-1] + 1]]) for part in parts if len(part)
        ]
        products = np.array([(block.T @ block).astype(float) for block in blocks])
        size = products.sum(0).diagonal()[:-1] / len(known)
        variance = size - rows.mean(0, dtype=float) ** 2
        # A term that never varied, like the hour where there is one observation a day, cannot be extrapolated.
        shrunk = np.where(variance > 1e-4 * size + 1e-12, variance, 1e12)

        def solve(sums: np.ndarray, ridge: float) -> np.ndarray:
            penalty = np.diag(np.append(1e-4 * size[: len(base)] + 1e-9, ridge * shrunk[len(base) :]))
            return np.linalg.solve(sums[..., :-1, :-1] + penalty, sums[..., :-1, -1:])[..., 0]

        def error(coefficients: np.ndarray) -> float:
            full = np.column_stack([coefficients, -np.ones(len(coefficients))])
            return float(np.einsum("fi,fij,fj", full, products, full))

        by_fold = {ridge: solve(products.sum(0) - products, ridge) for ridge in _RIDGES}
        ridge = min(_RIDGES, key=lambda ridge: error(by_fold[ridge]))
        self.coefficients = solve(products.sum(0), ridge)
        self.fitted = design @ self.coefficients.astype(np.float32)
        self.held_out = self.fitted.copy()
        self.held_out[known] = np.concatenate(
            [block[:, :-1] @ own for block, own in zip(blocks, by_fold[ridge], strict=True)]
        )


def learnt_curve(signal: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean observation at each level of the forecast, as points of a broken line."""
    known = ~np.isnan(observed + signal)
    knots = _knots(signal[known], int(np.clip(known.sum() // _PAIRS_PER_KNOT, 2, 10)))
    basis = np.array(_hats(signal[known], knots))
    return knots, np.linalg.solve(basis @ basis.T + 1e-6 * np.eye(len(knots)), basis @ observed[known])


def _recent_errors(cases: Cases, rows: np.ndarray, error: np.ndarray) -> list[np.ndarray]:
    """For each issue, fading means of the first-day errors that had been observed by then."""
    issue, lead = np.divmod(rows, cases.signal.shape[1])
    usable = ~np.isnan(error) & (lead <= lead.min() + 24)
    hour, now = (cases.start[issue] + lead - cases.start[0])[usable], cases.start - cases.age - cases.start[0]
    sums = np.array([np.bincount(hour, weights, max(now[-1], 0) + 1) for weights in (error[usable], None)], float).T
    means = (exponential_means(sums, hours) * hours for hours in _BIAS_MEMORY_H)
    return [
        np.where(now >= 0, (total / (count + 5))[now.clip(0)], 0)[issue] for total, count in (mean.T for mean in means)
    ]


def _blend(cases: Cases, index: np.ndarray, rows: np.ndarray, distance: np.ndarray) -> list[np.ndarray]:
    """What may shift the forecast before it goes through the curve."""

    def at_rows(*terms: np.ndarray) -> list[np.ndarray]:
        return [np.nan_to_num(term.ravel()[rows]) for term in terms]

    hours, others = at_rows(*(shifted(cases.signal, shift) - index for shift in _SHIFTS)), []
    for other in cases.others:
        around = smoothed(
            (other - np.nanmean(other)) * np.nanstd(index) / (np.nanstd(other) + 1e-9) + np.nanmean(index)
        )
        others += at_rows(around - index, shifted(around, -3) - around, shifted(around, 3) - around)
    day, year = _waves(cases.hours.ravel()[rows], 24), _waves(cases.hours.ravel()[rows], 8766)
    if np.ptp(cases.hours.ravel()[rows]) < _HOURS_FOR_SEASONS:
        year = []
    level, spread = at_rows(index - np.nanmean(index), cases.spread)
    cycles = [
        *day,
        *_waves(cases.hours.ravel()[rows], 12),
        *year,
        *(daily * yearly for daily in day for yearly in year),
    ]
    changing = [term * distance for term in (*others, *day)]  # the best blend changes with the lead
    return [*hours, *others, *map(np.abs, hours + others), *cycles, *(wave * level for wave in day), spread, *changing]


def _mean(cases: Cases, rows: np.ndarray, target: np.ndarray, fold: np.ndarray, lead: np.ndarray) -> _Ridge:
    """Two Gauss-Newton steps on curve(effective forecast) + corrections."""
    index, distance = smoothed(cases.signal), (lead / (lead.max() + 1)).astype(np.float32)
    blend, issue = np.array(_blend(cases, index, rows, distance), np.float32), rows // index.shape[1]
    effective, fading = index.ravel()[rows].astype(float), [np.exp(-lead / hours) for hours in _FADING_H]
    for _ in range(2):
        knots, values = learnt_curve(effective, target)
        guess = np.interp(effective, knots, values)
        slope = np.interp(effective, knots, np.gradient(values, knots)) if len(knots) > 1 else np.zeros(len(rows))
        last_error = np.nan_to_num(cases.latest - np.interp(cases.latest_signal, knots, values))[issue]
        last_gap = np.nan_to_num(cases.latest[issue] - guess)
        extra = [
            *(blend * slope.astype(np.float32)),
            *(term * weight for weight in fading for term in (last_error, last_gap)),
        ]
        extra += [term for bias in _recent_errors(cases, rows, target - guess) for term in (bias, bias * guess)]
        extra.append((guess - guess.mean()) * distance)  # a longer forecast deserves less trust
        base = _hats(effective, knots)
        if np.isinf(cases.ceiling):  # wind has no upper bound, so its curve goes on past the strongest forecast seen
            base = [np.ones(len(rows)), effective, *base[1:-1]]
        model = _Ridge(base, extra, target, fold)
        effective = effective + model.coefficients[len(base) :][: len(blend)].astype(np.float32) @ blend
    return model


def _steadied(cases: Cases, rows: np.ndarray, mean: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The mean without as much of its hour-to-hour detail as the observations did not bear out."""
    grid = np.full(cases.signal.shape, np.nan)
    grid.ravel()[rows] = mean
    change, known = smoothed(smoothed(grid)).ravel()[rows] - mean, ~np.isnan(target)
    return mean + change * np.clip(
        change[known] @ (target - mean)[known] / (change[known] @ change[known] + 1e-9), 0, 1
    )


def _scale(
    cases: Cases, rows: np.ndarray, mean: np.ndarray, error: np.ndarray, fold: np.ndarray, lead: np.ndarray
) -> np.ndarray:
    """The usual size of an error, by level, lead, hour of day, members' spread and how fast the forecast changes."""
    knots = _knots(mean[~np.isnan(error)], int(np.clip(np.isfinite(error).sum() // _PAIRS_PER_KNOT, 1, 7)))
    # Errors in wind grow with it, and a short record has seen too little strong wind to show by how much.
    growth = np.sqrt(mean + 1) if np.isinf(cases.ceiling) else np.ones(len(rows))
    size = abs(error) / growth
    by_level = growth * _Ridge(_hats(mean, knots), [], size, fold).fitted.clip(0.1 * np.nanmean(size) + 1e-6)
    change = abs(shifted(cases.signal, 2) - shifted(cases.signal, -2))
    disagreement = [
        abs(other - np.nanmean(other) - cases.signal + np.nanmean(cases.signal)) for other in cases.others[:1]
    ]
    terms = [np.nan_to_num(term, nan=np.nanmean(term)).ravel()[rows] for term in (cases.spread, change, *disagreement)]
    terms += _waves(cases.hours.ravel()[rows], 24)
    terms += [np.sqrt(lead), *(np.exp(-lead / hours) for hours in _FADING_H[:2])]
    scale = np.full(cases.signal.shape, np.nan)
    scale.ravel()[rows] = by_level * _Ridge([np.ones(len(rows))], terms, abs(error) / by_level, fold).fitted.clip(
        0.25, 4
    )
    return smoothed(scale)  # a scale that jumps from hour to hour would add ramps of its own


def _distribution(standard: np.ndarray) -> np.ndarray:
    """Quantiles at `SCORES`. A new value is below the k-th of n with chance k / (n + 1); the tails go straight on."""
    ordered, scores = np.sort(standard), special.ndtri(np.arange(1, len(standard) + 1) / (len(standard) + 1))
    inside = SCORES.clip(scores[0], scores[-1])
    return np.interp(inside, scores, ordered) + (SCORES - inside) * ordered.std()


def fit(cases: Cases) -> Predictive:
    issues, leads = cases.signal.shape
    paired = ~np.isnan(cases.observed + cases.signal)
    if (useful := paired.any(1)).sum() < MIN_ISSUES or paired.sum() < MIN_PAIRS:
        raise CannotFit(
            f"{useful.sum()} past issues have observations, and calibration needs {MIN_ISSUES}, "
            f"with {MIN_PAIRS} hours in all"
        )
    today = ~np.isnan(cases.signal[-1])
    if not today.any():
        raise CannotFit("no member with a weight above zero has a forecast within the horizon")
    rows = np.flatnonzero(np.vstack([paired[:-1], today]))
    issue, lead = np.divmod(rows, leads)
    target, past = cases.observed.ravel()[rows], issue < issues - 1
    fold = (np.cumsum(useful) - 1)[issue] * _FOLDS // useful.sum()
    lead = np.minimum(lead, lead[past].max())  # nothing is known of errors further ahead
    mean = _steadied(cases, rows, _mean(cases, rows, target, fold, lead).held_out.clip(0, cases.ceiling), target)
    scales = _scale(cases, rows, mean, target - mean, fold, lead)
    scale = scales.ravel()[rows]
    standard = ((target - mean) / scale)[past]

    groups = np.array_split(
        np.argsort(mean[past], kind="stable"), int(np.clip(past.sum() // _PAIRS_PER_LEVEL, 1, _MOST_LEVELS))
    )
    levels, shapes = (
        np.array([mean[past][group].mean() for group in groups]),
        np.array([_distribution(standard[group]) for group in groups]),
    )
    # The mean and the scale are themselves estimates, from about as many independent cases as there are issues.
    shapes *= np.sqrt(1 + _EFFECTIVE_PARAMETERS / useful.sum())
    quantiles = np.full((leads, len(SCORES)), np.nan, np.float32)
    quantiles[today] = mean[~past, None] + scale[~past, None] * (
        np.array(_hats(mean[~past], levels + 1e-9 * np.arange(len(levels)))).T @ shapes
    )
    scores = np.full((issues - 1) * leads, np.nan)
    for group in groups:
        scores[rows[group[np.argsort(standard[group], kind="stable")]]] = special.ndtri(
            (np.arange(len(group)) + 0.5) / len(group)
        )
    return Predictive(
        quantiles.clip(0, cases.ceiling), *_dependence(scores.reshape(-1, leads), smoothed(smoothed(scales[:-1])))
    )


def _bridged(scores: np.ndarray, sizes: np.ndarray, persistence: float) -> np.ndarray:
    """Scores times sizes. A gap takes what an AR(1) expects from its two ends; a drop to zero would pass for a ramp."""
    known, lead = ~np.isnan(scores), np.arange(scores.shape[1])
    before = np.maximum.accumulate(np.where(known, lead, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, lead, len(lead))[:, ::-1], axis=1)[:, ::-1]
    fading, sized = persistence ** np.arange(len(lead) + 1), np.nan_to_num(scores * sizes)
    p, q = fading[lead - before] * (before >= 0), fading[after - lead] * (after < len(lead))
    first, last = (np.take_along_axis(sized, end.clip(0, len(lead) - 1), 1) for end in (before, after))
    return np.where(known, sized, (p * (1 - q**2) * first + q * (1 - p**2) * last) / (1 - (p * q) ** 2).clip(1e-9))


def _dependence(scores: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Past issues explain a lead's score as far as they are many; the rest keeps the whole of full rank.

    Each error counts by its usual size, or the jitter of near-calm hours would roughen every scenario.
    """
    steps, bends = np.diff(scores, axis=1), np.diff(scores, 2, axis=1)
    persistence, volatility = _USUAL_PERSISTENCE, 0.0
    if np.isfinite(bends).sum() > 50:
        persistence = float(np.clip(1 - np.nanmean(steps**2) / 2, 0, 0.99))
        # A normal value times a lognormal one has mean square over squared mean size of π/2 exp(volatility²).
        excess = np.nanmean(bends**2) / (np.nanmean(abs(bends)) ** 2 + 1e-12) / (np.pi / 2)
        volatility = float(np.sqrt(np.log(np.clip(excess, 1, 1.6))))
    count = np.isfinite(scores).sum(0)
    learnt = count >= _MIN_ISSUES_AT_LEAD
    centred = _bridged(np.where(learnt, scores - np.nansum(scores, 0) / count.clip(1), np.nan), sizes, persistence)
    # An hour that is never observed follows the observed hours near it.
    distance = abs(np.arange(len(count))[:, None] - np.arange(len(count)))
    explained = (np.minimum(count / (count + 3), 0.97) * learnt * persistence ** (2 * distance)).max(1)
    loadings = centred * np.sqrt(explained / (centred**2).sum(0).clip(1e-9))
    return loadings.astype(np.float32), np.sqrt(1 - (loadings**2).sum(0)).astype(np.float32), persistence, volatility


def normal_scores(model: Predictive, weights: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """(scenario, lead). `weights` (scenario, past issue) are shared by all sites.

    `noise` (scenario, 2, lead) is this site's own. All are standard normal.
    """
    leads = np.arange(noise.shape[2])
    lag = leads - leads[:, None]
    memory = np.where(lag >= 0, model.persistence ** abs(lag), 0)
    memory[1:] *= np.sqrt(1 - model.persistence**2)
    scores = weights @ model.loadings + noise[:, 0] @ memory.astype(np.float32) * model.own_deviation
    # Real errors have quiet hours and restless ones. Normal steps of the same variance give too many middling ramps.
    window = smoothed(np.eye(len(leads), dtype=np.float32))
    restless = noise[:, 1] @ (window / np.linalg.norm(window, axis=0))
    slow = scores @ window
    return slow + (scores - slow) * np.exp(model.volatility * (restless - model.volatility))


def values(model: Predictive, scores: np.ndarray) -> np.ndarray:
    position = ((scores - np.float32(SCORES[0])) / np.float32(SCORES[1] - SCORES[0])).clip(0, len(SCORES) - 1.001)
    below = position.astype(np.intp)
    place = below + len(SCORES) * np.arange(scores.shape[1])
    low = model.quantiles.take(place)
    return low + (position - below).astype(np.float32) * (model.quantiles.take(place + 1) - low)
