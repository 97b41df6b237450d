"""What a run made with `--curtailment` adds to its page."""

from dataclasses import replace

import numpy as np

from windscen.reports.language.phrases import joined, number, percent, say
from windscen.reports.parts.blocks import Cell, Colouring, Page, Section, Table, Text
from windscen.reports.parts.context import Context

_LEVELS = {
    "p50_mw": say("P50 (average MW)"),
    "p50_curtailed_mw": say("P50 after cuts"),
    "p90_mw": say("P90 (average MW)"),
    "p90_curtailed_mw": say("P90 after cuts"),
}


def _section(context: Context) -> Section:
    run, factor = context.small, context.settings["curtailment_factor"]
    text = joined(
        [
            say(
                "Cuts are those of run {run}. They carry its period's grid and rules forward.",
                run=context.settings["curtailment"],
            ),
            "" if factor == 1 else say("They are made {factor:g} times as deep.", factor=factor),
            say("The rest of this page is before cuts."),
        ]
    )
    shares, levels = run["share_cut"].to_numpy(), {name: run[name].to_numpy() for name in _LEVELS if name in run}
    rows: list[list[Cell]] = [
        [place, percent(shares[row]), *(number(values[row], 2) for values in levels.values())]
        for row, place in enumerate(context.places)
    ]
    header = [say("Site"), say("Energy cut"), *(_LEVELS[name] for name in levels)]
    return Section(say("After cuts"), [Text(text), Table(header, rows)])


def added_to(page: Page, context: Context) -> Page:
    if "share_cut" not in context.run:
        return page
    shares = context.small["share_cut"].to_numpy()
    least, most = np.fmin.reduce(shares), np.fmax.reduce(shares)
    if least == most:
        sentence = say("That is before cuts, which take {share:.1%} of the energy.", share=most)
    else:
        sentence = say(
            "That is before cuts, which take {least:.1%} to {most:.1%} of a site's energy.", least=least, most=most
        )
    return replace(
        page,
        answer=joined([page.answer, sentence if np.isfinite(most) else ""]),
        evidence=[*page.evidence, _section(context)],
        colourings=[*page.colourings, Colouring(say("Energy cut (%)"), 100 * shares)],
    )
