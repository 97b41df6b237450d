"""Keeping up with what ONS publishes, rewrites and withdraws."""

import gzip
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import fleet_files as files
from tests.fleet_files import LONE, ingest, stored
from tests.open_data_server import OpenData
from tests.servers import serving, settings_for
from windscen.intake import open_data
from windscen.intake.feeds import update_months
from windscen.intake.fetching import local_today

SITES = {"CJU_A": ("A", "-"), "CESOLO": ("SOLO", LONE)}


def month_file(day, **columns):
    return {
        f"RESTRICAO_COFF_EOLICA_{day:%Y_%m}.parquet": files.as_parquet(
            files.constrained_off(SITES, day, day, **columns)
        )
    }


def power(workspace):
    return stored(workspace, "observed_power").power_mw.value_counts().to_dict()


@pytest.mark.parametrize("etags", [True, False])
def test_rewritten_months_come_in_and_unchanged_ones_are_not_stored_again(configured, etags):
    this = pd.Timestamp(local_today(configured(""))).replace(day=1)
    old, last = this - pd.DateOffset(months=3), this - pd.DateOffset(months=1)
    provider = OpenData(month_file(old) | month_file(last), etags=etags)
    with serving(provider) as server:
        workspace = configured(settings_for(server))
        assert len(windscen.fetch(workspace, "constrained-off", start=old)) == 2
        provider.sent.clear()
        assert update_months(workspace, "constrained-off") == []
        assert len(provider.sent) == (0 if etags else 1)
        provider.files |= month_file(old, val_geracao=1.0) | month_file(last, val_geracao=2.0)
        update_months(workspace, "constrained-off")
        assert power(workspace) == {1 if etags else 20: 96, 2: 96}
        update_months(workspace, "constrained-off", every_month=True)
    assert power(workspace) == {1: 96, 2: 96}


def test_what_a_fetched_month_leaves_out_is_withdrawn_also_in_a_rebuild(configured):
    rows, name = files.constrained_off(SITES, "2024-01-01", "2024-01-01"), "RESTRICAO_COFF_EOLICA_2024_01.parquet"
    provider = OpenData({name: files.as_parquet(rows)})
    with serving(provider) as server:
        workspace = configured(settings_for(server))
        windscen.fetch(workspace, "constrained-off", end="2024-01-01")
        own = pd.DataFrame({"site": "MINE", "time": rows.din_instante[:48], "power_mw": 7.0})
        windscen.ingest(workspace, "observations", own)
        provider.files[name] = files.as_parquet(rows[:48].drop(index=5).assign(val_geracao=[np.nan] + [20.0] * 46))
        (receipt,) = windscen.fetch(workspace, "constrained-off", end="2024-01-01")
    assert (power(workspace), receipt.dropped) == ({7: 48, 20: 46}, ["49 × stored value that ONS has withdrawn"])
    windscen.rebuild(workspace)
    assert power(workspace) == {7: 48, 20: 46}


def test_an_extract_withdraws_only_what_it_gives_as_blank_or_invalid(workspace):
    rows = files.detail({"CESOLO": SITES["CESOLO"]}, "2024-01-01", "2024-01-01", None)
    ingest(workspace, rows)
    ingest(
        workspace, rows.loc[[0, 1, 47]].assign(val_geracaoverificada=[np.nan, 9, 9], flg_dadoventoinvalido=[0, 1, 0])
    )
    assert (power(workspace), len(stored(workspace, "observed_wind"))) == ({9: 47}, 47)


@pytest.mark.parametrize("order", [1, -1])
def test_half_hours_with_limits_win_over_hourly_means_in_either_order(workspace, order):
    days = "2024-01-01", "2024-01-01"
    for table in [files.constrained_off(SITES, *days), files.capacity_factor(SITES, *days, 30.0)][::order]:
        ingest(workspace, table)
    assert (power(workspace), set(stored(workspace, "observed_power").step_s)) == ({20: 96}, {1800})


def test_the_detail_comes_as_parquet_and_else_is_archived_compressed(configured, monkeypatch):
    monkeypatch.setattr(open_data, "_COMPRESS_FROM_BYTES", 1000)
    stem = "RESTRICAO_COFF_EOLICA_DETAIL_"
    december, january = (files.detail(SITES, day, day, None) for day in ("2022-12-01", "2023-01-01"))
    served = {f"{stem}2022_12.csv": files.as_csv(december), f"{stem}2023_01.csv": files.as_csv(january)}
    provider = OpenData(served | {f"{stem}2023_01.parquet": files.as_parquet(january)})
    with serving(provider) as server:
        workspace = configured(settings_for(server))
        windscen.fetch(workspace, "constrained-off-detail", start="2022-12-01", end="2023-01-31")
        assert provider.sent == [f"{stem}2022_12.csv", f"{stem}2023_01.parquet"]
        (kept,) = workspace.path.glob("archive/*/*/*.csv.gz")
        assert gzip.decompress(kept.read_bytes()) == served[f"{stem}2022_12.csv"]
        kept.unlink()
        windscen.fetch(workspace, "constrained-off-detail", start="2022-12-01", end="2023-01-31")
    assert kept.exists() and len(provider.sent) == 3


def test_a_wrong_address_is_told_from_a_file_that_is_not_out_yet(configured, caplog):
    caplog.set_level("INFO", "windscen")
    with serving(OpenData(month_file(local_today(configured("")) - timedelta(days=80)))) as server:
        assert windscen.fetch(configured(settings_for(server)), "constrained-off") == []
        assert "is not published yet" in caplog.text
        moved = configured(settings_for(server).replace("/ons", "/moved").replace("/siga", "/moved"))
        for feed, setting in (("constrained-off", "urls.ons"), ("siga", "urls.siga")):
            with pytest.raises(windscen.WindscenError, match=f"check {setting}"):
                windscen.fetch(moved, feed)
