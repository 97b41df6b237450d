"""The AQ500 sodar: a header that numbers the fields, then rows with no names above them."""

import re
from dataclasses import replace

import pandas as pd

from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.tabular import encoding, fields, plain
from windscen.readers.tabular.sheet import FrameSheet

_QUANTITIES = {"speed m/s": "speed {:g} m (m/s)", "dir degrees": "direction {:g} m"}


def recognises(source: Source) -> bool:
    head = encoding.head_text(source)
    return "[BOH]" in head and "Data field" in head


def _setting(header: str, name: str) -> float | None:
    found = re.search(rf"(?im)^\W*{name}[^=\n]*= *(-?\d+(?:\.\d+)?)", header)
    return float(found[1]) if found else None


def _names(header: str) -> dict[int, str]:
    """The position of each field that is read, and a plain name for it."""
    lowest, spacing = _setting(header, "lowest level"), _setting(header, "interval ?\\(m")
    names = {0: "time"}
    for numbers, meaning in re.findall(r"(?im)^\W*data field ([\d, ]+): *(speed m/s|dir degrees)", header):
        positions = [int(number) - 1 for number in re.findall(r"\d+", numbers)]
        if lowest is None or (spacing is None and len(positions) > 1):
            raise Unreadable("its header lacks the lowest level or the interval between levels; export it again")
        for level, position in enumerate(positions):
            names[position] = _QUANTITIES[meaning.lower()].format(lowest + level * (spacing or 0))
    return names


def read(source: Source, hints: Hints) -> Reading:
    text = encoding.read_text(source).replace("\0", "")
    header = text.partition("[EOH]")[0]
    names, no_data = _names(header), _setting(header, "no data")
    missing = None if no_data is None else f"{no_data:g}"
    rows = {}
    for line, cells in fields.split_lines(text):
        if re.match(r"\d{8} ", cells[0]):
            if len(cells) <= max(names):
                raise Unreadable(f"line {line} has {len(cells)} of {max(names) + 1} fields; the file looks cut short")
            rows[line] = [None if cells[at] == missing else cells[at] for at in names]
    table = pd.DataFrame(list(rows.values()), columns=list(names.values()), dtype=object)
    sheet = FrameSheet(table, preamble=header, lines=list(rows))
    hints = replace(hints, kind=hints.kind or "observations")
    return plain.read_sheet(sheet, hints, Reading(source.name, "AQ500 sodar"))
