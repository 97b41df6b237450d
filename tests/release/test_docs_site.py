"""The manual's site builds with no warning, which runs the gallery's examples, and its pages work offline."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.release.manual import DOCS

pytestmark = pytest.mark.long


def test_the_site_builds_and_works_offline(tmp_path):
    source = shutil.copytree(DOCS, tmp_path / "docs", ignore=shutil.ignore_patterns("gallery", "generated"))
    shutil.copy(DOCS.parent / "CHANGELOG.md", tmp_path)
    site = tmp_path / "html"
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", source, site]
    build = subprocess.run(command, capture_output=True, text=True, check=False)
    assert build.returncode == 0, build.stderr

    pages = {page.relative_to(site).as_posix(): page.read_text("utf-8") for page in site.glob("[!_]*/**/*.html")}
    for script in source.glob("examples/*.py"):
        plots = pages[f"gallery/{script.stem}.html"].count("sphx-glr-single-img")
        assert plots == script.read_text("utf-8").count("plt.show()") > 0, script.name
    for name, page in pages.items():
        assert re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^>]*', page) == [], name
        assert ('<html lang="pt-BR"' in page) == name.startswith("pt/"), name
    assert "--half-hourly" in pages["reference/commands.html"]
    assert "Forced outage rate" in pages["reference/generated/windscen.guarantee.html"]
