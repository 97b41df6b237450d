"""One thing that needs an operator."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    key: str  # stays the same while the problem lasts, so that it is told once
    what: str
    remedy: str
    site: str | None = None

    def __str__(self) -> str:
        return f"{self.what}; {self.remedy}"
