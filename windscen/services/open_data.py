"""ONS's open data and ANEEL's SIGA, which need no login."""

import hashlib
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from windscen.services.http import Downloader, Refused
from windscen.settings import Settings


@dataclass(frozen=True)
class DataSet:
    path: str  # of the file that holds a given day, for strftime, without its suffix
    first_day: date | None  # None for a register, which is one file
    typical_mb: float
    suffixes: tuple[str, ...] = (".parquet", ".csv")  # in order of preference: the CSV is some 17 times larger
    due_days: int = 40  # a month's file may wait for the month to end


DATA_SETS = {
    "capacity-factor": DataSet("fator_capacidade_2_di/FATOR_CAPACIDADE-2_%Y_%m", date(2009, 1, 1), 3),
    "constrained-off": DataSet("restricao_coff_eolica_tm/RESTRICAO_COFF_EOLICA_%Y_%m", date(2021, 10, 1), 3),
    "constrained-off-detail": DataSet(
        "restricao_coff_eolica_detail_tm/RESTRICAO_COFF_EOLICA_DETAIL_%Y_%m", date(2021, 10, 1), 10
    ),
    "programming": DataSet(
        "programacao_x_previsao/PROGRAMACAO_X_PREVISAO_%Y_%m_%d", date(2024, 10, 1), 2, (".csv",), due_days=3
    ),
    "membership": DataSet("usina_conjunto/RELACIONAMENTO_USINA_CONJUNTO", None, 1, (".csv",)),
    "siga": DataSet("siga-empreendimentos-geracao", None, 10, (".csv",)),
}
REGISTERS = tuple(feed for feed, data_set in DATA_SETS.items() if data_set.first_day is None)
_YEARLY_CAPACITY_FACTOR = "fator_capacidade_2_di/FATOR_CAPACIDADE_%Y"  # until 2021


@dataclass(frozen=True)
class File:
    feed: str
    day: date  # the first that it holds

    @classmethod
    def holding(cls, feed: str, day: date) -> "File":
        path = cls(feed, day)._pattern
        if "%Y" not in path:
            return cls(feed, date.min)
        return cls(feed, date(day.year, day.month if "%m" in path else 1, day.day if "%d" in path else 1))

    @property
    def _pattern(self) -> str:
        is_yearly = self.feed == "capacity-factor" and self.day.year < 2022
        return _YEARLY_CAPACITY_FACTOR if is_yearly else DATA_SETS[self.feed].path

    @property
    def name(self) -> str:
        return self.day.strftime(self._pattern).rpartition("/")[2]

    @property
    def setting(self) -> str:
        return "urls.siga" if self.feed == "siga" else "urls.ons"

    def is_due(self, today: date) -> bool:
        """Whether it should have been published by now."""
        return (today - self.day).days >= DATA_SETS[self.feed].due_days

    def urls(self, settings: Settings) -> list[str]:
        if self.feed == "siga":
            return [settings.urls.siga]
        stem = f"{settings.urls.ons.rstrip('/')}/{self.day.strftime(self._pattern)}"
        return [stem + suffix for suffix in DATA_SETS[self.feed].suffixes]


@dataclass(frozen=True)
class Copy:
    """What the provider has of a file."""

    path: Path | None  # None if it is the version that the caller holds
    versions: dict[str, dict[str, str]]  # by a hash of the URL, which may hold a key: the headers that ask "changed?"


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def files_between(feed: str, first: date, last: date) -> list[File]:
    days = days_between(max(first, DATA_SETS[feed].first_day or first), last)
    return list(dict.fromkeys(File.holding(feed, day) for day in days))


def download(file: File, folder: Path, settings: Settings, held: dict[str, dict[str, str]]) -> Copy | None:
    """None if it is not published. `held` is the `versions` of the copy in hand."""
    downloader = Downloader("ANEEL" if file.feed == "siga" else "ONS", settings.network, settings.limits.file_mb)
    for url in file.urls(settings):
        name = url.partition("?")[0].rpartition("/")[2] or "download.csv"
        key = hashlib.sha256(url.encode()).hexdigest()[:16]
        try:
            path = downloader.get(url, folder / name, headers=held.get(key))
        except Refused as refusal:
            if refusal.status == 304:
                return Copy(None, held)
            if refusal.status != 404:
                raise
        else:
            return Copy(path, {key: downloader.if_changed} if downloader.if_changed else {})
    return None


def exists(file: File, folder: Path, settings: Settings) -> bool:
    """Asks for the first byte only."""
    downloader = Downloader("ONS", settings.network, settings.limits.file_mb)
    for url in file.urls(settings):
        try:
            return bool(downloader.get(url, folder / "probe", headers={"Range": "bytes=0-0"}))
        except Refused as refusal:
            if refusal.status != 404:
                raise
    return False
