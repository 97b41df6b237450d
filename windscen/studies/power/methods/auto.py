"""The default way to learn power: one rising curve of an effective wind, which depends on the hour and the season."""

from functools import partial

from windscen.models.power import effective_wind, table
from windscen.studies.power.method import PowerFit, PowerMethod, Training


def _fit(training: Training) -> PowerFit:
    seasonal = effective_wind.covers_the_seasons(training.weather.day[training.rows])
    fit = partial(effective_wind.fit, training.weather, training.rows, training.available, seasonal=seasonal)
    return PowerFit(
        table=table.tabulate(partial(effective_wind.predict, fit(with_context=False))),
        estimate=partial(effective_wind.predict, fit(with_context=True)),
    )


METHOD = PowerMethod(
    name="auto",
    revision=1,
    about=(
        "Power is a rising curve of the reanalysis wind, corrected by the hour, the season, the hours around it and "
        "the direction. A site with monthly generation has a curve scaled to its months, and one with no meter "
        "borrows from its neighbours."
    ),
    fit=_fit,
)
