"""Whether a file will fit in memory. Linux would sooner kill the process than refuse it."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

_CHECKED_FROM = 2**26  # bytes
_PROC = Path("/proc")
# Of the topmost cgroup, in version 2 and in version 1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# What ulimit -v and ulimit -d limit, and what the kernel counts against each.
_PROCESS_LIMITS = {"Max address space": "VmSize", "Max data size": "VmData"}


def _find(file: Path, pattern: str) -> list[str]:
    with contextlib.suppress(OSError):
        return re.findall(pattern, file.read_text(errors="replace"), re.MULTILINE)
    return []


def _total(file: Path, pattern: str) -> int:
    return sum(map(int, _find(file, pattern)))


def _room_in_process() -> Iterator[int]:
    for name, counted in _PROCESS_LIMITS.items():
        for limit in _find(_PROC / "self/limits", rf"^{name} +(\d+)"):
            yield int(limit) - 1024 * _total(_PROC / "self/status", rf"^{counted}:\s+(\d+)")


def _cgroups(top: Path, version_2: bool) -> list[Path]:
    """Give the folders of this process's cgroup and of those above it, which all limit it."""
    controller = "" if version_2 else r"[^:\n]*\bmemory\b[^:\n]*"
    names = "".join(_find(_PROC / "self/cgroup", rf"^\d+:{controller}:/(.*)")).split("/")
    # A container may be told its path on the host, yet see only its own part of the tree.
    while names and not top.joinpath(*names).is_dir():
        del names[0]
    return [top.joinpath(*names[:depth]) for depth in range(len(names) + 1)]


def _used_in_cgroup(folder: Path, version_2: bool) -> int:
    """Count what all its processes hold, but for cached files, which the kernel can drop."""
    usage, prefix = ("memory.current", "") if version_2 else ("memory.usage_in_bytes", "total_")
    cached = _total(folder / "memory.stat", rf"^{prefix}(?:in)?active_file (\d+)")
    held_here = 1024 * _total(_PROC / "self/status", r"^RssAnon:\s+(\d+)")
    return max(_total(folder / usage, r"\d+") - cached, held_here)


def _room_in_cgroups() -> Iterator[int]:
    for top_limit in map(Path, _CONTAINER_LIMITS):
        version_2 = top_limit.name == "memory.max"
        for folder in _cgroups(top_limit.parent, version_2):
            for limit in _find(folder / top_limit.name, r"\d+"):
                yield int(limit) - _used_in_cgroup(folder, version_2)


def free_bytes() -> float:
    """Give the most that this process could still take; infinite if the system does not say."""
    on_machine = 1024 * _total(_PROC / "meminfo", r"^(?:MemAvailable|SwapFree):\s+(\d+)")
    return min([on_machine or math.inf, *_room_in_process(), *_room_in_cgroups()])


def require_memory(size: int) -> None:
    """Raise MemoryError if this many more bytes cannot be had."""
    if size > _CHECKED_FROM and size > free_bytes():
        raise MemoryError
