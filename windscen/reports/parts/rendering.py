"""A page as one HTML file, with its styles, scripts and data inside it."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
from babel import dates

import windscen
from windscen.files import drafted
from windscen.reports.language.phrases import MONTHS, WEEKDAYS, Moment, Words, say
from windscen.reports.language.translation import Language
from windscen.reports.parts import maps
from windscen.reports.parts.blocks import KeyFigure, Link, Place, Section, Text, View, words_of
from windscen.reports.parts.plot_data import PlotData

_SCRIPTS = ("data.js", "plots.js", "map.js", "downloads.js", "page.js")
_LEVELS = {"submarket": say("Submarkets"), "cluster": say("Clusters"), "site": say("Sites"), "post": say("Inflows")}
_WORDS = {
    "synthetic": say("Synthetic data: the inputs were generated for a demonstration and describe no real farm."),
    "contents": say("Contents"),
    "explore": say("Site by site"),
    "map": say("Map"),
    "choose": say("Choose a site, cluster or submarket"),
    "previous": say("Previous"),
    "next": say("Next"),
    "colour_by": say("Colour the map by"),
    "map_key": say("A larger dot has more capacity."),
    "map_choice": say("Click one to choose its site."),
    "map_credit": maps.CREDIT,
    "download": say("Download as CSV"),
    "hint": say("Point at a plot for its values. Drag across it to zoom in, and double-click to zoom out."),
    "no_script": say("The plots need JavaScript. The text and the tables are all here without it."),
    "series": say("Series"),
    "point": say("Point"),
    "site": say("Site"),
    "latitude": say("Latitude"),
    "longitude": say("Longitude"),
    "no_value": say("No value"),
}
# Plotly's own buttons and messages, by the English that it looks them up with.
_PLOTLY_WORDS = (
    say("Zoom"),
    say("Pan"),
    say("Zoom in"),
    say("Zoom out"),
    say("Reset axes"),
    say("Download plot as a PNG"),
    say("Preparing image - this may take a few seconds"),
    say("Image download succeeded"),
    say("Sorry, there was a problem downloading your image!"),
)


@dataclass(frozen=True)
class Document:
    title: Words
    subtitle: Words
    synthetic: bool
    answer: Words = ""
    figures: Sequence[KeyFigure] = ()
    warnings: Sequence[Text] = ()
    before: Sequence[Section] = ()  # the map and the views
    map: maps.Map | None = None
    views: Sequence[View] = ()
    members: dict[Place, list[str]] = field(default_factory=dict)  # the codes that a group's view marks on the map
    after: Sequence[Section] = ()


@cache
def _asset(name: str) -> str:
    return resources.files("windscen.reports").joinpath("templates", name).read_text("utf-8")


@cache
def _plotly() -> str:
    """Read as a file, since nothing of Plotly's Python is needed."""
    bundle = metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(bundle)).read_text("utf-8")


@cache
def _allowed(script: str) -> str:
    """A script's entry in the page's content security policy, which lets no other run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("windscen.reports")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True).get_template(name)


def _plotly_locale(language: Language) -> dict[str, Any]:
    day_first = language.dates["date"].startswith("d")
    return {
        "dictionary": {phrase.english: language.write(phrase) for phrase in _PLOTLY_WORDS},
        "format": {
            "decimal": language.decimal,
            "thousands": language.thousands,
            "months": list(dates.get_month_names(locale=language.locale).values()),
            "shortMonths": [language.write(month) for month in MONTHS],
            "shortDays": [language.write(day) for day in (WEEKDAYS[-1], *WEEKDAYS[:-1])],
            "date": "%d/%m/%Y" if day_first else "%Y-%m-%d",
            "dayMonth": "%-d %b",
            "dayMonthYear": "%-d %b %Y",
        },
    }


def write(target: Path, document: Document, language: Language) -> None:
    plots = PlotData(language)
    anchors = {(view.place.level, view.place.code): f"view-{at}" for at, view in enumerate(document.views)}
    words = {key: language.write(phrase) for key, phrase in _WORDS.items()}

    def address(cell: object) -> str | None:
        if isinstance(cell, Place) and (anchor := anchors.get((cell.level, cell.code))):
            return f"#{anchor}"
        return cell.target if isinstance(cell, Link) else None

    # The body comes first, as writing it gathers the plots.
    body = _template("body.html").render(
        document=document,
        words=words,
        levels=_LEVELS,
        text=lambda cell: language.write(words_of(cell)),
        address=address,
        instant=lambda cell: f"{cell.time:%Y%m%d%H%M}" if isinstance(cell, Moment) else None,
        plot=plots.add,
        version=windscen.__version__,
    )
    data = {
        "words": words,
        "locale": _plotly_locale(language),
        "views": [
            {"level": view.place.level, "codes": document.members.get(view.place, [view.place.code])}
            for view in document.views
        ],
        "plots": plots.plots,
        "columns": plots.columns,
    }
    own_script = "\n".join(map(_asset, _SCRIPTS))
    scripts = [_plotly(), own_script] if plots.plots else [own_script]
    page = _template("page.html").render(
        language=language.tag,
        title=f"{language.write(document.title)} · {language.write(document.subtitle)}",
        style=_asset("page.css"),
        body=body,
        # Without a "<", no name can end the element that holds the data.
        data=json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        scripts=scripts,
        allowed=" ".join(map(_allowed, scripts)),
    )
    with drafted(target, overwrite=True) as draft:
        draft.write_text(page, "utf-8")
