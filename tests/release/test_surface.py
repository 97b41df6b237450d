import subprocess
import sys
from pathlib import Path

from tests import support


def test_the_public_surface_is_the_pinned_one():
    listing = [sys.executable, "-m", "tests.release.surface"]  # in a process of its own, as it imports Prefect
    now = set(subprocess.run(listing, cwd=support.ROOT, capture_output=True, text=True, check=True).stdout.splitlines())
    pinned = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    assert pinned - now == set(), "released programs depend on these"
    assert now - pinned == set(), "add these to surface.txt, if they are meant to be kept for good"
