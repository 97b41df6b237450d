import os

import numpy as np
import pytest

import windscen
from tests import support


@pytest.mark.parametrize("obstacle", ["a file named like a library", "no room for a socket's name"])
def test_the_commands_own_workers_draw_the_same_numbers(loaded, tmp_path, obstacle):
    environment = dict(os.environ)
    if obstacle == "a file named like a library":
        (loaded.path / "xarray.py").write_text("raise SystemExit('imported from the workspace')")
    else:
        (folder := tmp_path / ("long" * 30)).mkdir()
        environment["TMPDIR"] = str(folder)
    arguments = ["scenarios", "short", "-n", "20", "--workers", "2", "--name", "apart"]
    done = support.command(*arguments, cwd=loaded.path, env=environment)
    assert done.returncode == 0, done.stderr
    here = windscen.scenarios_short(loaded, n=20)
    np.testing.assert_array_equal(loaded.runs.open("apart").wind_speed, here.wind_speed)
