"""ONS's open data and ANEEL's SIGA, which need no login."""

from datetime import date, timedelta
from pathlib import Path

from windscen.services.http import Downloader, Refused
from windscen.settings import Settings

# The path of the file that holds a given day.
ONS_PATHS = {
    "capacity-factor": "fator_capacidade_2_di/FATOR_CAPACIDADE-2_%Y_%m.csv",
    "constrained-off": "restricao_coff_eolica_tm/RESTRICAO_COFF_EOLICA_%Y_%m.csv",
    "constrained-off-detail": "restricao_coff_eolica_detail_tm/RESTRICAO_COFF_EOLICA_DETAIL_%Y_%m.csv",
    "programming": "programacao_x_previsao/PROGRAMACAO_X_PREVISAO_%Y_%m_%d.csv",
}
_YEARLY_CAPACITY_FACTOR = "fator_capacidade_2_di/FATOR_CAPACIDADE_%Y.csv"


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def ons_urls(data_set: str, first: date, last: date, settings: Settings) -> list[str]:
    def path(day: date) -> str:
        return day.strftime(
            _YEARLY_CAPACITY_FACTOR if data_set == "capacity-factor" and day.year < 2022 else ONS_PATHS[data_set]
        )

    return [f"{settings.urls.ons.rstrip('/')}/{name}" for name in dict.fromkeys(map(path, days_between(first, last)))]


def download(service: str, url: str, folder: Path, settings: Settings) -> Path | None:
    """The file, or None if it is not published."""
    name = url.partition("?")[0].rpartition("/")[2] or "download.csv"
    try:
        return Downloader(service, settings.network, settings.limits.file_mb).get(url, folder / name)
    except Refused as refusal:
        if refusal.status == 404:
            return None
        raise
