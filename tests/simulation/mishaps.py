"""The days that go wrong. Each checks that its fault is reported, and then does what the runbook says."""

import shutil

import windscen
from tests import support
from tests.faults.test_full_disk import full_after
from tests.simulation.deliveries import CODES, DAY, HOUR, issue_of
from windscen.store.runs.current import CurrentRuns, forecast_digest


def ordinary_day(room):
    room.deliver_the_day()
    room.run_flow()
    assert room.heard == []


def late_forecast(room):
    room.deliver_observations()
    room.run_flow()
    room.run_flow()
    room.sees_and_is_told("the latest forecast is from")
    room.now += 4 * HOUR
    room.deliver("forecast", room.truth.forecast(room.day))
    room.run_flow()


def repeated_deliveries(room):
    room.deliver_the_day()
    room.run_flow()
    room.deliver_the_day()
    assert "resend" in (summary := room.run_flow()) and "New run" not in summary


def withdrawn_members_and_a_resend(room):
    wrong = room.truth.forecast(room.day, members=7, hours=60)
    room.deliver_observations()
    room.deliver("forecast", wrong)
    room.run_flow()
    room.deliver("replace/forecast", room.truth.forecast(room.day))
    assert "New run" in room.run_flow()
    room.deliver("forecast", wrong)
    assert "resend" in room.run_flow()


def _incomplete_forecast(room, keeps, problem):
    whole, code = room.truth.forecast(room.day), room.rng.choice(CODES)
    room.deliver_observations()
    room.deliver("forecast", whole[(whole.site != code) | keeps(whole)])
    room.run_flow()
    room.sees_and_is_told(problem.format(room.truth.renamed.get(code, code)))
    room.deliver("forecast", whole)
    room.run_flow()


def forecast_cut_short(room):
    _incomplete_forecast(room, lambda rows: rows.time < rows.issue_time + 6 * HOUR, "the forecast of {} issued")


def site_missing(room):
    _incomplete_forecast(room, lambda rows: False, "{} is missing from the forecast")


def _rejected(room, name, content, problem):
    room.deliver_the_day()
    room.deliver(name, content)
    room.run_flow()
    room.sees_and_is_told(problem)
    room.clear_rejected()
    room.run_flow()


def malformed_file(room):
    _rejected(room, "page", "<html><body>502 Bad Gateway</body></html>", f"page-{room.day}.csv")


def observations_in_the_wrong_unit(room):
    stored = room.truth.observations(room.day - 1)
    _rejected(room, "again", stored.assign(power_mw=stored.power_mw / 1000), "implausibly")


def _wrong_file_undone(room, kind, table, problem):
    room.deliver_the_day()
    room.do("ingest", kind, wrong := room.write(room.desk, "wrong", table))
    room.run_flow()
    room.sees_and_is_told(problem)
    room.do("undo", wrong)
    room.run_flow()


def truncated_curve(room):
    code = room.rng.choice(CODES)
    _wrong_file_undone(room, "curves", support.table_curves(code)[:2], "ends at 12 m/s")


def issue_from_the_future(room):
    early = support.forecasts(*CODES, issue=issue_of(room.day) + 40 * HOUR)
    _wrong_file_undone(room, "forecasts", early, "yet to come")


def observations_from_next_year(room):
    rows = room.truth.observations(room.day).query("site == 'A'")
    _wrong_file_undone(room, "observations", rows.assign(time=rows.time + 365 * DAY), "yet to come")


def wrong_forecast_by_hand(room):
    ordinary_day(room)
    good, rows = windscen.open_run(room.workspace, "latest").attrs["name"], room.truth.forecast(room.day)
    room.do("ingest", "forecasts", wrong := room.write(room.desk, "wrong", rows.assign(wind_speed=rows.wind_speed / 2)))
    room.sees("no scenarios")
    room.run_flow()
    bad = windscen.open_run(room.workspace, "latest").attrs["name"]
    assert bad in room.do("undo", wrong)
    room.run_flow()
    assert windscen.open_run(room.workspace, "latest").attrs["name"] == good != bad


def wrong_time_zone(room):
    rows = room.truth.forecast(room.day)
    naive = rows.assign(time=rows.time.dt.tz_localize(None), issue_time=rows.issue_time.dt.tz_localize(None))
    room.do("ingest", "forecasts", file := room.write(room.desk, "naive", naive), "--timezone", "UTC-3")
    room.deliver_observations()
    room.run_flow()
    assert "takes back" in room.do("ingest", "forecasts", file, "--timezone", "UTC")
    room.run_flow()


def site_renamed(room):
    first = room.rng.choice(CODES)
    old, new = room.truth.renamed.get(first, first), f"{first} {room.day}"
    assert "out of date" in room.do("sites", "rename", old, new)
    room.truth.renamed[first] = new
    ordinary_day(room)


def _killed(room, under, writes):
    room.deliver_the_day()
    room.run_flow_until_killed(under, writes)
    room.sees("was stopped before its end")
    room.run_flow()
    room.was_told_once("was stopped before its end")


def killed_while_ingesting(room):
    _killed(room, room.rng.choice(["/archive/", "/store/inputs/"]), room.rng.integers(1, 5))


def killed_before_drawing_a_revision(room):
    earlier = room.rng.integers(0, room.day)
    room.truth.revisions[earlier] += 1
    room.deliver("revised", room.truth.forecast(earlier))
    _killed(room, "/store/runs/", room.rng.integers(1, 5))
    issue = issue_of(earlier).tz_localize(None)
    with room.workspace.store.reading() as snapshot:
        assert CurrentRuns(room.workspace.runs).of(issue, forecast_digest(snapshot, issue))


def full_disk(room):
    room.deliver_the_day()
    with full_after(room.rng.integers(4, 80)):
        assert room.cli("run", "daily").status == 1
    room.was_told_once("No space left")
    assert room.problems()
    room.heard.clear()  # the full disk kept no note of what was told, so nothing is told as cleared
    room.run_flow()
    room.heard.clear()


def channel_down(room):
    room.channel_is_up = False
    room.deliver_the_day()
    room.deliver("page", "not a table")
    room.run_flow()
    room.sees("the notification through address 1 failed")
    room.channel_is_up = True
    room.run_flow()
    room.was_told_once(f"page-{room.day}.csv")
    room.clear_rejected()
    room.run_flow()


def damage_and_restore(room):
    room.do("backup", shelf := room.desk / "backups")
    ordinary_day(room)
    shutil.rmtree(room.workspace.path / "store/inputs/forecasts")
    room.sees("windscen check")
    room.do("restore", shelf)
    room.sees("the latest forecast is from")
    for later in room.workspace.path.glob("before-restore/*/*/*/*.csv"):
        shutil.move(later, room.workspace.path / "inbox")
    room.run_flow()


MISHAPS = (
    late_forecast,
    repeated_deliveries,
    withdrawn_members_and_a_resend,
    forecast_cut_short,
    site_missing,
    malformed_file,
    observations_in_the_wrong_unit,
    truncated_curve,
    issue_from_the_future,
    observations_from_next_year,
    wrong_forecast_by_hand,
    wrong_time_zone,
    site_renamed,
    killed_while_ingesting,
    killed_before_drawing_a_revision,
    full_disk,
    channel_down,
    damage_and_restore,
)
