"""The files in deploy/. No Docker engine is needed: each service's command runs as a plain process."""

import configparser
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
import yaml

import windscen
from tests import samples, support
from tests.processes import BIN, QUICK_PREFECT, Prefect, free_port, listens, printed, running, until
from tests.servers import serving

DEPLOY = support.ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_compose_file_meets_its_schema_and_publishes_on_loopback_only():
    check = [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml"]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"prefect": ["127.0.0.1:4200:4200"], "webhook": ["127.0.0.1:8080:8080"]}


def test_the_image_is_given_every_file_that_it_copies():
    copied = re.findall(r"(?m)^COPY (.*) \S+$", (DEPLOY / "Dockerfile").read_text())
    sources = " ".join(copied).split()
    assert sources and all((support.ROOT / name).exists() for name in sources)
    assert {f"!{name}" for name in sources} <= set((support.ROOT / ".dockerignore").read_text().split())


@pytest.mark.parametrize("unit", sorted((DEPLOY / "systemd").iterdir()), ids=lambda unit: unit.name)
def test_systemd_and_the_command_accept_the_unit(unit, tmp_path):
    text = unit.read_text().replace("/opt/windscen/bin", str(BIN))
    parsed = configparser.ConfigParser()
    parsed.read_string(text.replace("\\\n", " "))
    (tmp_path / "ca.pem").touch()
    (tmp_path / "dask.pem").touch()
    command = parsed["Service"]["ExecStart"].replace("/etc/windscen/tls", str(tmp_path)).split()
    assert subprocess.run([*command, "--help"], capture_output=True).returncode == 0
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    (tmp_path / unit.name).write_text(text)
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / unit.name], capture_output=True, text=True)
    assert done.returncode == 0 and "windscen" not in done.stderr, done.stderr


@contextmanager
def postgres(port, password):
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    if not programs:
        pytest.skip("needs PostgreSQL's server programs in /usr/lib/postgresql")
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)  # noqa: PTH101
        (Path(folder) / "password").write_text(password)
        setup = ["-D", "data", "-U", "prefect", "--pwfile", "password", "-A", "scram-sha-256", "-N", "-E", "UTF8"]
        subprocess.run([programs[-1] / "initdb", *setup], cwd=folder, check=True, capture_output=True, **owner)
        start = ("-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-F")
        with running(Path(folder), programs[-1] / "postgres", *start, **owner) as server:
            printed(server, "ready to accept connections")
            subprocess.run(
                [programs[-1] / "createdb", "-h", "127.0.0.1", "-p", str(port), "-U", "prefect", "prefect"],
                env={"PGPASSWORD": password},
                check=True,
            )
            try:
                yield
            finally:
                server.send_signal(2)  # a fast shutdown, which frees its shared memory
                server.wait(60)


class Stack:
    """The services with their hosts, ports and folders moved to this machine."""

    def __init__(self, folder, workspace):
        self.folder, self.ports = folder, {port: free_port() for port in ("4200", "5432", "8080", "8786")}
        shutil.copy(DEPLOY / "prepare.sh", folder)
        subprocess.run(["sh", folder / "prepare.sh", workspace.path], check=True, capture_output=True)
        self.secrets = dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())
        self.paths = {"/workspace": workspace.path, "/tls": folder / "tls", "/etc/windscen": DEPLOY, "/tmp": folder}

    def _here(self, text):
        text = re.sub(rf"(?<![\w/])({'|'.join(self.paths)})\b", lambda found: str(self.paths[found[1]]), text)
        text = re.sub(r"(prefect|postgres|dask-scheduler)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(rf"(?:^|(?<=:))({'|'.join(self.ports)})\b", lambda found: str(self.ports[found[1]]), text)
        return re.sub(r"\$\{(\w+):[^}]*\}", lambda found: self.secrets[found[1]], text)

    def service(self, name):
        environment = {key: self._here(value) for key, value in SERVICES[name]["environment"].items()}
        return running(self.folder / name, *map(self._here, SERVICES[name]["command"]), env=environment | QUICK_PREFECT)


@pytest.mark.long
def test_the_stack_takes_a_deck_from_the_webhook_to_a_report(loaded, tmp_path):
    stack = Stack(tmp_path, loaded)
    api = Prefect(stack.ports["4200"], stack.secrets["PREFECT_PASSWORD"])
    with ExitStack() as started:
        started.enter_context(postgres(stack.ports["5432"], stack.secrets["POSTGRES_PASSWORD"]))
        ons = started.enter_context(serving(lambda _: samples.deck()))
        (loaded.path / "windscen.toml").write_text(f'[webhook]\norigins = ["{ons.url}"]\n[scenarios]\ncount = 20')
        names = ("prefect", "dask-scheduler", "dask-worker", "webhook")
        services = {name: started.enter_context(stack.service(name)) for name in names}
        until(lambda: listens(stack.ports["4200"]) or services["prefect"].poll() is not None, "Prefect")
        assert services["prefect"].poll() is None, services["prefect"].output()
        assert httpx.post(f"{api.url}/deployments/filter").status_code == 401
        with stack.service("register") as register:
            assert register.wait(240) == 0, register.output()
        schedule = windscen.open_workspace(loaded.path).settings.schedule
        crons = {flow: [one["schedule"]["cron"] for one in own["schedules"]] for flow, own in api.deployments().items()}
        assert crons == {flow: [getattr(schedule, flow)] for flow in ("daily", "refresh", "recalibrate")} | {
            "study": []
        }
        for deployment in api.deployments().values():  # or one might fall due during the test
            api.pause(deployment)
        worker = started.enter_context(stack.service("worker"))
        httpx.post(
            f"http://127.0.0.1:{stack.ports['8080']}/sintegre",
            json={"url": ons.url, "nome": loaded.settings.webhook.products[0]},
            headers={"Authorization": stack.secrets["WINDSCEN_WEBHOOK_TOKEN"]},
            timeout=60,
        ).raise_for_status()
        run = api.ended(lambda: worker.output() + services["webhook"].output())
        assert run["state_type"] == "COMPLETED" and "Sintegre" in api.summary(run), worker.output()
        assert "Receive client connection" in services["dask-scheduler"].output()

        (loaded.path / "windscen.toml").write_text("[compute]\nconnect_timeout_s = 2")
        address = f"tls://127.0.0.1:{stack.ports['8786']}"
        for stranger in (address, address.replace("tls", "tcp")):
            with pytest.raises(windscen.WindscenError, match="no Dask scheduler answers"):
                windscen.scenarios_short(windscen.open_workspace(loaded.path), n=5, scheduler=stranger)
        (loaded.path / "windscen.toml").write_text(
            '[compute]\ntls_ca_file = "../tls/ca.pem"\ntls_certificate = "../tls/dask.pem"'
        )
        assert windscen.scenarios_short(windscen.open_workspace(loaded.path), n=5, scheduler=address).power_mw.any()
    assert len(list(loaded.path.glob("reports/short-*.html"))) == 1
