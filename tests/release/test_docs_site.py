"""The manual's site builds with no warning, which runs the gallery's examples, and its pages work offline."""

import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, opened
from tests.release.manual import DOCS

pytestmark = pytest.mark.long


# One test, as the build is slow and each of pytest's workers would repeat a fixture.
def test_the_site_builds_and_works_offline(tmp_path):
    site = build(tmp_path)
    pages = {page.relative_to(site).as_posix(): page.read_text("utf-8") for page in site.glob("**/*.html")}
    for script in DOCS.glob("examples/*.py"):
        plots = pages[f"gallery/{script.stem}.html"].count("sphx-glr-single-img")
        assert plots == script.read_text("utf-8").count("plt.show()") > 0, script.name
    for name, page in pages.items():
        assert re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^>]*', page) == [], name
        assert ('<html lang="pt-BR"' in page) == name.startswith("pt/"), name
    assert "--half-hourly" in pages["reference/commands.html"]
    assert "Forced outage rate" in pages["reference/generated/windscen.guarantee.html"]
    assert_equations_are_drawn([site / name for name, page in pages.items() if 'class="math ' in page])


def build(folder):
    """From a copy, because Sphinx writes the generated pages beside their sources."""
    source = shutil.copytree(DOCS, folder / "docs", ignore=shutil.ignore_patterns("gallery", "generated"))
    shutil.copy(DOCS.parent / "CHANGELOG.md", folder)
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", source, folder / "html"]
    sphinx = subprocess.run(command, capture_output=True, text=True, check=False)
    assert sphinx.returncode == 0, sphinx.stderr
    return folder / "html"


def assert_equations_are_drawn(pages):
    assert pages
    with chromium() as browser:
        for page in pages:
            with opened(browser, page) as tab:
                expect(tab.locator(".math mjx-container")).to_have_count(tab.locator(".math").count(), timeout=60_000)
                # Bad TeX becomes an merror, and an unknown macro is printed in red.
                assert tab.locator("merror, mtext[mathcolor=red]").all_text_contents() == [], page.name
