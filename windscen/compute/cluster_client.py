"""Starting a local Dask cluster, or joining one and making sure that it can do the work."""

import logging
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

import windscen
from windscen.compute.worker_environment import WORKER_ENVIRONMENT
from windscen.errors import PassingError, WindscenError, some
from windscen.settings import ComputeSettings
from windscen.store.backend.location import Location

_LOCAL_CONFIG = {
    "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
    # No dashboard shows what these watch, and each look takes the processor from the work.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Workers need nothing from the user's script, and would otherwise each run it again."""
    main: Any = sys.modules["__main__"]
    saved = {name: getattr(main, name) for name in ("__file__", "__spec__") if hasattr(main, name)}
    main.__file__ = main.__spec__ = None
    try:
        yield
    finally:
        del main.__file__
        vars(main).update(saved)


@contextmanager
def local(workers: int) -> Iterator[Client]:
    with (
        _main_script_hidden(),
        dask.config.set(_LOCAL_CONFIG),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _security(settings: ComputeSettings) -> Security | None:
    if not settings.tls_ca_file:
        return None
    files = {"tls_ca_file": settings.tls_ca_file, "tls_client_cert": settings.tls_certificate}
    return Security(**files, tls_client_key=settings.tls_key, require_encryption=True)


@contextmanager
def joined(address: str, settings: ComputeSettings, store: Location) -> Iterator[Client]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # named below, where they matter
            client = Client(
                address, timeout=settings.connect_timeout_s, security=_security(settings), set_as_default=False
            )
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise PassingError(
            f"no Dask scheduler answers at {address} ({error}); check the address and TLS settings, or drop --scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=settings.connect_timeout_s)
        except TimeoutError:
            raise PassingError(
                f"the scheduler at {address} has no workers; start some with `dask worker {address}`"
            ) from None
        _require_able_workers(client, store)
        yield client


def _require_able_workers(client: Client, store: Location) -> None:
    token = store / "locks" / f"probe-{uuid.uuid4().hex}"
    version, url, options = windscen.__version__, token.url, store.options

    def fault() -> str:  # nested, so that it travels by value to a worker that lacks the package
        try:
            import windscen as theirs
        except ImportError:
            return "windscen is not installed"
        if theirs.__version__ != version:
            return f"windscen is {theirs.__version__}, not {version}"
        try:
            from windscen.store.backend.location import Location as Place

            Place(url, options).write(Place(url, options).read())
        except Exception as error:
            return f"cannot read and write the store ({type(error).__name__})"
        return ""

    token.write(b"probe")
    try:
        answers = client.run(fault, on_error="return")
    finally:
        token.remove()
    names = {address: info["name"] for address, info in client.scheduler_info(n_workers=-1)["workers"].items()}
    if faults := [f"{names.get(address, address)}: {answer}" for address, answer in answers.items() if answer]:
        raise WindscenError(
            f"some workers cannot take part ({some(sorted(faults), 8)}). "
            f"Each needs windscen {version} and access to {store}"
        )
