from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import pytest

import windscen
from tests import samples, support
from tests.processes import free_port, listens, running, until
from tests.servers import serving
from windscen.intake.inbox import pending_files, process_inbox

TOKEN = "a-token-of-enough-length"
SIGNATURE = "signed-part-of-the-url"
PRODUCT = "DADOS UTILIZADOS NA PREVISÃO DE GERAÇÃO EÓLICA"


@contextmanager
def receiver(folder):
    def sintegre(request):
        replies = {
            "/deck": samples.deck(),
            "/reissue": samples.deck(level=20),
            "/moved": (302, b"", {"Location": f"/reissue?token={SIGNATURE}"}),
            "/away": (302, b"", {"Location": f"{elsewhere.url}/deck?token={SIGNATURE}"}),
            "/large": b"PK" + bytes(200_000),
            "/login": b"<html>",
        }
        return replies.get(request.path, (500, {"message": f"bad token {SIGNATURE}"}))

    with serving(lambda _: samples.deck()) as elsewhere, serving(sintegre) as ons:
        (folder / "windscen.toml").write_text(
            f'[webhook]\norigins = ["{ons.url}"]\nfile_mb = 0.1\n[daily]\nsettle_s = 0'
        )
        workspace, port = windscen.init(folder), free_port()
        with running(folder, "windscen", "webhook", "--port", port, env={"WINDSCEN_WEBHOOK_TOKEN": TOKEN}) as process:
            until(lambda: listens(port), process.output)

            def post(path, token=TOKEN, origin=ons.url, content=None, **more):
                message = {"url": f"{origin}{path}?token={SIGNATURE}", "nome": PRODUCT, "dataProduto": "08/02/2021"}
                body = {"content": content} if content else {"json": message | more}
                headers = {"Authorization": f"Bearer {token}"} if token else {}
                reply = httpx.post(f"http://127.0.0.1:{port}/sintegre", headers=headers, timeout=60, **body)
                assert SIGNATURE not in reply.text + process.output() and TOKEN not in process.output()
                return reply

            yield SimpleNamespace(post=post, workspace=workspace, ons=ons, elsewhere=elsewhere)


@pytest.fixture(scope="module")
def hook(tmp_path_factory):
    with receiver(tmp_path_factory.mktemp("webhook")) as started:
        yield started


def test_a_resend_is_the_same_deck_and_never_undoes_a_reissue(tmp_path):
    with receiver(tmp_path) as hook:
        assert [hook.post("/deck", dataProduto="../../x").text for _ in range(2)] == ["stored", "known"]
        assert len(process_inbox(hook.workspace).receipts) == 1
        assert hook.post("/moved").text == "stored"
        process_inbox(hook.workspace)
        assert hook.post("/deck").text == "known" and not pending_files(tmp_path / "inbox")
    assert windscen.dump(hook.workspace, "forecasts")["power_mw"].min() == 20
    assert not any(SIGNATURE.encode() in content for content in support.files_under(tmp_path).values())


@pytest.mark.parametrize(
    ("path", "change", "status", "downloads"),
    [
        ("/deck", {"token": None}, 401, 0),
        ("/deck", {"token": TOKEN[:-1]}, 401, 0),
        ("/deck", {"content": b"[1]"}, 400, 0),
        ("/deck", {"content": b" " * 70_000}, 413, 0),
        ("/deck", {"nome": "Relatório de vazões"}, 200, 0),
        ("/deck", {"url": "http://127.0.0.1:port/"}, 502, 0),
        ("/away", {}, 403, 1),
        ("/large", {}, 502, 1),
        ("/login", {}, 502, 1),
        ("/failing", {}, 502, 1),
    ],
)
def test_what_is_refused_leaves_nothing(hook, path, change, status, downloads):
    before = len(hook.ons.requests)
    assert hook.post(path, **change).status_code == status
    assert len(hook.ons.requests) - before == downloads and not hook.elsewhere.requests
    assert not support.files_under(hook.workspace.path / "inbox")


def test_another_origin_is_never_contacted(hook):
    assert hook.post("/deck", origin=hook.elsewhere.url).status_code == 403
    disguised = f"{hook.ons.url}@{hook.elsewhere.url.removeprefix('http://')}"
    assert hook.post("/deck", origin=disguised).status_code == 403
    assert not hook.elsewhere.requests


def test_it_does_not_start_without_a_token(cli, monkeypatch):
    monkeypatch.setenv("WINDSCEN_WEBHOOK_TOKEN", "short")
    done = cli("webhook")
    assert done.status == 2 and "WINDSCEN_WEBHOOK_TOKEN" in done.err
