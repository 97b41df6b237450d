import json
import shutil

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from windscen import WindscenError
from windscen.intake.archive import Archive


def as_format_1(workspace):
    fields = ("file", "name", "sha256", "options", "timezone", "ingested")
    entries = Archive(workspace.path / "archive").entries()
    lines = [json.dumps({name: getattr(entry, name) for name in fields}) for entry in entries]
    (workspace.path / "archive/ledger.jsonl").write_text("\n".join(lines))
    shutil.rmtree(workspace.path / "archive/known")


@pytest.mark.parametrize("seed", range(2))
def test_undoing_a_file_gives_what_the_others_alone_give(desk, seed):
    rng = np.random.default_rng(seed)
    files = []
    for number in range(6):
        start = pd.Timestamp("2021-02-05") + pd.Timedelta(hours=int(rng.integers(40)))
        rows = desk.hourly(rng.uniform(5, 90, rng.integers(3, 30)).round(2), start, site=rng.choice(["A", "B"]))
        files.append((desk.file(f"{number}.csv", rows.drop(index=1)), bool(rng.random() < 0.4)))
        windscen.ingest(desk.workspace, "observations", files[-1][0], replace=files[-1][1])
    for _ in range(3):
        windscen.undo(desk.workspace, files.pop(rng.integers(len(files)))[0])
        clean = windscen.from_tables(sites=support.sites("A", "B"))
        for path, replaces in files:
            windscen.ingest(clean, "observations", path, replace=replaces)
        pd.testing.assert_frame_equal(desk.dump("observations"), windscen.dump(clean, "observations"))
    desk.assert_replays()


@pytest.mark.parametrize("is_format_1", [False, True])
@pytest.mark.parametrize("by_deleting", [False, True])
def test_a_site_from_a_files_name_outlives_the_sites_file(desk, is_format_1, by_deleting):
    desk.ingest("sites", "typo.csv", support.sites("A", "C", capacity_mw=70))
    desk.ingest("observations", "C.csv", desk.hourly([10, 20]))
    if is_format_1:
        as_format_1(desk.workspace)
    if by_deleting:
        next(desk.workspace.path.glob("archive/sites/*/*typo.csv")).unlink()
        windscen.rebuild(desk.workspace, force=True)
    else:
        windscen.undo(desk.workspace, "typo.csv")
    assert desk.dump("sites").capacity_mw.tolist() == [100, 100]
    assert desk.dump("observations").site.tolist() == ["C", "C"]
    desk.assert_replays()


def test_a_repeat_that_changed_nothing_counts_once_the_file_between_is_undone(desk):
    for name, values in (("one", [1, 2]), ("two", [3, 4]), ("three", [1, 2, 5]), ("one", [1, 2])):
        desk.ingest("observations", f"{name}.csv", desk.hourly(values, site="A"))
    windscen.undo(desk.workspace, "three.csv")
    assert desk.dump("observations").power_mw.tolist() == [1, 2]


def test_undo_says_which_file_it_needs(desk, cli):
    for values in ([1, 2], [3, 4]):
        desk.deliver("day.csv", desk.hourly(values, site="A"))
    assert "never ingested" in cli("undo", "night.csv").err
    newest = cli("undo", "day.csv").err.partition("these: ")[2].split()[0]
    assert "Would take back" in cli("undo", newest, "--dry-run").out
    assert "observed power: 2 rows revised, at A" in cli("undo", newest).out
    assert "already been taken back" in cli("undo", newest).err and cli("undo", "day.csv").status == 2
    assert desk.dump("observations").power_mw.tolist() == [1, 2]


def test_undo_does_not_drop_rows_that_came_through_another_workspace(desk, tmp_path):
    desk.ingest("sites", "more.csv", support.sites("C"))
    (tmp_path / "windscen.toml").write_text(f"[store]\nurl = '{desk.workspace.path / 'store'}'")
    windscen.ingest(windscen.init(tmp_path), "sites", support.sites("D"))
    with pytest.raises(WindscenError, match="Nothing was changed"):
        windscen.undo(desk.workspace, "more.csv")
    assert len(desk.dump("sites")) == 4


def test_rename_and_remove_carry_every_table_and_are_replayed(desk, loaded, cli):
    desk.ingest("observations", "B.csv", desk.hourly([10, 20]))
    desk.ingest("observations", "wrong.csv", desk.hourly([11, 21], site="B"))
    before = desk.tables()
    assert cli("sites", "rename", "B", "C", "--dry-run").status == 0 and desk.tables() == before
    assert "forecasts: 125 rows removed, 125 rows added, at B, C" in cli("sites", "rename", "B", "C").out
    renamed = {name: [row.replace("B,", "C,") for row in rows] for name, rows in before.items()}
    assert desk.tables() == renamed | {"aliases": ["C,B"]}
    desk.deliver("late.csv", desk.hourly([30, 40], "2021-02-06", site="B"))
    windscen.undo(loaded, "wrong.csv")
    assert desk.dump("observations").query("site == 'C'").power_mw.tolist() == [10, 20, 30, 40]
    desk.assert_replays()
    assert cli("sites", "remove", "C").status == cli("rebuild", "--force").status == 0
    only_a = {name: [row for row in rows if "A," in row] for name, rows in before.items()}
    assert desk.tables() == {name: rows for name, rows in only_a.items() if rows}


def test_a_rename_joins_a_mistyped_code_but_overwrites_nothing(desk):
    desk.ingest("observations", "one.csv", desk.hourly([1, 2], site="A"))
    desk.ingest("observations", "two.csv", desk.hourly([3, 4], "2021-03-01", site="AA"))
    windscen.rename_site(desk.workspace, "AA", "A")
    assert desk.dump("observations").site.tolist() == ["A"] * 4
    before = desk.tables()
    refusals = [("A", "B", "overwrite"), ("Z", "Y", "no site"), ("A", " ", "cannot be"), ("B", "AA", "code of A")]
    for old, new, fault in refusals:
        with pytest.raises(WindscenError, match=fault):
            windscen.rename_site(desk.workspace, old, new)
    assert desk.tables() == before
    windscen.remove_site(desk.workspace, "AA")
    windscen.rename_site(desk.workspace, "B", "AA")
    assert desk.dump("sites").site.tolist() == ["A", "AA"] and len(desk.dump("observations")) == 4
    desk.assert_replays()


def test_the_runs_that_may_have_read_the_rows_are_named(desk, loaded):
    for site in "AB":
        windscen.scenarios_short(loaded, n=5, sites=[site], name=f"of-{site}")
    later = support.forecasts("A", issue=pd.Timestamp(support.ISSUE) + pd.Timedelta("1D"))
    assert desk.ingest("forecasts", "later.csv", later, replace=True).outdated_runs == []
    assert desk.ingest("forecasts", "now.csv", support.forecasts("A", seed=1), replace=True).outdated_runs == ["of-A"]
    assert windscen.remove_site(loaded, "B").outdated_runs == ["of-B"]


def test_sites_can_be_corrected_in_memory():
    workspace = windscen.from_tables(sites=support.sites("A", "B"))
    windscen.rename_site(workspace, "A", "C")
    windscen.remove_site(workspace, "B")
    assert windscen.dump(workspace, "sites").site.tolist() == ["C"]
