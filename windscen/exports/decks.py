"""What the writers of deck files share."""

import codecs
import filecmp
import re
import shutil
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from windscen.errors import WindscenError, some
from windscen.files import drafted
from windscen.inputs.runs import site_codes
from windscen.workspace import PathLike

SUBMARKET_CODES = {"SE": 1, "S": 2, "NE": 3, "N": 4}
_ENCODING = "latin-1"  # maps every byte to itself, so lines that are not ours go back exactly as they came


def read_lines(path: Path) -> list[str]:
    """With their own line ends."""
    if not path.is_file():
        raise WindscenError(f"{path}: no such file")
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise WindscenError(f"{path} is in UTF-16, and a deck is plain text; save it as ANSI or UTF-8")
    if b"\r" in content and b"\n" not in content:
        raise WindscenError(f"{path} has old Mac line ends (CR); save it with those of Windows or Unix")
    return re.findall(r"[^\n]*\n|[^\n]+", content.decode(_ENCODING))


def read_records(path: Path) -> list[str]:
    """The lines of a file whose records are fields between semicolons. A spreadsheet may save it in another way."""
    lines = read_lines(path)
    records = [record for record in map(fields, lines) if record[0] and not record[0].startswith("&")]
    if records and not any(len(record) > 1 and not record[0].startswith('"') for record in records):
        raise WindscenError(f"{path} is not in a deck's form; save it with ; between the fields, and without quotes")
    return lines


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


def require_in(folder: Path, name: str) -> Path:
    path = find_in(folder, name)
    if path is None:
        raise WindscenError(f"{folder} has no {name}; give the folder that holds the deck's files, unzipped")
    return path


def deck_names(names: Sequence[str], length: int, distinct: int) -> list[str]:
    """Names that cannot break a record, and that differ within their first `distinct` characters."""
    plain = [
        re.sub(r"[^A-Za-z0-9_.-]", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()) or "PEE"
        for name in names
    ]
    if len({name[:distinct] for name in plain}) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return [name[:length] for name in plain]


def submarkets(run: xr.Dataset) -> list[str]:
    names = {str(code): name for name, code in SUBMARKET_CODES.items()}
    labels = [names.get(str(label), str(label)) for label in run["site_submarket"].to_numpy()]
    if unknown := [code for code, label in zip(site_codes(run), labels, strict=True) if label not in SUBMARKET_CODES]:
        raise WindscenError(
            f"{some(unknown)} has no single submarket among SE, S, NE and N; "
            "set it in the sites table and make the run again"
        )
    return labels


def _same(path: Path, content: bytes | Path) -> bool:
    return filecmp.cmp(path, content, shallow=False) if isinstance(content, Path) else path.read_bytes() == content


def write_files(
    files: Mapping[Path, list[str] | bytes | Path], overwrite: bool, protected: Sequence[Path | None] = ()
) -> list[Path]:
    """Each from a deck's lines, from bytes, or as a copy. Write them all, or none if one is in the way."""
    contents = {path: "".join(own).encode(_ENCODING) if isinstance(own, list) else own for path, own in files.items()}
    for path, content in contents.items():
        if path.exists() and any(own and own.exists() and path.samefile(own) for own in protected):
            raise WindscenError(
                f"{path} is the deck that is being read, and is never changed; choose another place to write"
            )
        if path.is_file() and not overwrite and not _same(path, content):
            raise WindscenError(f"{path} exists with other content; write elsewhere, or replace it with --overwrite")
    # No file takes its place before all are drafted, so a full disk leaves no mix of old and new.
    with ExitStack() as drafts:
        for path, content in contents.items():
            draft = drafts.enter_context(drafted(path, overwrite=True))
            if isinstance(content, Path):
                shutil.copyfile(content, draft)
            else:
                draft.write_bytes(content)
    return list(files)


def input_and_output(deck: PathLike | None, out: Path, name: str) -> tuple[Path | None, Path]:
    """Either may be given as the file or as its folder."""
    source = None if deck is None else Path(deck).expanduser()
    if source and source.is_dir():
        source = find_in(source, name) or source / name
    return source, out / name if out.is_dir() or not out.suffix else out
