"""Whether a file will fit in memory. Linux would sooner kill the process than refuse it."""

import contextlib
import math
import re
from pathlib import Path

_CHECKED_FROM = 2**26  # bytes
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _numbers(file: str, pattern: str) -> list[int]:
    with contextlib.suppress(OSError):
        return [*map(int, re.findall(pattern, Path(file).read_text()))]
    return []


def free_bytes() -> float:
    """Give the most that this process could still take; infinite if the system does not say."""
    limits = [x for file in _CONTAINER_LIMITS for x in _numbers(file, r"\d+")]
    limits += _numbers("/proc/self/limits", r"Max address space +(\d+)")
    used = 1024 * sum(_numbers("/proc/self/status", r"RssAnon:\s+(\d+)"))
    free = 1024 * sum(_numbers("/proc/meminfo", r"(?:MemAvailable|SwapFree):\s+(\d+)"))
    return min([free or math.inf, *(limit - used for limit in limits)])


def require_memory(size: int) -> None:
    """Raise MemoryError if this many more bytes cannot be had."""
    if size > _CHECKED_FROM and size > free_bytes():
        raise MemoryError
