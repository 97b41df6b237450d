"""What every page says of its run: how it was made, and what its study warned of."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import some
from windscen.methods import methods_of
from windscen.reports.language.phrases import Moment, Recorded, Sentence, Words, joined, listed, say
from windscen.reports.parts.blocks import Cell, Section, Table, Text
from windscen.reports.parts.context import Context
from windscen.studies.study import grouped

_MOST_SITES_NAMED = 30
_MOST_NOTICES_AT_THE_TOP = 3
_LEAST_SCENARIOS = 20  # with fewer, none need lie beyond the 5% quantile


def moment(stamp: str) -> Moment:
    return Moment(pd.Timestamp(stamp).tz_localize(None), "minute")


def subtitle(run: xr.Dataset) -> Words:
    attrs, sites = run.attrs, run.sizes["site"]
    facts = [attrs["name"], say("method {name}", name=attrs["method"])]
    facts.append(say("1 site") if sites == 1 else say("{count:,} sites", count=sites))
    if scenarios := run.sizes.get("scenario"):
        facts.append(say("1 scenario") if scenarios == 1 else say("{count:,} scenarios", count=scenarios))
    if "issue_time" in attrs:
        facts.append(say("forecast issued {time} UTC", time=moment(attrs["issue_time"])))
    return joined(facts, " · ")


def _sites_that_took(run: xr.Dataset, method: str) -> np.ndarray:
    sites = run["site"].to_numpy()
    if "site_method" in run.variables:
        return sites[run["site_method"].to_numpy() == method]
    if "issue_method" in run:
        return sites[(run["issue_method"].to_numpy() == method).any(1)]
    if "calibrated" in run:  # a backtest of the first release, whose only warning is of uncalibrated bands
        return sites[~run["calibrated"].to_numpy().all(1)]
    return sites


def _method_warnings(run: xr.Dataset) -> list[Words]:
    """What the run's methods warn of. A warning may name the `{sites}` that took its method."""
    return [
        Recorded(method.warning.format(sites=some(_sites_that_took(run, method.name))))
        for method in methods_of(run.attrs["kind"], run.attrs["method"])
        if method.warning
    ]


def _notices(run: xr.Dataset) -> list[Section]:
    rows: list[list[Cell]] = [
        [listed(sites, _MOST_SITES_NAMED), say("Left out: {reason}", reason=Recorded(reason))]
        for reason, sites in grouped(json.loads(run.attrs["left_out"])).items()
    ]
    rows += [
        [listed(sites, _MOST_SITES_NAMED) or say("All"), Recorded(text)]
        for text, sites in json.loads(run.attrs["notices"]).items()
    ]
    return [Section(say("Notices"), [Table([say("Sites"), say("Notice")], rows)])] if rows else []


def _making(context: Context) -> Section:
    attrs = context.run.attrs
    about = [
        Text(say("Method {name}. {about}", name=method.name, about=Recorded(method.about)))
        for method in methods_of(attrs["kind"], attrs["method"])
    ]
    about += [
        Text(say("Power from {origin}: {sites}.", origin=Recorded(origin), sites=listed(sites, _MOST_SITES_NAMED)))
        for origin, sites in json.loads(attrs.get("power_sources", "{}")).items()
    ]
    rows: list[list[Cell]] = [
        [say("Run"), attrs["name"]],
        [say("Method"), attrs["method"]],
        [say("Made (UTC)"), moment(attrs["created"])],
        [say("Version of windscen"), attrs["windscen_version"]],
        [say("Fingerprint of the inputs"), attrs["fingerprint"]],
    ]
    rows += [[key, str(value)] for key, value in context.settings.items() if value is not None]
    table = Table([say("Setting"), say("Value")], rows, say("Options are given as a program would state them."))
    return Section(say("How this run was made"), [*about, table])


def sections(context: Context) -> list[Section]:
    return [*_notices(context.run), _making(context)]


def _leading_notices(run: xr.Dataset) -> list[Words]:
    """The few that concern the most sites. One that names no site is about the whole run."""
    notices = json.loads(run.attrs["notices"])
    widest = sorted(notices, key=lambda text: -(len(notices[text]) or run.sizes["site"]))[:_MOST_NOTICES_AT_THE_TOP]
    texts: list[Words] = [
        say("{sites}: {notice}.", sites=listed(notices[text]), notice=Recorded(text))
        if notices[text]
        else Sentence(Recorded(text))
        for text in widest
    ]
    if len(notices) > len(widest):
        texts.append(say("This run has more notices, below. Read them before you use its figures."))
    return texts


def warnings(run: xr.Dataset) -> list[Text]:
    """For the top of the page."""
    texts = _method_warnings(run)
    if run.sizes.get("scenario", _LEAST_SCENARIOS) < _LEAST_SCENARIOS:
        texts.append(
            say("With fewer than {least} scenarios, the ranges and quantiles here mean little.", least=_LEAST_SCENARIOS)
        )
    if left_out := json.loads(run.attrs["left_out"]):
        texts.append(say("Left out of these figures: {sites}. The notices below say why.", sites=listed(left_out)))
    return [Text(text, warning=True) for text in (*texts, *_leading_notices(run))]
