"""Deck members whose layout the user describes in `windscen.toml`, because no public sample shows it."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import pandas as pd

from windscen.errors import some
from windscen.readers.base import Reading, Source, Unreadable
from windscen.readers.tabular import fields, numbers
from windscen.readers.tabular.headers import parse as parse_header
from windscen.readers.tabular.time import stamps
from windscen.schema import LOGISTIC
from windscen.settings import DeckMember

LABELS = ("site", "member", "date", "slot", "parameter")
_WILDCARDS = {"*": ".*?", "?": ".", "{date}": r"(?P<date>\d{4}-?\d\d-?\d\d)"}
_WILDCARDS |= {f"{{{label}}}": rf"(?P<{label}>[^/]+?)" for label in ("site", "member", "parameter")}


def match(rule: DeckMember, name: str) -> dict[str, str] | None:
    """The labels in a member's path, if the rule's pattern matches the end of it."""
    pieces = re.split(r"(\*|\?|\{\w+\})", unicodedata.normalize("NFC", rule.pattern))
    pattern = "".join(_WILDCARDS.get(piece, re.escape(piece)) for piece in pieces)
    found = re.fullmatch(f"(?:.*/)?{pattern}", unicodedata.normalize("NFC", name), re.IGNORECASE)
    return found.groupdict() if found else None


def _long_rows(rule: DeckMember, lines: list[fields.Line]) -> Iterator[pd.DataFrame]:
    """One row per value, with the labels that its line gives."""
    for number, cells in lines:
        if len(cells) < len(rule.columns) + (rule.orientation == "rows"):
            raise Unreadable(f"line {number} has {len(cells)} fields, fewer than the mapping's columns need")
    labels = pd.DataFrame(
        {name: [cells[at] for _, cells in lines] for at, name in enumerate(rule.columns) if name in LABELS}
    )
    labels = labels.reindex(range(len(lines))).set_axis([number for number, _ in lines])
    if rule.orientation == "rows":
        first = len(rule.columns)
        width = max(max(at for at, cell in enumerate(cells) if cell) for _, cells in lines) + 1
        values = fields.values(lines, first, max(width, first + 1))
        steps = np.tile(np.arange(values.shape[1]), len(lines)) if values.shape[1] > 1 else np.nan
        yield labels.loc[labels.index.repeat(values.shape[1])].assign(step=steps, value=values.ravel())
        return
    if "slot" in labels:
        step = numbers.parse(fields.as_column(labels.pop("slot"), labels.index), "the slot") - rule.first_slot
    else:
        step = labels.groupby(list(labels)).cumcount() if len(labels.columns) else np.arange(len(labels))
    for at, name in enumerate(rule.columns):
        if name not in (*LABELS, "-"):
            own = {} if name == "value" else {"parameter" if rule.role == "curves" else "member": name}
            yield labels.assign(**own, step=step, value=fields.values(lines, at, at + 1).ravel())


def read(
    rule: DeckMember, source: Source, labels: dict[str, str], deck_day: pd.Timestamp, reading: Reading
) -> pd.DataFrame:
    """Rows of site, member or parameter, local `wall` time and value. A lone value in a row has no time."""
    lines = [line for line in fields.read_lines(source, rule.separator) if line[0] > rule.skip_lines]
    if not lines:
        raise Unreadable("it is empty")
    rows = pd.concat(_long_rows(rule, lines))
    rows = rows.assign(**{name: value for name, value in labels.items() if name not in rows})
    if rule.role == "power" and "member" not in rows:
        rows["member"] = "combined"
    for label in ("site", "parameter" if rule.role == "curves" else "member"):
        if label not in rows:
            raise Unreadable(
                f"the mapping does not say its {label}; put {{{label}}} in the pattern, or {label!r} in the columns"
            )
    if rule.plant_labels:
        rows["site"] = rows["site"].map(fields.plant_code)
    day = (
        stamps.parse(fields.as_column(rows["date"], rows.index), "the date", reading, "dmy").wall
        if "date" in rows
        else deck_day
    )
    return rows.assign(wall=day + pd.to_timedelta(rows["step"] * rule.step_minutes, "min"))


def as_curves(rows: pd.DataFrame, deck_day: pd.Timestamp) -> pd.DataFrame:
    roles = {name: parse_header(name).role for name in rows["parameter"].unique()}
    if unknown := [name for name, role in roles.items() if role not in LOGISTIC]:
        raise Unreadable(f"{some(unknown)} is no curve parameter; they are {', '.join(LOGISTIC)}")
    if absent := [name for name in LOGISTIC if name not in roles.values()]:
        raise Unreadable(f"the mapped members give no {some(absent, 11)} for the curves; map those too")
    rows = rows.assign(parameter=rows["parameter"].map(roles))
    timed, fixed = rows.dropna(subset="wall"), rows[rows["wall"].isna()]
    if not len(timed):
        timed = fixed.drop(columns="wall").merge(
            pd.DataFrame({"wall": pd.date_range(deck_day, periods=48, freq="30min")}), "cross"
        )
    if timed.duplicated(["site", "wall", "parameter"]).any():
        raise Unreadable(
            "the mapped members give a curve parameter twice for one site and half hour; narrow the pattern"
        )
    table = timed.pivot(index=["site", "wall"], columns="parameter", values="value").reset_index()
    for name, values in fixed.groupby("parameter"):
        table[name] = table["site"].map(values.groupby("site")["value"].last())
    return table.assign(
        date=table["wall"].dt.normalize(), slot=table["wall"].dt.hour * 2 + table["wall"].dt.minute // 30
    )


def with_weights(forecasts: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Weights by half hour where given so, else one for the whole forecast."""
    found = pd.Series(np.nan, range(len(forecasts)))
    for keys, rows in (
        (["site", "member", "wall"], weights.dropna(subset="wall")),
        (["site", "member"], weights[weights["wall"].isna()]),
    ):
        found = found.fillna(forecasts[keys].merge(rows.drop_duplicates(keys, keep="last"), "left", keys)["value"])
    if found.isna().all():
        raise Unreadable(
            f"the mapped weights are for {some(weights['member'].unique())}, and match no site and model of the wind"
        )
    return forecasts.assign(weight=found.to_numpy())
