"""What a file says of its clock: the zone, and which end of an interval it stamps."""

import itertools
import re
from datetime import timedelta, timezone, tzinfo

from windscen.clock import BRASILIA, parse_zone
from windscen.errors import WindscenError
from windscen.readers.tabular.headers import fold

Statement = tuple[tzinfo, str]  # a zone, and the words that give it

# Hours east of UTC. Abbreviations that several countries share (IST, AMT, CST) are left out.
_ABBREVIATIONS = {
    "z": 0,
    "brt": -3,
    "brst": -2,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_HOURS = r"(?P<sign>[+-])? ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)|[.,](?P<fraction>\d\d?))?(?!\d)"
_REGION = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Brazil|Etc|Europe|Indian|Pacific|US)/[\w/+-]+")
_KEY = re.compile(
    r"(?<![a-z])(?P<whose>site |local |data )?"
    r"(?:time[ _]?zone|time sync|fuso(?: hor[aá]rio)?|utc[ _]offset|offset from utc|time offset)"
    r"(?P<unit> ?[(\[]\w+[)\]])?(?![a-z_])[ \t:=,;|\"]*(?=(?P<value>[^\n;\t|]{0,60}))",
    re.IGNORECASE,
)
_SENTENCE = re.compile(
    r"(?<![a-z])(?:times?|time ?stamps?|stamps|dates|hours|horas?|horarios?)"
    r"(?: are| is| given| expressed| estao)* \(?(?:in |em |de )?(?P<value>(?:utc|gmt|brt|brasilia)\b[^\n;\t]{0,12})"
)
_ABOUT_THE_EXPORT = re.compile(r"creat|generat|export|download|request|gerad|emiti|emissao")
_STAMP_PLACE = re.compile(
    r"(?:stamp|time|hora|registro)[^\n;]{0,40}?\b(?P<place>end|middle|cent(?:er|re)|fim|final|termino|meio)"
    r" (?:of|d[oa]|de cada) (?:the |each )?(?:averaging |time |[\w-]*min\w* )?(?:step|interval|period|hour|hora)\w*\b"
    r"(?![ :=,;\t\"]*\d)|\b(?P<ending>hour|period|interval)[ -]ending\b(?![ :=,;\t\"]*\d)"
)


def _offset(match: re.Match[str]) -> tzinfo | None:
    hours = float(f"{match['hours']}.{match['fraction'] or 0}") + int(match["minutes"] or 0) / 60
    return timezone(timedelta(hours=-hours if match["sign"] == "-" else hours)) if hours <= 14 else None


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header or a phrase names: UTC-3, (GMT-03:00) Brasília, America/Recife, CET."""
    if region := _REGION.search(text):
        try:
            return parse_zone(region[0])
        except WindscenError:
            return None
    lowered = fold(text).replace("_", " ")
    if shifted := re.search(rf"(?<![a-z])(?:utc|gmt) ?(?=[+-]){_HOURS}", lowered):
        return _offset(shifted)
    words = re.findall(r"[a-z]+", lowered)
    if {"utc", "gmt"} & set(words):
        return parse_zone("UTC")
    if "brasilia" in words:
        return parse_zone(BRASILIA)
    hours = next((_ABBREVIATIONS[word] for word in words if word in _ABBREVIATIONS), None)
    return None if hours is None else timezone(timedelta(hours=hours))


def zone_of_value(text: str, unit: str = "") -> tzinfo | None:
    """A zone given as the value of a setting or a cell, where a bare number is an offset too."""
    text = text.strip().replace("−", "-")
    if "min" in unit.lower() and (minutes := re.match(r"[+-]?\d{1,3}(?!\d)", text)):
        return timezone(timedelta(minutes=int(minutes[0])))
    if number := re.match(_HOURS, text):
        return _offset(number)
    return zone_in(re.split(r",(?!\d)|  ", text)[0])


def _under_its_name(preamble: str) -> Statement | None:
    """A line of names over a line of values, as NREL's downloads begin."""
    rows = [re.split(r"[,;\t]", line) for line in preamble.splitlines()]
    for names, values in itertools.pairwise(rows):
        if len(names) == len(values) > 2:
            for name, value in zip(names, values, strict=True):
                if fold(name) in ("time zone", "timezone") and (zone := zone_of_value(value)):
                    return zone, f"{name.strip()} {value.strip()}"
    return None


def _as_written(setting: re.Match[str]) -> str:
    value = re.split(r",(?!\d)|  ", setting["value"])[0]
    return " ".join(f"{setting[0]}{value}".replace('"', "").split())


def stated_zone(preamble: str) -> Statement | None:
    """The zone of the stamps. Where a file gives the site's zone as well as the data's, it is the data's."""
    settings = sorted(_KEY.finditer(preamble), key=lambda match: fold(match["whose"] or "") != "data")
    for match in settings:
        is_of_the_place = fold(match["whose"] or "") in ("site", "local")
        if not is_of_the_place and (zone := zone_of_value(match["value"], match["unit"] or "")):
            return zone, _as_written(match)
    if found := _under_its_name(preamble):
        return found
    for line in map(fold, preamble.splitlines()):
        sentence = _SENTENCE.search(line)
        if sentence and not _ABOUT_THE_EXPORT.search(line[: sentence.start()]) and (zone := zone_in(sentence["value"])):
            return zone, sentence[0].strip(' ,;"')
    return None


def unread_zone(preamble: str) -> str | None:
    """A setting that names a zone, for when `stated_zone` could make nothing of it."""
    return next((_as_written(match) for match in _KEY.finditer(preamble) if match["value"].strip(' ,"')), None)


def stated_stamp_place(preamble: str) -> tuple[float, str] | None:
    """How far into its interval a stamp lies, from 0 to 1, and the words that say so."""
    for line in map(fold, preamble.splitlines()):
        if match := _STAMP_PLACE.search(line):
            return 0.5 if match["place"] in ("middle", "center", "centre", "meio") else 1.0, match[0]
    return None
