"""Columns in which a file marks its own values as disabled or invalid."""

import numpy as np
import pandas as pd

from windscen.errors import some
from windscen.readers.base import Reading
from windscen.readers.tabular import numbers
from windscen.readers.tabular.headers import Header, fold

FLAG_ROLES = ("invalid", "valid", "quality", "availability")
_CONDEMNING = (
    *("invalid", "invalido", "invalida", "not valid", "bad", "ruim", "disabled", "desabilitado", "excluded"),
    *("excluido", "rejected", "rejeitado", "reprovado", "descartado", "erroneous", "inconsistente"),
)
_APPROVING = ("ok", "good", "valid", "valido", "valida", "enabled", "bom")
_THIN_PERCENT = 50  # a lidar's mean of fewer of its samples than this is worth a warning


def is_about_whole_rows(flag: Header) -> bool:
    return flag.about is None and flag.height is None


def judges(flag: Header, value: Header) -> bool:
    """Whether a flag that names a quantity or a height is about this column."""
    quantity = "wind_speed" if value.role in ("u", "v") else value.role
    return (
        quantity in ("wind_speed", "wind_direction", "power_mw")
        and flag.about in (None, quantity)
        and flag.height in (None, value.height)
    )


def condemned(flag: Header, cells: pd.Series, reading: Reading) -> np.ndarray:
    """The rows that the flag marks. An empty cell marks nothing, and neither does a code whose meaning is unknown."""
    words = pd.Series(cells.cat.categories.astype("str")).map(fold).astype("str")
    codes = pd.to_numeric(words.str.replace(",", "."), errors="coerce")
    marked = words.isin(_CONDEMNING)
    if flag.role == "invalid":
        marked |= ~(words.isin((*numbers.NO, *numbers.MISSING, *_APPROVING)) | (codes == 0))
    elif flag.role == "valid":
        marked |= words.isin(numbers.NO) | (codes == 0)
    elif flag.role == "quality" and codes.nunique() > 1:
        reading.warnings.append(
            f"column {flag.text!r} holds codes ({some(words[codes.notna()])}) whose meaning is not stated, so no row "
            "was left out for them; if all but 0 mark bad values, rename the column `invalid`"
        )
    elif flag.role == "availability" and flag.height:
        thin = np.append((codes > 0) & (codes < _THIN_PERCENT), False)[cells.array.codes]
        note = (
            f"some means rest on under {_THIN_PERCENT}% of their samples (see its availability columns), and are kept"
        )
        if thin.any() and note not in reading.warnings:
            reading.warnings.append(note)
    return np.append(marked, False)[cells.array.codes]
