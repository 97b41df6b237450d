"""A site's name is a key: one that a wrong code page or a stray byte has changed would start another site."""

import re
from collections.abc import Iterable

from windscen.errors import some
from windscen.readers.base import Hints, Reading

_BROKEN = re.compile("[\ufffd\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WESTERN_MARKS = "áàâãäåéèêëíìîïóòôõöøúùûüçñßæÁÀÂÃÄÅÉÈÊËÍÌÎÏÓÒÔÕÖØÚÙÛÜÇÑÆºª°–—‘’´"
# Western names have their accents one or two at a time; Cyrillic or Chinese, read as Western, has nothing else.
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f{_WESTERN_MARKS}]|[^\x00-\x7f]{{3}}")


def _is_utf8(name: str, code_page: str) -> bool:
    try:
        name.encode(code_page).decode("utf-8")
    except UnicodeError:
        return False
    return True


def _fault(name: str, code_page: str | None) -> str | None:
    if _BROKEN.search(name):
        return "has a stray or broken character; correct it, and save the file as UTF-8"
    if code_page and not name.isascii() and (_NOT_WESTERN.search(name) or _is_utf8(name, code_page)):
        return "is garbled, as the file is neither UTF-8 nor in a Western code page; open it and save it as UTF-8"
    return None


def check(names: Iterable[str], code_page: str | None, hints: Hints, reading: Reading) -> None:
    """`code_page` is the one that was guessed, for a file that is not in Unicode."""
    unlisted = [name for name in names if name not in hints.sites and name not in hints.aliases]
    for name in unlisted:
        if fault := _fault(name, code_page):
            hints.refuse_unless_replaying(f"the site name {name!r} {fault}", reading)
    if code_page and (guessed := [name for name in unlisted if not name.isascii()]):
        reading.warnings.append(
            f"it is not UTF-8, so the names {some(guessed)} rest on a guess ({code_page}); "
            "if they are wrong, save the file as UTF-8"
        )
