"""The default method of hourly years: each day follows the days before it, and all sites share their weather."""

from functools import lru_cache, partial

from windscen.models.common.calendar import Days
from windscen.models.common.streams import BLOCK, Block
from windscen.models.hourly import fleet_weather, following, persistent
from windscen.models.hourly.fleet_weather import FleetModel, Weather
from windscen.models.hourly.persistent import SiteModel
from windscen.studies.hourly.method import FleetStep, Follower, HourlyMethod, Sampler, Shared

_PILOT = Block(0, -1, BLOCK)  # a block that no run draws, on which the fit measures the spread of years
_LEAST_SHARED_DAYS = 0.8  # of the days that the fleet resamples; with fewer, stand-in days dilute the correlation


@lru_cache(maxsize=9)  # the sites that a worker takes in turn all need the same eight blocks, and the pilot
def _weather(shared: Shared[FleetModel], block: Block) -> Weather:
    return fleet_weather.sample(shared.model, block.rng("fleet weather"), block.size)


def _fit(days: Days, shared: Shared[FleetModel]) -> SiteModel:
    return persistent.fit(days, shared.model, _weather(shared, _PILOT))


def _sampler(model: SiteModel, shared: Shared[FleetModel], _code: str) -> Sampler:
    sampler = persistent.Sampler(model, shared.model)
    return lambda block: sampler.sample(_weather(shared, block))


def _follower(model: SiteModel, shared: Shared[FleetModel]) -> Follower:
    sampler, per_score = persistent.Sampler(model, shared.model), 100 * persistent.speed_per_score(model.marginals)
    return lambda block, means: following.shifted_to(partial(sampler.sample, _weather(shared, block)), means, per_score)


def _notes(model: SiteModel) -> list[str]:
    if model.shared_share < _LEAST_SHARED_DAYS:
        return ["its history lacks many of the other sites' days, so its correlation with them is understated"]
    return []


METHOD = HourlyMethod(
    name="persistent",
    revision=2,
    about=(
        "Each day's hours are predicted from the day before and from the last weeks and months, and take the "
        "residuals of a historical day of the same season, the same day at every site, in stretches of about two weeks."
    ),
    stored_as=SiteModel,
    fit=_fit,
    sampler=_sampler,
    follower=_follower,
    notes=_notes,
    fleet_step=FleetStep(outline=persistent.outline, fit=fleet_weather.fit, stored_as=FleetModel),
)
