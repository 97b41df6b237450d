"""Synthetic files in the providers' layouts."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(
                zipfile.ZipInfo(name), content if isinstance(content, bytes) else content.encode("latin-1"), 8
            )
    return buffer.getvalue()


def half_hours(label, level):
    return ";".join([label, *(f"{level + slot / 100:.2f}" for slot in range(48))]) + "\r\n"


def deck(day="20210208", plants=("RNABC1_SÃO_JOÃO", "RNABC2_AÇU"), level=10, days=2, extra=None):
    top = f"Deck_Previsao_{day}"
    members = {f"{top}/Arquivos Entrada/Dados dos Pontos.txt": "P1;Ponto Um;NE;RNABC1;RNABC2\r\n"}
    for target in pd.date_range(day, periods=days):
        name = f"{top}/Previsoes por Usinas/Previsao combinada/Previsoes_NE_{day}_{target:%Y%m%d}.txt"
        members[name] = "".join(half_hours(plant, level) for plant in plants)
    return zipped(members | {f"{top}/{name}": content for name, content in (extra or {}).items()})


def plane(latitude, longitude):
    """A speed that bilinear interpolation reproduces exactly."""
    return 9 + 0.5 * (latitude + 5) + 0.25 * ((longitude + 180) % 360 - 180 + 36)


def grid(times, latitudes, longitudes, names=("u100", "v100"), axes=("valid_time", "latitude", "longitude")):
    speed = np.broadcast_to(
        plane(np.array(latitudes)[:, None], np.array(longitudes)), (len(times), len(latitudes), len(longitudes))
    )
    components = {name: (axes, (speed * share).astype("f4")) for name, share in zip(names, (-0.6, 0.8), strict=True)}
    return xr.Dataset(components, dict(zip(axes, (times, latitudes, longitudes), strict=True)))


def netcdf(dataset):
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder) / "file.nc")
        return path.read_bytes()


def power_reply(times, standard="UTC"):
    return {
        "geometry": {"coordinates": [-36.0, -5.0, 10]},
        "properties": {"parameter": {"WS50M": dict.fromkeys(times.strftime("%Y%m%d%H"), 7.0)}},
        "header": {"fill_value": -999.0, "time_standard": standard},
    }


def open_meteo_reply(times, series, unit="m/s", latitude=-5.0, offset_s=0):
    return {
        "latitude": latitude,
        "longitude": -36.0,
        "utc_offset_seconds": offset_s,
        "hourly_units": {"time": "iso8601"} | dict.fromkeys(series, unit),
        "hourly": {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
        | {name: np.resize(values, len(times)).tolist() for name, values in series.items()},
    }
