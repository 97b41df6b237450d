"""What the user is told of each file that was read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Reading
from windscen.schema import KIND_OF_TABLE

_NAMED_RUNS = 12


@dataclass(frozen=True)
class Receipt:
    """What one file held, and what was assumed and dropped in reading it. `print` it."""

    name: str
    format: str
    read: list[str]
    assumed: list[str]
    dropped: list[str]
    warnings: list[str]
    members: list[tuple[str, str, str]]
    issues: list[pd.Timestamp] = field(default_factory=list)
    revised: int = 0  # stored values that it replaced with different ones
    changed: bool | None = None  # None when nothing was to be stored
    evidence: dict[str, list[str]] = field(default_factory=dict)  # by topic: each decision, and its ground
    changes: list[str] = field(default_factory=list)  # these two only where the file is a correction
    outdated_runs: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"{self.name} ({self.format})"]
        decisions = self.evidence if self.changed is None else {}  # `inspect` shows them; `ingest` stays short
        for label, notes in {"read": self.read, **decisions, "assumed": self.assumed, "dropped": self.dropped}.items():
            lines += [f"  {label}: {note}" for note in notes]
        lines += correction_lines(self.changes, self.outdated_runs)
        if self.revised and not self.changes:
            lines.append(f"  revised: {self.revised:,} stored values")
        if self.changed is False:
            lines.append("  the store already held all of this")
        return "\n".join(lines)


@dataclass(frozen=True)
class Correction:
    """What `undo`, `rename_site` or `remove_site` changed. `print` it."""

    action: str
    changes: list[str]
    outdated_runs: list[str]

    def __str__(self) -> str:
        return "\n".join([self.action, *correction_lines(self.changes or ["no stored value"], self.outdated_runs)])


def correction_lines(changes: list[str], outdated_runs: list[str]) -> list[str]:
    if not changes:
        return []
    runs = some(outdated_runs, _NAMED_RUNS) or "none"
    return [*(f"  changes: {change}" for change in changes), f"  runs out of date: {runs}"]


def _distinct(column: pd.Series) -> Any:
    values = frames.raw(column)
    return column[np.append(True, values[1:] != values[:-1])].dropna().unique()  # they come in long runs


def _describe(table: str, pieces: list[pd.DataFrame]) -> str:
    who = "post" if table == "inflows" else "site"
    names = sorted({name for frame in pieces for name in _distinct(frame[who])})
    text = (
        f"{sum(map(len, pieces)):,} rows of {table if table == 'cleaning' else KIND_OF_TABLE[table]}, "
        f"{len(names):,} {who}{'s' * (len(names) > 1)} ({some(names, 3)})"
    )
    first = pieces[0]
    if dated := next((name for name in ("time", "date") if name in first), None):
        form = (
            "%Y-%m"
            if "monthly" in table or table == "inflows"
            else "%Y-%m-%d"
            if dated == "date"
            else "%Y-%m-%d %H:%M UTC"
        )
        text += (
            f", {min(frame[dated].min() for frame in pieces):{form}} to "
            f"{max(frame[dated].max() for frame in pieces):{form}}"
        )
    if "issue_time" in first:
        text += f", {first['issue_time'].nunique():,} issue(s), members {some(first['member'].cat.categories)}"
    if "height_m" in first and (heights := [height for height in _distinct(first["height_m"]) if height]):
        text += f", at {some(f'{height:g}' for height in sorted(heights))} m"
    if (
        "wind_speed" in first
        and table != "tabulated_curves"
        and (count := sum(f["wind_speed"].count() for f in pieces))
    ):
        text += f", mean {sum(float(frame['wind_speed'].sum()) for frame in pieces) / count:.2f} m/s"
    return text + (f", source {first['source'].iloc[0]}" if table == "reanalysis" else "")


def receipt_for(reading: Reading) -> Receipt:
    tables: dict[str, list[pd.DataFrame]] = {}
    for rows in (rows for rows in reading.rows if rows.table in KIND_OF_TABLE):
        tables.setdefault(rows.table, []).append(rows.frame)
    issues = sorted({issue for frame in tables.get("forecasts", []) for issue in frame["issue_time"].unique()})
    read = [_describe(table, pieces) for table, pieces in tables.items()]
    listed = {site for rows in reading.rows if rows.table == "listings" for site in rows.frame["site"].unique()}
    if listed and tables.keys() <= {"sites"}:
        count = sum(len(rows.frame) for rows in reading.rows if rows.table == "listings")
        read = [f"{count:,} rows of sites, {len(listed):,} site{'s' * (len(listed) > 1)} ({some(sorted(listed), 3)})"]
    elif not read and reading.aliases:
        read = [f"{len(reading.aliases):,} rows of sites' aliases ({some(reading.aliases, 3)})"]
    return Receipt(
        reading.name,
        reading.format,
        read,
        reading.assumed,
        reading.dropped,
        reading.warnings,
        reading.members,
        issues,
        evidence=reading.evidence,
    )
