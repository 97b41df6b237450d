"""Run as a script: the daily flow at a simulated time, killed with SIGKILL at a chosen write."""

import itertools
import os
import signal
import sys
from pathlib import Path

import pandas as pd

from windscen import clock


def main(folder, now, under, writes):
    """Dies as it opens a file for the `writes`-th time, counting those whose path holds `under`."""
    clock.utc_now = lambda: pd.Timestamp(now).as_unit("s")
    real_open, count = Path.open, itertools.count(1)

    def opening(path, mode="r", *arguments, **options):
        if mode[0] in "wa" and under in str(path) and next(count) == int(writes):
            real_open(path, "ab").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return real_open(path, mode, *arguments, **options)

    Path.open = opening
    from windscen.cli.main import run  # after the clock is set, as modules import it by name

    return run(["-C", folder, "run", "daily"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
