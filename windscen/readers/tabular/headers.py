"""What a column header means, in English or Portuguese, with the unit and height it may carry."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from windscen.schema import LOGISTIC

SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
POWER_UNITS = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3}

_UNITS = {
    "m/s": r"m ?/ ?s(?:ec|eg)?|m[ .]?s(?:\*\*|\^)?-1|met(?:er|re)s? ?(?:/|per) ?second|mps|m s|ms",
    "km/h": r"km ?/ ?hr?|km ?h(?:-1)?|kph|kmph",
    "knots": r"knots?|kts?|kn|nos",
    "mph": r"mph",
    "m3/s": r"m\^?3 ?/? ?s",
    "MW": r"mw(?: ?med(?:ios?)?)?",
    "kW": r"kw",
    "GW": r"gw",
    "energy": r"[mkg]?wh",
    "share": r"%|p\.?u\.?|pct",
    "other": r"ft ?/ ?s|cm ?/ ?s|bft|beaufort|l ?/ ?s|hm3|cfs|rad|radians?",
}
_UNIT_PATTERNS = {unit: re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])") for unit, pattern in _UNITS.items()}

_NAMES = {
    "site": "site,site id,site code,code,codigo,cod,id,usina,codigo usina,cod usina,id usina,parque,parque eolico,"
    "farm,wind farm,plant,local,localidade,ponto,ponto conexao,sitio,station,estacao,location,id ons",
    "name": "name,nome,site name,nome usina,nom usina,nome parque",
    "latitude": "latitude,lat",
    "longitude": "longitude,lon,long,lng",
    "capacity_mw": (
        "capacity,installed capacity,capacidade,capacidade instalada,potencia instalada,pot instalada,capinst"
    ),
    "hub_height_m": "hub height,hub,altura cubo,altura rotor,altura eixo",
    "height_m": "height,altura,level,nivel",
    "submarket": "submarket,submercado,subsistema,subsystem,regiao,region",
    "cluster": "cluster,pee,grupo,agrupamento",
    "start": "start,start date,inicio,data inicio,inicio operacao,entrada operacao,data entrada",
    "time": "time,timestamp,time stamp,datetime,date time,date and time,data hora,datahora,data e hora,instante,"
    "din instante,valid time,valid,tempo,validade,data medicao,periodo,period,forecast time,target time,tmstamp,"
    "mes ano,ano mes,local time,hora local,data hora previsao",
    "date": "date,data",
    "clock": "hour,hora,horario,hr,hh",
    "minute": "minute,minuto",
    "year": "year,ano",
    "month": "month,mes,mo",
    "day": "day,dia,dy",
    "issue_time": "issue time,issue,issued,issue date,emissao,data emissao,hora emissao,data hora emissao,rodada,"
    "data rodada,run,run time,init,init time,reference time,forecast reference time",
    "lead": "lead,lead h,lead time,lead hours,lead time h,hors,horizonte,horizonte h,horizon,horizon h,antecedencia",
    "member": "member,membro,model,modelo,ensemble member",
    "weight": "weight,peso,ponderacao",
    "curtailed": "curtailed,curtailment,restricao,restrito,corte,constrained off,constrained",
    "post": "post,posto",
    "flow_m3s": "flow,inflow,vazao,vazao natural,afluencia",
    "slot": "slot,meia hora,intervalo",
    "source": "source,fonte",
    "value": "value,valor",
    "air_density": "air density,densidade,densidade ar,rho",
    "provisional": "provisional",
    "sensor": "sensor",
    "suspect": "suspect",
    "alpha": "alfa",
    "asymmetry": "assimetria",
    "v_mid": "vmid",
    "v_mean": "ven",
    "v_std": "vdesv,vdes",
    "p_max": "germax,ger max",
    "p_min": "germin,ger min",
}
_ROLE_OF_NAME = {name: role for role, names in _NAMES.items() for name in names.split(",")}
_ROLE_OF_NAME |= {name.replace("_", " "): name for name in LOGISTIC}
_ONS_SYMBOLS = {"B": "bottom", "T": "top", "b": "slope", "S": "asymmetry", "α": "alpha", "β": "beta"}

_FILLER = {"de", "do", "da", "of", "the", "em", "in", "at", "m", "deg", "degrees", "graus", "utc", "gmt", "z", "brt"}
_NOT_A_MEAN = {
    *("std", "sd", "stdev", "stddev", "dev", "sigma", "desvio", "dp", "max", "min", "maxima", "minima", "maximum"),
    *(
        "minimum",
        "gust",
        "gusts",
        "rajada",
        "flag",
        "flg",
        "ti",
        "quality",
        "count",
        "vertical",
        "shear",
        "qc",
        "dew",
        "orvalho",
    ),
}
_WORDS = (
    ("wind_direction", {"direction", "dir", "wd", "wdir", "winddir", "winddirection", "direcao", "vane"}),
    ("u", {"u", "eastward", "zonal", "ugrd", "uwnd"}),
    ("v", {"v", "northward", "meridional", "vgrd", "vwnd"}),
    ("power_mw", {"power", "potencia", "geracao", "generation", "producao", "production", "ger", "pot"}),
    ("wind_speed", {"speed", "spd", "ws", "wspd", "windspeed", "velocidade", "vel", "vento", "anem", "wind", "wsc"}),
    ("temperature", {"t", "temp", "temperature", "temperatura"}),
    ("pressure", {"p", "ps", "sp", "pressure", "pressao", "baro", "airpressure"}),
)
_COMPONENT_WORDS = {"wind", "vento", "component", "componente", "speed", "velocidade"}
_LEVELLED = ("wind_speed", "wind_direction", "u", "v")
_ZONE = re.compile(r"(?<![a-z])(?:(?:utc|gmt) ?([+-] ?\d{1,2}(?::?\d\d)?)?|(brt))(?![a-z])")


@dataclass(frozen=True)
class Header:
    text: str
    role: str | None = None
    unit: str | None = None
    height: float | None = None
    zone: str | None = None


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


def _role(words: list[str], unit: str | None) -> str | None:
    named = [word for word in words if word not in _FILLER and not word[0].isdigit()]
    numbered = any(word[0].isdigit() for word in words)
    if not numbered and (role := _ROLE_OF_NAME.get(" ".join(named)) or _ROLE_OF_NAME.get("".join(named))):
        return role
    if _NOT_A_MEAN & set(named):
        return None
    for role, marks in _WORDS:
        if marks & set(named) and (role not in ("u", "v") or len(set(named) - _COMPONENT_WORDS) == 1):
            if role == "pressure" and unit in POWER_UNITS:
                return "power_mw"
            return None if role == "wind_speed" and unit in POWER_UNITS else role
    if not named and not numbered:
        return "power_mw" if unit in POWER_UNITS else "wind_speed" if unit in SPEED_UNITS else None
    return None


@lru_cache(maxsize=4096)
def parse(text: str) -> Header:
    text = text.strip().lstrip("#\ufeff").strip()
    if text in _ONS_SYMBOLS:
        return Header(text, _ONS_SYMBOLS[text])
    lowered = fold(text).replace("_", " ")
    unit, _ = split_unit(lowered)
    found = _ZONE.search(lowered)
    zone = None if not found else "BRT" if found[2] else "UTC" + (found[1] or "").replace(" ", "")
    spaced = text if unit and "/" not in text else re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    rest = _ZONE.sub(" ", fold(spaced).replace("_", " "))
    rest = split_unit(rest)[1] if unit else rest
    rest = re.sub(r"^ch ?\d+", "", rest)  # a logger's channel number is no height
    words = re.findall(r"[a-z]+|\d+(?:[.,]\d+)?", rest)
    role = _role(words, unit) or _role(re.findall(r"[a-z]+|\d+", re.sub(r"[(\[].*", "", rest)), unit)
    if role is None and zone and not words:
        role = "time"
    height = None
    if role in _LEVELLED:
        level = re.search(r"(\d+(?:[.,]\d+)?) ?m(?![a-z]{2})", rest) or re.search(r"(?<![\d.])(\d{2,3})(?!\d)", rest)
        height = float(level[1].replace(",", ".")) if level else None
    return Header(text, role, unit, height, zone)
