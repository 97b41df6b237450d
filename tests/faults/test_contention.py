"""Commands and copies that overlap."""

from contextlib import ExitStack

import pandas as pd

import windscen
from tests import support
from tests.processes import printed, running
from windscen.intake.inbox import process_inbox


def test_ingests_into_one_part_at_once_lose_nothing(workspace, tmp_path):
    years = [support.reanalysis("A", days=365, start=f"{year}-01-01 03:00") for year in (2017, 2018, 2019)]
    with ExitStack() as stack:
        with workspace.store.lock("inputs", "the test"):  # so that they all start together
            commands = []
            for number, rows in enumerate(years):
                rows.to_csv(file := tmp_path / f"{number}.csv", index=False)
                commands.append(stack.enter_context(running(workspace.path, "windscen", "ingest", "reanalysis", file)))
            for command in commands:
                printed(command, "Waiting for the store")
        assert [command.wait(200) for command in commands] == [0, 0, 0]
    stored = windscen.dump(workspace, "reanalysis")
    assert len(stored) == 3 * 8760 and abs(stored["wind_speed"] - pd.concat(years)["wind_speed"].array).max() < 1e-3


def test_the_same_run_twice_at_once_is_made_once(ready, reference):
    with ExitStack() as stack:
        with ready.store.lock("run-years", "the test"):
            commands = [stack.enter_context(running(ready.path, "windscen", *reference.command)) for _ in range(2)]
            for command in commands:
                printed(command, "Waiting for run")
        assert [command.wait(200) for command in commands] == [0, 0]
    assert reference.is_matched_in(ready)


def test_a_file_still_being_copied_waits_and_is_then_read_whole(configured):
    workspace = configured("[daily]\nsettle_s = 0")
    lines = support.reanalysis("A", days=10).to_csv(index=False).splitlines(keepends=True)
    with (workspace.path / "inbox/reanalysis.csv").open("w") as copy:
        copy.writelines(lines[:100])  # a valid file so far, and the copy stalls
        copy.flush()
        result = process_inbox(workspace)
        assert (result.waiting, result.receipts, result.rejected) == (["reanalysis.csv"], [], {})
        copy.writelines(lines[100:])
    process_inbox(workspace)
    assert len(windscen.dump(workspace, "reanalysis")) == 240
