import subprocess
import sys
from pathlib import Path

from tests import support


def as_pinned(line, pinned):
    """A parameter that was pinned without a default may gain one: every call that worked still does."""
    without_default = line.partition("=")[0]
    return without_default if without_default in pinned else line


def test_a_pinned_keyword_may_gain_a_default_but_not_change_one():
    pinned = {"python ingest site", "python reduce risk=0.05"}
    assert as_pinned("python ingest site=None", pinned) in pinned
    assert as_pinned("python reduce risk=0.1", pinned) not in pinned
    assert as_pinned("python reduce risk", pinned) not in pinned


def test_the_public_surface_is_the_pinned_one():
    listing = [sys.executable, "-m", "tests.release.surface"]  # in a process of its own, as it imports Prefect
    lines = subprocess.run(listing, cwd=support.ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    pinned = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    now = {as_pinned(line, pinned) for line in lines}
    assert pinned - now == set(), "released programs depend on these"
    assert now - pinned == set(), "add these to surface.txt, if they are meant to be kept for good"
