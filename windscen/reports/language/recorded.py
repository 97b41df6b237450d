"""Translating the English that studies store with their runs.

A run keeps its notices as finished sentences, so each is recognised by the template that it came from. A field of
such a template says what it holds: `{x:number}`, `{x:month}`, `{x:list}` of names, `{x:text}` that is itself in
the catalogue, or else a name, which is left as it is.
"""

import re
import string
from collections.abc import Callable, Mapping, Sequence

Field = tuple[str, str | None, str]  # the text before it, its name, and what it holds
Conversions = Mapping[str, Callable[[str], str | None]]  # by what a field holds; None if the text is no such thing


def fields_of(template: str) -> list[Field]:
    return [(before, name, holds or "") for before, name, holds, _ in string.Formatter().parse(template)]


class Recogniser:
    def __init__(self, translations: Mapping[str, str], conversions: Conversions) -> None:
        self._conversions = {"": lambda name: name, "text": self.translate, **conversions}
        self._found: dict[str, str | None] = {text: own for text, own in translations.items() if "{" not in text}
        templates = [(fields_of(text), own) for text, own in translations.items() if "{" in text]
        # The most particular first, so that a loose template does not claim another's sentence.
        self._templates = sorted(templates, key=lambda template: -sum(len(field[0]) for field in template[0]))

    def translate(self, english: str) -> str | None:
        if english not in self._found:
            self._found[english] = self._by_template(english)
        return self._found[english]

    def _by_template(self, english: str) -> str | None:
        for fields, translation in self._templates:
            if all(field[0] in english for field in fields) and (values := self._match(fields, english)) is not None:
                return "".join(before + (values[name] if name else "") for before, name, _ in fields_of(translation))
        return None

    def _match(self, fields: Sequence[Field], text: str) -> dict[str, str] | None:
        if not fields:
            return None if text else {}
        (before, name, holds), later = fields[0], fields[1:]
        if not text.startswith(before):
            return None
        text = text[len(before) :]
        if name is None:
            return self._match(later, text)
        ends = [found.start() for found in re.finditer(re.escape(later[0][0]), text)] if later else [len(text)]
        for end in ends:
            rest = self._match(later, text[end:])
            if rest is not None and (value := self._conversions[holds](text[:end])) is not None:
                return rest | {name: value}
        return None
