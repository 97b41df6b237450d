"""How every task is run: retried for passing faults only, and never cached."""

from typing import Any

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from windscen.errors import PassingError

_RETRY_DELAYS_S = (2, 10, 30)


def is_passing(_task: Any, _run: Any, state: State) -> bool:
    """A bad file or a refused login would fail the same way again, and a pause that a service asks for is kept."""
    return isinstance(state.data, PassingError) and state.data.not_before_s <= _RETRY_DELAYS_S[0]


# The store already knows what is done, so Prefect keeps no results.
step = task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(_RETRY_DELAYS_S),
    retry_delay_seconds=list(_RETRY_DELAYS_S),
    retry_condition_fn=is_passing,
)


def publish(key: str, lines: list[str]) -> None:
    """A summary on the flow run's page. Indented, it is shown as it is written, whatever a site is called."""
    block = "\n".join(f"    {line}" for text in lines for line in text.splitlines())
    create_markdown_artifact(block, key=f"windscen-{key}", description=f"windscen {key}")
