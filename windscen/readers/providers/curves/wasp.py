"""WAsP's wind turbine generator file (.wtg): XML with a power table for each air density or mode, in W."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.models.common.physics import STANDARD_DENSITY
from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.tabular import encoding
from windscen.readers.tabular.headers import POWER_UNITS
from windscen.readers.tabular.registers import with_steps_apart


def recognises(source: Source) -> bool:
    return "<WindTurbineGenerator" in encoding.head_text(source, 2000)


def _number(element: ElementTree.Element, name: str, default: str = "") -> float:
    text = element.get(name, default)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise Unreadable(f"a {element.tag} has {name}={text!r}, which is not a number; correct it") from None


def _tables(source: Source) -> list[ElementTree.Element]:
    text = encoding.read_text(source)
    try:
        # From the root on: what comes before it could only declare an encoding, or entities to expand.
        return list(ElementTree.fromstring(text[text.find("<WindTurbineGenerator") :]).iter("PerformanceTable"))
    except ElementTree.ParseError as error:
        raise Unreadable(f"the XML is damaged or cut short ({error}); copy it again") from None


def _chosen_table(tables: list[ElementTree.Element], hints: Hints, reading: Reading) -> ElementTree.Element:
    densities = [_number(table, "AirDensity", str(STANDARD_DENSITY)) for table in tables]
    spelt = [f"{density:g}" for density in densities]
    if hints.column is None:
        chosen = int(np.argmin([abs(density - STANDARD_DENSITY) for density in densities]))
    elif (wanted := hints.column.replace(",", ".").rstrip("0").rstrip(".")) in spelt:
        chosen = spelt.index(wanted)
    else:
        raise Unreadable(f"--column picks a table by its air density, and it has {some(dict.fromkeys(spelt), 20)}")
    if len(tables) > 1:
        reading.assume(
            f"of its {len(tables)} tables, the first for {spelt[chosen]} kg/m³ is read; --column picks another density"
        )
    return tables[chosen]


def read(source: Source, hints: Hints) -> Reading:
    reading, tables = Reading(source.name, "WAsP turbine"), _tables(source)
    if not tables:
        raise Unreadable("it has no PerformanceTable, so no power curve")
    table = _chosen_table(tables, hints, reading)
    values = [(_number(point, "WindSpeed"), _number(point, "PowerOutput")) for point in table.iter("DataPoint")]
    points = pd.DataFrame(values, columns=["wind_speed", "power_mw"], dtype=float)
    strategy = table.find("StartStopStrategy")
    if strategy is not None and (cut_out := _number(strategy, "HighSpeedCutOut", "0")) > 0:
        reading.drop(int((points["wind_speed"] > cut_out).sum()), "point beyond the cut-out speed")
        points = points[points["wind_speed"] <= cut_out]
    unit = hints.unit if hints.unit in POWER_UNITS else "W"
    reading.assume(f"power is one turbine's, converted from {unit}; studies scale it to the site's capacity")
    site = frames.constant_label(hints.only_site(reading), len(points))
    points = points.assign(site=site, power_mw=points["power_mw"] * POWER_UNITS[unit])
    reading.rows.append(Rows("tabulated_curves", with_steps_apart(points)))
    return reading
