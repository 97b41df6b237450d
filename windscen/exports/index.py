"""`indices.csv`, which tells NEWAVE and DECOMP the file that holds each kind of record."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from windscen.exports import decks

FILE = "indices.csv"


def entries(lines: list[str]) -> dict[str, str]:
    """The file that each key names."""
    records = [decks.fields(line) for line in lines]
    return {record[0]: record[2] for record in records if len(record) > 2 and not record[0].startswith("&")}


def merged(existing: list[str], files: Mapping[str, str]) -> list[str]:
    """Every line stays, except one that sends one of these keys to another file."""
    kept = []
    for line in existing:
        key = decks.fields(line)[0]
        if key not in files or entries([line]).get(key) == files[key]:
            kept.append(line)
    present = entries(kept)
    added = [f"{key} ; ; {name}{decks.line_end(existing)}" for key, name in files.items() if key not in present]
    return decks.closed(kept) + added if added else kept


def write(path: Path, lines: list[str]) -> list[Path]:
    """An index that is in the way is kept beside the new one, and no earlier copy is lost."""
    files = {}
    if path.is_file() and (original := decks.read_lines(path)) != lines:
        endings = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
        copies = (path.with_name(f"{path.name}.original{ending}") for ending in endings)
        files[next(copy for copy in copies if not copy.exists() or decks.read_lines(copy) == original)] = original
    return decks.write_files(files | {path: lines}, overwrite=True)
