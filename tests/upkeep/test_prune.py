import pandas as pd

import windscen
from tests import support
from tests.studies.power import limited
from windscen.studies import study


def made(monkeypatch, days_ago, call, *arguments, **options):
    monkeypatch.setattr(study, "utc_now", lambda: pd.Timestamp.now("UTC") - pd.Timedelta(days=days_ago))
    return call(*arguments, **options).attrs["name"]


def test_old_runs_go_with_their_reports_and_a_dry_run_touches_nothing(loaded, cli, monkeypatch):
    old, recent, newest = (made(monkeypatch, age, windscen.scenarios_short, loaded, n=age) for age in (40, 20, 10))
    made(monkeypatch, 50, windscen.scenarios_short, loaded, n=5, name="short-mine")
    page, before = windscen.report(loaded, old), support.files_under(loaded.path)
    assert cli("prune", "--days", 30, "--dry-run").out == f"Would remove {old}\n"
    assert support.files_under(loaded.path) == before
    assert cli("prune", "--days", 30).out == f"Removed {old}\n"
    assert not page.exists() and old not in (page.parent / "index.html").read_text("utf-8")
    assert windscen.prune(loaded, days=0) == [recent]
    assert set(loaded.runs.names()) == {newest, "short-mine"}


def test_a_run_that_another_was_made_from_stays(configured, monkeypatch):
    workspace = configured("[retention]\ndays = {hourly = 1}\nkeep_last = 0")
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", days=2200))
    parent, lone = (made(monkeypatch, 9, windscen.scenarios_hourly, workspace, n=n) for n in (20, 21))
    windscen.reduce(workspace, parent, points=2)
    assert windscen.prune(workspace) == [lone]


def test_mistakes_remove_nothing(loaded, cli):
    windscen.scenarios_short(loaded, n=5, name="days")
    assert "no retention rule" in cli("prune").err
    assert "no run named typo" in cli("prune", "days", "typo").err
    assert "cannot name a run" in cli("prune", "..").err
    with loaded.store.lock("run-days", "the test"):
        assert "in use" in cli("prune", "days").err
    assert loaded.runs.names() == ["days"]


def test_a_kind_limits_the_retention_rule(loaded, cli):
    (loaded.path / "windscen.toml").write_text("[retention]\ndays = {short = 0}\nkeep_last = 0")
    name = windscen.scenarios_short(loaded, n=5).attrs["name"]
    assert "no retention rule for hourly" in cli("prune", "--kind", "hourly").err
    assert cli("prune", "--kind", "short").out == f"Removed {name}\n"


def test_pruning_spares_the_runs_whose_cuts_and_history_are_in_use(configured):
    workspace = configured("[retention]\ndays = {curtailment = 0, extend = 0, monthly = 0}\nkeep_last = 0")
    history = support.reanalysis("A", days=5 * 365 + 4, start="2016-01-01 03:00")
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "reanalysis", history)
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    windscen.ingest(workspace, "observations", history[:3000].assign(wind_speed=lambda rows: 1.1 * rows.wind_speed))
    limited.ingest_as_ons(workspace, limited.records(60, ("A",))[1])
    cuts, extended = windscen.curtailment(workspace), windscen.extend(workspace)
    windscen.scenarios_hourly(workspace, n=2, history=extended, curtailment=cuts, name="mine")
    assert windscen.prune(workspace) == []
    windscen.prune(workspace, "mine")
    assert set(windscen.prune(workspace)) == {cuts.attrs["name"], extended.attrs["name"]}
