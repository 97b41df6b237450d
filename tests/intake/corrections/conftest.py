import pandas as pd
import pytest

import windscen
from tests import support
from windscen.intake.inbox import process_inbox
from windscen.schema import TABLES


class Desk:
    """A workspace with sites A and B, and the ways in which files reach it."""

    def __init__(self, workspace):
        self.workspace = workspace

    def file(self, name, rows):
        (path := self.workspace.path / name).parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(path, index=False)
        return path

    def ingest(self, kind, name, rows, **flags):
        return windscen.ingest(self.workspace, kind, self.file(name, rows), **flags)[0]

    def deliver(self, name, rows):
        self.file(f"inbox/{name}", rows)
        return process_inbox(self.workspace)

    def dump(self, kind):
        return windscen.dump(self.workspace, kind)

    def tables(self):
        with self.workspace.store.reading() as snapshot:
            return {
                name: sorted(snapshot.read(name).to_csv(index=False, header=False).splitlines())
                for name in TABLES
                if snapshot.parts(name)
            }

    def assert_replays(self):
        before, ledger = self.tables(), self.workspace.path / "archive/ledger.jsonl"
        recorded = ledger.read_bytes()
        assert windscen.check(self.workspace) == []
        windscen.rebuild(self.workspace)
        assert self.tables() == before and ledger.read_bytes().startswith(recorded)

    @staticmethod
    def hourly(values, start="2021-02-05", column="power_mw", **more):
        return pd.DataFrame({"time": pd.date_range(start, periods=len(values), freq="h"), column: values, **more})


@pytest.fixture
def workspace(configured):
    return configured("[daily]\nsettle_s = 0")


@pytest.fixture
def desk(workspace):
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    return Desk(workspace)
