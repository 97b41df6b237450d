"""Synthetic files in the layouts of ONS's open data and ANEEL's SIGA."""

import io

import numpy as np
import pandas as pd

import windscen
from windscen.inputs import fleet

ALFA_1, ALFA_2, LONE = "EOL.CV.RN.000001-1.01", "EOL.CV.RN.000002-2.01", "EOL.CV.CE.000003-3.01"


def series(sites, first, last, step, **columns):
    """`sites` maps each code to its name and CEG; `last` is the last day."""
    times = pd.date_range(first, pd.Timestamp(last) + pd.Timedelta("1D"), freq=step, inclusive="left")
    plants = pd.DataFrame([(code, *facts) for code, facts in sites.items()], columns=["id_ons", "nom_usina", "ceg"])
    return plants.merge(pd.DataFrame({"din_instante": times}), "cross").assign(id_subsistema="NE", **columns)


def constrained_off(sites, first, last, **columns):
    usual = {"val_geracao": 20.0, "val_geracaolimitada": np.nan, "val_geracaoreferencia": 21.0}
    return series(sites, first, last, "30min", **(usual | columns))


def detail(sites, first, last, conjunto, **columns):
    usual = {"val_geracaoverificada": 9.0, "val_ventoverificado": lambda rows: 5 + rows.index % 7}
    return series(sites, first, last, "30min", nom_conjuntousina=conjunto, **(usual | columns))


def capacity_factor(sites, first, last, capacity, **columns):
    usual = {"val_geracaoverificada": 3.0, "val_latitudesecoletora": -5.5, "val_longitudesecoletora": -36.5}
    rows = series(
        sites, first, last, "h", nom_tipousina="Eólica", val_capacidadeinstalada=capacity, **(usual | columns)
    )
    return rows.rename(columns={"nom_usina": "nom_usina_conjunto"})


def membership(*rows):
    """Each row is a conjunto's code and name, a plant's code, name and CEG, and its first and last day inside."""
    names = ["id_ons_conjunto", "nom_conjunto", "id_ons_usina", "nom_usina", "ceg"]
    table = pd.DataFrame(rows, columns=[*names, "dat_iniciorelacionamento", "dat_fimrelacionamento"])
    return table.assign(id_subsistema="NE", nom_tipousina="Eolielétrica    ")


def siga(*rows):
    """Each row is a CEG as ONS writes it, a name, MW, a latitude, a longitude and the start of operation."""
    table = pd.DataFrame(rows, columns=["ceg", "name", "mw", "latitude", "longitude", "start"])
    kilowatts = (1000 * table.mw).map("{:.0f},00".format)
    return pd.DataFrame(
        {
            "CodCEG": table.ceg.str.replace(r"\.0(\d)$", r".\1", regex=True),
            "NomEmpreendimento": table.name,
            "SigTipoGeracao": "EOL",
            "SigUFPrincipal": "RN",
            "DscFaseUsina": "Operação",
            "DatEntradaOperacao": table.start,
            "MdaPotenciaOutorgadaKw": kilowatts,
            "MdaPotenciaFiscalizadaKw": kilowatts,
            "NumCoordNEmpreendimento": table.latitude,
            "NumCoordEEmpreendimento": table.longitude,
        }
    )


def as_csv(table):
    return table.to_csv(sep=";", index=False).encode()


def as_parquet(table):
    table.to_parquet(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def ingest(workspace, table):
    (path := workspace.path / "file.csv").write_bytes(as_csv(table))
    kind = "forecasts" if "num_patamar" in table else "observations" if "din_instante" in table else "sites"
    return windscen.ingest(workspace, kind, path)[0]


def register(workspace):
    with workspace.store.reading() as snapshot:
        return fleet.load_sites(snapshot)


def stored(workspace, table):
    with workspace.store.reading() as snapshot:
        return snapshot.read(table)
