"""Measure, correlate, predict: regressions of a mast's hourly speed on a long reference."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

MIN_HOURS_PER_MONTH = 240  # ten days; fewer are one spell of weather, which says little of the season
_HARMONICS = 4  # of direction: features down to 45° wide, such as a hill or a coast
_MOST_SINUSOIDS = 4  # the year, its half, and the two beats of the year with the day
_PEAK_OVER_BACKGROUND = 30  # times the median power nearby; noise passes it once in 2³⁰ frequencies
_BACKGROUND_CYCLES_A_YEAR = 4  # the width of the bands that give that median
_FOLDS = 6  # a year's record is then held out two months at a time
_LONGEST_CLOCK_ERROR_H = 14  # no time zone is further from UTC
_LEAST_CLOCK_GAIN = 0.002  # of correlation; a smaller gain is no evidence of a wrong clock
_JITTER = 1e-9  # a ridge per hour, which keeps collinear terms solvable
_HOURS_PER_PIECE = 20_000  # predicted at once, so that their terms stay in the processor's cache

Terms = list[np.ndarray]  # the regressors, each with a value for every hour asked for


@dataclass(frozen=True)
class Reference:
    """Consecutive hours."""

    speed: np.ndarray
    direction: np.ndarray | None
    hour: np.ndarray  # local, from 0
    month: np.ndarray
    periods_h: tuple[float, ...]

    @cached_property
    def mean_speed(self) -> float:
        return float(np.nanmean(self.speed))

    @cached_property
    def direction_waves(self) -> np.ndarray:
        """(sine and cosine of each harmonic, hour). An hour without a direction gets their means.

        Zeros would do only where the wind comes from all round: in a trade wind they are far from any real hour.
        """
        if self.direction is None or np.isnan(self.direction).all():
            return np.empty((0, len(self.speed)), np.float32)
        angle = np.radians(self.direction)
        waves = np.array([wave(turns * angle) for turns in range(1, _HARMONICS + 1) for wave in (np.sin, np.cos)])
        return np.where(np.isnan(waves), np.nanmean(waves, 1, keepdims=True), waves).astype(np.float32)


@dataclass(frozen=True)
class Form:
    """A kind of regression: its terms, and how their coefficients are found."""

    terms: Callable[[Reference, np.ndarray, bool], Terms]  # at some rows, with or without seasonal terms
    solve: Callable[[Reference, np.ndarray, np.ndarray], np.ndarray]  # from (hour, term) and the measured speeds

    def design(self, reference: Reference, rows: np.ndarray, seasonal: bool) -> np.ndarray:
        return np.array(self.terms(reference, rows, seasonal), np.float32).T


@dataclass(frozen=True)
class Regression:
    form: Form
    seasonal: bool  # the record had every month
    coefficients: np.ndarray


def periodogram_peaks(speed: np.ndarray) -> tuple[float, ...]:
    """The strongest periods, besides a day and its fractions, which are collinear with the hour dummies."""
    years = int(len(speed) / 8766)
    if years < 2:
        return ()
    series = speed[: round(years * 365.25) * 24]  # whole years put the annual and daily lines on exact frequencies
    power = abs(np.fft.rfft(np.nan_to_num(series - np.nanmean(series)))) ** 2
    width = _BACKGROUND_CYCLES_A_YEAR * years
    bands = power[: len(power) // width * width].reshape(-1, width)
    index = np.flatnonzero((bands > _PEAK_OVER_BACKGROUND * np.median(bands, 1, keepdims=True)).ravel())
    cycles_a_day = index / (len(series) / 24)
    is_daily = abs(cycles_a_day - cycles_a_day.round()) <= 0.5 / 365
    index = index[(index >= years) & ~is_daily]  # a period over a year cannot be fitted on a mast's record
    strongest = index[np.argsort(-power[index])][:_MOST_SINUSOIDS]
    return tuple(float(len(series) / frequency) for frequency in strongest)


def dummies(labels: np.ndarray, count: int) -> Terms:
    return [labels == label for label in range(count)]


def line_terms(reference: Reference, rows: np.ndarray, _seasonal: bool) -> Terms:
    """The constant and the speed, with which every form starts."""
    speed = reference.speed[rows]
    return [np.ones_like(speed), speed]


def sinusoids(reference: Reference, rows: np.ndarray) -> Terms:
    phases = [(2 * np.pi * (rows / period % 1)).astype(np.float32) for period in reference.periods_h]
    return [wave(phase) for phase in phases for wave in (np.sin, np.cos)]


def least_squares(
    _reference: Reference, regressors: np.ndarray, measured: np.ndarray, ridge: np.ndarray | float = 0.0
) -> np.ndarray:
    """`ridge` is each term's penalty, as a share of the sum of squared speeds."""
    regressors = regressors.astype(float)
    gram = regressors.T @ regressors
    penalty = np.maximum(ridge * gram[1, 1], _JITTER * len(measured))
    return np.linalg.solve(gram + penalty * np.eye(len(gram)), regressors.T @ measured)


def has_every_month(month: np.ndarray) -> bool:
    return bool(np.bincount(month, minlength=12).min() >= MIN_HOURS_PER_MONTH)


def fit(reference: Reference, rows: np.ndarray, measured: np.ndarray, form: Form) -> Regression:
    """`rows` are the hours of the reference at which `measured` was taken."""
    seasonal = has_every_month(reference.month[rows])
    return Regression(form, seasonal, form.solve(reference, form.design(reference, rows, seasonal), measured))


def predict(model: Regression, reference: Reference, rows: np.ndarray) -> np.ndarray:
    pieces = np.array_split(rows, len(rows) // _HOURS_PER_PIECE + 1)
    coefficients = model.coefficients.astype(np.float32)
    speeds = [model.form.design(reference, piece, model.seasonal) @ coefficients for piece in pieces]
    return np.concatenate(speeds).clip(0)


def cross_validated(reference: Reference, rows: np.ndarray, measured: np.ndarray, form: Form) -> np.ndarray:
    """Each stretch of the record predicted from the rest. Single hours would be given away by their neighbours."""
    fold = np.arange(len(rows)) * _FOLDS // len(rows)
    models = [fit(reference, rows[fold != number], measured[fold != number], form) for number in range(_FOLDS)]
    return np.concatenate([predict(model, reference, rows[fold == number]) for number, model in enumerate(models)])


def clock_offset(speed: np.ndarray, rows: np.ndarray, measured: np.ndarray) -> tuple[int, float, float]:
    """The hours by which the mast's clock is ahead, and the correlation without and with that shift."""
    shifts = np.arange(-_LONGEST_CLOCK_ERROR_H, _LONGEST_CLOCK_ERROR_H + 1)
    moved = speed[(rows - shifts[:, None]).clip(0, len(speed) - 1)]
    correlation = np.array(
        [np.corrcoef(own[known], measured[known])[0, 1] for own, known in zip(moved, ~np.isnan(moved), strict=True)]
    )
    best = int(correlation.argmax())
    unmoved = float(correlation[_LONGEST_CLOCK_ERROR_H])
    return (
        (int(shifts[best]), unmoved, float(correlation[best]))
        if correlation[best] > unmoved + _LEAST_CLOCK_GAIN
        else (0, unmoved, unmoved)
    )
