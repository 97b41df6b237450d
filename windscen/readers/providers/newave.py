"""NEWAVE's histories: VAZOES.DAT for inflows, hist-ventos.csv for monthly wind."""

import re

import numpy as np
import pandas as pd

from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.tabular import encoding, fields, numbers
from windscen.readers.tabular.time import stamps

_FIRST_YEAR = 1931
_POSTS = (320, 600)
_WIND_RECORDS = ("VENTO-HIST", "EOLICA-HISTORICO-VENTO")


def is_inflow_history(source: Source) -> bool:
    words = np.frombuffer(source.head[: len(source.head) // 4 * 4], "<i4")
    return not encoding.is_text(source) and len(words) >= _POSTS[0] and bool((abs(words.astype(np.int64)) < 1e6).all())


def read_inflow_history(source: Source, hints: Hints) -> Reading:
    words = np.fromfile(source.path, "<i4")
    widths = [posts for posts in _POSTS if source.path.stat().st_size % (4 * 12 * posts) == 0]
    if not widths:
        raise Unreadable("it looks like VAZOES.DAT, but is not whole years of 320 or 600 posts; it may be cut short")
    # The file does not say its width. With the right one, unused posts are zero in every month.
    flows = max((words.reshape(-1, posts) for posts in widths), key=lambda table: (~table[:-24].any(0)).mean())
    reading = Reading(source.name, "NEWAVE VAZOES.DAT")
    reading.assume(
        f"it has {flows.shape[1]} posts and starts in January {_FIRST_YEAR}; its last year is often provisional"
    )
    month, post = np.nonzero(np.outer(flows.any(1), flows.any(0)))
    reading.drop(int((~flows.any(0)).sum()), "post with no flow at all")
    reading.drop(int((~flows.any(1)).sum()), "month not yet filled in")
    time = (np.datetime64(f"{_FIRST_YEAR}-01") + month).astype("M8[s]")
    reading.rows.append(Rows("inflows", pd.DataFrame({"post": post + 1, "time": time, "flow_m3s": flows[month, post]})))
    return reading


def is_wind_history(source: Source) -> bool:
    return bool(re.search(rf'(?m)^[\s"\ufeff]*({"|".join(_WIND_RECORDS)})[\s"]*[;,\t|]', encoding.head_text(source)))


def read_wind_history(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, "NEWAVE wind history")
    lines = [(number, cells) for number, cells in fields.read_lines(source) if cells[0] in _WIND_RECORDS]
    for number, cells in lines:
        if len(cells) < 6 or not cells[1] or not cells[2]:
            raise Unreadable(f"line {number} lacks some of post, first month, next month, speed and direction")
    post, month, speed = (
        fields.as_column([cells[at] for _, cells in lines], [number for number, _ in lines]) for at in (1, 2, 4)
    )
    post = post.astype("str").str.replace(r"[.,]0$", "", regex=True).astype("category")
    if hints.site and len(post.cat.categories) == 1:
        post = post.cat.rename_categories([hints.site])
    else:
        reading.assume("sites are named by their wind post's number")
    time = stamps.month_starts(stamps.parse(month, "the month", reading, monthly=True).wall)
    reading.rows.append(
        Rows("monthly", pd.DataFrame({"site": post, "time": time, "wind_speed": numbers.parse(speed, "the speed")}))
    )
    return reading
