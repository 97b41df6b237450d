"""What a column header means, with the unit, height and time zone that it may carry."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from windscen.readers.tabular import vocabulary
from windscen.readers.tabular.vocabulary import POWER_UNITS, SPEED_UNITS

__all__ = ["POWER_UNITS", "SPEED_UNITS", "TURBINE_TAG", "Header", "fold", "is_plain_word", "parse", "split_unit"]

TURBINE_TAG = re.compile(
    r"(?<![a-z\d])(?:wtg|wt|t|turb|turbine|turbina|ag|aeg|aero|aerogerador|wec|wea)[ _-]?\d+(?!\d|[.,]\d| ?m(?![a-z]))",
    re.IGNORECASE,
)
_UNIT_PATTERNS = {
    unit: re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])") for unit, pattern in vocabulary.UNIT_SPELLINGS.items()
}
_LEVELLED = ("wind_speed", "wind_direction", "u", "v")
_UNITS_OF_ROLE = {"wind_speed": SPEED_UNITS, "power_mw": POWER_UNITS}
_QUANTITY_WORDS = frozenset().union(*vocabulary.QUANTITY_WORDS.values())
_FLAG_WORDS = frozenset().union(*vocabulary.FLAG_WORDS.values())
_ZONE = re.compile(r"(?<![a-z])(?:(?:utc|gmt) ?([+-] ?\d{1,2}(?::?\d\d)?)?|(brt))(?![a-z])")
# Between the words of WindSpeed or SDValue, but not within kW, kWh or MWmed.
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])(?!(?<=k)Wh?(?![a-z]))|(?<=[A-Z])(?=[A-Z][a-z])(?!W(?:h|med))")
_AVERAGING_TIME = re.compile(r"(?<![a-z\d])(?:1|2|5|10|15|30|60)[ -]?min(?:utes?|utos?)?(?![a-z])")
_GLUED_STATISTIC = re.compile(r"[a-z]{1,2}(?:std|stdev|sd|max|min)")  # after a height and a boom, as in ws80mnstd
_WEST_BOOM = re.compile(r"(?:spd|speed|ws|vel|anem|dir|wd)[a-z ]*\d+ ?m ?w(?![a-z])")  # Spd80mW is in no watts
_OTHER_AXIS = re.compile(r"(?<![a-z])[xyzw][ -]wind")


@dataclass(frozen=True)
class Header:
    text: str
    role: str | None = None
    unit: str | None = None
    height: float | None = None
    zone: str | None = None
    qualifiers: frozenset[str] = (
        frozenset()
    )  # words beyond the quantity's own, such as "potential" or a sensor's number
    about: str | None = None  # the quantity that a flag judges; none for all of them


def fold(text: str) -> str:
    """Lower case without accents, for comparing what people type."""
    plain = unicodedata.normalize("NFKD", text.replace("−", "-"))
    return " ".join("".join(letter for letter in plain if not unicodedata.combining(letter)).lower().split())


def split_unit(text: str) -> tuple[str | None, str]:
    """The unit that folded text names, and the text without it."""
    for unit, pattern in _UNIT_PATTERNS.items():
        for match in pattern.finditer(text):
            # In "Spd80mS" the m belongs to the height and the S to the boom.
            if match[0] not in ("ms", "m s") or not re.search(r"\d$", text[: match.start()]):
                return unit, f"{text[: match.start()]} {text[match.end() :]}"
    if re.search(r"(?:^| |\(|\[)w[)\]]?$", text):
        return "W", re.sub(r"w[)\]]?$", "", text)
    return None, text


def is_plain_word(word: str) -> bool:
    """Whether a word only spells out a quantity, and so does not tell one column of it from another."""
    return word in _QUANTITY_WORDS or word in vocabulary.PLAIN or word in vocabulary.FILLER


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+(?:[.,]\d+)?", text)


def _without_numbers(words: list[str]) -> list[str]:
    return [word for word in words if word not in vocabulary.FILLER and not word[0].isdigit()]


def _role_by_name(words: list[str]) -> str | None:
    if any(word[0].isdigit() for word in words):
        return None
    named = _without_numbers(words)
    return vocabulary.ROLE_OF_NAME.get(" ".join(named)) or vocabulary.ROLE_OF_NAME.get("".join(named))


def _quantity(words: list[str], unit: str | None) -> str | None:
    named = set(_without_numbers(words))
    if not named - vocabulary.MEAN and not any(word[0].isdigit() for word in words):
        return "power_mw" if unit in POWER_UNITS else "wind_speed" if unit in SPEED_UNITS else None
    for role, marks in vocabulary.QUANTITY_WORDS.items():
        if not marks & named or (role in ("u", "v") and len(named - vocabulary.COMPONENT_WORDS) > 1):
            continue
        if named & vocabulary.OTHER_THINGS.get(role, frozenset()):
            return None
        if role in ("pressure", "wind_speed") and unit in POWER_UNITS:  # as in "P (kW)" and "Wind (MW)"
            return "power_mw" if role == "pressure" or marks & named <= {"wind", "vento"} else None
        if role == "wind_speed" and unit is None and {"deg", "degrees", "graus"} & set(words):
            return "wind_direction"
        return "capacity_mw" if role == "power_mw" and named & vocabulary.RATED else role
    return None


def _flag(words: list[str]) -> tuple[str, str | None] | None:
    """The kind of flag that the words name, and the quantity that it is about."""
    named = set(_without_numbers(words))
    kind = next((kind for kind, marks in vocabulary.FLAG_WORDS.items() if marks & named), None)
    subject = named - _FLAG_WORDS - vocabulary.FLAG_FILLER
    if kind is None or not all(map(is_plain_word, subject)):
        return None
    about = _quantity(sorted(subject), None)
    return (kind, about) if about in (None, "wind_speed", "wind_direction", "power_mw") else None


def _role(rest: str, unit: str | None) -> str | None:
    words, before_brackets = _words(rest), _words(re.sub(r"[(\[].*", "", rest))
    if role := _role_by_name(words):
        return role
    if any(word in vocabulary.NOT_A_MEAN or _GLUED_STATISTIC.fullmatch(word) for word in words):
        named_role = _role_by_name(before_brackets)  # a remark in brackets leaves a time a time
        return None if named_role in _UNITS_OF_ROLE else named_role
    if _OTHER_AXIS.search(rest) or _FLAG_WORDS & set(words):
        return _role_by_name(before_brackets)
    return (
        _quantity(words, unit)
        or _role_by_name(before_brackets)
        or _quantity_before_remark(words, before_brackets, unit)
    )


def _quantity_before_remark(words: list[str], before_brackets: list[str], unit: str | None) -> str | None:
    """The quantity of a header such as "U (towards the east)", whose remark hid it."""
    if any(others & set(words) for others in vocabulary.OTHER_THINGS.values()):
        return None
    return _quantity(before_brackets, unit)


def _height(rest: str) -> float | None:
    rest = TURBINE_TAG.sub(" ", rest)
    level = re.search(r"(\d+(?:[.,]\d+)?) ?m(?![a-z]{2})", rest) or re.search(r"(?<![\d.])(\d{2,3})(?!\d)", rest)
    return float(level[1].replace(",", ".")) if level else None


def _without_averaging_time(rest: str) -> str:
    """In "speed (10 min)" and "speed 10 min mean", that is neither a height nor a minimum."""
    if vocabulary.MEAN & set(_words(rest)):
        return _AVERAGING_TIME.sub(" ", rest)
    outside, bracket, inside = rest.partition("(")
    return outside + bracket + _AVERAGING_TIME.sub(" ", inside)


@lru_cache(maxsize=4096)
def parse(text: str) -> Header:
    text = text.strip().lstrip("#\ufeff").strip()
    if text in vocabulary.ONS_SYMBOLS:
        return Header(text, vocabulary.ONS_SYMBOLS[text])
    lowered = fold(text).replace("_", " ")
    found = _ZONE.search(lowered)
    zone = None if not found else "BRT" if found[2] else "UTC" + (found[1] or "").replace(" ", "")
    rest = _ZONE.sub(" ", fold(_CAMEL_CASE.sub(" ", text)).replace("_", " "))
    unit, _ = split_unit(lowered)
    if unit is None and split_unit(rest)[0] in ("kW", "MW"):  # as in PowerKW
        unit, _ = split_unit(rest)
    if unit in POWER_UNITS and _WEST_BOOM.search(rest):
        unit = None
    rest = split_unit(rest)[1] if unit else rest
    rest = re.sub(r"^ch ?\d+", "", rest)  # a logger's channel number is no height
    rest = _without_averaging_time(re.sub(r"(?<=[a-z]{2})(avg|mean)\b", r" \1", rest))
    words = _words(rest)
    if not _role_by_name(words) and (flag := _flag(words)):
        return Header(text, flag[0], height=_height(rest), about=flag[1])
    role = "time" if zone and not words else _role(rest, unit)
    if role == "zone":
        return Header(text, role if words != ["offset"] or zone else None)  # only "UTC offset" is a zone
    height = _height(rest) if role in _LEVELLED else None
    others = {word for word in _words(TURBINE_TAG.sub(" ", rest)) if not is_plain_word(word)}
    qualifiers = {word for word in others if not word[0].isdigit() or float(word.replace(",", ".")) != height}
    if unit and role in _UNITS_OF_ROLE and unit not in _UNITS_OF_ROLE[role]:
        qualifiers.add(unit)
    return Header(text, role, unit, height, zone, frozenset(qualifiers))
