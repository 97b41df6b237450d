"""Which days of each feed the daily flow should ask for."""

from datetime import date, timedelta

import pandas as pd

from windscen.clock import to_local
from windscen.intake.fetching import local_today
from windscen.services.open_data import days_between
from windscen.workspace import Workspace

_FORECAST_SOURCES = {"sintegre": "sintegre", "open-meteo": "open_meteo", "programming": "ons"}


def days_due(workspace: Workspace, feed: str) -> list[tuple[date | None, date | None]]:
    """Ranges to fetch: recent days without a forecast, or the recent past of observations, which ONS revises."""
    today = local_today(workspace)
    first = today - timedelta(days=workspace.settings.daily.catch_up_days)
    if feed not in _FORECAST_SOURCES:
        return [(first, today)]
    with workspace.store.reading() as snapshot:
        rows = snapshot.read(
            "forecasts", start=pd.Timestamp(first - timedelta(days=1)), columns=("issue_time", "source")
        )
    issues = rows.loc[rows["source"] == _FORECAST_SOURCES[feed], "issue_time"].drop_duplicates()
    held = set(to_local(issues, workspace.settings.zone).date)
    if feed == "open-meteo":  # it has no past forecasts to catch up on
        return [] if today in held else [(None, None)]
    # Today's is always asked for, in case it was reissued.
    return [(day, day) for day in days_between(first, today) if day not in held or day == today]
