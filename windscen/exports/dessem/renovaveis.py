"""The records of `renovaveis.dat`: reading a deck's plants, and putting new generation in."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from windscen.errors import WindscenError
from windscen.exports import decks
from windscen.inputs.runs import site_codes
from windscen.readers.tabular.headers import fold

FILE = "renovaveis.dat"
HALF_HOUR = pd.Timedelta("30min")
_GENERATION = "EOLICA-GERACAO"
_OFFICIAL_NAME = re.compile(r"(?P<code>[^_]+?) *_(?P<title>.*)_\d+_[A-Z]{3}")  # then the bus and the kind of plant
_OTHER_KINDS = ("_UFV", "_UHE", "_UTE", "_PCH", "_CGH")  # solar, hydro and thermal plants share the file


class OtherDays(WindscenError):
    """The deck is for days that the run does not reach."""


@dataclass(frozen=True, kw_only=True)
class Interval:
    line: int
    start: pd.Timestamp
    end: pd.Timestamp
    text: str  # its MW as the deck spells them
    megawatts: float


@dataclass(frozen=True, kw_only=True)
class Plant:
    """One `EOLICA` record. A farm on several buses is several of these, with one code."""

    number: int
    name: str
    submarket: str
    intervals: list[Interval]

    @property
    def is_wind(self) -> bool:
        return not self.name.endswith(_OTHER_KINDS)

    @property
    def code(self) -> str:
        parts = _OFFICIAL_NAME.fullmatch(self.name)
        return parts["code"] if parts else self.name

    @property
    def title(self) -> str:
        parts = _OFFICIAL_NAME.fullmatch(self.name)
        return parts["title"] if parts else self.name

    @property
    def labels(self) -> set[str]:
        """What it answers to, folded: its name, the start of its name, and its number."""
        return {fold(self.name), fold(self.name.partition("_")[0]), str(self.number)}

    @property
    def mean_mw(self) -> float:
        lengths = [(one.end - one.start) / HALF_HOUR for one in self.intervals]
        energy = sum(one.megawatts * length for one, length in zip(self.intervals, lengths, strict=True))
        return energy / sum(lengths) if sum(lengths) else 0.0

    @property
    def peak_mw(self) -> float:
        return max((one.megawatts for one in self.intervals), default=0.0)


def _record(number: int, start: pd.Timestamp, end: pd.Timestamp, megawatts: str, ending: str) -> str:
    stamps = "".join(f"{stamp.day:2} ;{stamp.hour:2} ;{stamp.minute // 30} ;" for stamp in (start, end))
    return f"{_GENERATION} ;{number:5} ;{stamps}{megawatts:>10} ;{ending}"


def _records(number: int, power: dict[pd.Timestamp, float], ending: str) -> list[str]:
    return [_record(number, start, start + HALF_HOUR, f"{value:.2f}", ending) for start, value in power.items()]


def new_file(run: xr.Dataset, power: pd.DataFrame) -> list[str]:
    """A plant for each site."""
    names = decks.deck_names(site_codes(run), 40, 40)
    lines = [f"EOLICA ;{number:5} ;{name:40} ;      9999 ;1.0 ;0;\n" for number, name in enumerate(names, 1)]
    lines += [f"EOLICASUBM ;{number:5} ;{market:2} ;\n" for number, market in enumerate(decks.submarkets(run), 1)]
    for number, site in enumerate(power, 1):
        lines += _records(number, power[site].dropna().to_dict(), "\n")
    return lines


def _as_typed(name: str) -> str:
    """Lines are read as Latin-1, and a deck may be in UTF-8."""
    try:
        return name.encode("latin-1").decode()
    except UnicodeDecodeError:
        return name


def _split(number: int, interval: Interval, power: dict[pd.Timestamp, float], ending: str) -> list[str]:
    """The records that take an interval's place; none if the run has no half hour of it."""
    count = (interval.end - interval.start) // HALF_HOUR
    stamps = [interval.start + step * HALF_HOUR for step in range(count)]
    known = [stamp for stamp in stamps if stamp in power]
    if not known:
        return []
    first, end = known[0], known[-1] + HALF_HOUR
    # Intervals must meet, so a half hour that the run lacks keeps the deck's value.
    inside = {stamp: power.get(stamp, interval.megawatts) for stamp in stamps if first <= stamp < end}
    records = _records(number, inside, ending)
    if interval.start < first:
        records.insert(0, _record(number, interval.start, first, interval.text, ending))
    if end < interval.end:
        records.append(_record(number, end, interval.end, interval.text, ending))
    return records


class Deck:
    def __init__(self, path: Path, near: pd.Timestamp) -> None:
        """The deck gives only days of the month; each is taken as the one nearest to `near`."""
        self.path = path
        self.lines = decks.read_records(path)
        days = (near.normalize() + pd.Timedelta(days=shift) for shift in sorted(range(-31, 32), key=abs, reverse=True))
        self._dates = {day.day: day for day in days}
        self.plants = self._read_plants()

    def _stamp(self, day: str, hour: str, half: str) -> pd.Timestamp:
        return self._dates[int(day)] + (2 * int(hour or 0) + int(half or 0)) * HALF_HOUR

    def _read_plants(self) -> dict[int, Plant]:
        names: dict[int, str] = {}
        submarkets: dict[int, str] = {}
        intervals: dict[int, list[Interval]] = defaultdict(list)
        for at, line in enumerate(self.lines):
            record = decks.fields(line)
            try:
                if record[0] == "EOLICA":
                    names[int(record[1])] = _as_typed(record[2])
                elif record[0] == "EOLICASUBM":
                    submarkets[int(record[1])] = record[2]
                elif record[0] == _GENERATION:
                    text = record[8]
                    start, end = self._stamp(*record[2:5]), self._stamp(*record[5:8])
                    interval = Interval(line=at, start=start, end=end, text=text, megawatts=float(text or 0))
                    intervals[int(record[1])].append(interval)
            except (ValueError, IndexError, KeyError):
                raise WindscenError(
                    f"{self.path}, line {at + 1}: this {record[0]} record cannot be read; correct or remove it"
                ) from None
        if not names:
            raise WindscenError(f"{self.path} has no EOLICA records; give DESSEM's {FILE} as --deck")
        return {
            number: Plant(number=number, name=name, submarket=submarkets.get(number, ""), intervals=intervals[number])
            for number, name in names.items()
        }

    def with_generation(self, power: pd.DataFrame) -> list[str]:
        """The deck's lines, with a column of `power` for each plant's number. Only half hours in both change."""
        ending = decks.line_end(self.lines)
        replaced = {}
        for number in power:
            own = power[number].dropna().to_dict()
            for interval in self.plants[number].intervals:
                if records := _split(number, interval, own, ending):
                    replaced[interval.line] = records
        if not replaced:
            raise OtherDays(
                f"the days of {self.path} do not meet the run's, {power.index[0]:%d %b} to {power.index[-1]:%d %b}; "
                "give the deck of those days"
            )
        return [new for at, line in enumerate(self.lines) for new in replaced.get(at, [line])]
