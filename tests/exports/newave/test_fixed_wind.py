import numpy as np
import pandas as pd
import pytest
from inewave.newave import Patamar, Sistema

import windscen
from tests import support
from tests.exports.deck_samples import CODES, DURATIONS, newave_deck
from tests.support import real
from windscen.exports.formats import FORMATS
from windscen.exports.newave import block_calendar, load_blocks
from windscen.settings import LoadBlockSettings, parse_settings

BY_CLOCK = {"months": list(range(1, 13)), "working": "3" * 6 + "2" * 12 + "1" * 6, "rest": "3" * 6 + "2" * 12 + "1" * 6}


def wind(folder, submarket):
    table = Sistema.read(str(folder / "SISTEMA.DAT")).geracao_usinas_nao_simuladas
    return table.query("codigo_submercado == @submarket and indice_bloco == 3").set_index("data").valor.dropna()


def factors(path, submarket):
    table = Patamar.read(str(path)).usinas_nao_simuladas.query("codigo_submercado == @submarket and indice_bloco == 3")
    return table.pivot(index="data", columns="patamar", values="valor")


def changed_lines(deck, out, name):
    before, after = ((folder / name).read_bytes().splitlines(keepends=True) for folder in (deck, out))
    assert list(map(len, before)) == list(map(len, after))
    return sum(old != new for old, new in zip(before, after, strict=True))


@pytest.fixture
def deck(tmp_path):
    return newave_deck(tmp_path / "deck", ending="\r\n")


@pytest.fixture
def power(made):
    return windscen.open_run(made, "months").power_mw.sel(time=slice("2020-07", None))


def test_the_mean_goes_into_the_wind_block_and_every_other_byte_stays(made, deck, power, tmp_path, caplog):
    before = support.files_under(deck)
    assert windscen.export(made, "newave", "months", tmp_path / "out", deck=deck) == [tmp_path / "out/SISTEMA.DAT"]
    for submarket, site in zip((3, 2), power, strict=True):
        assert np.allclose(wind(tmp_path / "out", submarket), site.mean("scenario"), atol=0.006)
    assert changed_lines(deck, tmp_path / "out", "SISTEMA.DAT") == 4
    assert support.files_under(deck) == before and not caplog.text


def test_a_scenario_or_the_fleets_quantile(made, deck, power, tmp_path):
    windscen.export(made, "newave", "months", tmp_path / "one", deck=deck, scenario=7)
    assert np.allclose(wind(tmp_path / "one", 3), power[0, 7], atol=0.006)
    windscen.export(made, "newave", "months", tmp_path / "low", deck=deck, fleet_quantile=0.1, ready=True)
    total = wind(tmp_path / "low", 3) + wind(tmp_path / "low", 2)
    assert np.allclose(total, power.sum("site").quantile(0.1, "scenario"), atol=0.011)
    assert support.files_under(tmp_path / "low").keys() == support.files_under(deck).keys()


def test_delivered_power_is_taken_unless_available_is_asked_for(made, deck, power, tmp_path):
    run = windscen.open_run(made, "months")
    run = run.assign(delivered_mw=0.8 * run.power_mw)
    for available, share in ((False, 0.8), (True, 1)):
        FORMATS["newave"](made, run, tmp_path / "out", deck=deck, available=available, overwrite=True)
        assert np.allclose(wind(tmp_path / "out", 3), share * power[0].mean("scenario"), atol=0.006)


def test_the_command_prints_old_beside_new_and_warns_of_what_the_run_lacks(workspace, cli, tmp_path):
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", days=2000, start="2015-01-01 03:00"))
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    windscen.ftm(workspace)
    run = windscen.scenarios_monthly(workspace, name="months", months=3, n=5)
    deck = newave_deck(tmp_path / "deck", megawatts=99)
    done = cli("export", "newave", "months", tmp_path / "out", "--deck", deck, "--scenario", 2)
    _, old, new, path = (line.split() for line in done.out.splitlines())
    assert old == ["NE", "2020", "old", *["99"] * 7] and path == [str(tmp_path / "out/SISTEMA.DAT")]
    assert np.allclose(np.array(new[1:7], float), [*run.power_mw[0, 2, 1:], 99, 99, 99, 99], atol=0.51)
    assert "only part of the deck's years in NE, 2020-07 to 2020-08 of 2020-07 to 2021-12" in done.err
    assert "only part of NE's capacity, 100 MW of the 200 MW in the sites table" in done.err
    assert "% of the deck's" in done.err


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        ({"years": (2030, 2031)}, {}, "the deck's wind runs from 2030-07 to 2031-12, and the run from 2020-06"),
        ({"sources": {3: "UFV", 7: "EOL MMGD"}}, {}, "has no wind block"),
        ({"sources": {3: "EOL", 5: "EOL ACL"}}, {}, "has 2 wind blocks"),
        ({"megawatts": "x"}, {}, r"line \d+: its months are not numbers"),
        ({}, {"deck": None}, "as --deck"),
        ({}, {"scenario": [1, 2]}, "takes one --scenario"),
        ({}, {"scenario": 1, "fleet_quantile": 0.5}, "not both"),
        ({}, {"quantile": 0.5}, "does not apply"),
        ({}, {"start": "2021-01"}, "does not apply"),
        ({}, {"hourly": "days"}, "takes a run of kind hourly"),
    ],
)
def test_what_does_not_fit_is_refused_and_nothing_written(made, tmp_path, layout, options, message):
    options = {"deck": newave_deck(tmp_path / "deck", **layout)} | options
    with pytest.raises(windscen.WindscenError, match=message):
        windscen.export(made, "newave", "months", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_factors_follow_the_users_calendar_and_average_one(made, deck, tmp_path, caplog):
    own = windscen.Workspace(None, parse_settings({"load_blocks": {"seasons": [BY_CLOCK]}}, "test"), made.store)
    windscen.export(own, "newave", "months", tmp_path / "out", deck=deck, hourly="years")
    written = factors(tmp_path / "out/patamar.dat", 3).loc["2021"]
    assert np.allclose(written @ DURATIONS, 1, atol=1e-4)
    year = windscen.open_run(made, "years").power_mw.sel(site=CODES[0]).mean("scenario").to_numpy()
    january = year[: 31 * 24].reshape(31, 24)
    means = np.array([january[:, 18:].mean(), january[:, 6:18].mean(), january[:, :6].mean()])
    assert np.allclose(written.iloc[0], means / (means @ DURATIONS), atol=1e-4)
    assert changed_lines(deck, tmp_path / "out", "patamar.dat") == 2 * 2 * 3
    assert "not the deck's calendar" in caplog.text


@pytest.mark.parametrize(
    ("season", "message"), [({"months": [1]}, "exactly one season"), ({"rest": "123"}, "24 digits")]
)
def test_a_bad_calendar_is_refused(season, message):
    with pytest.raises(windscen.WindscenError, match=message):
        parse_settings({"load_blocks": {"seasons": [BY_CLOCK | season]}}, "test")


def test_holidays_and_weekends_are_rest_days():
    february = pd.Timestamp("2026-02")  # 20 weekdays, of which the 17th is Carnival Tuesday
    for holidays, working_days in (([], 19), (["2026-02-16"], 18)):
        calendar = block_calendar.Calendar(LoadBlockSettings(holidays=holidays))
        assert calendar.durations(february)[0] * 28 * 24 == pytest.approx(6 * working_days)


def test_weekend_cuts_fall_on_rest_days_only():
    available = pd.Series(10.0, pd.date_range("2001-01-01", periods=8760, freq="h"))
    cut = (available.index.day_of_week >= 5) & (available.index.hour == 11)
    profiles = block_calendar.day_profiles(available, available.mask(cut, 4))
    assert np.allclose(profiles[:, :, 11], [10, 4]) and np.allclose(np.delete(profiles, 11, axis=2), 10)


def test_the_default_calendar_against_the_real_deck_and_real_generation():
    path = real("decks/newave_202601/PATAMAR.DAT")
    calendar, durations = block_calendar.Calendar(LoadBlockSettings()), load_blocks.Patamar(path).durations()
    assert len(durations) == 60
    assert np.allclose([calendar.durations(month) for month in durations], list(durations.values()), atol=1e-4)
    observed = pd.read_parquet(real("ons_subsystems/observations.parquet"))
    for name, submarket in {"S": 2, "NE": 3, "N": 4}.items():
        power = observed[observed.site == name].set_index("time").power_mw.tz_convert("Etc/GMT+3")["2019-03":"2023-08"]
        shapes = power.groupby([power.index.month, power.index.hour]).mean().to_numpy().reshape(12, 1, 24)
        theirs = factors(path, submarket).loc["2027"]
        ours = [calendar.factors(month, shapes[month.month - 1], durations[month]) for month in theirs.index]
        gap, flat_gap = (np.sqrt(np.mean((theirs.to_numpy() - other) ** 2)) for other in (ours, 1))
        assert gap < min(0.035, 0.65 * flat_gap)


def test_a_real_deck_reads_back_with_factors_that_average_one(made, tmp_path, caplog):
    deck = real("decks/newave_202601")
    run = windscen.scenarios_monthly(made, ftm="ftm", months=127, n=4)
    windscen.export(made, "newave", run, tmp_path, deck=deck, hourly="years")
    assert np.allclose(wind(tmp_path, 3), run.power_mw[0, :, -60:].mean("scenario"), atol=0.006)
    assert [changed_lines(deck, tmp_path, name) for name in ("SISTEMA.DAT", "PATAMAR.DAT")] == [10, 30]
    durations = Patamar.read(str(deck / "PATAMAR.DAT")).duracao_mensal_patamares
    durations = durations.pivot(index="data", columns="patamar", values="valor")
    assert np.allclose((factors(tmp_path / "PATAMAR.DAT", 3) * durations).sum(axis=1), 1, atol=1e-4)
    assert "calendar" not in caplog.text
