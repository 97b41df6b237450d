"""The expected observation, by regression:

    mean = curve(effective forecast) + corrections from recent errors
    effective forecast = the forecast + Σ coefficient × (nearby hours, nearby sites, the previous issue, cycles)

The curve is a broken line, which learns the power curve or the forecast's bias. The blend goes inside it
because a metre per second matters much on the steep part of a power curve, and not at all at its top.
"""

import numpy as np

from windscen.models.common.series import exponential_means
from windscen.models.short import ridge
from windscen.models.short.cases import Cases, Rows, shifted, smoothed

FADING_H = (1.5, 5.0, 24.0)  # the latest observation's say fades with the lead; the fit mixes these three paces
PAIRS_PER_KNOT = 250  # hours of one day err together, so a knot needs about ten days
_MOST_KNOTS = 10  # enough for the two bends of a power curve
_SHIFTS = (-6, -3, -2, -1, 1, 2, 3, 6)  # hours by which a forecast may be early or late
_NEIGHBOUR_SHIFT = 3  # the same for other forecasts, with fewer terms as there are several of them
_BIAS_MEMORY_H = (12.0, 168.0, 720.0)  # half a day, a week and a month of past errors
_BIAS_PRIOR_HOURS = 5  # imaginary hours without error, which keep one or two real ones from passing for a bias
YEAR_H = 8766
HOURS_FOR_SEASONS = 300 * 24  # a yearly wave fitted to less would be extrapolated into months that it never saw
_GAUSS_NEWTON_STEPS = 2


def learnt_curve(signal: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean observation at each level of the forecast, as points of a broken line."""
    known = ~np.isnan(observed + signal)
    knots = ridge.knots_of(signal[known], int(np.clip(known.sum() // PAIRS_PER_KNOT, 2, _MOST_KNOTS)))
    basis = np.array(ridge.hats(signal[known], knots))
    return knots, np.linalg.solve(basis @ basis.T + 1e-6 * np.eye(len(knots)), basis @ observed[known])


def recent_errors(cases: Cases, rows: Rows, error: np.ndarray) -> list[np.ndarray]:
    """For each row, fading means of the first-day errors that had been observed when its issue was made."""
    lead = rows.cells % rows.shape[1]
    usable = ~np.isnan(error) & (lead <= lead[rows.so_far].min() + 24)
    hour = (cases.start[rows.issue] + lead - cases.start[0])[usable]
    now = cases.start - cases.age - cases.start[0]  # each issue's last observed hour
    length = max(now[-1], 0) + 1
    sums = np.array([np.bincount(hour, error[usable], length), np.bincount(hour, None, length)], float).T
    biases = []
    for hours in _BIAS_MEMORY_H:
        total, count = (exponential_means(sums, hours) * hours).T
        bias = total / (count + _BIAS_PRIOR_HOURS)
        biases.append(np.where(now >= 0, bias[now.clip(0)], 0)[rows.issue])
    return biases


def _blend(cases: Cases, rows: Rows, forecast: np.ndarray, distance: np.ndarray) -> list[np.ndarray]:
    """The terms that may shift the forecast before it goes through the curve."""

    def at_rows(*terms: np.ndarray) -> list[np.ndarray]:
        return [np.nan_to_num(rows.of(term)) for term in terms]

    nearby_hours = at_rows(*(shifted(cases.signal, shift) - forecast for shift in _SHIFTS))
    usual, deviation = np.nanmean(cases.so_far(forecast)), np.nanstd(cases.so_far(forecast))
    others = []
    for other in cases.others:  # each on the forecast's own scale, as one may be of wind and another of power
        known = cases.so_far(other)
        scaled = (other - np.nanmean(known)) * deviation / (np.nanstd(known) + 1e-9) + usual
        around = smoothed(scaled)
        earlier, later = shifted(around, -_NEIGHBOUR_SHIFT), shifted(around, _NEIGHBOUR_SHIFT)
        others += at_rows(around - forecast, earlier - around, later - around)
    hours = rows.of(cases.hours)
    day = ridge.waves(hours, 24)
    year = ridge.waves(hours, YEAR_H) if np.ptp(hours[rows.so_far]) >= HOURS_FOR_SEASONS else []
    cycles = [*day, *ridge.waves(hours, 12), *year, *(daily * yearly for daily in day for yearly in year)]
    level, spread = at_rows(forecast - usual, cases.spread)
    return [
        *nearby_hours,
        *others,
        *map(np.abs, nearby_hours + others),  # disagreement either way
        *cycles,
        *(wave * level for wave in day),
        spread,
        *(term * distance for term in (*others, *day)),  # the best blend changes with the lead
    ]


def _regress(cases: Cases, rows: Rows) -> ridge.Ridge:
    """Gauss-Newton steps: around the effective forecast so far, a blend's term acts through the curve's slope."""
    forecast = smoothed(cases.signal)
    distance = (rows.lead / (rows.lead.max() + 1)).astype(np.float32)
    blend = np.array(_blend(cases, rows, forecast, distance), np.float32)
    fading = [np.exp(-rows.lead / hours) for hours in FADING_H]
    effective = rows.of(forecast).astype(float)
    for _ in range(_GAUSS_NEWTON_STEPS):
        knots, values = learnt_curve(effective, rows.target)
        guess = np.interp(effective, knots, values)
        slope = np.interp(effective, knots, np.gradient(values, knots)) if len(knots) > 1 else np.zeros(len(rows))
        last_error = np.nan_to_num(cases.latest - np.interp(cases.latest_signal, knots, values))[rows.issue]
        last_gap = np.nan_to_num(cases.latest[rows.issue] - guess)
        extra = [
            *(blend * slope.astype(np.float32)),
            *(term * weight for weight in fading for term in (last_error, last_gap)),
            *(term for bias in recent_errors(cases, rows, rows.observed - guess) for term in (bias, bias * guess)),
            (guess - guess[rows.so_far].mean()) * distance,  # a longer forecast deserves less trust
        ]
        base = ridge.hats(effective, knots)
        if np.isinf(cases.ceiling):  # wind has no upper bound, so its curve goes on past the strongest forecast seen
            base = [np.ones(len(rows)), effective, *base[1:-1]]
        model = ridge.fit(base, extra, rows.target, rows.fold)
        effective = effective + model.coefficients[len(base) :][: len(blend)].astype(np.float32) @ blend
    return model


def steadied(rows: Rows, mean: np.ndarray) -> np.ndarray:
    """The mean, moved toward a smoothed copy of itself as far as least squares on the observations asks.

    Hour-to-hour detail that the observations do not bear out would show in every scenario as false ramps.
    """
    change = rows.of(smoothed(smoothed(rows.grid(mean)))) - mean
    known = ~np.isnan(rows.target)
    share = change[known] @ (rows.target - mean)[known] / (change[known] @ change[known] + 1e-9)
    return mean + change * np.clip(share, 0, 1)


def fit(cases: Cases, rows: Rows) -> np.ndarray:
    """The mean of each row. A past row's comes from a fit that did not see its fold."""
    return steadied(rows, _regress(cases, rows).held_out.clip(0, cases.ceiling))
