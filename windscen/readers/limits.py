"""How much a file may unpack to. Each format asks before it spends the memory."""

import sys

import psutil

from windscen.readers.base import Source, Unreadable
from windscen.settings import Limits

_MAX_RATIO = 400  # tables of numbers shrink 5 to 50 times
_RATIO_FROM_BYTES = 256_000_000
OUT_OF_MEMORY = "it needs more memory than this machine has; split it into smaller files"


def allowance(source: Source, limits: Limits) -> float:
    """Bytes: the stated limit, or less for a file too small to hold that much real data."""
    if source.is_archived:
        return limits.unpacked_mb * 1e6
    return min(limits.unpacked_mb * 1e6, max(_RATIO_FROM_BYTES, _MAX_RATIO * source.path.stat().st_size))


def too_large(allowed: float) -> Unreadable:
    return Unreadable(
        f"it unpacks to more than {allowed / 1e6:,.0f} MB (limits.unpacked_mb, and at most {_MAX_RATIO} times its own "
        "size); unpack or split it yourself"
    )


def _memory_bytes() -> int:
    """All that this process could ever get, so that the answer does not depend on how busy the machine is."""
    total = int(psutil.virtual_memory().total)
    if sys.platform == "win32":
        return total
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return total if cap == resource.RLIM_INFINITY else min(total, cap - psutil.Process().memory_info().vms)


def require_memory(needed_bytes: float) -> None:
    if needed_bytes > _memory_bytes():
        raise Unreadable(OUT_OF_MEMORY)


def require_within(unpacked_bytes: float, source: Source, limits: Limits) -> None:
    if unpacked_bytes > (allowed := allowance(source, limits)):
        raise too_large(allowed)
