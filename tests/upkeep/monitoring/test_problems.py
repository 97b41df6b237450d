"""Ordinary mistakes show among a workspace's problems, reach each channel once, and clear."""

import json
import sys

import pandas as pd
import pytest

import windscen
from tests import support
from tests.servers import serving
from windscen.studies.short import daily
from windscen.upkeep.monitoring import alerts, survey
from windscen.upkeep.monitoring.flow_state import FlowState

NOW = pd.Timestamp.now("UTC").floor("h")
HOUR = pd.Timedelta("1h")
SMALL = "[scenarios]\ncount = 5\n[short]\nhorizon_h = 24\n"


def fleet(configured, settings=""):
    workspace = configured(SMALL + settings)
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    windscen.ingest(workspace, "curves", support.table_curves("A", "B"))
    return workspace


def deliver(workspace, table):
    windscen.ingest(workspace, "forecasts", table)
    return daily.generate(workspace, table.issue_time.iloc[0].tz_localize(None), None, None)[0].attrs["name"]


def keys(workspace):
    state = windscen.status(workspace)
    assert state["healthy"] == (not state["problems"])
    assert state["problems"] == [f"{one['what']}; {one['remedy']}" for one in state["problem_details"]]
    return [one["key"] for one in state["problem_details"]]


def test_the_newest_forecast_needs_scenarios_of_its_present_values(configured):
    workspace = fleet(configured)
    deliver(workspace, support.forecasts("A", "B", issue=NOW))
    assert keys(workspace) == []
    windscen.ingest(workspace, "forecasts", support.forecasts("A", "B", issue=NOW, seed=1))
    assert keys(workspace)[0].startswith("no scenarios")
    with pytest.raises(windscen.WindscenError, match="has no scenarios drawn from it"):
        windscen.open_run(workspace, "latest")
    windscen.scenarios_short(workspace, name="mine")
    assert keys(workspace) == [] and windscen.open_run(workspace, "latest").attrs["name"] == "mine"


def test_a_site_that_is_missing_cut_short_or_on_a_truncated_curve_is_named(configured):
    workspace = fleet(configured)
    deliver(workspace, support.forecasts("A", "B", issue=NOW - 24 * HOUR))
    deliver(workspace, support.forecasts("A", issue=NOW))
    assert keys(workspace) == ["missing B"]
    deliver(workspace, support.forecasts("B", issue=NOW, hours=5))
    windscen.ingest(workspace, "curves", support.table_curves("A")[:2])
    assert keys(workspace) == ["cut short B", "curve A"]


@pytest.mark.parametrize(("age_h", "hours", "is_missed"), [(30, 72, False), (37, 72, True), (27, 24, True)])
def test_a_missed_forecast_is_noticed_within_the_day(configured, age_h, hours, is_missed):
    workspace = fleet(configured)
    deliver(workspace, support.forecasts("A", issue=NOW - age_h * HOUR, hours=hours))
    assert keys(workspace) == ["missed forecast"] * is_missed
    FlowState(workspace.path, "daily").end({})
    assert keys(workspace) == ["missed forecast"], "the flow has just looked for it"


def test_an_issue_from_tomorrow_evening_is_not_the_latest(configured):
    workspace = fleet(configured)
    name = deliver(workspace, support.forecasts("A", issue=NOW))
    windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=(later := NOW + 30 * HOUR)))
    assert daily.issues_due(workspace, [later.tz_localize(None)]) == [NOW.tz_localize(None)]
    assert windscen.open_run(workspace, "latest").attrs["name"] == name and keys(workspace)[0].startswith("future")


def test_neither_a_current_site_nor_a_row_from_next_year_hides_stale_observations(configured):
    workspace = fleet(configured, "[monitor]\nobservation_max_age_days = 2\n")
    times = [NOW - HOUR, NOW - 2 * HOUR, NOW - 200 * HOUR, NOW - 201 * HOUR, NOW + 8760 * HOUR]
    windscen.ingest(workspace, "observations", pd.DataFrame({"site": [*"AABBB"], "time": times, "power_mw": 50}))
    assert keys(workspace) == ["stale observations B", "future observed_power B"]


def test_after_a_correction_the_good_run_is_current_and_outlives_the_bad_one(configured):
    workspace, good = fleet(configured), support.forecasts("A", issue=NOW)
    first = deliver(workspace, good)
    bad = deliver(workspace, good.assign(wind_speed=good.wind_speed / 2))
    assert deliver(workspace, good) == first != bad
    assert windscen.prune(workspace, days=0) == [bad]
    assert windscen.report(workspace, "latest").name == f"{first}.html"


def test_a_correction_is_drawn_even_if_its_flow_was_killed_and_a_pruned_run_is_not(configured):
    workspace = fleet(configured, "[daily]\ncatch_up_days = 2\n")
    issues = [NOW - days * 24 * HOUR for days in (5, 2, 1, 0)]
    names = [deliver(workspace, support.forecasts("A", issue=issue)) for issue in issues]
    windscen.prune(workspace, names[2])
    for issue in issues[:2]:
        windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=issue, seed=1))
    old, recent, _, latest = (issue.tz_localize(None) for issue in issues)
    assert daily.issues_due(workspace, []) == [recent, latest]
    assert daily.issues_due(workspace, [], after_interruption=True) == [old, recent, latest]
    windscen.rename_site(workspace, "A", "Z")
    assert old in daily.issues_due(workspace, [], after_interruption=True), "a rename hides no correction"


def test_a_bad_issue_fails_once_and_stays_a_problem(configured):
    workspace, bad = fleet(configured), support.forecasts("A", issue=NOW).assign(weight=0)
    with pytest.raises(windscen.WindscenError) as first:
        deliver(workspace, bad)
    with pytest.raises(daily.StillFailing):
        deliver(workspace, bad)
    assert first.type is not daily.StillFailing and "weight above zero" in windscen.status(workspace)["problems"][0]
    deliver(workspace, bad.assign(weight=1))
    assert keys(workspace) == []


def test_each_channel_hears_of_a_problem_once_and_of_its_end(configured):
    answers = iter([500, 200, 200])
    keep = json.dumps([sys.executable, "-c", "import sys; open('told.txt', 'ab').write(sys.stdin.buffer.read())"])
    with serving(lambda _: (next(answers), b"")) as hook:
        workspace = fleet(configured, f'[notify]\nurls = ["{hook.url}/t0ken"]\ncommand = {keep}\n')

        def flow_ends():
            alerts.tell(workspace.path, "daily", "needs attention", survey.problems(workspace))

        windscen.ingest(workspace, "curves", support.table_curves("A")[:2])
        flow_ends()
        assert keys(workspace) == ["notification address 1", "curve A"]
        flow_ends()
        flow_ends()
        windscen.ingest(workspace, "curves", support.table_curves("A"))
        flow_ends()
    sent = [json.loads(request.body)["problems"] for request in hook.requests]
    assert len(sent) == 3 and sent[0] == sent[1] and sent[2][0].startswith("Cleared: the curve of A")
    told = (workspace.path / "told.txt").read_text()
    assert told.count("the curve of A") == told.count("through address 1 failed") == 2 and keys(workspace) == []
    assert not any(b"t0ken" in content for content in support.files_under(workspace.path / ".state").values())
