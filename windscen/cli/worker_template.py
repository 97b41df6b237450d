"""A process that loads the library while the command does, and from which local workers are then forked.

Otherwise each worker would start Python and load the library itself, after the command had. Nothing heavy is
imported here.
"""

import os
import sys
from contextlib import suppress

from windscen.compute.worker_environment import WORKER_ENVIRONMENT

_METHOD = "DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD"


def start() -> None:
    """For a process that runs one command and ends: workers get the environment as it is now."""
    if sys.platform != "linux" or _METHOD in os.environ:  # elsewhere, system libraries do not survive a fork
        return
    from multiprocessing import forkserver

    own = dict(os.environ)
    # Without a safe path, a file in the workspace could be imported in place of a library.
    os.environ.update(WORKER_ENVIRONMENT, PYTHONSAFEPATH="1")
    with suppress(OSError):  # such as a temporary folder that cannot hold a socket; workers are then spawned
        forkserver.set_forkserver_preload(["windscen.cli.worker_imports"])
        forkserver.ensure_running()
        own[_METHOD] = "forkserver"
    os.environ.clear()
    os.environ.update(own)
