"""What a page says, before a language is chosen.

Pages are put together from these, partly on workers, and `Language.write` turns them into text at the end.
A plain string is the user's own, such as a site's name, and is never translated.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Phrase:
    english: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Number:
    value: float
    spec: str


@dataclass(frozen=True)
class Moment:
    time: datetime
    style: str  # a key of `Language.dates`


@dataclass(frozen=True)
class Recorded:
    """English that a study wrote, such as a notice stored with its run."""

    english: str


@dataclass(frozen=True)
class Joined:
    parts: tuple["Words", ...]
    separator: str


@dataclass(frozen=True)
class Sentence:
    """A clause, given a capital and a full stop."""

    clause: "Words"


Words = str | Phrase | Number | Moment | Recorded | Joined | Sentence


def say(english: str, /, **values: Any) -> Phrase:
    """`english` is a literal `str.format` template, by which the catalogue finds its translation."""
    return Phrase(english, values)


def number(value: Any, digits: int = 1) -> Number:
    return Number(float("nan" if value is None else value), f"z,.{digits}f")


def percent(share: Any, digits: int = 1) -> Number:
    return Number(float(share), f"z,.{digits}%")


def signed_percent(share: Any) -> Number:
    return Number(float(share), "+z,.1%")


def joined(parts: Iterable[Words], separator: str = " ") -> Joined:
    return Joined(tuple(part for part in parts if part != ""), separator)


def listed(names: Iterable[object], limit: int = 5) -> Words:
    """A list short enough for a sentence."""
    words = [str(name) for name in names]
    first = ", ".join(words[:limit])
    return say("{first} and {count:,} more", first=first, count=len(words) - limit) if len(words) > limit else first


MONTHS = [Moment(datetime(2001, month, 1), "month_name") for month in range(1, 13)]
WEEKDAYS = [Moment(datetime(2001, 1, day), "weekday") for day in range(1, 8)]  # from Monday
