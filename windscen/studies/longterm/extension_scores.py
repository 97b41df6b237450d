"""How well a regression extends a mast: the paper's R² and MAPE, and the error of the long-term mean."""

import numpy as np
import pandas as pd

from windscen.inputs.months import local_hours
from windscen.models.common.point_scores import r_squared
from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod
from windscen.studies.longterm.pairing import ExtensionTask, Paired

STEPS = ("hourly", "daily", "monthly")
SAMPLES = ("in", "out")
_STRETCH_H = 720  # errors are averaged over 30 days, which outlasts any weather
_MOST_MEMORY = 0.8  # from one stretch to the next; a handful of stretches can show a correlation near 1 by chance
_ASSUMED_MEMORY = 0.5  # where the stretches are too few to show any


def _by_step(
    paired: Paired, rows: np.ndarray, fitted: np.ndarray, measured: np.ndarray, task: ExtensionTask
) -> list[pd.DataFrame]:
    """The pairs, and their means over the days and months that are covered well enough."""
    hours = local_hours(paired.first_hour, len(paired.reference.speed), task.zone)
    pairs = pd.DataFrame({"fitted": fitted, "measured": measured})
    days, months = (
        pairs.groupby(hours.local.to_numpy()[rows].astype("M8[D]").astype(int)),
        pairs.groupby(hours.month[rows]),
    )
    month_hours = 24 * hours.months.days_in_month.to_numpy()[months.size().index]
    return [
        pairs,
        days.mean()[days.size() >= 24 * task.min_coverage],
        months.mean()[months.size() >= month_hours * task.min_coverage],
    ]


def scores(paired: Paired, method: ExtensionMethod, task: ExtensionTask) -> np.ndarray:
    """(R² or MAPE, sample, step). R² is against the mean of the fitted period, as in the paper."""
    reference, rows, measured = paired.training
    model, tests = mcp.fit(reference, rows, measured, method.form), ~paired.trains
    outside = rows, mcp.cross_validated(reference, rows, measured, method.form), measured
    if tests.any():
        outside = paired.rows[tests], mcp.predict(model, reference, paired.rows[tests]), paired.measured[tests]
    scores = np.full((2, len(SAMPLES), len(STEPS)), np.nan)
    for sample, values in enumerate(((rows, mcp.predict(model, reference, rows), measured), outside)):
        for step, pairs in enumerate(_by_step(paired, *values, task)):
            if len(pairs) > 1:
                windy = pairs[pairs["measured"] > 0]
                scores[0, sample, step] = r_squared(
                    pairs["fitted"].to_numpy(), pairs["measured"].to_numpy(), measured.mean()
                )
                scores[1, sample, step] = 100 * abs(windy["fitted"] / windy["measured"] - 1).mean()
    return scores


def uncertainty_of_mean(paired: Paired, method: ExtensionMethod) -> float:
    """The standard error of the long-term mean, as a share of it, from held-out errors over stretches of 30 days."""
    reference, rows, measured = paired.training
    errors = mcp.cross_validated(reference, rows, measured, method.form) - measured
    means = np.array([stretch.mean() for stretch in np.array_split(errors, max(3, len(errors) // _STRETCH_H))])
    memory = _ASSUMED_MEMORY
    if len(means) > 5 and means.std() > 0:
        memory = np.clip(np.corrcoef(means[1:], means[:-1])[0, 1], 0, _MOST_MEMORY)
    return float(np.sqrt((means**2).mean() * (1 + memory) / (1 - memory) / len(means)) / measured.mean())
