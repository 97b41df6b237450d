"""The outcome of fitting one unit. A unit that fails is left out, and the others go on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from windscen.errors import CannotFit

Model = TypeVar("Model")
Summary = TypeVar("Summary")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Fitted(Generic[Model, Summary]):
    model: Model  # stays on the workers
    summary: Summary  # comes back to the coordinator
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Failed:
    reason: str


def attempt(item: object, fit: Callable[..., Result], *shared: object) -> Result | Failed:
    """`fit(item, *shared)`, or why the item's data do not allow it."""
    try:
        return fit(item, *shared)
    except CannotFit as reason:
        return Failed(str(reason))
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        return Failed(f"the fit broke down on its data ({error})")


def without_model(outcome: Fitted[Model, Summary] | Failed) -> Fitted[None, Summary] | Failed:
    return outcome if isinstance(outcome, Failed) else Fitted(None, outcome.summary, outcome.notes)
