"""The hourly paper's method: GEV daily means and normal hourly shares, for each site on its own."""

from windscen.models.common.calendar import Days
from windscen.models.hourly import hourly_paper
from windscen.models.hourly.hourly_paper import PaperModel
from windscen.studies.hourly.method import HourlyMethod, Sampler, Shared


def _fit(days: Days, _shared: Shared[None]) -> PaperModel:
    return hourly_paper.fit(days)


def _sampler(model: PaperModel, _shared: Shared[None], code: str) -> Sampler:
    return lambda block: hourly_paper.sample(model, block.rng("hourly", code), block.size)


METHOD = HourlyMethod(
    name="paper",
    revision=2,
    about=(
        "The hourly paper's generator: daily means from a seasonal GEV distribution, shared out among the hours, "
        "each with its own autoregression. Its years jump at midnight, and vary less than real years."
    ),
    stored_as=PaperModel,
    fit=_fit,
    sampler=_sampler,
)
