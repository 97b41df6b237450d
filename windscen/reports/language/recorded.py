"""Translating the English that studies store with their runs.

A run keeps its notices as finished sentences, so each is recognised by the template that it came from. A field of
such a template says what it holds: `{x:number}`, `{x:month}`, `{x:list}` of names, `{x:text}` that is itself in
the catalogue, or else a name, which is left as it is.
"""

import re
import string
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

Field = tuple[str, str | None, str]  # the text before it, its name, and what it holds
Conversions = Mapping[str, Callable[[str], str | None]]  # by what a field holds; None if the text is no such thing


class _Reading(NamedTuple):
    letters_in_fields: int  # a name can be any text, so the reading that leaves least to its fields is the right one
    translation: str


def fields_of(template: str) -> list[Field]:
    return [(before, name, holds or "") for before, name, holds, _ in string.Formatter().parse(template)]


class Recogniser:
    def __init__(self, translations: Mapping[str, str], conversions: Conversions) -> None:
        self._conversions = {"": lambda name: name, **conversions}
        self._templates = [(fields_of(text), fields_of(own)) for text, own in translations.items() if "{" in text]
        self._found: dict[str, _Reading | None] = {
            text: _Reading(0, own) for text, own in translations.items() if "{" not in text
        }

    def translate(self, english: str) -> str | None:
        reading = self._best(english)
        return reading.translation if reading else None

    def _best(self, english: str) -> _Reading | None:
        if english not in self._found:
            self._found[english] = min(self._readings(english), default=None)
        return self._found[english]

    def _readings(self, english: str) -> Iterator[_Reading]:
        for fields, own in self._templates:
            if all(field[0] in english for field in fields):
                for values in self._matches(fields, english):
                    text = "".join(before + (values[name].translation if name else "") for before, name, _ in own)
                    yield _Reading(sum(value.letters_in_fields for value in values.values()), text)

    def _field(self, holds: str, text: str) -> _Reading | None:
        if holds == "text":
            return self._best(text)
        converted = self._conversions[holds](text)
        return None if converted is None else _Reading(len(text), converted)

    def _matches(self, fields: Sequence[Field], text: str) -> Iterator[dict[str, _Reading]]:
        if not fields:
            if not text:
                yield {}
            return
        (before, name, holds), later = fields[0], fields[1:]
        if not text.startswith(before):
            return
        text = text[len(before) :]
        if name is None:
            yield from self._matches(later, text)
            return
        ends = [found.start() for found in re.finditer(re.escape(later[0][0]), text)] if later else [len(text)]
        for end in ends:
            for rest in self._matches(later, text[end:]):
                if value := self._field(holds, text[:end]):
                    yield rest | {name: value}
