"""Every input table and column, declared once."""

from dataclasses import dataclass
from typing import Literal

KINDS = ("sites", "reanalysis", "observations", "forecasts", "curves", "monthly", "inflows")
LOGISTIC = ("alpha", "beta", "bottom", "top", "slope", "asymmetry", "v_mid", "v_mean", "v_std", "p_max", "p_min")
LIMIT = ("limit_mw", "limit_reason", "limit_origin")  # held only while a row is marked curtailed
NO_HEIGHT = 0.0  # heights are keys, so "not stated" needs a value that equals itself
USUAL_HUB_M = 100.0  # the level to prefer among a forecast's, for a site that states no hub height
PLAIN_SOURCE = "table"
# ONS's data sets of generation. Where two give one stamp, the later here wins: it is finer, or says more of limits.
ONS_SERIES = ("generation", "capacity-factor", "constrained-off-detail", "constrained-off")
MEMBERSHIP, SIGA = "membership", "siga"  # the other sources of listings


@dataclass(frozen=True)
class Column:
    dtype: Literal["label", "time", "int32", "float32", "float64"]
    meaning: str
    units: str = ""


COLUMNS = {
    "site": Column("label", "site code"),
    "source": Column("label", "where the values came from"),
    "member": Column("label", "weather model or ensemble member"),
    "sensor": Column("label", "column that held the speed"),
    "name": Column("label", "site name"),
    "submarket": Column("label", "submarket"),
    "cluster": Column("label", "equivalent farm"),
    "point": Column("label", "connection point, from Sintegre"),
    "conjunto": Column("label", "name of the set of plants that ONS restricts together"),
    "conjunto_code": Column("label", "ONS's code of that set"),
    "ceg": Column("label", "ANEEL's code of the plant"),
    "alias": Column("label", "another code of the site"),
    "time": Column("time", "start of the interval: UTC, or the plain first of the month in monthly tables"),
    "issue_time": Column("time", "when the forecast was issued, UTC"),
    "end": Column("time", "end of a period: UTC in a cleaning log, the local day after its last in a listing"),
    "date": Column("time", "local date"),
    "start": Column("time", "local date from which the capacity counts"),
    "entry": Column("int32", "position among the site's capacity increments"),
    "slot": Column("int32", "half hour of the local day, 0 to 47"),
    "post": Column("int32", "inflow gauging post"),
    "latitude": Column("float64", "latitude", "degrees_north"),
    "longitude": Column("float64", "longitude", "degrees_east"),
    "capacity_mw": Column("float64", "capacity increment", "MW"),
    "hub_height_m": Column("float64", "hub height", "m"),
    "height_m": Column("float32", "height of the wind above ground, 0 where not stated", "m"),
    "wind_speed": Column("float32", "wind speed", "m s-1"),
    "wind_direction": Column("float32", "direction the wind comes from", "degree"),
    "air_density": Column("float32", "air density", "kg m-3"),
    "displacement_m": Column("float32", "MERRA-2's displacement height, from which its 10 m wind is measured", "m"),
    "power_mw": Column("float32", "power", "MW"),
    "flow_m3s": Column("float32", "natural inflow", "m3 s-1"),
    "weight": Column("float32", "weight in the combined forecast", "1"),
    "step_s": Column("float32", "length of the interval, in seconds"),
    "curtailed": Column("float32", "1 where output was restricted", "1"),
    "limit_mw": Column("float32", "limit on output, where one was in force", "MW"),
    "reference_mw": Column("float32", "ONS's estimate of the output with no limit", "MW"),
    "limit_reason": Column("label", "ONS's reason for the limit: ENE surplus energy, CNF reliability, REL outage"),
    "limit_origin": Column("label", "origin of the limit: SIS the system, LOC local"),
    "suspect": Column("float32", "1 where the sensor looks stuck", "1"),
    "provisional": Column("float32", "1 where the provider may still revise the value", "1"),
    **{name: Column("float32", f"parameter {name} of ONS's logistic curve") for name in LOGISTIC},
}


@dataclass(frozen=True)
class Table:
    """A stored table. Rows are sorted by `keys`, and no two rows share them.

    A key that is also listed among the `values` is optional: it may be missing, and stands in its place there.
    """

    name: str
    keys: tuple[str, ...]
    values: tuple[str, ...]
    per_site: bool = False  # one part per source and site
    by_day: str | None = None  # or parts that each hold a range of days of this column
    replaces: tuple[str, ...] = ()  # new rows displace every old row that shares these

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(key for key in self.keys if key not in self.values) + self.values


_WIND = ("wind_speed", "wind_direction", "air_density")
_SITE = ("name", "latitude", "longitude", "capacity_mw", "hub_height_m", "submarket", "cluster", "start", "source")
_LISTING = ("end", "name", "ceg", "submarket", "conjunto", "conjunto_code", "latitude", "longitude", "capacity_mw")
_POWER = ("power_mw", "curtailed", "step_s", "reference_mw", *LIMIT, "source")
_FORECAST = ("wind_speed", "power_mw", "weight", "height_m", "source", "wind_direction")

TABLES = {
    table.name: table
    for table in (
        Table("sites", ("site", "entry"), _SITE, replaces=("site",)),
        Table("clusters", ("site",), ("cluster",)),
        Table("groups", ("site",), ("point", "conjunto", "submarket")),
        Table("aliases", ("site", "alias"), (), replaces=("alias",)),
        # What a data set says of a site over a stretch of days. Capacity is the total, and power a usual daily peak.
        Table("listings", ("site", "source", "start"), (*_LISTING, "power_mw")),
        Table(
            "reanalysis",
            ("source", "site", "height_m", "time"),
            (*_WIND, "provisional", "displacement_m"),
            per_site=True,
        ),
        Table("observed_wind", ("site", "height_m", "time"), (*_WIND, "suspect", "step_s", "sensor"), by_day="time"),
        Table("observed_power", ("site", "time"), _POWER, by_day="time"),
        Table("cleaning", ("site", "sensor", "time"), ("end",), replaces=("site",)),
        Table("observed_monthly", ("site", "time"), ("wind_speed", "power_mw", "curtailed")),
        Table("forecasts", ("site", "issue_time", "member", "time", "height_m"), _FORECAST, by_day="issue_time"),
        Table("logistic_curves", ("site", "date", "slot"), LOGISTIC, by_day="date"),
        Table("tabulated_curves", ("site", "wind_speed"), ("power_mw",), replaces=("site",)),
        Table("monthly", ("site", "time"), ("wind_speed",)),
        Table("inflows", ("post", "time"), ("flow_m3s",)),
    )
}

TABLES_OF_KIND = {
    "sites": ("sites",),
    "reanalysis": ("reanalysis",),
    "observations": ("observed_wind", "observed_power", "observed_monthly"),
    "forecasts": ("forecasts",),
    "curves": ("logistic_curves", "tabulated_curves"),
    "monthly": ("monthly",),
    "inflows": ("inflows",),
}
KIND_OF_TABLE = {table: kind for kind, tables in TABLES_OF_KIND.items() for table in tables} | {
    "cleaning": "observations"
}
