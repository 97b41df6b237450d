"""`windscen.toml`, parsed once into typed objects. Every setting has a default."""

import tomllib
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from windscen.clock import parse_zone
from windscen.errors import WindscenError

MAX_HORIZON_H = 240


def _known_zone(name: str) -> str:
    try:
        parse_zone(name)
    except WindscenError as error:
        raise ValueError(str(error)) from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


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
    tls_ca_file: str | None = None
    tls_certificate: str | None = None
    tls_key: str | None = None


class ScenarioSettings(Section):
    count: int = Field(default=2000, ge=1)
    seed: int = Field(default=0, ge=0)


class ShortSettings(Section):
    horizon_h: int = Field(default=72, ge=1, le=MAX_HORIZON_H)
    assumed_shape: float = Field(default=6.0, gt=1)
    assumed_hourly_correlation: float = Field(default=0.93, ge=0, lt=1)


class ReanalysisSettings(Section):
    prefer: list[str] = []
    shear_exponent: float = Field(default=1 / 7, ge=0, le=1)


class DailySettings(Section):
    method: Literal["auto", "paper"] = "auto"
    by: Literal["site", "cluster"] = "site"
    half_hourly: bool = False
    catch_up_days: int = Field(default=7, ge=0)
    settle_s: float = Field(default=2, ge=0)


class MonitorSettings(Section):
    """Zero turns a limit off."""

    forecast_max_age_h: float = Field(default=48, ge=0)
    reanalysis_max_age_days: float = Field(default=0, ge=0)
    observation_max_age_days: float = Field(default=0, ge=0)


class Limits(Section):
    file_mb: float = Field(default=4096, gt=0)
    unpacked_mb: float = Field(default=8192, gt=0)
    archive_members: int = Field(default=20_000, ge=1)


class Settings(Section):
    timezone: ZoneName = "UTC-3"
    synthetic: bool = False
    store: StoreSettings = Field(default_factory=StoreSettings)
    compute: ComputeSettings = Field(default_factory=ComputeSettings)
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    short: ShortSettings = Field(default_factory=ShortSettings)
    reanalysis: ReanalysisSettings = Field(default_factory=ReanalysisSettings)
    daily: DailySettings = Field(default_factory=DailySettings)
    monitor: MonitorSettings = Field(default_factory=MonitorSettings)
    limits: Limits = Field(default_factory=Limits)

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


def parse_settings(values: dict[str, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = "there is no such setting" if fault["type"] == "extra_forbidden" else fault["msg"]
        where = ".".join(map(str, fault["loc"]))
        raise WindscenError(f"{origin}: {where}: {cause.removeprefix('Value error, ')}") from None


def load_settings(path: Path) -> Settings:
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    try:
        return parse_settings(tomllib.loads(text), str(path))
    except tomllib.TOMLDecodeError as error:
        raise WindscenError(f"{path} is not valid TOML: {error}") from None
