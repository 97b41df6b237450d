"""Finding a text file's encoding."""

import codecs
import re
from pathlib import Path

from windscen.readers.base import Source, Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western code pages that Brazilian spreadsheets write, likeliest first.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "latin-1")
_PORTUGUESE = set("áàâãéêíóôõúüçÁÀÂÃÉÊÍÓÔÕÚÇ°º²³")


def _marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:400]
    if sample[1::2].count(0) > 0.4 * len(sample) > 0 and not sample[::2].count(0):
        return "utf-16-le"
    if sample[::2].count(0) > 0.4 * len(sample) > 0 and not sample[1::2].count(0):
        return "utf-16-be"
    return None


def _first_non_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            try:
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
            except UnicodeDecodeError:
                return block
    return None


def _likeliest_code_page(block: bytes) -> str:
    accented = block.translate(None, bytes(range(128)))

    def plausibility(page: str) -> int:
        try:
            return sum(letter in _PORTUGUESE for letter in accented[:5000].decode(page))
        except UnicodeDecodeError:
            return -1

    return max(_CODE_PAGES, key=plausibility)


def detect(source: Source) -> str:
    if encoding := _marked(source.head):
        return encoding
    block = _first_non_utf8(source.path)
    if block is None:
        return "utf-8"
    if sum("\xa0" <= letter <= "\xff" for letter in block.decode(errors="ignore")) > block.decode(
        errors="replace"
    ).count("\ufffd"):
        raise Unreadable(
            "it mixes UTF-8 with another encoding, so names would be garbled; open it and save it as UTF-8"
        )
    return _likeliest_code_page(block)


def is_text(source: Source) -> bool:
    """Loggers pad a field or a line with NULs; a binary file has other control bytes too."""
    head = source.head[:4096].rstrip(b"\0")
    if _marked(source.head) is not None or b"\0" not in head:
        return True
    return head.count(0) < len(head) / 2 and not re.search(rb"[\x01-\x08\x0e-\x19]", head)


def head_text(source: Source, size: int = 8192) -> str:
    """The start of a file, good enough to recognise its format."""
    head = source.head[:size]
    try:
        return codecs.getincrementaldecoder(_marked(head) or "utf-8")().decode(head).replace("\r", "\n")
    except UnicodeDecodeError:
        return head.decode("latin-1")


def read_text(source: Source) -> str:
    return source.path.read_text(detect(source), "replace")
