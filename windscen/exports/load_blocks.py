"""What a NEWAVE deck says of wind as a plant that is not simulated: `patamar.dat` and `sistema.dat`."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.errors import WindscenError
from windscen.exports.decks import read_lines

log = logging.getLogger(__name__)
WIND_BLOCK = 3
_HEAD = re.compile(r"\s+(\d+)\s+(\d+)(?:\s+([A-Za-z].*?))?\s*$")


def _blocks(path: Path) -> Iterator[tuple[int, int, str, list[str]]]:
    """Submarket, block number, name and lines of each block in the section of plants that are not simulated."""
    lines = read_lines(path)
    start = next((at for at, line in enumerate(lines) if "NAO SIMULADAS" in line.upper()), len(lines))
    heads = [(at, match) for at in range(start, len(lines)) if (match := _HEAD.match(lines[at]))]
    for (at, match), (end, _) in zip(heads, [*heads[1:], (len(lines), None)], strict=False):
        yield int(match[1]), int(match[2]), match[3] or "", lines[at + 1 : end]


def wind_factors(patamar: Path, submarket: int, months: pd.DatetimeIndex) -> np.ndarray:
    """(month, load block). Years beyond the file take its nearest year."""
    lines = next((lines for own, block, _, lines in _blocks(patamar) if (own, block) == (submarket, WIND_BLOCK)), [])
    years: dict[int, list[list[float]]] = {}
    for line in lines:
        if not re.match(r"\s*(\d{4}|POS)?\s+\d\.\d", line):
            continue
        if label := line[:8].strip():
            years[int(label) if label.isdigit() else max(years, default=0) + 1] = []
        if years:
            cells = (line[8 + 7 * month : 14 + 7 * month].strip() for month in range(12))
            years[max(years)].append([float(cell) if re.fullmatch(r"\d*\.\d*", cell) else 1.0 for cell in cells])
    if len({len(rows) for rows in years.values()}) > 1:
        raise WindscenError(
            f"{patamar}: the years of submarket {submarket}'s wind block differ in their number of load blocks"
        )
    if not years:
        count = next((int(line) for line in read_lines(patamar)[:4] if line.strip().isdigit()), None)
        if count is None:
            raise WindscenError(f"{patamar} does not start with the number of load blocks; give a deck's patamar.dat")
        log.warning("%s has no wind block (%d) for submarket %d, so its factors are 1", patamar, WIND_BLOCK, submarket)
        return np.ones((len(months), count))
    return np.array(
        [np.array(years[min(years, key=lambda year: abs(year - month.year))])[:, month.month - 1] for month in months]
    )


def counted_wind(sistema: Path) -> set[int]:
    """The submarkets in which `sistema.dat` already has wind generation."""
    return {
        submarket
        for submarket, block, name, lines in _blocks(sistema)
        if (name.upper().split() == ["EOL"] or (block == WIND_BLOCK and "MMGD" not in name.upper()))
        and any(float(cell) for line in lines for cell in re.findall(r"\d+\.?\d*", line[4:]))
    }
