"""Tasks that talk to outside services."""

from datetime import date

from tasks.policy import step
from windscen import fetch, open_workspace, refresh
from windscen.intake.feeds import update_months
from windscen.intake.receipts import Receipt


@step
def refresh_source(workspace: str, source: str) -> list[str]:
    return refresh(open_workspace(workspace), source=source)


@step
def fetch_feed(workspace: str, feed: str, first: date | None, last: date | None) -> list[Receipt]:
    return fetch(open_workspace(workspace), feed, start=first, end=last)


@step
def fetch_months(workspace: str, feed: str, every_month: bool = False) -> list[Receipt]:
    return update_months(open_workspace(workspace), feed, every_month=every_month)
