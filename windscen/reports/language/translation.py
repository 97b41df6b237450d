"""Writing phrases in one language. English is the source, and each other language has one gettext catalogue."""

import math
import re
import string
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from importlib import resources
from numbers import Real
from typing import Any

from babel import dates, numbers
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po

from windscen.reports.language.phrases import Joined, Moment, Number, Phrase, Recorded, Sentence, Words, say
from windscen.reports.language.recorded import Recogniser

RECORDED = "recorded"  # the catalogue's context for what studies write
_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?"
_FIGURES = re.compile(rf"(?:{_NUMBER}|[-+]?nan%?|[-+]?inf%?)(?:(?:, | ± ){_NUMBER})*(?:, …)?")
_NAMES = {"month_name": "LLL", "weekday": "EEE"}
_ISO_DATES = {"date": "yyyy-MM-dd", "month": "yyyy-MM", "day": "dd MMM", "minute": "yyyy-MM-dd HH:mm"}
_BRAZILIAN_DATES = {"date": "dd/MM/yyyy", "month": "MM/yyyy", "day": "dd/MM", "minute": "dd/MM/yyyy HH:mm"}
_LANGUAGES = {"en": ("en", _ISO_DATES), "pt": ("pt_BR", _BRAZILIAN_DATES)}


def catalogue(locale: str) -> Catalog:
    with resources.files(__package__).joinpath(f"{locale}.po").open("rb") as file:
        return read_po(file)


class Language(string.Formatter):
    def __init__(self, locale: str, date_patterns: Mapping[str, str]) -> None:
        self.locale, self.tag = locale, locale.replace("_", "-")
        self.dates = {**date_patterns, **_NAMES}
        self.decimal, self.thousands = numbers.get_decimal_symbol(locale), numbers.get_group_symbol(locale)
        self.untranslated: set[str] = set()  # what has had to be shown in English
        self._symbols = str.maketrans({".": self.decimal, ",": self.thousands})
        messages = [] if locale == "en" else [message for message in catalogue(locale) if message.id]
        self._phrases = {str(one.id): str(one.string) for one in messages if one.context is None}
        self._recogniser = Recogniser(
            {str(one.id): str(one.string) for one in messages if one.context == RECORDED},
            {"number": self._figures, "month": self._month, "list": self._list},
        )

    def write(self, words: Words) -> str:
        match words:
            case Phrase(english, values):
                return self.vformat(self._or_english(self._phrases.get(english), english), (), values)
            case Number(value, spec):
                return self.format_field(value, spec)
            case Moment(time, style):
                return dates.format_datetime(time, self.dates[style], locale=self.locale).rstrip(".")
            case Recorded(english) if self._phrases and english:
                return self._or_english(self._recogniser.translate(english), english)
            case Recorded(english):
                return english
            case Joined(parts, separator):
                return separator.join(map(self.write, parts))
            case Sentence(clause):
                text = self.write(clause)
                return f"{text[:1].upper()}{text[1:]}."
        return str(words)

    def format_field(self, value: Any, format_spec: str) -> str:
        if not isinstance(value, Real):
            return self.write(value)
        return format(value, format_spec).translate(self._symbols) if math.isfinite(value) else "–"

    def _or_english(self, translation: str | None, english: str) -> str:
        if not translation and self._phrases:
            self.untranslated.add(english)
        return translation or english

    def _figures(self, text: str) -> str | None:
        """One number or several, written the English way."""
        if not _FIGURES.fullmatch(text):
            return None
        return ("; " if self.decimal == "," else ", ").join(one.translate(self._symbols) for one in text.split(", "))

    def _month(self, text: str) -> str | None:
        found = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", text)
        return self.write(Moment(datetime(int(found[1]), int(found[2]), 1), "month")) if found else None

    def _list(self, text: str) -> str:
        found = re.fullmatch(r"(.*) and (\d+) more", text, re.DOTALL)
        return self.write(say("{first} and {count:,} more", first=found[1], count=int(found[2]))) if found else text


@cache
def language_of(code: str) -> Language:
    """`code` is a value of the `language` setting."""
    return Language(*_LANGUAGES[code])


def in_english(words: Words) -> str:
    return language_of("en").write(words)
