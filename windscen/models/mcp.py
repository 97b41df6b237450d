"""Measure, correlate, predict: regressions of a mast's hourly speed on a long reference."""

from dataclasses import dataclass

import numpy as np

METHODS = ("lagged", "paper", "line", "sectors", "variance-ratio")
_SECTORS = 12
_MIN_HOURS_PER_SECTOR = 100
_MIN_HOURS_PER_MONTH = 240
_LAGS = (-6, -3, -2, -1, 1, 2, 3, 6)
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
    """The regressors at `rows`. An hour without a direction gets no direction effect."""
    speed = reference.speed[rows]
    columns = [np.ones_like(speed), speed]
    direction = None if reference.direction is None else reference.direction[rows]
    if method == "sectors" and direction is not None:
        sectors = _dummies(np.nan_to_num(np.floor(direction / (360 / _SECTORS) + 0.5) % _SECTORS, nan=-1), _SECTORS)
        columns += [*sectors, *(sector * speed for sector in sectors)]
    if method in ("paper", "lagged"):
        columns += _dummies(reference.hour[rows], 24)[1:]
        angles = [] if direction is None else [np.radians(turns * direction) for turns in (1, 2, 3)]
        waves = [np.nan_to_num(wave(angle)) for angle in angles for wave in (np.sin, np.cos)]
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
    gram = regressors.T @ regressors
    ridge = np.full(len(gram), 1e-9 * len(rows))
    if (
        method == "sectors" and len(gram) > 2
    ):  # a sector's terms are its departure from the overall line; a thin one has none
        ridge[2:] = np.tile(np.where(gram.diagonal()[2 : 2 + _SECTORS] < _MIN_HOURS_PER_SECTOR, 1e12, 1e-3), 2)
    return Regression(method, seasonal, np.linalg.solve(gram + np.diag(ridge), regressors.T @ measured))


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
