"""Which days of each feed the daily flow should ask for, and whether today's forecast is in."""

from datetime import date, timedelta

import pandas as pd

from windscen.clock import latest_credible, to_local
from windscen.intake.fetching import local_today
from windscen.services.open_data import days_between
from windscen.workspace import Workspace

FORECAST_SOURCES = {"sintegre": "sintegre", "open-meteo": "open_meteo", "programming": "ons"}


def _days_held(workspace: Workspace, first: date, source: str) -> set[date]:
    with workspace.store.reading() as snapshot:
        start = pd.Timestamp(first - timedelta(days=1))
        rows = snapshot.read("forecasts", start=start, end=latest_credible(), columns=("issue_time", "source"))
    issues = rows.loc[rows["source"] == source, "issue_time"]
    return set(to_local(issues.drop_duplicates(), workspace.settings.zone).date)


def days_due(workspace: Workspace, feed: str) -> list[tuple[date | None, date | None]]:
    """Ranges to fetch: recent days without a forecast, or the recent past of observations, which ONS revises."""
    today = local_today(workspace)
    first = today - timedelta(days=workspace.settings.daily.catch_up_days)
    if feed not in FORECAST_SOURCES:
        return [(first, today)]
    held = _days_held(workspace, first, FORECAST_SOURCES[feed])
    if feed == "open-meteo":  # it has no past forecasts to catch up on
        return [] if today in held else [(None, None)]
    # Today's is always asked for, in case it was reissued.
    return [(day, day) for day in days_between(first, today) if day not in held or day == today]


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
