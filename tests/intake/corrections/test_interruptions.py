"""Each correction, stopped at each write in turn, happens whole or not at all, and the ledger says which."""

import errno
import itertools
import os
import shutil

import pytest

import windscen
from tests import support
from windscen.intake import archive
from windscen.store.backend.location import Location

ACTIONS = {
    "inbox": lambda desk: desk.deliver("replace/new.csv", desk.hourly([15, 25], site="A")),
    "zone": lambda desk: desk.ingest("observations", "A.csv", desk.hourly([10, 20]), timezone="UTC"),
    "undo": lambda desk: windscen.undo(desk.workspace, "A.csv"),
    "rename": lambda desk: windscen.rename_site(desk.workspace, "A", "C"),
}


def stop_at(patch, count):
    """From this write on, none succeeds, as after a kill or on a full disk. A ledger's write is left half done."""
    writes, stopped = itertools.count(), []

    def fail():
        stopped.append(True)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def guarded(real, counts=lambda *_: True):
        return lambda *given, **named: fail() if counts(*given) and next(writes) >= count else real(*given, **named)

    def record(self, lines, real=archive.Archive.record):
        if next(writes) < count:
            return real(self, lines)
        text = archive.ledger.encode(lines)
        with (self.folder / "ledger.jsonl").open("ab") as file:
            file.write(b"" if stopped else text[:-20])
        return fail()

    patch.setattr(archive.Archive, "record", record)
    patch.setattr(archive, "_copy_whole", guarded(archive._copy_whole))
    patch.setattr(Location, "write", guarded(Location.write, lambda place, _: "catalog" in place.url))
    return stopped


@pytest.mark.parametrize("name", ACTIONS)
def test_the_ledger_and_the_store_agree_wherever_a_correction_stops(desk, tmp_path, name):
    desk.ingest("observations", "A.csv", desk.hourly([10, 20]))
    folder, saved = desk.workspace.path, shutil.copytree(desk.workspace.path, tmp_path / "saved")
    before = desk.tables()
    ACTIONS[name](desk)
    after = desk.tables()
    for count in itertools.count():
        shutil.rmtree(folder)
        shutil.copytree(saved, folder)
        with pytest.MonkeyPatch.context() as patch:
            stopped, expected = stop_at(patch, count), after
            try:
                ACTIONS[name](desk)
            except OSError:
                expected = before
        assert desk.tables() == expected
        desk.assert_replays()
        if expected == before:
            ACTIONS[name](desk)
        assert desk.tables() == after != before
        windscen.ingest(desk.workspace, "sites", support.sites("D"))
        desk.assert_replays()
        if not stopped:
            break
    assert count >= 3
