import errno
import json
import threading
from pathlib import Path

import pandas as pd
import pytest

import windscen
from tests import support
from tests.exports.deck_samples import dessem_deck
from windscen.errors import PassingError
from windscen.exports import daily, formats

BOTH = '[daily]\nexports = ["dessem", "csv"]\n'
PLANTS = {"A_Um_00001_UEE": 1}


@pytest.fixture
def fleet(configured):
    workspace = configured(BOTH)
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    return workspace


def draw(workspace, day, seed=0):
    """The run of the issue so many days after 8 February."""
    issue = support.ISSUE + pd.Timedelta(days=day)
    windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=issue, seed=seed))
    return windscen.scenarios_short(workspace, issue=issue, n=3).attrs["name"]


def note(workspace):
    return json.loads((workspace.path / "exports/latest/note.json").read_text())


def sets(workspace):
    return sorted(path.name[:-7] for path in (workspace.path / "exports/daily").iterdir())


def test_latest_holds_the_newest_issue_and_each_issue_one_set(fleet, tmp_path):
    older, newer = draw(fleet, 0), draw(fleet, 1)
    for run in (newer, older):
        daily.deliver(fleet, run)
    latest = fleet.path / "exports/latest"
    assert (note(fleet)["run"], note(fleet)["issue_time"]) == (newer, "2021-02-09T03:00:00Z")
    assert sorted(path.name for path in latest.iterdir()) == ["note.json", "renovaveis.dat", "scenarios.csv"]
    assert "buses are unknown" in note(fleet)["warnings"][0]
    (by_hand,) = windscen.export(fleet, "dessem", newer, tmp_path)
    assert (latest / "renovaveis.dat").read_bytes() == by_hand.read_bytes()

    corrected = draw(fleet, 1, seed=1)
    daily.deliver(fleet, corrected)
    assert note(fleet)["run"] == corrected and sets(fleet) == [older, corrected]


def test_a_whole_set_is_left_alone_and_a_damaged_one_written_again(fleet):
    run = draw(fleet, 0)
    file = daily.deliver(fleet, run) / "scenarios.csv"
    content, inode = file.read_bytes(), file.stat().st_ino
    assert (daily.deliver(fleet, run) / file.name).stat().st_ino == inode
    file.write_bytes(content[:10])
    daily.deliver(fleet, run)
    assert (fleet.path / "exports/latest/scenarios.csv").read_bytes() == content


def test_a_full_disk_leaves_latest_whole_and_the_export_owed(fleet, monkeypatch):
    first = draw(fleet, 0)
    daily.deliver(fleet, first)
    before = support.files_under(fleet.path / "exports/latest")
    second = draw(fleet, 1)

    def full_disk(_workspace, _run, out, *, overwrite):
        out.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setitem(formats.FORMATS, "csv", full_disk)
        with pytest.raises(PassingError, match="No space left on device; the run is stored"):
            daily.deliver(fleet, second)
    assert support.files_under(fleet.path / "exports/latest") == before
    (fleet.path / "exports/daily/.draft-of-a-killed-flow").mkdir()
    third = draw(fleet, 2)
    assert daily.runs_due(fleet, [third]) == [second, third]
    for run in (second, third):
        daily.deliver(fleet, run)
    assert daily.runs_due(fleet, []) == [] and sets(fleet) == [first, second, third]


def test_a_reader_never_finds_latest_missing_or_half_written(fleet):
    runs = [draw(fleet, day) for day in range(4)]
    daily.deliver(fleet, runs[0])
    latest, done, seen = fleet.path / "exports/latest", threading.Event(), set()

    def watch():
        while not done.wait(0.0002):
            folder = latest.resolve()
            seen.add(tuple(sorted(path.name for path in folder.glob("*"))))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        for run in runs[1:]:
            daily.deliver(fleet, run)
    finally:
        done.set()
        watcher.join()
    assert seen == {("note.json", "renovaveis.dat", "scenarios.csv")} and note(fleet)["run"] == runs[-1]


def test_the_deck_must_be_the_newest_issues_and_a_new_one_is_taken_up(fleet, configured, monkeypatch):
    moment = daily.utc_now()
    monkeypatch.setattr(daily, "utc_now", lambda: moment)  # even within one second
    older, newer = draw(fleet, 0), draw(fleet, 3)
    fleet = configured(BOTH + 'deck = "deck.dat"\nfleet_quantile = 0.1')
    dessem_deck(fleet.path / "deck.dat", PLANTS, day=20)
    with pytest.raises(windscen.WindscenError, match="do not meet the run's"):
        daily.deliver(fleet, newer)
    assert "no DESSEM file" in (daily.deliver(fleet, older) / "note.json").read_text()
    assert not (fleet.path / "exports/latest").exists()
    for name in ("A_Um_00001_UEE", "A_Outro_00002_UEE"):
        dessem_deck(fleet.path / "deck.dat", {name: 1}, day=11)
        daily.deliver(fleet, newer)
        assert name in (fleet.path / "exports/latest/renovaveis.dat").read_text()
    assert sets(fleet) == [older, newer] and note(fleet)["formats"]["dessem"]["fleet_quantile"] == 0.1


def test_without_links_latest_is_a_copy(fleet, monkeypatch):
    def refuse(*_, **__):
        raise OSError("a required privilege is not held")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    for day in range(2):
        folder = daily.deliver(fleet, draw(fleet, day))
    assert support.files_under(fleet.path / "exports/latest") == support.files_under(folder)
    assert sorted(path.name for path in (fleet.path / "exports").iterdir()) == ["daily", "latest"]


def test_the_users_own_latest_folder_is_not_replaced(fleet):
    (mine := fleet.folder("exports/latest") / "mine.txt").write_text("mine")
    with pytest.raises(windscen.WindscenError, match="did not write"):
        daily.deliver(fleet, draw(fleet, 0))
    assert mine.read_text() == "mine"


def test_a_set_goes_after_its_run_is_pruned(fleet, configured):
    fleet = configured('[daily]\nexports = ["pypsa", "parquet", "netcdf"]\n[retention]\ndays = {short = 0}')
    older = draw(fleet, 0)
    daily.deliver(fleet, older)
    fleet.runs.location(older).remove()
    newer = draw(fleet, 1)
    daily.deliver(fleet, newer)
    assert sets(fleet) == [newer]
    assert {"pypsa/generators.csv", "scenarios.parquet", "scenarios.nc"} < set(note(fleet)["files"])
