"""How much memory is left, under each kind of limit."""

import subprocess
import sys

import pytest

from garchevt.data.grid import memory

MIB = 2**20


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_under_a_ulimit_what_is_called_free_can_be_had_and_no_more():
    code = """
import mmap, resource
from garchevt.data.grid.memory import free_bytes

def can_take(size):
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True

reserved = mmap.mmap(-1, 2**28, mmap.MAP_PRIVATE)  # counted, though never resident
for kind, counted in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
    words, before = open("/proc/self/status").read().split(), resource.getrlimit(kind)
    resource.setrlimit(kind, (1024 * int(words[words.index(counted) + 1]) + 2**27, before[1]))
    print(can_take(int(free_bytes()) - 2**23), can_take(int(free_bytes()) + 2**23))
    resource.setrlimit(kind, before)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.splitlines() == ["True False"] * 2


@pytest.mark.parametrize("host_path", ["", "/docker/4f2a"])
@pytest.mark.parametrize(("job_limit", "free"), [(None, 500), (900, 500), (300, 200)])
@pytest.mark.parametrize("version", [1, 2])
def test_the_tightest_cgroup_above_the_process_decides(
    tmp_path, monkeypatch, version, job_limit, free, host_path
):
    if version == 1:
        limit_file, usage_file = "memory.limit_in_bytes", "memory.usage_in_bytes"
        listing = f"5:cpu,cpuacct:/other\n4:memory:{host_path}/desk/job\n0::/other\n"
        unlimited, statistics = 2**63 - 4096, "inactive_file 7\ntotal_inactive_file {}\n"
    else:
        limit_file, usage_file = "memory.max", "memory.current"
        listing = f"1:name=systemd:/other\n0::{host_path}/desk/job\n"
        unlimited, statistics = "max", "file 7\ninactive_file {}\n"
    # The limit, the usage, and how much of that is cached files.
    groups = {"": (None, 900, 0), "desk": (1000, 800, 300), "desk/job": (job_limit, 100, 0)}
    for name, (limit, usage, cached) in (groups | {"other": (1, 1, 0)}).items():
        (folder := tmp_path / "cgroup" / name).mkdir()
        (folder / limit_file).write_text(f"{limit * MIB if limit else unlimited}\n")
        (folder / usage_file).write_text(f"{usage * MIB}\n")
        (folder / "memory.stat").write_text(statistics.format(cached * MIB))
    (tmp_path / "self").mkdir()
    (tmp_path / "self/cgroup").write_text(listing)
    (tmp_path / "meminfo").write_text("MemAvailable: 8000000 kB\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [tmp_path / "cgroup" / limit_file])
    assert memory.free_bytes() == free * MIB
