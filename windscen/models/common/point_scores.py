"""Scores of a point forecast against observations, over the steps that have both."""

import numpy as np

FORECAST_SCORES = ("rmse", "mad", "mape", "mpe", "theil_u1", "theil_u2")


def forecast_scores(forecast: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    """The factor-model paper's scores for consecutive steps. MAPE and MPE are percentages.

    U1 is the error over the size of the series, from 0 to 1. U2 is the error over that of repeating the
    last observation. The paper's table has them so; its footnotes swap the formulas.
    """
    known = ~np.isnan(observed)
    if not known.any():
        return dict.fromkeys(FORECAST_SCORES, np.nan)
    error, seen = (observed - forecast)[known], observed[known]
    rmse = np.sqrt((error**2).mean())
    with np.errstate(divide="ignore", invalid="ignore"):
        change, miss = np.diff(observed) / observed[:-1], (forecast - observed)[1:] / observed[:-1]
        u2 = np.sqrt(np.nansum(miss[~np.isnan(change)] ** 2) / np.nansum(change**2))
        u1 = rmse / (np.sqrt((seen**2).mean()) + np.sqrt((forecast[known] ** 2).mean()))
        values = rmse, abs(error).mean(), 100 * abs(error / seen).mean(), 100 * (error / seen).mean(), u1, u2
    return dict(zip(FORECAST_SCORES, map(float, values), strict=True))


def r_squared(fitted: np.ndarray, observed: np.ndarray, baseline: float | None = None) -> float:
    """Equation 3 of the long-term extension paper, against `baseline`: by default the observations' own mean."""
    total = ((observed - (observed.mean() if baseline is None else baseline)) ** 2).sum()
    return float(1 - ((observed - fitted) ** 2).sum() / total) if total > 0 else np.nan
