"""Processes killed without warning."""

import os
import signal

import pytest

import windscen
from tests import support
from tests.processes import dask_scheduler, dask_worker, is_alive, kill_tree, printed, running, until
from windscen import WindscenError

pytestmark = pytest.mark.long


def written(workspace):
    return sorted((workspace.path / "store/runs/years.zarr/wind_speed").glob("c.*"))


def test_a_run_outlives_a_worker(ready, reference, tmp_path):
    with (
        dask_scheduler(tmp_path) as address,
        dask_worker(tmp_path, "doomed", address) as doomed,
        running(ready.path, "windscen", *reference.command, "--scheduler", address) as study,
    ):
        until(lambda: written(ready), study.output, pause_s=0.005)
        doomed.kill()  # with every fitted model that it held
        doomed.wait()
        assert len(written(ready)) < reference.chunks - 1
        with dask_worker(tmp_path, "relief", address):
            assert study.wait(240) == 0, study.output()
    assert reference.is_matched_in(ready) and windscen.check(ready) == []


def test_a_killed_run_cannot_be_opened_and_resumes_from_its_whole_chunks(ready, reference):
    with running(ready.path, "windscen", *reference.command, "--workers", 2) as study:
        until(lambda: len(written(ready)) >= 3, study.output, pause_s=0.005)
        kill_tree(study)
    with pytest.raises(WindscenError, match="not finished"):
        windscen.open_run(ready, "years")
    assert list(ready.path.glob("store/locks/run-years/*.json")) and windscen.check(ready) == []
    torn, *whole = written(ready)
    torn.write_bytes(torn.read_bytes()[:1000])  # as a power cut leaves it
    untouched = [path.stat().st_mtime_ns for path in whole]
    done = support.command(*reference.command, cwd=ready.path)
    assert done.returncode == 0 and "Resuming" in done.stderr and "Waiting" not in done.stderr
    assert [path.stat().st_mtime_ns for path in whole] == untouched and reference.is_matched_in(ready)


def test_local_workers_do_not_outlive_a_killed_coordinator(ready, reference):
    with running(ready.path, "windscen", *reference.command, "--workers", 2) as study:
        until(lambda: written(ready), study.output, pause_s=0.005)
        workers = study.children(recursive=True)
        os.kill(study.pid, signal.SIGKILL)
        try:
            until(lambda: not any(map(is_alive, workers)), "the workers' end", 60)
        finally:
            for worker in filter(is_alive, workers):
                worker.kill()
    assert len(workers) >= 2


def test_a_killed_ingest_changes_nothing_and_can_be_repeated(ready, tmp_path):
    codes, before = [f"N{number}" for number in range(12)], windscen.dump(ready, "reanalysis")
    text = support.reanalysis("SITE", days=2000).to_csv(index=False)
    for code in codes:
        (tmp_path / f"{code}.csv").write_text(text.replace("SITE", code))
    command, parts = ("ingest", "reanalysis", *tmp_path.glob("N*.csv")), ready.path / "store/inputs/reanalysis"
    with running(ready.path, "windscen", *command) as ingest:
        until(lambda: len(list(parts.iterdir())) > 5, ingest.output, pause_s=0.002)
        kill_tree(ingest)
    assert windscen.dump(ready, "reanalysis").equals(before) and windscen.check(ready) == []
    assert support.command(*command, cwd=ready.path).returncode == 0
    assert len(windscen.dump(ready, "reanalysis")) == len(before) + 12 * 48_000
    assert len(list(parts.iterdir())) == 16 and windscen.check(ready) == []


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_flow_takes_its_temporary_server_with_it(loaded, how):
    with running(loaded.path, "windscen", "run", "daily", "--wait", 10) as flow:
        printed(flow, "waiting for it")
        servers = flow.children(recursive=True)
        flow.send_signal(how)
        try:
            assert flow.wait(120) != 0 and servers and "Traceback" not in flow.output()
            until(lambda: not any(map(is_alive, servers)), "the server's end", 60)
        finally:
            for server in filter(is_alive, servers):
                server.kill()
