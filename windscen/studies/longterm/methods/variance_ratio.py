"""The line that gives the reference the mast's mean and variance."""

import numpy as np

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod


def _solve(_reference: mcp.Reference, regressors: np.ndarray, measured: np.ndarray) -> np.ndarray:
    speed = regressors[:, 1]
    slope = measured.std() / speed.std()
    return np.array([measured.mean() - slope * speed.mean(), slope])


METHOD = ExtensionMethod(
    name="variance-ratio",
    revision=2,
    about="The reference, shifted and stretched to the mast's mean and variance. No residuals are added.",
    form=mcp.Form(mcp.line_terms, _solve),
    keeps_variance=True,
)
