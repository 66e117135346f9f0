"""Which folder holds this machine's compiled code."""

import contextlib
import hashlib
import os
import stat
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numba
from llvmlite import binding

from garchevt.compiled.permissions import make_folder, others_can_write, write_file
from garchevt.compiled.sources import PACKAGE
from garchevt.errors import GarchEvtWarning


def cpu() -> tuple[str, str]:
    """Give the name and features of the CPU that numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    name = binding.get_host_cpu_name() if name is None else name
    return name, numba.core.codegen.get_host_cpu_features() if features is None else features


def _machine() -> str:
    """Name the CPU and the compiler, so that machines which share a disk keep their code apart."""
    parts = (binding.get_process_triple(), cpu(), numba.__version__)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _private_temporary_folder() -> Iterator[Path]:
    """Give a folder that only this user can write to, if there is one."""
    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"garchevt-{os.getuid()}"
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700:
            yield folder


def _named_folder(name: str) -> Path | None:
    """Expand a ~, as cron and Dockerfiles do not. A user with no home gets no folder."""
    expanded = os.path.expanduser(name)
    return Path(expanded).absolute() if name and not expanded.startswith("~") else None


def _roots(chosen: Path | None) -> Iterator[Path]:
    home_cache = _named_folder(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    yield from filter(None, (chosen, PACKAGE / "__pycache__", home_cache))
    yield from _private_temporary_folder()


def _shared_part(root: Path, folder: Path) -> Path | None:
    """Find a folder that others can write to, on the way from `root` down to `folder`."""
    for part in (root, folder.parent, folder):
        if part.exists() and others_can_write(part, sticky_is_safe=part == root):
            return part
    return None


def _take_over(read_only: Iterable[Path], folder: Path) -> None:
    """Copy code that was compiled ahead, since numba reads only from where it can write."""
    for source in read_only:
        with contextlib.suppress(OSError):
            for file in (x for x in source.rglob("*") if x.suffix in (".nbi", ".nbc", ".loop")):
                name = file.relative_to(source)
                if (folder / name).exists():
                    continue
                if not any(others_can_write(source / part) for part in (name, *name.parents)):
                    write_file(folder / name, file.read_bytes())


def find_cache_folder() -> Path | None:
    """Give the first folder that this user can write to and others cannot, if there is one."""
    chosen = _named_folder(os.environ.get("NUMBA_CACHE_DIR", ""))
    read_only: list[Path] = []
    for root in _roots(chosen):
        folder = root / "garchevt" / _machine()
        try:
            if (shared := _shared_part(root, folder)) is None:
                make_folder(folder)
                tempfile.TemporaryFile(dir=folder).close()
                _take_over(read_only, folder)
                return folder
        except OSError:
            read_only.append(folder)
            continue
        if root == chosen:
            warnings.warn(
                f"NUMBA_CACHE_DIR is not used, since other users can write to {shared}, and cached "
                "code is run. Name a folder of your own, or close this one with chmod go-w.",
                GarchEvtWarning,
                stacklevel=2,
            )
    return None
