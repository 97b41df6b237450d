"""windpowerlib's turbine library: a row per turbine, a column per speed, power in W."""

import re

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.tabular import encoding, numbers
from windscen.readers.tabular.delimited import TextSheet, row_starting
from windscen.readers.tabular.headers import POWER_UNITS


def recognises(source: Source) -> bool:
    return bool(re.search(r'(?im)^\W*turbine_type"?\s*[,;\t|]', encoding.head_text(source, 400)))


def read(source: Source, hints: Hints) -> Reading:
    reading, sheet = Reading(source.name, "turbine library"), TextSheet(source, row_starting("turbine_type"))
    speeds = {
        at: float(name.replace(",", ".")) for at, name in enumerate(sheet.names) if re.fullmatch(r"\d+([.,]\d+)?", name)
    }
    if len(speeds) < 2:
        raise Unreadable("it describes turbines and holds no curves; those are in the library's power_curves.csv")
    if len(speeds) < sum(map(bool, sheet.names[1:])):
        odd = [name for at, name in enumerate(sheet.names) if at and name and at not in speeds]
        reading.warnings.append(f"columns {some(odd)} are not speeds, and were not read")
    cells = sheet.load(dict.fromkeys([0, *speeds], "text"))
    turbines = cells[0].astype("str")
    wanted = hints.column or (turbines.iloc[0] if len(turbines) == 1 else None)
    chosen = np.flatnonzero(turbines.str.lower() == str(wanted).lower())
    if not len(chosen):
        alike = turbines[turbines.str.lower().str.startswith(str(wanted).lower()[:3])] if wanted else turbines
        raise Unreadable(
            f"it lists {len(turbines)} turbines; pick one with --column, "
            f"such as {some(alike if len(alike) else turbines, 6)}"
        )
    row = cells.iloc[chosen[:1]]
    power = np.array([numbers.parse(row[at], sheet.names[at], ".", may_reach_thousands=True)[0] for at in speeds])
    if np.nanmax(power, initial=0) < 1:
        raise Unreadable("it holds power coefficients, not power; use the library's power_curves.csv")
    unit = hints.unit if hints.unit in POWER_UNITS else "W"
    reading.assume(f"power is one {wanted} turbine's, converted from {unit}; studies scale it to the site's capacity")
    site = frames.constant_label(hints.only_site(reading), len(power))
    table = pd.DataFrame({"site": site, "wind_speed": list(speeds.values()), "power_mw": power * POWER_UNITS[unit]})
    reading.rows.append(Rows("tabulated_curves", table.dropna()))
    return reading
