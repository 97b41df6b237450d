"""Measure, correlate, predict: regressions of a mast's hourly speed on a long reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

METHODS = ("lagged", "paper", "line", "sectors", "variance-ratio")
_SECTORS = 12
_MIN_HOURS_PER_SECTOR = 100
_MIN_HOURS_PER_MONTH = 240
_LAGS = (-6, -3, -2, -1, 1, 2, 3, 6)
_HARMONICS = 3  # of direction
_DIRECTION_RIDGE = 0.03  # of the squared speeds
_MOST_SINUSOIDS = 4
_PEAK_OVER_BACKGROUND = 30
_FOLDS = 6
_LONGEST_CLOCK_ERROR_H = 14


@dataclass(frozen=True)
class Reference:
    """Consecutive hours."""

    speed: np.ndarray
    direction: np.ndarray | None
    hour: np.ndarray  # local, from 0
    month: np.ndarray
    periods_h: tuple[float, ...]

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
class Regression:
    method: str
    seasonal: bool  # the record had every month
    coefficients: np.ndarray


def periodogram_peaks(speed: np.ndarray) -> tuple[float, ...]:
    """The strongest periods, besides a day and its fractions, which are collinear with the hour dummies."""
    years = int(len(speed) / 8766)
    if years < 2:
        return ()
    series = speed[: round(years * 365.25) * 24]  # whole years put the annual and daily lines on exact frequencies
    power = abs(np.fft.rfft(np.nan_to_num(series - np.nanmean(series)))) ** 2
    width = 4 * years
    bands = power[: len(power) // width * width].reshape(-1, width)
    index = np.flatnonzero((bands > _PEAK_OVER_BACKGROUND * np.median(bands, 1, keepdims=True)).ravel())
    index = index[(index >= years) & (abs((index / (len(series) / 24) + 0.5) % 1 - 0.5) > 0.5 / 365)]
    strongest = index[np.argsort(-power[index])][:_MOST_SINUSOIDS]
    return tuple(float(len(series) / frequency) for frequency in strongest)


def _dummies(labels: np.ndarray, count: int) -> list[np.ndarray]:
    return [labels == label for label in range(count)]


def design(reference: Reference, rows: np.ndarray, method: str, seasonal: bool) -> np.ndarray:
    """The regressors at `rows`. Those of `lagged` end with speed × the waves of direction."""
    speed = reference.speed[rows]
    columns = [np.ones_like(speed), speed]
    if method == "sectors" and reference.direction is not None:
        sectors = _dummies(np.floor(reference.direction[rows] / (360 / _SECTORS) + 0.5) % _SECTORS, _SECTORS)
        columns += [*sectors, *(sector * speed for sector in sectors)]
    if method in ("paper", "lagged"):
        columns += _dummies(reference.hour[rows], 24)[1:]
        waves = list(reference.direction_waves[:, rows])
        columns += waves[:2]
        if seasonal:
            columns += (
                _dummies(reference.month[rows], 12)[1:] if method == "paper" else _yearly_wave(reference.month[rows])
            )
            phases = [(2 * np.pi * (rows / period % 1)).astype(np.float32) for period in reference.periods_h]
            columns += [wave(phase) for phase in phases for wave in (np.sin, np.cos)]
        if method == "lagged":
            nearby = (reference.speed[(rows + lag).clip(0, len(reference.speed) - 1)] for lag in _LAGS)
            columns += [
                *(np.where(np.isnan(other), speed, other) for other in nearby),
                *(wave * speed for wave in waves),
            ]
    return np.array(columns, np.float32).T


def _yearly_wave(month: np.ndarray) -> list[np.ndarray]:
    """One or two years cannot tell a month's own error from that year's weather; a smooth cycle they can."""
    return [wave(np.float32(np.pi / 6) * month) for wave in (np.sin, np.cos)]


def has_every_month(month: np.ndarray) -> bool:
    return bool(np.bincount(month, minlength=12).min() >= _MIN_HOURS_PER_MONTH)


def fit(reference: Reference, rows: np.ndarray, measured: np.ndarray, method: str) -> Regression:
    seasonal = has_every_month(reference.month[rows])
    if method == "variance-ratio":
        slope = measured.std() / reference.speed[rows].std()
        return Regression(method, seasonal, np.array([measured.mean() - slope * reference.speed[rows].mean(), slope]))
    regressors = design(reference, rows, method, seasonal).astype(float)
    if method == "sectors":
        return Regression(method, seasonal, _sector_lines(regressors, measured))
    gram = regressors.T @ regressors
    ridge = np.full(len(gram), 1e-9 * len(rows))
    if method == "lagged" and (waves := len(reference.direction_waves)):
        # Over a trade wind's narrow arc the harmonics are collinear, and would give wild speeds outside it.
        ridge[-waves:] = _DIRECTION_RIDGE * gram[1, 1]
    return Regression(method, seasonal, np.linalg.solve(gram + np.diag(ridge), regressors.T @ measured))


def _sector_lines(regressors: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The overall line, then each sector's departure from it. A thin sector, or an unknown one, has none."""
    line, coefficients = regressors[:, :2], np.zeros(regressors.shape[1])
    coefficients[:2] = np.linalg.lstsq(line, measured)[0]
    for column, inside in enumerate(regressors.T[2 : 2 + _SECTORS] > 0, 2):
        if inside.sum() >= _MIN_HOURS_PER_SECTOR:
            coefficients[column::_SECTORS] = np.linalg.lstsq(line[inside], measured[inside])[0] - coefficients[:2]
    return coefficients


def predict(model: Regression, reference: Reference, rows: np.ndarray) -> np.ndarray:
    pieces = np.array_split(rows, len(rows) // 20_000 + 1)
    coefficients = model.coefficients.astype(np.float32)
    return np.concatenate(
        [design(reference, piece, model.method, model.seasonal) @ coefficients for piece in pieces]
    ).clip(0)


def cross_validated(reference: Reference, rows: np.ndarray, measured: np.ndarray, method: str) -> np.ndarray:
    """Each stretch of the record predicted from the rest. Single hours would be given away by their neighbours."""
    fold = np.arange(len(rows)) * _FOLDS // len(rows)
    models = [fit(reference, rows[fold != number], measured[fold != number], method) for number in range(_FOLDS)]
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
        if correlation[best] > unmoved + 0.002
        else (0, unmoved, unmoved)
    )
