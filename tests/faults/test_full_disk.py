"""A disk that fills up at each point of a command in turn."""

import errno
import itertools
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import windscen
from tests import support
from windscen.intake.inbox import process_inbox


@contextmanager
def full_after(writes):
    """After so many files, each further one can be made but not filled, as on a real disk."""
    real_open, real_copy, count = Path.open, shutil.copyfile, itertools.count()

    def spend(path):
        if next(count) >= writes:
            real_open(Path(path), "ab").close()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

    def opening(path, mode="r", *arguments, **options):
        if mode[0] in "wa":
            spend(path)
        return real_open(path, mode, *arguments, **options)

    def copying(source, target):
        spend(target)
        return real_copy(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "open", opening)
        patch.setattr(shutil, "copyfile", copying)
        yield


def test_the_inbox_loses_nothing_wherever_the_disk_fills(configured):
    workspace = configured("[daily]\nsettle_s = 0")
    windscen.ingest(workspace, "sites", support.sites("A"))
    support.sites("B").to_csv(file := workspace.path / "inbox/more.csv", index=False)
    for writes in itertools.count(0, 1):
        try:
            with full_after(writes):
                process_inbox(workspace)
            break
        except OSError as error:
            assert error.errno == errno.ENOSPC
        assert file.exists() and list(windscen.dump(workspace, "sites")["site"]) == ["A"]
        assert windscen.check(workspace) == [] and not list(workspace.path.rglob("*.partial"))
    assert writes > 5 and list(windscen.dump(workspace, "sites")["site"]) == ["A", "B"]


def test_a_run_is_never_half_published(loaded, cli):
    clean = windscen.scenarios_short(loaded, n=10, name="clean").power_mw
    for writes in itertools.count(0, 7):
        with full_after(writes):
            done = cli("scenarios", "short", "-n", 10, "--name", "tight")
        if done.status == 0:
            break
        assert done.status == 1 and "free some space" in done.err and loaded.runs.names() == ["clean"]
    assert writes > 7 and windscen.open_run(loaded, "tight").power_mw.equals(clean)


def test_on_a_real_small_disk(ready, reference, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=20m tmpfs '{disk}'"
    if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True).returncode:
        pytest.skip("needs a private mount namespace, for a disk of 20 MB")
    study = f"'{support.WINDSCEN}' {' '.join(map(str, reference.command))}"
    script = f"""{mount} && cp -r '{ready.path}'/* '{disk}' && cd '{disk}' && ! {study} --workers 2 &&
        mount -o remount,size=300m '{disk}' && {study} && cp -r store/runs '{ready.path}/store'"""
    done = subprocess.run([*private, script], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "free some space" in done.stderr and "Traceback" not in done.stderr, done.stderr
    assert reference.is_matched_in(ready)
