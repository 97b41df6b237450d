"""The first words of a page whose scenarios give the fleet's power over some period."""

import numpy as np

from windscen.reports.language.phrases import Moment, Number, Words, joined, number, say
from windscen.reports.parts.blocks import KeyFigure
from windscen.reports.parts.context import AVERAGE_MW


def megawatts(value: float, size: float | None = None) -> Number:
    """With a decimal only where the figure, or the `size` of those beside it, is small."""
    return number(value, 0 if (value if size is None else size) >= 100 else 1)


def part_of_fleet(with_power: int, sites: int) -> Words:
    """Follows a total that lacks some of the run's sites."""
    sentence = say("The total is of the sites that have power: {count:,} of {all:,}.", count=with_power, all=sites)
    return sentence if with_power < sites else ""


def expected_power(start: Moment, end: Moment, means: np.ndarray) -> tuple[Words, list[KeyFigure]]:
    """`means` has each scenario's average power."""
    mean, low, high = (megawatts(value, means.mean()) for value in (means.mean(), *np.quantile(means, [0.05, 0.95])))
    answer = say(
        "From {start} to {end}, expect {mean} average MW of wind power. Nine scenarios in ten give {low} to {high}.",
        start=start,
        end=end,
        mean=mean,
        low=low,
        high=high,
    )
    return answer, [
        KeyFigure(say("Expected power"), mean, AVERAGE_MW),
        KeyFigure(say("In 90% of scenarios"), joined([low, high], " – "), AVERAGE_MW),
    ]
