"""The page of a reduction: the chosen days, and what they keep of the full run."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.models.hourly.typical_days import QUARTER_SHARE
from windscen.reports.language.phrases import Moment, Phrase, Recorded, Sentence, Words, joined, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import (
    Block,
    Cell,
    Colouring,
    KeyFigure,
    Page,
    Place,
    Plots,
    Section,
    Table,
    Text,
    View,
)
from windscen.reports.parts.charts import BLUE, GREY, INK, Axis, Chart, Series, centres
from windscen.reports.parts.context import LABELS, Context, Kind
from windscen.reports.parts.places import each_site, site_place

_QUARTERS = (say("Jan–Mar"), say("Apr–Jun"), say("Jul–Sep"), say("Oct–Dec"))
_DARK_TO_LIGHT = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (210, 210, 30)])
_MOST_POINTS_IN_LEGEND = 8
_DEVIATION_KEPT = say(
    "Q3AIA is a quarter's third quartile of the daily range over the daily mean. "
    "The quarters give the share of its deviation that the chosen scenarios keep."
)


def _shade(share: float) -> str:
    stops = np.linspace(0, 1, len(_DARK_TO_LIGHT))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _DARK_TO_LIGHT.T)


def _profiles(run: xr.Dataset, profiles: np.ndarray, label: Words) -> Plots:
    """`profiles` is (quarter, point, hour)."""
    caption = [say("Representative days, from point 0, the fleet's calmest (dark), to the windiest (light).")]
    if "q3aia" in run:
        caption = [say("Representative days, from point 0, the steadiest (dark), to the one that swings most (light).")]
    if np.isnan(profiles).any():
        caption.append(say("Historical days that this site lacks are not drawn."))
    colours = [_shade(share) for share in np.linspace(0, 1, profiles.shape[1])]
    entry = None if len(colours) <= _MOST_POINTS_IN_LEGEND else ""
    charts = []
    for quarter, days in zip(_QUARTERS, profiles, strict=True):
        series = [
            Series(say("Point {point}", point=point), np.arange(24), day, colours[point], legend=entry)
            for point, day in enumerate(days)
        ]
        charts.append(Chart(quarter, axes.LOCAL_HOUR, Axis(label, from_zero=True), series))
    return Plots(charts, joined(caption))


def _distribution(site: xr.Dataset) -> Plots:
    charts = []
    for quarter, title in enumerate(_QUARTERS):
        own = site.isel(quarter=quarter)
        density, probability = own["q3aia_density"].to_numpy(), own["probability"].to_numpy()
        heights = 0.8 * density.max() * probability / probability.max()
        series = [
            Series(say("Candidate years"), centres(own["q3aia_edge"].to_numpy()), density, GREY, "steps"),
            Series(say("Chosen years"), own["q3aia"], heights, BLUE, "stems", labels=list(map(percent, probability))),
        ]
        charts.append(Chart(title, Axis("Q3AIA"), Axis(say("Density"), from_zero=True), series))
    caption = say("Q3AIA of all the candidate years, and of the chosen ones, whose heights follow their probabilities.")
    return Plots(charts, caption)


def _duration(run: xr.Dataset) -> Plots:
    power = run["fleet_profile_mw"].to_numpy().ravel()
    shares = np.repeat(run["probability"].to_numpy()[0] * QUARTER_SHARE[:, None] / 24, 24)
    order = np.argsort(-power)
    series = [
        Series(say("The weighted days"), 100 * shares[order].cumsum(), power[order], BLUE, "steps", 2.6),
        Series(say("The full run"), 100 * run["exceeded"], run["full_duration_mw"], INK, size=1.2),
    ]
    power_axis = Axis(LABELS["power_mw"], from_zero=True)
    return Plots(
        [Chart(say("The fleet's duration curve"), Axis(say("Hours above (%)")), power_axis, series, wide=True)]
    )


def _choices(site: xr.Dataset) -> Table:
    names = ("probability", "history_year", "selected", "day", "q3aia")
    chosen = {name: site[name].transpose("point", "quarter").to_numpy() for name in names if name in site}

    def choice(at: tuple[int, int]) -> Words:
        probability, year = chosen["probability"][at], int(chosen["history_year"][at])
        who = say("year {year}", year=year) if year else say("scenario {number}", number=int(chosen["selected"][at]))
        day = Moment(pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=int(chosen["day"][at]) - 1), "day")
        swing = joined(["Q3AIA", number(chosen["q3aia"][at], 3)]) if "q3aia" in chosen else ""
        return joined([percent(probability, 1 if probability > 0.001 else 3), who, day, swing], " · ")

    rows = [[str(point), *(choice((point, quarter)) for quarter in range(4))] for point in range(site.sizes["point"])]
    caption = say("Each point's probability within its quarter, its scenario and its representative day.")
    return Table([say("Point"), *_QUARTERS], rows, caption)


def _selection(site: xr.Dataset) -> list[Block]:
    return [_distribution(site), _choices(site)] if "q3aia_density" in site else [_choices(site)]


def _view(site: xr.Dataset, is_shared: bool) -> View:
    profiles = _profiles(site, site["profile"].to_numpy(), LABELS["wind_speed"])
    return View(site_place(site), [profiles] if is_shared else [profiles, *_selection(site)])


def _site_table(context: Context, is_shared: bool) -> Table:
    run = context.small
    named = (("energy_kept", say("Energy kept")), ("energy_scale", say("Days scaled to")))
    columns = [(label, run[name].to_numpy()) for name, label in named if name in run]
    energy = say("Energy kept is the weighted days' over the full run's; for a site without power, it is of mean wind.")
    caption: list[Words] = [energy] if columns else []
    if "deviation_kept" in run and not is_shared:
        columns += zip(_QUARTERS, run["deviation_kept"].to_numpy().T, strict=True)
        caption.append(_DEVIATION_KEPT)
    rows: list[list[Cell]] = [
        [place, *(percent(values[row]) for _, values in columns)] for row, place in enumerate(context.places)
    ]
    return Table([say("Site"), *(label for label, _ in columns)], rows, joined(caption))


def _summary(context: Context, is_shared: bool) -> list[Block]:
    run, settings = context.small, context.settings
    needed = say(
        "Estimating a yearly risk of {risk:g}% to within ±{precision:g}% of itself takes {count:,} scenarios.",
        risk=100 * settings["risk"],
        precision=100 * settings["precision"],
        count=run.attrs["scenarios_needed"],
    )
    lines = methods.REDUCE.choose(run.attrs["method"]).summary(run)
    blocks: list[Block] = [*(Text(Sentence(Recorded(line))) for line in lines), Text(needed)]
    if not is_shared:
        return blocks
    first = run.isel(site=0)
    blocks.append(Text(say("One choice serves all sites.")))
    if "full_duration_mw" in run:
        blocks.append(_duration(run))
    if "fleet_profile_mw" in run:
        blocks.append(_profiles(run, run["fleet_profile_mw"].to_numpy(), LABELS["power_mw"]))
    blocks += _selection(first)
    if "deviation_kept" in run:
        kept: list[Cell] = [say("Fleet"), *map(percent, first["deviation_kept"].to_numpy())]
        blocks.append(Table(["", *_QUARTERS], [kept], _DEVIATION_KEPT))
    return blocks


def _group_profiles(context: Context) -> dict[Place, list[Block]]:
    """For a choice that serves all sites, since only then can their days be added up."""
    if "power_profile_mw" not in (run := context.small):
        return {}
    power = run["power_profile_mw"].to_numpy()
    has_power = np.isfinite(power).any((1, 2, 3))
    return {
        group: [_profiles(run, power[rows[has_power[rows]]].sum(0), LABELS["power_mw"])]
        for group, rows in context.groups.items()
        if has_power[rows].any()
    }


def _kept(run: xr.Dataset) -> tuple[Phrase, KeyFigure, Colouring]:
    """A site without power stores the share of its mean wind, which must not pass for energy."""
    kept = run["energy_kept"]
    if "power_profile_mw" in run and (power := run["power_profile_mw"].notnull()).any():
        kept = kept.where(power.any(["quarter", "point", "hour"]))
        sentence = say("They miss a site's energy by {gap:.1%} at most.", gap=float(abs(kept - 1).max()))
        figure, label = say("Energy kept, mean of the sites"), say("Energy kept (%)")
    else:
        sentence = say("They miss a site's mean wind by {gap:.1%} at most.", gap=float(abs(kept - 1).max()))
        figure, label = say("Mean wind kept, mean of the sites"), say("Mean wind kept (%)")
    return sentence, KeyFigure(figure, percent(kept.mean())), Colouring(label, 100 * kept.to_numpy())


def _page(context: Context) -> Page:
    run = context.small
    is_shared, days = "fleet_profile_mw" in run or "fleet_deviation_kept" in run, 4 * run.sizes["point"]
    answer = [say("{days} weighted days stand for the years of run {run}.", days=days, run=run.attrs["parent"])]
    figures, colourings = [KeyFigure(say("Days in each quarter"), number(run.sizes["point"], 0))], []
    if "energy_kept" in run:
        sentence, figure, colouring = _kept(run)
        answer.append(sentence)
        figures.append(figure)
        colourings.append(colouring)
    if not is_shared and run.sizes["site"] > 1:
        answer.append(say("Each site has days of its own, so they cannot be added up."))
    if "deviation_kept" in run:
        figures.append(KeyFigure(say("Deviation of Q3AIA kept"), percent(run["deviation_kept"].mean())))
        colourings.append(Colouring(say("Deviation of Q3AIA kept (%)"), 100 * run["deviation_kept"].to_numpy().mean(1)))
    if "fleet_deviation_kept" in run:
        figures.append(KeyFigure(say("Hourly deviation of the fleet kept"), percent(run["fleet_deviation_kept"])))
    return Page(
        answer=joined(answer),
        figures=figures,
        evidence=[Section(say("Summary"), _summary(context, is_shared))],
        colourings=colourings,
        sites=_site_table(context, is_shared),
        views=[_view(site, is_shared) for site in each_site(run)],
        groups=_group_profiles(context) if is_shared else {},
    )


KIND: Kind = Kind(say("Reduced scenarios"), _page)
