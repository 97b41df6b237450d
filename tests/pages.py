"""Reading a report as its reader would."""

import html
import re


def table_rows(page):
    """The cells of every table row in the page, as text."""
    rows = re.findall(r"<tr.*?</tr>", page.read_text("utf-8"), re.DOTALL)
    cells = (re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row, re.DOTALL) for row in rows)
    return [[html.unescape(re.sub(r"<[^>]+>", "", cell)).strip() for cell in row] for row in cells]
