"""The pieces a page is made of. All text in them is plain text, and the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from windscen.reports.language.phrases import Joined, Number, Words
from windscen.reports.language.translation import in_english
from windscen.reports.parts.charts import Plot


@dataclass(frozen=True)
class Text:
    text: Words
    warning: bool = False
    kind = "text"


@dataclass(frozen=True)
class Link:
    text: str
    target: str


@dataclass(frozen=True)
class Place:
    """A site, or a group of sites. In a table it links to its view, where the page has one."""

    level: str  # "site", "cluster", "submarket" or "post"
    code: str
    title: Words = field(compare=False)


Cell = Words | Link | Place


def _is_figure(cell: Cell) -> bool:
    return isinstance(cell.parts[0] if isinstance(cell, Joined) and cell.parts else cell, Number)


@dataclass(frozen=True)
class Table:
    header: Sequence[Words]
    rows: Sequence[Sequence[Cell]]
    caption: Words = ""
    kind = "table"

    def numeric_columns(self) -> list[bool]:
        return [any(_is_figure(row[column]) for row in self.rows) for column in range(len(self.header))]

    def plain(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows, as a command prints them."""
        header, *rows = ([in_english(words_of(cell)) for cell in row] for row in (self.header, *self.rows))
        return header, rows


def words_of(cell: Cell) -> Words:
    return cell.title if isinstance(cell, Place) else cell.text if isinstance(cell, Link) else cell


@dataclass(frozen=True)
class Plots:
    """Side by side, as far as the screen allows."""

    plots: Sequence[Plot]
    caption: Words = ""
    kind = "plots"


Block = Text | Table | Plots


@dataclass(frozen=True)
class Section:
    title: Words
    blocks: Sequence[Block]


@dataclass(frozen=True)
class View:
    """What is shown when the reader chooses a place."""

    place: Place
    blocks: Sequence[Block]


@dataclass(frozen=True)
class KeyFigure:
    label: Words
    value: Words
    unit: Words = ""


@dataclass(frozen=True)
class Colouring:
    """A figure to colour the map by: a number for each site of the run, or the name of its group."""

    label: Words
    values: np.ndarray


@dataclass(frozen=True)
class Page:
    """A report, in the order that it is read."""

    answer: Words
    figures: Sequence[KeyFigure]
    evidence: Sequence[Section]
    colourings: Sequence[Colouring]
    sites: Table  # a row for each site, which starts with its `Place`; a group's view shows its members' rows
    views: Sequence[View]
    groups: Mapping[Place, Sequence[Block]] = field(default_factory=dict)  # what a group's view shows besides
    details: Sequence[Section] = ()
