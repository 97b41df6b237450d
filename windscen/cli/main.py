"""The `windscen` command."""

import errno
import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import windscen
from windscen.cli import (
    automation,
    collector,
    corrections,
    curtailment,
    data,
    fleet,
    power,
    results,
    scenarios,
    studies,
    upkeep,
)
from windscen.cli.shared import OWN_PROCESS, option
from windscen.errors import PassingError, WindscenError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.add_typer(data.app)
app.add_typer(corrections.app)
app.add_typer(fleet.app)
app.add_typer(studies.app)
app.add_typer(curtailment.app)
app.add_typer(power.app)
app.add_typer(results.app)
app.add_typer(automation.app)
app.add_typer(upkeep.app)
app.add_typer(corrections.sites_app, name="sites")
app.add_typer(scenarios.app, name="scenarios")
app.add_typer(automation.run_app, name="run")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"windscen {windscen.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    directory: Annotated[
        Path | None, option("-C", metavar="DIR", help="The workspace, if not the current folder.")
    ] = None,
    version: Annotated[
        bool, option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Wind and power scenarios for Brazil's power system. New here? Try `windscen demo`."""


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress bar swaps the stream to keep lines above itself.
        print(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), file=sys.stderr)


def _workspace_flag_first(arguments: list[str]) -> list[str]:
    """`-C DIR` works after the command too."""
    if "-C" not in arguments[:-1]:
        return arguments
    at = arguments.index("-C")
    return arguments[at : at + 2] + arguments[:at] + arguments[at + 2 :]


def _system_fault(error: OSError) -> str:
    where = f"{error.filename}: " if error.filename else ""
    remedy = "; nothing stored was harmed, so free some space and run it again" if error.errno == errno.ENOSPC else ""
    return f"{where}{error.strerror or error}{remedy}"


def run(arguments: list[str], *, own_process: bool = False) -> int:
    """Exit status: 0 done, 2 a mistake in the request or the input, 1 a fault of the machine or a service."""
    logger, handler = logging.getLogger("windscen"), _ToStandardError()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    logger.propagate = False
    try:
        app(_workspace_flag_first(arguments), prog_name="windscen", obj=OWN_PROCESS if own_process else None)
    except SystemExit as done:
        return int(done.code or 0)
    except WindscenError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, PassingError) else 2
    except OSError as error:
        print(f"error: {_system_fault(error)}", file=sys.stderr)
        return 2 if isinstance(error, PermissionError | FileExistsError | NotADirectoryError | IsADirectoryError) else 1
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # parallel work goes to Dask workers
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]  # a Windows console lacks some letters
    collector.calm()
    sys.exit(run(sys.argv[1:], own_process=True))
