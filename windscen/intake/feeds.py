"""Which days of each feed the daily flow should ask for, and whether today's forecast is in."""

from datetime import date, timedelta

import pandas as pd

from windscen.clock import latest_credible, to_local
from windscen.intake.fetching import local_today
from windscen.intake.open_data import UNCHANGED, Journal, fetch_files
from windscen.intake.receipts import Receipt
from windscen.intake.refreshing import placed_sites
from windscen.services.open_data import DATA_SETS, REGISTERS, days_between, files_between
from windscen.workspace import Workspace

FORECAST_SOURCES = {"sintegre": "sintegre", "open-meteo": "open_meteo", "programming": "ons"}
MONTHLY_FEEDS = tuple(feed for feed in DATA_SETS if feed not in (*REGISTERS, *FORECAST_SOURCES))
_LONGEST_OUTAGE = timedelta(days=366)  # a month older than this was fetched for its own sake, not as the latest


def _days_held(workspace: Workspace, first: date, source: str) -> set[date]:
    with workspace.store.reading() as snapshot:
        start = pd.Timestamp(first - timedelta(days=1))
        rows = snapshot.read("forecasts", start=start, end=latest_credible(), columns=("issue_time", "source"))
    issues = rows.loc[rows["source"] == source, "issue_time"]
    return set(to_local(issues.drop_duplicates(), workspace.settings.zone).date)


def weather_forecast_is_whole(workspace: Workspace) -> bool:
    """Whether one of today's issues from Open-Meteo has every site. Each request brings only some of them."""
    today = local_today(workspace)
    with workspace.store.reading() as snapshot:
        start, columns = pd.Timestamp(today - timedelta(days=1)), ("site", "issue_time", "source")
        rows = snapshot.read("forecasts", start=start, end=latest_credible(), columns=columns).drop_duplicates()
        rows = rows[
            (rows["source"] == "open_meteo") & (to_local(rows["issue_time"], workspace.settings.zone).date == today)
        ]
        if rows.empty:
            return False
        wanted = {place.code for place in placed_sites(snapshot, workspace.settings, None, quiet=True)}
    return any(wanted <= set(sites) for _, sites in rows.groupby("issue_time")["site"])


def days_due(workspace: Workspace, feed: str) -> list[tuple[date | None, date | None]]:
    """Ranges to fetch of a feed that is not monthly: the recent days without a forecast, or the current file."""
    if feed in REGISTERS:
        return [(None, None)]
    if feed == "open-meteo":  # it has no past forecasts to catch up on
        return [] if weather_forecast_is_whole(workspace) else [(None, None)]
    today = local_today(workspace)
    first = today - timedelta(days=workspace.settings.daily.catch_up_days)
    held = _days_held(workspace, first, FORECAST_SOURCES[feed])
    # Today's is always asked for, in case it was reissued.
    return [(day, day) for day in days_between(first, today) if day not in held or day == today]


def update_months(workspace: Workspace, feed: str, *, every_month: bool = False) -> list[Receipt]:
    """Fetch the months that are new, and those that ONS may have rewritten. Unchanged files give no receipt.

    That is this month and the last, any since the latest in hand, and each earlier one of which the server can say
    "unchanged" without sending it; with `every_month`, the other earlier ones too.
    """
    today, journal = local_today(workspace), Journal(workspace)
    held = journal.files(feed)
    firsts = [today - timedelta(days=workspace.settings.daily.catch_up_days), today - timedelta(days=today.day)]
    if held and today - held[-1].day <= _LONGEST_OUTAGE:
        firsts.append(held[-1].day)
    earlier = [file for file in held if every_month or journal.get(file).versions]
    files = sorted({*earlier, *files_between(feed, min(firsts), today)}, key=lambda file: file.day)
    return [receipt for receipt in fetch_files(workspace, files, today).checked() if receipt.format != UNCHANGED]


def forecast_is_late(workspace: Workspace) -> bool:
    """Whether today's forecast, or Sintegre's if that is fetched, is missing from a workspace that expects one."""
    settings, today = workspace.settings, local_today(workspace)
    if "sintegre" in settings.daily.fetch:
        return not any(day >= today for day in _days_held(workspace, today, "sintegre"))
    with workspace.store.reading() as snapshot:
        expected = snapshot.parts("forecasts") or set(settings.daily.fetch) & set(FORECAST_SOURCES)
        # From 00 UTC, since in Brazil the day's weather models start on the evening before.
        arrived = len(snapshot.issues(pd.Timestamp(today), latest_credible()))
    return bool(expected) and not arrived and not settings.synthetic
