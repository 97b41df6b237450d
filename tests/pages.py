"""Reading a report as its reader would."""

import html
import json
import re

import numpy as np


def markup(page):
    """The page's HTML, without its scripts and their data."""
    return page.read_text("utf-8").partition('<script type="application/json"')[0]


def plots(page):
    """Each plot as the page describes it, with its columns of numbers in place."""
    data = json.loads(re.search(r'id="data">(.*?)</script>', page.read_text("utf-8"), re.DOTALL)[1])

    def unpacked(column):
        if "whole" not in column:
            return column.get("times", column.get("texts"))
        return np.array(column["whole"], float) / 10 ** column["places"]

    for series in (series for plot in data["plots"] for series in plot.get("series", ())):
        series |= {key: unpacked(data["columns"][series[key]]) for key in ("x", "y", "low", "high") if key in series}
    return data["plots"]


def table_rows(page):
    """The cells of every table row in the page, as text."""
    rows = re.findall(r"<tr.*?</tr>", markup(page), re.DOTALL)
    cells = (re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row, re.DOTALL) for row in rows)
    return [[html.unescape(re.sub(r"<[^>]+>", "", cell)).strip() for cell in row] for row in cells]
