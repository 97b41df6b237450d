import numpy as np
import pandas as pd
import pytest

import windscen

HEADER = (
    "id_ons;din_instante;val_geracao;val_geracaolimitada;val_geracaoreferencia;cod_razaorestricao;cod_origemrestricao"
)
LIMITED = "C1;2025-08-01 07:00:00;100;101;180;ENE;SIS"
FREE = "C1;2025-08-01 07:30:00;130;;125;;"


def ingest_lines(workspace, *lines):
    (path := workspace.path / "file.csv").write_text("\n".join(lines), "utf-8")
    return windscen.ingest(workspace, "observations", path)[0]


def stored(workspace):
    with workspace.store.reading() as snapshot:
        return snapshot.read("observed_power")


def test_each_half_hour_keeps_its_limit_reason_origin_and_reference(workspace):
    ingest_lines(workspace, HEADER, LIMITED, FREE)
    limited, free = (row for _, row in stored(workspace).iterrows())
    assert list(limited[["limit_mw", "reference_mw", "limit_reason", "limit_origin"]]) == [101, 180, "ENE", "SIS"]
    assert free.reference_mw == 125
    assert free[["limit_mw", "limit_reason", "limit_origin"]].isna().all()


def test_a_limit_that_was_lifted_is_forgotten(workspace):
    ingest_lines(workspace, HEADER, LIMITED, FREE)
    ingest_lines(workspace, HEADER, "C1;2025-08-01 07:00:00;100;;180;;", FREE)
    rows = stored(workspace)
    assert list(rows.curtailed) == [0, 0]
    assert rows[["limit_mw", "limit_reason", "limit_origin"]].isna().all(axis=None)


def test_a_file_that_says_nothing_of_limits_leaves_them(workspace):
    ingest_lines(workspace, HEADER, LIMITED, FREE)
    times = pd.date_range("2025-08-01 10:00", periods=2, freq="30min", tz="UTC")
    windscen.ingest(workspace, "observations", pd.DataFrame({"site": "C1", "time": times, "power_mw": [99.0, 131.0]}))
    rows = stored(workspace)
    assert (list(rows.power_mw), rows.limit_reason[0]) == ([99, 131], "ENE")
    assert np.array_equal(rows.limit_mw, [101, np.nan], equal_nan=True)


@pytest.mark.parametrize(("cell", "meant"), [("1.5", 1.5), ("1,5", 1.5), ("", np.nan)])
def test_parquet_may_hold_its_numbers_as_text(workspace, cell, meant):
    rows = pd.DataFrame([line.split(";") for line in (LIMITED, FREE)], columns=HEADER.split(";"))
    rows.assign(val_geracao=[cell, "130"]).to_parquet(path := workspace.path / "month.parquet")
    windscen.ingest(workspace, "observations", path)
    assert np.array_equal(stored(workspace)[["power_mw", "limit_mw"]], [[meant, 101], [130, np.nan]], equal_nan=True)
