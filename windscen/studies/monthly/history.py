"""The months that a monthly model is fitted on: their period, their gaps, and the inflows beside the wind."""

from collections.abc import Sequence

import pandas as pd

from windscen.errors import WindscenError, some
from windscen.models.monthly import periodic
from windscen.studies.study import Study

_MOST_MISSING = 0.1  # gaps are filled with the month's mean, which narrows the spread by about half their share


def read_inflows(study: Study, posts: str | int | Sequence[int] | None) -> pd.DataFrame | None:
    if posts is None:
        return None
    try:
        wanted = list(dict.fromkeys(map(int, str(posts).split(",") if isinstance(posts, str | int) else posts)))
    except ValueError:
        raise WindscenError(f"--inflows takes post numbers, as in 169,266; not {posts!r}") from None
    table = study.snapshot.read("inflows").pivot(index="time", columns="post", values="flow_m3s").astype(float)
    if absent := [post for post in wanted if post not in table]:
        held = (
            f"the posts are {some(table.columns, 12)}" if len(table) else "add them with `windscen ingest inflows FILE`"
        )
        raise WindscenError(f"there are no inflows for post {some(absent)}; {held}")
    return table[wanted].dropna(how="all")


def period_to_fit(
    wind: pd.DataFrame, flows: pd.DataFrame | None, first: pd.Timestamp | None, last: pd.Timestamp | None
) -> pd.DatetimeIndex:
    """By default, the months that most sites have, and the inflows too."""
    covered = wind.index[wind.notna().mean(axis=1) >= 0.5]
    covered = covered if flows is None else covered[(covered >= flows.index[0]) & (covered <= flows.index[-1])]
    if not len(covered):
        raise WindscenError(
            "there is no whole month that most sites share" + ("" if flows is None else " with the inflows")
        )
    if last is not None and last > covered[-1]:
        raise WindscenError(f"--fit-to is {last:%Y-%m} and the history ends in {covered[-1]:%Y-%m}")
    period = pd.date_range(max(first or covered[0], covered[0]), last or covered[-1], freq="MS", unit="s")
    if len(period) < 12 * periodic.MIN_YEARS:
        raise WindscenError(
            f"the period to fit has {len(period)} months, "
            f"and each month's spread needs at least {periodic.MIN_YEARS} years"
        )
    return period


def without_gaps(study: Study, table: pd.DataFrame, label: str = "{}") -> pd.DataFrame:
    missing, usual = table.isna().mean(), table.groupby(table.index.month).transform("mean")
    sound = (missing <= _MOST_MISSING) & usual.notna().all()
    for name in table.columns[~sound]:
        study.left_out[label.format(name)] = (
            f"it lacks over {_MOST_MISSING:.0%} of the fitted months; narrow --fit-from and --fit-to"
        )
    for name in table.columns[sound & (missing > 0)]:
        study.note("missing months are filled with that month's mean", label.format(name))
    return table.fillna(usual).loc[:, sound]
