import pandas as pd
import pytest

import windscen
from tests import support


def shape(desk):
    counts = desk.dump("forecasts").groupby(["site", "issue_time"], observed=True)[["member", "time"]].nunique()
    return counts.to_numpy().tolist()


def test_a_reissue_withdraws_members_and_hours_of_its_own_sites_and_issue(desk):
    later = pd.Timestamp(support.ISSUE) + pd.Timedelta("6h")
    desk.ingest("forecasts", "two.csv", pd.concat([support.forecasts("A", "B"), support.forecasts("A", issue=later)]))
    before, reissue = desk.tables(), support.forecasts("A", members=2, hours=9, seed=1)
    preview = desk.ingest("forecasts", "again.csv", reissue, replace=True, dry_run=True)
    assert desk.tables() == before and "105 rows removed" in preview.changes[0]
    assert desk.ingest("forecasts", "again.csv", reissue, replace=True).changes == preview.changes
    assert shape(desk) == [[2, 10], [5, 25], [5, 25]]
    assert desk.ingest("forecasts", "again.csv", reissue, replace=True).changed is False
    desk.assert_replays()
    windscen.undo(desk.workspace, "again.csv")
    assert desk.tables() == before


def test_the_files_of_one_command_are_the_truth_together(desk):
    desk.ingest("forecasts", "all.csv", rows := support.forecasts("A"))
    files = [desk.file(f"{member}.csv", rows[rows.member == member]) for member in ("m0", "m1")]
    windscen.ingest(desk.workspace, "forecasts", files[0], replace=True)
    windscen.ingest(desk.workspace, "forecasts", *files, replace=True)
    assert shape(desk) == [[2, 25]]
    desk.assert_replays()


@pytest.mark.parametrize(("kind", "column"), [("observations", "power_mw"), ("reanalysis", "wind_speed")])
def test_a_series_is_replaced_from_its_first_stamp_to_its_last(desk, kind, column):
    for site in "AB":
        desk.ingest(kind, f"{site}.csv", desk.hourly([1, 2, 3, 4, 5, 6, 7], column=column))
    desk.ingest(kind, "new.csv", desk.hourly([8, 9, None, 10], "2021-02-05 01:00", column), site="A", replace=True)
    assert desk.dump(kind)[column].dropna().tolist() == [1, 8, 9, 10, 6, 7, 1, 2, 3, 4, 5, 6, 7]
    desk.assert_replays()


@pytest.mark.parametrize("folder", ["replace", "forecasts/replace", "Replace/forecasts"])
def test_the_inbox_withdraws_only_when_asked_and_says_how(desk, folder):
    desk.deliver("first.csv", support.forecasts("A"))
    reissue = support.forecasts("A", members=2, seed=1)
    (warning,) = desk.deliver("second.csv", reissue).receipts[0].warnings
    assert "m2, m3, m4" in warning and "inbox/replace/" in warning and shape(desk) == [[5, 25]]
    desk.deliver(f"{folder}/second.csv", reissue)
    assert shape(desk) == [[2, 25]]
    desk.assert_replays()
