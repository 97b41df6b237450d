"""ONS's daily forecast deck, `Deck_Previsao_YYYYMMDD.zip`. Its layout is inferred: see docs/guide/sintegre.md."""

import re
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd

from windscen.readers import containers
from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.providers import sintegre_mapping, weol
from windscen.readers.tabular import encoding, fields
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.registers import submarket_codes

SOURCE = "sintegre"
_DECK = re.compile(r"deck_previsao_(\d{8})")
_POWER = re.compile(r"(?:.*/)?previsoes_([a-z]{1,2})_(\d{8})_(\d{8})\.txt")
_SLOTS = 48


def recognises(source: Source) -> bool:
    if not containers.is_zip(source) or not zipfile.is_zipfile(source.path):
        return False
    with containers.damage_reported(), zipfile.ZipFile(source.path) as archive:
        names = [fold(name) for name in (source.basename, *archive.namelist()[:5000])]
    return any(_DECK.search(name) or _POWER.fullmatch(name) or "deck_prevmes" in name for name in names)


def _day(text: str) -> pd.Timestamp:
    if pd.isna(day := pd.to_datetime(text, format="%Y%m%d", errors="coerce")):
        raise Unreadable(f"{text} in its names is not a date")
    return day


def _deck_day(source: Source, names: list[str]) -> pd.Timestamp:
    """From the members if they say, since people rename the zip."""
    folded = [fold(name) for name in (*names, source.basename)]
    if any("deck_prevmes" in name for name in folded):
        raise Unreadable("it is the weekly WEOL-SM deck; windscen reads the daily one, Deck_Previsao_YYYYMMDD.zip")
    days = {match[2] for name in folded if (match := _POWER.fullmatch(name))}
    if len(days) > 1:
        raise Unreadable(f"it mixes the decks of {', '.join(sorted(days)[:4])}; give each day's zip on its own")
    return _day(days.pop() if days else next(match[1] for name in folded if (match := _DECK.search(name))))


def _plant_power(member: Source, region: str, target: pd.Timestamp) -> pd.DataFrame:
    lines = fields.read_lines(member, ";")
    if lines and (clock := [cell for cell in lines[0][1] if re.fullmatch(r"\d\d?:\d\d(:00)?", cell)]):
        if len(clock) < _SLOTS or region == "se":
            raise Unreadable(
                "this is the solar deck, which has the same name as the wind deck; download the wind product"
            )
        lines = lines[1:]
    for number, cells in lines:
        if len(fields.without_padding(cells, _SLOTS + 1)) != _SLOTS + 1:
            raise Unreadable(f"line {number} has {len(cells)} fields, not a plant and 48 values")
    return pd.DataFrame(
        {
            "site": np.repeat([fields.plant_code(cells[0]) for _, cells in lines], _SLOTS),
            "member": "combined",
            "wall": np.tile(pd.date_range(target, periods=_SLOTS, freq="30min"), len(lines)),
            "value": fields.values(lines, 1, _SLOTS + 1).ravel() if lines else [],
            "submarket": region.upper(),
        },
        index=np.repeat([number for number, _ in lines], _SLOTS),
    )


def _points(member: Source) -> pd.DataFrame:
    rows = [
        (fields.plant_code(plant), cells[0], cells[2])
        for _, cells in fields.read_lines(member, ";")
        for plant in cells[3:]
        if plant and plant != "NA"
    ]
    table = pd.DataFrame(rows, columns=["site", "point", "submarket"]).drop_duplicates("site")
    return table.assign(submarket=submarket_codes(table["submarket"]))


def _shape(member: Source) -> str:
    if not encoding.is_text(member) or member.path.stat().st_size > 20e6:
        return f"{member.path.stat().st_size:,} bytes"
    widths = [len(cells) for _, cells in fields.read_lines(member)] or [0]
    return (
        f"{len(widths) if any(widths) else 0:,} × {min(widths)}{f'-{max(widths)}' if max(widths) > min(widths) else ''}"
    )


class _Deck:
    def __init__(self, reading: Reading, hints: Hints, day: pd.Timestamp) -> None:
        self.reading, self.hints, self.day = reading, hints, day
        self.found: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def wants(self, name: str) -> bool:
        mapped = any(sintegre_mapping.match(rule, name) is not None for rule in self.hints.settings.sintegre.members)
        return mapped or bool(_POWER.fullmatch(fold(name)) or re.search(r"dados.d[oa]s.(pontos|usinas)", fold(name)))

    def take(self, member: Source) -> str:
        """Read a member, and say how it was understood."""
        name = fold(member.name)
        for rule in self.hints.settings.sintegre.members:
            if (labels := sintegre_mapping.match(rule, member.name)) is not None:
                self.found[rule.role].append(
                    rows := sintegre_mapping.read(rule, member, labels, self.day, self.reading)
                )
                return f"{rule.role} for {rows['site'].nunique()} sites, by the mapping {rule.pattern}"
        if match := _POWER.fullmatch(name):
            if "/" in name and "combinada" not in name and re.search(r"previsoes.por.usinas/.+/", name):
                return "not read: not the combined forecast"
            if "/" in name and "ponto" in name:
                return "not read: not by plant"
            self.found["power"].append(_plant_power(member, match[1], _day(match[3])))
            return f"power forecast by plant for {_day(match[3]):%Y-%m-%d}"
        if re.search(r"dados.dos.pontos", name):
            self.found["points"].append(_points(member))
            return "points and their plants"
        if re.search(r"dados.das.usinas", name) and weol.is_register(member):
            self.reading.absorb(weol.read_register(member, self.hints))
            return "plant register"
        return "not read: bus allocation" if "rateio" in name else "not read"

    def finish(self) -> None:
        found = {role: pd.concat(pieces) for role, pieces in self.found.items()}
        series = [
            found[role].rename(columns={"value": name})
            for role, name in (("wind", "wind_speed"), ("power", "power_mw"))
            if role in found
        ]
        if "weights" in found and "wind" in found:
            series[0] = sintegre_mapping.with_weights(series[0], found["weights"])
        if series:
            rows = pd.concat(series).dropna(subset="wall")
            time = fields.to_utc(
                np.append(rows["wall"].to_numpy("M8[s]"), self.day.to_datetime64().astype("M8[s]")),
                self.hints,
                self.reading,
            )
            self.reading.assume("the deck was issued at the start of its day, and replaces any other deck of that day")
            rows = rows.assign(time=time[:-1], issue_time=time[-1], source=SOURCE)
            self.reading.rows.append(Rows("forecasts", rows, replaces=("issue_time", "source")))
        elif not self.hints.inspecting:
            raise Unreadable(
                "it has no Previsoes_*.txt forecasts; `windscen inspect` lists its members, "
                "for mapping in windscen.toml"
            )
        if "curves" in found:
            self.reading.rows.append(Rows("logistic_curves", sintegre_mapping.as_curves(found["curves"], self.day)))
        groups = [found[role].filter(["site", "point", "submarket"]) for role in ("power", "points") if role in found]
        if groups and "submarket" in (table := pd.concat(groups)):
            self.reading.rows.append(Rows("groups", table.astype("str").groupby("site", as_index=False).last()))


def read(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, "Sintegre deck")
    with containers.open_zip(source, hints.settings.limits) as archive:
        deck = _Deck(reading, hints, _deck_day(source, list(archive.members)))
        for name in (name for name in archive.members if hints.inspecting or deck.wants(name)):
            with archive.member(name) as member:
                try:
                    meaning = deck.take(member)
                except Unreadable as fault:
                    if not hints.inspecting:
                        raise Unreadable(f"{name}: {fault}") from None
                    meaning = f"REFUSED: {fault}"
                    reading.warnings.append(f"`ingest` would refuse this deck: {name}: {fault}")
                reading.members.append((name, _shape(member) if hints.inspecting else "", meaning))
        for rule in hints.settings.sintegre.members:
            if all(sintegre_mapping.match(rule, name) is None for name in archive.members):
                reading.warnings.append(f"no member matches the mapping {rule.pattern}")
    deck.finish()
    return reading
