"""The errors a user is meant to read."""

import importlib
from collections.abc import Iterable
from types import ModuleType


class WindscenError(Exception):
    """A problem with the input or the request. The message gives the cause and the remedy."""


class PassingError(WindscenError):
    """A fault that may be gone on the next try: a busy service, a network break, a held lock."""

    def __init__(self, message: str, not_before_s: float = 0) -> None:
        super().__init__(message)
        self.not_before_s = not_before_s  # the pause that a service asked for


class CannotFit(WindscenError):
    """One site's data cannot support the method. The run goes on without that site."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise WindscenError(
            f'{purpose} needs the {extra} extra. In the windscen source folder, run: pip install ".[{extra}]"'
        ) from error


def some(names: Iterable[object], limit: int = 5) -> str:
    """A list short enough for a message."""
    words = [str(name) for name in names]
    more = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + more


def require_choice(what: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise WindscenError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def require_range(what: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise WindscenError(f"{what} must be from {low:,} to {high:,}, not {value}")
