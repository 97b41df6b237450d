"""Backups that restore, whatever went on during them or after them."""

import shutil
import threading

import pandas as pd
import pytest

import windscen
from tests import support
from windscen import WindscenError


def issue(day):
    return support.forecasts("A", "B", issue=support.ISSUE + pd.Timedelta(days=day), seed=day)


def test_backups_made_during_ingests_restore_whole(loaded, tmp_path):
    run = windscen.scenarios_short(loaded, n=5, name="r")
    ingests = threading.Thread(target=lambda: [windscen.ingest(loaded, "forecasts", issue(day)) for day in range(1, 9)])
    ingests.start()
    names = [windscen.backup(loaded, tmp_path / "shelf") for _ in range(3)]
    ingests.join()
    for name in names:
        back = windscen.restore(tmp_path / "shelf", tmp_path / name, name=name)
        assert windscen.check(back) == [] and windscen.open_run(back, "r").wind_speed.equals(run.wind_speed)
        stored = windscen.dump(back, "forecasts")
        windscen.rebuild(back)
        assert windscen.dump(back, "forecasts").equals(stored)


def test_a_second_backup_copies_only_what_is_new_and_no_secret(configured, tmp_path):
    workspace = configured('timezone = "UTC"\n[notify]\nurls = ["http://127.0.0.1:1/t0psecret"]\n')
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A"))
    windscen.backup(workspace, shelf := tmp_path / "shelf")
    before = {path: path.stat().st_mtime_ns for path in shelf.rglob("objects/*/*")}
    windscen.ingest(workspace, "sites", support.sites("A"))
    windscen.backup(workspace, shelf)
    assert before == {path: path.stat().st_mtime_ns for path in before} and len(list(shelf.glob("backups/*"))) == 2
    assert not any(b"t0psecret" in content for content in support.files_under(shelf).values())
    assert windscen.restore(shelf, tmp_path / "new").settings.timezone == "UTC"


def test_restoring_over_later_work_checks_clean_and_loses_nothing(loaded, cli, tmp_path):
    assert "complete and verified" in cli("backup", tmp_path / "shelf").out
    then = windscen.dump(loaded, "forecasts")
    issue(1).to_csv(later := tmp_path / "later.csv", index=False)
    windscen.ingest(loaded, "forecasts", later)
    assert "before-restore" in cli("restore", tmp_path / "shelf").err
    assert windscen.check(loaded) == [] and windscen.dump(loaded, "forecasts").equals(then)
    (kept,) = loaded.path.glob("before-restore/**/*later.csv")
    assert kept.read_bytes() == later.read_bytes()


def test_a_damaged_backup_changes_nothing_and_can_be_mended(loaded, tmp_path):
    windscen.backup(loaded, shelf := tmp_path / "shelf")
    max(shelf.rglob("objects/*/*"), key=lambda path: path.stat().st_size).write_bytes(b"rot")
    windscen.ingest(loaded, "forecasts", issue(1))
    before = support.files_under(loaded.path)
    with pytest.raises(WindscenError, match=r"damaged\. Nothing was changed"):
        windscen.restore(shelf, loaded.path)
    assert support.files_under(loaded.path) == before
    windscen.backup(loaded, shelf, verify_all=True)
    assert windscen.check(windscen.restore(shelf, tmp_path / "new")) == []


def test_damage_is_not_backed_up(loaded, tmp_path):
    next(loaded.path.glob("store/inputs/forecasts/*/wind_speed/c.0")).write_bytes(b"rotten bytes")
    with pytest.raises(WindscenError, match="is damaged"):
        windscen.backup(loaded, tmp_path / "shelf")
    with pytest.raises(WindscenError, match="holds no backup"):
        windscen.restore(tmp_path / "shelf", tmp_path / "new")


def test_check_sees_an_archive_that_is_behind_its_store(loaded, tmp_path):
    shutil.copytree(loaded.path / "archive", tmp_path / "old")
    windscen.ingest(loaded, "forecasts", issue(1))
    shutil.rmtree(loaded.path / "archive")
    shutil.copytree(tmp_path / "old", loaded.path / "archive")
    windscen.ingest(loaded, "forecasts", issue(2))
    assert "is behind the store" in windscen.check(loaded)[0]
    windscen.rebuild(loaded, force=True)
    assert windscen.check(loaded) == []
