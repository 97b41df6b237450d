"""The store on an S3-compatible server, with workers that share no folder."""

import uuid

import httpx
import pytest

import windscen
from tests import support
from tests.processes import dask_scheduler, dask_worker, free_port, listens, running, until
from tests.servers import serving
from windscen import WindscenError
from windscen.errors import PassingError
from windscen.upkeep.backups import Shelf

pytestmark = pytest.mark.long

SECRET = "n0t-for-any-log"


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    port = free_port()
    with running(tmp_path_factory.mktemp("s3"), "moto_server", "-H", "127.0.0.1", "-p", port) as server:
        until(lambda: listens(port), server.output)
        httpx.put(f"http://127.0.0.1:{port}/bucket").raise_for_status()
        yield f"http://127.0.0.1:{port}"


def on_s3(configured, endpoint):
    workspace = configured(
        f'[store]\nurl = "s3://bucket/{uuid.uuid4().hex}"\n[store.options]\nendpoint_url = "{endpoint}"\n'
        f'key = "key"\nsecret = "{SECRET}"\nconfig_kwargs = {{retries = {{total_max_attempts = 1}}}}'
    )
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    windscen.ingest(workspace, "curves", support.table_curves("A", "B"))
    windscen.ingest(workspace, "forecasts", support.forecasts("A", "B"))
    return workspace


def locally(**more):
    tables = {"curves": support.table_curves("A", "B"), "forecasts": support.forecasts("A", "B")}
    return windscen.from_tables(sites=support.sites("A", "B"), **tables, **more)


def test_a_cluster_on_s3_gives_the_single_machine_result(s3, configured, tmp_path):
    workspace, history = on_s3(configured, s3), support.reanalysis("A", "B", days=2200)
    windscen.ingest(workspace, "reanalysis", history)
    alone = locally(reanalysis=history)
    with dask_scheduler(tmp_path) as address, dask_worker(tmp_path, "1", address), dask_worker(tmp_path, "2", address):
        for study in (windscen.scenarios_short, windscen.scenarios_hourly):
            shared = study(workspace, n=300, scheduler=address)
            assert shared[["wind_speed", "power_mw"]].equals(study(alone, n=300)[["wind_speed", "power_mw"]])
        assert windscen.report(workspace, shared, scheduler=address).stat().st_size > 50_000
    assert not list(tmp_path.rglob("zarr.json")) and windscen.check(workspace) == []
    assert not any(SECRET.encode() in (workspace.store.root / name).read() for name in workspace.store.root.files())
    assert not any(SECRET in log.read_text() for log in tmp_path.rglob("*.log"))


def test_unfit_workers_are_named_before_any_work(loaded, tmp_path):
    patches = {
        "old": "import windscen; windscen.__version__ = '0.0.1'",
        "blind": "import windscen.store.backend.location as l; "
        "l.Location.read = lambda self: open('/nowhere' + self.url)",  # as on a machine without the folder
    }
    for name, patch in patches.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "sitecustomize.py").write_text(patch)
    with (
        dask_scheduler(tmp_path) as address,
        dask_worker(tmp_path, "old", address, {"PYTHONPATH": str(tmp_path / "old")}),
        dask_worker(tmp_path, "blind", address, {"PYTHONPATH": str(tmp_path / "blind")}),
        pytest.raises(WindscenError, match=r"blind: cannot read and write the store.*old: windscen is 0\.0\.1"),
    ):
        windscen.scenarios_short(loaded, n=10, scheduler=address)
    assert not loaded.runs.names() + loaded.runs.unfinished()


def error_reply(status, code):
    return status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


def test_s3_errors_lose_nothing(s3, configured):
    faults = {}

    def proxy(request):
        for (method, text), fault in faults.items():
            if request.method == method and text in request.path and (reply := next(fault, None)):
                return reply
        headers = {name: value for name, value in request.headers.items() if name.lower() not in ("host", "expect")}
        reply = client.request(request.method, s3 + request.target, headers=headers, content=request.body)
        return reply.status_code, reply.content, {name.title(): value for name, value in reply.headers.items()}

    with httpx.Client() as client, serving(proxy) as flaky:
        workspace = on_s3(configured, flaky.url)
        faults["PUT", "catalog.json"] = iter([error_reply(503, "SlowDown")])
        windscen.ingest(workspace, "sites", support.sites("C"))  # a passing error is retried

        faults["PUT", "catalog.json"] = iter(lambda: error_reply(403, "AccessDenied"), None)
        with pytest.raises(WindscenError, match="check the credentials"):
            windscen.ingest(workspace, "sites", support.sites("D"))
        assert list(windscen.dump(workspace, "sites")["site"]) == ["A", "B", "C"]

        faults["PUT", "power_mw/c."] = iter(lambda: error_reply(500, "InternalError"), None)
        with pytest.raises(PassingError, match="did not answer") as failure:
            windscen.scenarios_short(workspace, n=50, name="days")
        assert not workspace.runs.names() and SECRET not in str(failure.value)

        faults.clear()
        run = windscen.scenarios_short(workspace, n=50, name="days")
        assert run.power_mw.equals(windscen.scenarios_short(locally(), n=50).power_mw)
        assert windscen.check(workspace) == []


def test_a_store_on_s3_is_backed_up_to_s3_and_restored(s3, configured):
    workspace, shelf = on_s3(configured, s3), f"s3://bucket/backups-{uuid.uuid4().hex}"
    drawn = windscen.scenarios_short(workspace, n=10, name="days").power_mw.load()
    windscen.backup(workspace, shelf)
    windscen.ingest(workspace, "sites", support.sites("C"))
    windscen.prune(workspace, "days")
    restored = windscen.restore(shelf, workspace.path)
    assert list(windscen.dump(restored, "sites")["site"]) == ["A", "B"] and windscen.check(restored) == []
    assert windscen.open_run(restored, "days").power_mw.equals(drawn)
    kept = Shelf.at(shelf, workspace).root
    assert not any(SECRET.encode() in (kept / name).read() for name in kept.files())
