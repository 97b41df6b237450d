"""Small results that are computed site by site, and stacked into a run's variables."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

Variables = dict[str, tuple[tuple[str, ...], ArrayLike]]  # one site's: name -> (dimensions, values)


def stacked(by_site: Sequence[Variables]) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(("site", *dims), np.array([own[name][1] for own in by_site]))
        for name, (dims, _) in by_site[0].items()
    }
