"""The long-term extension paper's regression."""

import numpy as np

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod


def _terms(reference: mcp.Reference, rows: np.ndarray, seasonal: bool) -> mcp.Terms:
    terms = mcp.line_terms(reference, rows, seasonal)
    terms += mcp.dummies(reference.hour[rows], 24)[1:]
    terms += list(reference.direction_waves[:2, rows])
    if seasonal:
        terms += mcp.dummies(reference.month[rows], 12)[1:]
        terms += mcp.sinusoids(reference, rows)
    return terms


METHOD = ExtensionMethod(
    name="paper",
    revision=2,
    about=(
        "The long-term extension paper's regression: on the reference's speed and direction, the hour, the month, "
        "and sinusoids at the periods that stand out in the reference."
    ),
    form=mcp.Form(_terms, mcp.least_squares),
)
