"""windPRO's exports of a meteo object: the old one of a single height, and the new one with a status per signal."""

import re
from dataclasses import replace

from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting

_SIGNALS = {
    "meanwindspeed": "wind speed",
    "direction": "wind direction",
    "temperature": "temperature",
    "pressure": "pressure",
}
_COLUMN = re.compile(r"(?i)(?P<status>DataStatus_)?(?:(?P<signal>[a-z]+)UID|SampleStatus)_(?P<height>\d+(?:[.,]\d+)?)m")


def _is_single_height(source: Source) -> bool:
    return "windpro time series export" in encoding.head_text(source, 200).lower()


def recognises(source: Source) -> bool:
    head = encoding.head_text(source, 16_384)
    return _is_single_height(source) or bool(re.search(r"(?m)^\W*TimeStamp\W.*MeanWindSpeedUID_[^|\n]*\|", head))


def _meaning(name: str) -> str:
    """A status of 0 is a sound value, and any other one that is disabled or out of range."""
    column = _COLUMN.match(name)
    if column is None:
        return {"timestamp": "time"}.get(name.partition("|")[0].lower(), "")
    if column["signal"] is None:
        return f"invalid {column['height']} m"
    quantity = _SIGNALS.get(column["signal"].lower())
    return "" if quantity is None else f"{'invalid ' if column['status'] else ''}{quantity} {column['height']} m"


def read(source: Source, hints: Hints) -> Reading:
    hints = replace(hints, kind=hints.kind or "observations")
    if _is_single_height(source):
        sheet = TextSheet(source, row_starting("disabled|mean wind speed"))
        height = re.search(r'(?m)^["\s]*(\d+(?:[.,]\d+)?)[";,\s]*$', sheet.preamble)
        if height and hints.height is None:
            hints = replace(hints, height=float(height[1].replace(",", ".")))
    else:
        sheet = TextSheet(source, row_starting("timestamp"))
        sheet.meanings = dict(enumerate(map(_meaning, sheet.names)))
        sheet.names = [name.partition("|")[0] for name in sheet.names]
    return plain.read_sheet(sheet, hints, Reading(source.name, "windPRO export"))
