"""What the writers of deck files share."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from windscen.errors import WindscenError, some
from windscen.files import drafted
from windscen.workspace import PathLike

log = logging.getLogger(__name__)
SUBMARKET_CODES = {"SE": 1, "S": 2, "NE": 3, "N": 4}
_ENCODING = "latin-1"  # maps every byte to itself, so lines that are not ours go back exactly as they came


def read_lines(path: Path) -> list[str]:
    """With their own line ends."""
    if not path.is_file():
        raise WindscenError(f"{path}: no such file")
    return re.findall(r"[^\n]*\n|[^\n]+", path.read_bytes().decode(_ENCODING))


def fields(line: str) -> list[str]:
    return [field.strip() for field in line.removeprefix("ï»¿").split(";")]


def line_end(lines: Sequence[str]) -> str:
    return "\r\n" if lines and lines[0].endswith("\r\n") else "\n"


def closed(lines: list[str]) -> list[str]:
    """Ready for more lines to follow."""
    return [line if line.endswith("\n") else line + line_end(lines) for line in lines]


def find_in(folder: Path, name: str) -> Path | None:
    """Decks spell their file names in either case."""
    return (
        next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), None)
        if folder.is_dir()
        else None
    )


def deck_names(names: Sequence[str], length: int, distinct: int) -> list[str]:
    """Names that cannot break a record, and that differ within their first `distinct` characters."""
    plain = [
        re.sub(r"[^A-Za-z0-9_.-]", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()) or "PEE"
        for name in names
    ]
    if len({name[:distinct] for name in plain}) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return [name[:length] for name in plain]


def site_codes(run: xr.Dataset) -> list[str]:
    return [str(code) for code in run["site"].to_numpy()]


def submarkets(run: xr.Dataset) -> list[str]:
    names = {str(code): name for name, code in SUBMARKET_CODES.items()}
    labels = [names.get(str(label), str(label)) for label in run["site_submarket"].to_numpy()]
    if unknown := [code for code, label in zip(site_codes(run), labels, strict=True) if label not in SUBMARKET_CODES]:
        raise WindscenError(
            f"{some(unknown)} has no single submarket among SE, S, NE and N; "
            "set it in the sites table and make the run again"
        )
    return labels


def with_power(run: xr.Dataset, remedy: str) -> xr.Dataset:
    if "power_mw" not in run:
        raise WindscenError(f"run {run.attrs['name']!r} has wind and no power; {remedy}")
    powered = run["power_mw"].isel(scenario=0).notnull().any("time").to_numpy()
    if not powered.all():
        log.warning("left out %s: wind and no power; %s", some(site_codes(run.isel(site=~powered))), remedy)
    return run.isel(site=powered)


def write_files(files: dict[Path, list[str]], overwrite: bool, protected: Sequence[Path | None] = ()) -> list[Path]:
    """Write them all, or none if one is in the way."""
    contents = {path: "".join(lines).encode(_ENCODING) for path, lines in files.items()}
    for path, content in contents.items():
        if path.exists() and any(own and own.exists() and path.samefile(own) for own in protected):
            raise WindscenError(
                f"{path} is the deck that is being read, and is never changed; choose another place to write"
            )
        if path.is_file() and not overwrite and path.read_bytes() != content:
            raise WindscenError(
                f"{path} exists; to build on it, give it as --deck and write elsewhere, or replace it with --overwrite"
            )
    for path, content in contents.items():
        with drafted(path, overwrite=True) as draft:
            draft.write_bytes(content)
    return list(files)


def input_and_output(deck: PathLike | None, out: Path, name: str) -> tuple[Path | None, Path]:
    """Either may be given as the file or as its folder."""
    source = None if deck is None else Path(deck).expanduser()
    if source and source.is_dir():
        source = find_in(source, name) or source / name
    return source, out / name if out.is_dir() or not out.suffix else out
