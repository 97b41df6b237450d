import pandas as pd
import pytest

import windscen
from tests import support


def naive_forecast():
    rows = support.forecasts("A", "B")
    return rows.assign(**{name: pd.to_datetime(rows[name]).dt.tz_localize(None) for name in ("time", "issue_time")})


def test_the_right_zone_takes_away_the_wrong_copy_and_a_resend_does_not_bring_it_back(desk):
    desk.deliver("day.csv", rows := naive_forecast())
    receipt = desk.ingest("forecasts", "day.csv", rows, timezone="UTC")
    assert "takes back day.csv" in receipt.changes[0] and "250 rows removed, 250 rows added" in receipt.changes[1]
    for name in ("day.csv", "day (1).csv"):
        assert desk.deliver(name, rows).receipts[0].changed is False
    assert list(desk.dump("forecasts").issue_time.dt.tz_localize(None).unique()) == [rows.issue_time[0]]
    desk.assert_replays()


def test_the_right_site_restores_what_the_wrong_one_overwrote(desk):
    desk.ingest("observations", "A.csv", desk.hourly([10, 20]))
    for site in "AB":
        desk.ingest("observations", "meter.csv", desk.hourly([30, 40, 50]), site=site)
    assert desk.dump("observations").power_mw.tolist() == [10, 20, 30, 40, 50]
    desk.assert_replays()


def test_a_file_may_serve_several_sites(desk):
    both = pd.concat([desk.hourly([1, 2], site=site) for site in "AB"])
    history = desk.hourly([5, 6, 7], column="wind_speed")
    for site in "AB":
        desk.ingest("observations", "both.csv", both, site=site)
        desk.ingest("curves", "turbine.csv", support.table_curves("X").drop(columns="site"), site=site)
        receipt = desk.ingest("reanalysis", "cell.csv", history, site=site)
    assert all(set(desk.dump(kind).site) == {"A", "B"} for kind in ("observations", "curves", "reanalysis"))
    assert "also keeps cell.csv" in receipt.warnings[0]


@pytest.mark.parametrize(("wrong", "flags"), [("TYPO", {}), ("B", {"replace": True})])
def test_a_shareable_file_moves_from_a_mistyped_site_or_when_told_to(desk, wrong, flags):
    history = desk.hourly([5, 6, 7], column="wind_speed")
    desk.ingest("reanalysis", "cell.csv", history, site=wrong)
    desk.ingest("reanalysis", "cell.csv", history, site="A", **flags)
    assert set(desk.dump("reanalysis").site) == {"A"}


def test_a_resend_keeps_the_correction_but_a_user_may_go_back(desk):
    old, new = (desk.hourly(values, site="A") for values in ([10, 20], [11, 21]))
    for name, rows in (("old.csv", old), ("new.csv", new), ("old.csv", old), ("renamed.csv", old)):
        result = desk.deliver(name, rows)
    assert "resend" in str(result.receipts[0]) and not support.files_under(desk.workspace.path / "inbox")
    assert desk.dump("observations").power_mw.tolist() == [11, 21]
    desk.assert_replays()
    desk.ingest("observations", "old.csv", old)
    assert desk.dump("observations").power_mw.tolist() == [10, 20]


def test_equal_content_named_after_another_site_is_no_resend(desk):
    for site in "AB":
        desk.deliver(f"{site}.csv", desk.hourly([0, 0, 0]))
    assert set(desk.dump("observations").site) == {"A", "B"}


def test_a_file_that_was_taken_back_is_refused_by_the_inbox(desk):
    desk.deliver("wrong.csv", rows := desk.hourly([10, 20], site="A"))
    windscen.undo(desk.workspace, "wrong.csv")
    assert "taken back" in desk.deliver("wrong.csv", rows).rejected["wrong.csv"]
    assert "observed_power" not in desk.tables()
