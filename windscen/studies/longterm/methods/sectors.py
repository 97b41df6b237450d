"""A straight line for each sector of direction."""

import numpy as np

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod

_SECTORS = 12  # of 30°, the first centred on north, as wind assessments use them
_MIN_HOURS_PER_SECTOR = 100  # fewer are one or two spells of weather


def _terms(reference: mcp.Reference, rows: np.ndarray, seasonal: bool) -> mcp.Terms:
    terms = mcp.line_terms(reference, rows, seasonal)
    if reference.direction is None:
        return terms
    sector = np.floor(reference.direction[rows] / (360 / _SECTORS) + 0.5) % _SECTORS
    inside = mcp.dummies(sector, _SECTORS)
    return [*terms, *inside, *(own * reference.speed[rows] for own in inside)]


def _solve(_reference: mcp.Reference, regressors: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The overall line, then each sector's departure from it. A thin sector, or an unknown one, has none."""
    line = regressors[:, :2].astype(float)
    coefficients = np.zeros(regressors.shape[1])
    coefficients[:2] = np.linalg.lstsq(line, measured)[0]
    for column, inside in enumerate(regressors.T[2 : 2 + _SECTORS] > 0, 2):
        if inside.sum() >= _MIN_HOURS_PER_SECTOR:
            coefficients[column::_SECTORS] = np.linalg.lstsq(line[inside], measured[inside])[0] - coefficients[:2]
    return coefficients


METHOD = ExtensionMethod(
    name="sectors",
    revision=2,
    about="A straight line for each 30° sector of the reference's direction.",
    form=mcp.Form(_terms, _solve),
)
