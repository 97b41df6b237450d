"""The built wheel, outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from idessem.dessem import Renovaveis

import windscen
from tests import support
from tests.pages import markup
from windscen.reports.pages import PAGES


@pytest.mark.long
def test_the_wheel_runs_the_demo_from_a_folder_with_its_own_flows_and_tasks(tmp_path):
    source, installed, folder = tmp_path / "source", tmp_path / "installed", tmp_path / "meu projeto é"
    for package in ("windscen", "flows", "tasks"):
        shutil.copytree(support.ROOT / package, source / package)
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(support.ROOT / file, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(installed)
    (folder / "flows").mkdir(parents=True)
    for own in ("flows/__init__.py", "tasks.py"):
        (folder / own).write_text("raise SystemExit('the wrong module was imported')")

    script = "import windscen.cli.main as command; print(command.__file__); command.main()"
    environment = os.environ | {"PYTHONPATH": str(installed)}
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"], cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0 and done.stdout.startswith(str(installed)), done.stderr
    index = folder / "windscen-demo/reports/index.html"
    assert done.stdout.endswith(f"{index}\n")
    pages = re.findall(r'href="([^#"]+\.html)"', markup(index))
    assert len(pages) == len(PAGES) and all(
        "Synthetic data" in (index.parent / page).read_text("utf-8") for page in pages
    )
    runs = windscen.status(windscen.open_workspace(folder / "windscen-demo"))["runs"]
    assert {run["kind"] for run in runs} == set(PAGES) and runs[0]["method"] == "calibrated"

    exports = folder / "windscen-demo/exports"
    assert len(Renovaveis.read(str(exports / "demo-dessem/renovaveis.dat")).eolica(df=True)) == 5
    for file in ("newave-*/eolica-fte.csv", "demo-decomp/renovaveis.csv", "demo-pypsa/generators-p_max_pu.csv"):
        assert [path.stat().st_size > 0 for path in exports.glob(file)] == [True], file
