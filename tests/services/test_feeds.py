import numpy as np
import pandas as pd
import pytest

import windscen
from tests import samples, support
from tests.servers import serving, settings_for
from windscen.errors import PassingError, WindscenError


@pytest.fixture(autouse=True)
def cookie(monkeypatch):
    monkeypatch.setenv("SINTEGRE_COOKIE", "Cookie: FedAuth=s3cr3t")


def test_a_range_of_decks_with_one_not_yet_published(configured):
    with serving(
        lambda request: (404, b"") if "0209" in request.path else samples.deck(request.path[-12:-4])
    ) as server:
        workspace = configured(settings_for(server))
        receipts = windscen.fetch(workspace, "sintegre", start="2021-02-07", end="2021-02-09")
    assert [receipt.name for receipt in receipts] == ["Deck_Previsao_20210207.zip", "Deck_Previsao_20210208.zip"]
    assert server.requests[0].headers["Cookie"] == "FedAuth=s3cr3t"
    assert "s3cr3t" not in str(support.files_under(workspace.path))


@pytest.mark.parametrize("reply", [b"<html>Entrar</html>", (403, b""), (302, b"", {"Location": "/auth/realms/ONS"})])
def test_a_login_page_says_the_login_expired(configured, reply):
    with serving(lambda _: reply) as server, pytest.raises(WindscenError, match="login has expired"):
        windscen.fetch(configured(settings_for(server)), "sintegre")
    assert len(server.requests) == 1


def test_the_cookie_does_not_follow_a_redirect_elsewhere(configured):
    with serving(lambda _: samples.deck()) as other, serving(lambda _: (302, b"", {"Location": other.url})) as server:
        windscen.fetch(configured(settings_for(server)), "sintegre")
    assert other.requests[0].headers["Cookie"] is None


def test_a_download_cut_short_is_tried_again_and_never_stored(configured):
    with serving(lambda _: (200, samples.deck()[:99], {"Content-Length": 5000})) as server:
        workspace = configured(settings_for(server))
        with pytest.raises(PassingError, match="broke off"):
            windscen.fetch(workspace, "sintegre")
    assert (len(server.requests), windscen.status(workspace)["tables"]) == (3, {})


def test_ons_files_are_fetched_by_month(configured):
    month = b"id_ons;din_instante;val_geracao;val_geracaolimitada\nC1;2024-01-31 07:00:00;124;141\n"
    with serving(
        lambda request: month if request.path.endswith("_tm/RESTRICAO_COFF_EOLICA_2024_01.csv") else (404, b"")
    ) as server:
        workspace = configured(settings_for(server))
        windscen.fetch(workspace, "constrained-off", start="2024-01-20", end="2024-02-10")
    asked = [request.path.rpartition("_2024_")[2] for request in server.requests]
    assert asked == ["01.parquet", "01.csv", "02.parquet", "02.csv"]
    assert list(windscen.dump(workspace, "observations").curtailed) == [1]


def test_open_meteos_models_become_an_ensemble_at_one_height(configured):
    def answer(request):
        times = pd.date_range(
            pd.Timestamp.now("UTC").date(), periods=24 * int(request.query["forecast_days"]), freq="h"
        )
        series = {
            "wind_speed_100m_a": 8.0,
            "wind_speed_100m_b": 9.0,
            "wind_speed_100m_c": None,
            "wind_speed_80m_c": 7.0,
        }
        return [
            samples.open_meteo_reply(times, series, latitude=float(lat)) for lat in request.query["latitude"].split(",")
        ]

    with serving(answer) as server:
        workspace = configured(settings_for(server))
        windscen.ingest(workspace, "sites", support.sites("A", "B", latitude=[-5, -5.01], longitude=-36))
        windscen.fetch(workspace, "open-meteo")
    means = windscen.dump(workspace, "forecasts").groupby(["site", "member"]).wind_speed.mean()
    assert np.allclose(means, [8, 9, 7 * 1.25 ** (1 / 7)] * 2)
    assert windscen.scenarios_short(workspace, n=5).wind_speed.shape == (2, 5, 73)
