"""Compressed files and zip archives, unpacked within stated limits.

Members are unpacked under numbered names in a temporary folder, so no name inside an archive is ever a path.
"""

import bz2
import errno
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from windscen.readers.base import Hints, NoWind, Reading, Source, Unreadable
from windscen.readers.gridded import grids
from windscen.readers.limits import allowance, require_within, too_large
from windscen.settings import Limits

_STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError, UnicodeDecodeError)
_CLUTTER = ("__macosx/", ".ds_store", "thumbs.db", "desktop.ini")
_MAX_NESTING = 2


def is_zip(source: Source) -> bool:
    return source.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_packed(source: Source) -> bool:
    return is_zip(source) or source.head.startswith(tuple(_STREAMS))


@contextmanager
def _unpacked(stream: IO[bytes], name: str, allowed: float) -> Iterator[Source]:
    with tempfile.TemporaryDirectory(prefix="windscen-") as folder:
        path = Path(folder) / "member"
        with stream, path.open("wb") as file:
            while block := stream.read(1 << 22):
                if file.write(block) and file.tell() > allowed:
                    raise too_large(allowed)
        yield Source(name, path)


@contextmanager
def damage_reported() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Unreadable(f"the archive is damaged or cut short ({error}); download or copy it again") from None
    except OSError as error:
        if error.errno not in (None, errno.EINVAL):  # these come from bad offsets and streams, not from the disk
            raise
        raise Unreadable("the archive is damaged; download or copy it again") from None
    except NotImplementedError as error:
        raise Unreadable(f"the archive's compression is not supported ({error}); unpack it yourself") from None


@dataclass(frozen=True)
class Archive:
    zip: zipfile.ZipFile
    members: dict[str, zipfile.ZipInfo]

    @contextmanager
    def member(self, name: str) -> Iterator[Source]:
        info = self.members[name]
        with _unpacked(self.zip.open(info), name, info.file_size) as source:
            yield source


def _member_name(info: zipfile.ZipInfo) -> str:
    name = info.filename
    if not info.flag_bits & 0x800:  # no declared encoding: UTF-8 from Unix, else a Brazilian Windows code page
        stored = name.encode("cp437", "replace")
        try:
            name = stored.decode()
        except UnicodeDecodeError:
            name = stored.decode("cp850")
    return name.replace("\\", "/")


@contextmanager
def open_zip(source: Source, limits: Limits) -> Iterator[Archive]:
    with damage_reported(), zipfile.ZipFile(source.path) as archive:
        listed = archive.infolist()
        if len(listed) > limits.archive_members:
            raise Unreadable(
                f"it has {len(listed):,} members and the limit is {limits.archive_members:,} (limits.archive_members)"
            )
        require_within(sum(info.file_size for info in listed), source, limits)
        if any(info.flag_bits & 1 for info in listed):
            raise Unreadable("it is protected by a password; unpack it yourself")
        named = {_member_name(info): info for info in listed if not info.is_dir()}
        yield Archive(
            archive, {name: named[name] for name in sorted(named) if not any(c in name.lower() for c in _CLUTTER)}
        )


def _one_level_down(hints: Hints, allowed_bytes: float) -> Hints:
    """What is packed within an archive shares its allowance."""
    if hints.nesting >= _MAX_NESTING:
        raise Unreadable("it nests archives more than two deep; unpack it yourself")
    limits = hints.settings.limits
    smaller = limits.model_copy(update={"unpacked_mb": allowed_bytes / 1e6})
    return replace(hints, nesting=hints.nesting + 1, settings=hints.settings.model_copy(update={"limits": smaller}))


def read(source: Source, hints: Hints, read_member: Callable[[Source, Hints], Reading]) -> Reading:
    if is_zip(source):
        with open_zip(source, hints.settings.limits) as archive:
            return _read_members(source, archive, hints, read_member)
    opener = next(opener for mark, opener in _STREAMS.items() if source.head.startswith(mark))
    allowed = allowance(source, hints.settings.limits)
    with damage_reported(), _unpacked(opener(source.path), source.name, allowed) as inner:
        return read_member(inner, _one_level_down(hints, allowed))


def _is_document(name: str) -> bool:
    base = name.rpartition("/")[2].lower()
    return base.startswith(("readme", "leia", "licen", "._")) or base.endswith((".pdf", ".png", ".jpg", ".md", ".docx"))


def _read_members(
    source: Source, archive: Archive, hints: Hints, read_member: Callable[[Source, Hints], Reading]
) -> Reading:
    reading = Reading(source.name, "zip")
    total_size = sum(info.file_size for info in archive.members.values())
    allowed_per_byte = allowance(source, hints.settings.limits) / max(total_size, 1)
    without_wind: list[str] = []
    components: dict[str, grids.OneComponent] = {}
    for name, info in archive.members.items():
        size = f"{info.file_size:,} bytes"
        if _is_document(name):
            reading.members.append((name, size, "not read: a document"))
            continue
        with archive.member(name) as member:
            try:
                found = read_member(member, _one_level_down(hints, allowed_per_byte * info.file_size))
            except grids.OneComponent as component:
                components[name] = component
                reading.members.append((name, size, "one component of the wind"))
                continue
            except NoWind as fault:
                without_wind.append(f"{name}: {fault}")
                reading.members.append((name, size, f"not read: {fault}"))
                continue
            except Unreadable as fault:
                raise Unreadable(f"{name}: {fault}") from None
        reading.absorb(found)
        reading.format = f"zip of {found.format}"
        reading.members.append((name, f"{sum(len(rows.frame) for rows in found.rows):,} rows", found.format))
    if components:
        without_wind += grids.join_components(components, hints, reading)
    if not reading.rows:
        raise NoWind(without_wind[0]) if without_wind else Unreadable("the archive holds no data files")
    reading.drop(len(without_wind), "archive member without wind")
    return reading
