"""`windscen.toml`, parsed once into typed objects. Every setting has a default."""

import re
import tomllib
from datetime import date, tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from windscen import methods
from windscen.clock import parse_zone
from windscen.errors import WindscenError

MAX_HORIZON_H = 240


def _known_zone(name: str) -> str:
    try:
        parse_zone(name)
    except WindscenError as error:
        raise ValueError(str(error)) from None
    return name


def _method_of(table: methods.MethodTable) -> AfterValidator:
    def known(name: str) -> str:
        if name not in table.modules:
            raise ValueError(f"it should be {table.choices}")
        return name

    return AfterValidator(known)


def _in_workspace(path: str, info: ValidationInfo) -> str:
    """A relative path starts at the workspace, wherever the command was given."""
    return str(info.context["folder"] / Path(path).expanduser()) if info.context else path


def _month_as_date(value: object) -> object:
    return f"{value}-01" if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d", value) else value


ZoneName = Annotated[str, AfterValidator(_known_zone)]
FileName = Annotated[str, AfterValidator(_in_workspace)]
RunKind = Literal[
    "short",
    "hourly",
    "reduce",
    "monthly",
    "cluster",
    "ftm",
    "backtest",
    "extend",
    "guarantee",
    "fit-power",
    "curtailment",
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class StoreSettings(Section):
    url: str = Field(default="store", repr=False)
    options: dict[str, Any] = Field(default={}, repr=False)
    lock_wait_s: float = Field(default=600, ge=0)


class ComputeSettings(Section):
    workers: int | None = Field(default=None, ge=1)
    scheduler: str | None = None
    connect_timeout_s: float = Field(default=30, gt=0)
    tls_ca_file: FileName | None = None
    tls_certificate: FileName | None = None
    tls_key: FileName | None = None


class ScenarioSettings(Section):
    count: int = Field(default=2000, ge=1)
    seed: int = Field(default=0, ge=0)


class ShortSettings(Section):
    horizon_h: int = Field(default=72, ge=1, le=MAX_HORIZON_H)
    training_days: int = Field(default=400, ge=20)
    observation_delay_h: int = Field(default=0, ge=0)
    assumed_shape: float = Field(default=6.0, gt=1)
    assumed_hourly_correlation: float = Field(default=0.93, ge=0, lt=1)


class ReanalysisSettings(Section):
    prefer: list[str] = []
    shear_exponent: float = Field(default=1 / 7, ge=0, le=1)


class RefreshSettings(Section):
    sources: list[Literal["nasa_power", "open_meteo", "merra2", "era5"]] = ["nasa_power"]
    start: date = date(2001, 1, 1)
    sites: list[str] = []
    metered_only: bool = False
    fetch: list[Literal["membership", "siga"]] = []
    refit: bool = False


class NetworkSettings(Section):
    timeout_s: float = Field(default=120, gt=0)
    tries: int = Field(default=5, ge=1)
    first_wait_s: float = Field(default=2, ge=0)
    longest_wait_s: float = Field(default=900, ge=0)
    queue_wait_s: float = Field(default=6 * 3600, ge=0)
    pacing: float = Field(default=1, ge=0)  # scales the pauses that keep within the providers' limits


class Urls(Section):
    sintegre: str = "https://sintegre.ons.org.br/sites/9/78/Produtos/149/Deck_Previsao_{date}.zip"
    ons: str = "https://ons-aws-prod-opendata.s3.amazonaws.com/dataset/"
    siga: str = (
        "https://dadosabertos.aneel.gov.br/dataset/6d90b77c-c5f5-4d81-bdec-7bc619494bb9/resource/"
        "11ec447d-698d-4ab8-977f-b424d5deee6a/download/siga-empreendimentos-geracao.csv"
    )
    nasa_power: str = "https://power.larc.nasa.gov/api/temporal/hourly/point"
    open_meteo_archive: str = "https://archive-api.open-meteo.com/v1/archive"
    open_meteo_forecast: str = "https://api.open-meteo.com/v1/forecast"
    cds: str = "https://cds.climate.copernicus.eu/api"
    earthdata_search: str = "https://cmr.earthdata.nasa.gov/search/"


def _known_placeholders(pattern: str) -> str:
    names = re.findall(r"\{(\w*)\}", pattern)
    if len(set(names)) < len(names) or not set(names) <= {"site", "member", "date", "parameter"}:
        raise ValueError("a pattern may hold {site}, {member}, {date} and {parameter}, each at most once")
    return pattern


class DeckMember(Section):
    """Where a Sintegre deck keeps something, and how it is laid out."""

    role: Literal["wind", "weights", "curves", "power"]
    pattern: Annotated[str, AfterValidator(_known_placeholders)]
    orientation: Literal["rows", "columns"] = "rows"
    columns: list[str] = []
    separator: str = Field(default=";", min_length=1, max_length=1)
    skip_lines: int = Field(default=0, ge=0)
    step_minutes: Literal[30, 60] = 30
    first_slot: int = 0
    plant_labels: bool = False


class SintegreSettings(Section):
    cookie_file: FileName | None = None
    members: list[DeckMember] = []


Feed = Literal["sintegre", "open-meteo", "capacity-factor", "constrained-off", "constrained-off-detail", "programming"]


class DailySettings(Section):
    fetch: list[Feed] = []
    weather_models: list[str] = [
        "ecmwf_ifs025",
        "ecmwf_aifs025_single",
        "ncep_gfs_global",
        "icon_global",
        "cmc_gem_gdps",
    ]
    method: Annotated[str, _method_of(methods.SHORT)] = "auto"
    by: Literal["site", "cluster"] = "site"
    half_hourly: bool = False
    catch_up_days: int = Field(default=7, ge=0)
    settle_s: float = Field(default=2, ge=0)
    poll_minutes: float = Field(default=10, gt=0)
    exports: list[Literal["dessem", "pypsa", "csv", "parquet", "netcdf"]] = []
    deck: FileName | None = None
    mapping: FileName | None = None
    quantile: float | None = Field(default=None, ge=0, le=1)
    fleet_quantile: float | None = Field(default=None, ge=0, le=1)
    available: bool = False


def _day_of_blocks(digits: str) -> str:
    if not re.fullmatch("[1-9]{24}", digits):
        raise ValueError("it should be 24 digits: the load block of each hour from midnight, counted from 1")
    return digits


class LoadBlockSeason(Section):
    months: list[int]
    working: Annotated[str, AfterValidator(_day_of_blocks)]
    rest: Annotated[str, AfterValidator(_day_of_blocks)]  # Saturdays, Sundays and holidays


def _whole_year(seasons: list[LoadBlockSeason]) -> list[LoadBlockSeason]:
    if seasons and sorted(month for season in seasons for month in season.months) != list(range(1, 13)):
        raise ValueError("each month from 1 to 12 should be in exactly one season")
    return seasons


class LoadBlockSettings(Section):
    seasons: Annotated[list[LoadBlockSeason], AfterValidator(_whole_year)] = []
    holidays: list[date] = []


class RecalibrateSettings(Section):
    source: Annotated[str, _method_of(methods.FTM)] = "curves"
    by: Literal["site", "cluster"] = "site"
    power: Literal["auto", "curve"] = "auto"
    change_limit: float = Field(default=0.03, gt=0)
    start: Annotated[date | None, BeforeValidator(_month_as_date)] = None
    months: int = Field(default=120, ge=1)
    deck: FileName | None = None


class ReserveSettings(Section):
    risk: float = Field(default=0.05, gt=0, lt=0.5)
    ramp_share: float = Field(default=0.1, gt=0, le=1)
    ramp_hours: int = Field(default=1, ge=1, le=12)
    verify_days: int = Field(default=7, ge=0)


class MonitorSettings(Section):
    """Zero turns a limit off."""

    forecast_max_age_h: float = Field(default=48, ge=0)
    reanalysis_max_age_days: float = Field(default=0, ge=0)
    observation_max_age_days: float = Field(default=0, ge=0)


class ScheduleSettings(Section):
    """Cron lines; an empty one leaves that flow to be started by hand."""

    name: str | None = None
    timezone: str = "America/Sao_Paulo"
    daily: str = "0 7 * * *"
    refresh: str = "0 3 25 * *"
    recalibrate: str = "0 4 15 1 *"
    wait_minutes: float = Field(default=360, ge=0)


class NotifySettings(Section):
    urls: list[str] = Field(default=[], repr=False)
    command: list[str] = Field(default=[], repr=False)


class RetentionSettings(Section):
    days: dict[RunKind, Annotated[float, Field(ge=0)]] = {}
    keep_last: int = Field(default=1, ge=0)


class WebhookSettings(Section):
    origins: list[str] = ["https://apps08.ons.org.br"]
    products: list[str] = ["Dados utilizados na previsão de geração eólica"]
    file_mb: float = Field(default=1024, gt=0)
    tls_certificate: FileName | None = None
    tls_key: FileName | None = None


class Limits(Section):
    file_mb: float = Field(default=4096, gt=0)
    unpacked_mb: float = Field(default=8192, gt=0)
    archive_members: int = Field(default=20_000, ge=1)


Language = Literal["en", "pt"]
LANGUAGES = get_args(Language)


class Settings(Section):
    timezone: ZoneName = "UTC-3"
    language: Language = "en"  # of the reports
    synthetic: bool = False
    store: StoreSettings = Field(default_factory=StoreSettings)
    compute: ComputeSettings = Field(default_factory=ComputeSettings)
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    short: ShortSettings = Field(default_factory=ShortSettings)
    reanalysis: ReanalysisSettings = Field(default_factory=ReanalysisSettings)
    daily: DailySettings = Field(default_factory=DailySettings)
    load_blocks: LoadBlockSettings = Field(default_factory=LoadBlockSettings)
    refresh: RefreshSettings = Field(default_factory=RefreshSettings)
    sintegre: SintegreSettings = Field(default_factory=SintegreSettings)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    urls: Urls = Field(default_factory=Urls, repr=False)
    recalibrate: RecalibrateSettings = Field(default_factory=RecalibrateSettings)
    reserve: ReserveSettings = Field(default_factory=ReserveSettings)
    monitor: MonitorSettings = Field(default_factory=MonitorSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    notify: NotifySettings = Field(default_factory=NotifySettings)
    retention: RetentionSettings = Field(default_factory=RetentionSettings)
    webhook: WebhookSettings = Field(default_factory=WebhookSettings)
    limits: Limits = Field(default_factory=Limits)

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


def parse_settings(values: dict[str, Any], origin: str, folder: Path | None = None) -> Settings:
    try:
        return Settings.model_validate(values, context=folder and {"folder": folder})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = "there is no such setting" if fault["type"] == "extra_forbidden" else fault["msg"]
        where = ".".join(str(step) for step in fault["loc"] if step != "[key]")
        raise WindscenError(f"{origin}: {where}: {cause.removeprefix('Value error, ')}") from None


def text_of(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _values_in(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text_of(path))
    except tomllib.TOMLDecodeError as error:
        raise WindscenError(f"{path} is not valid TOML: {error}") from None


def load_settings(path: Path) -> Settings:
    return parse_settings(_values_in(path), str(path), path.parent)


def load_notify_settings(path: Path) -> NotifySettings:
    """Whatever else is wrong with the file, which may be the very news to send."""
    try:
        return NotifySettings.model_validate(_values_in(path).get("notify", {}))
    except (WindscenError, ValidationError, OSError):
        return NotifySettings()
