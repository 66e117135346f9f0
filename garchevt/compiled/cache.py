"""Compiled code on disk. It is only a cache: whatever goes wrong with it, compiling goes on."""

import contextlib
import functools
import hashlib
import itertools
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache, NullCache

from garchevt.compiled.sources import PACKAGE, fingerprint


class _ForgivingCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first imports all that compiling needs, which takes far longer.
            return self._load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, data)


def _private_temporary_folder() -> Iterator[Path]:
    """Give a folder that only this user can write to, if there is one, since cached code is run."""
    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"garchevt-{os.getuid()}"
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            yield folder


def cpu() -> tuple[str, str]:
    """Give the name and features of the CPU that numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    name = binding.get_host_cpu_name() if name is None else name
    return name, numba.core.codegen.get_host_cpu_features() if features is None else features


def _machine() -> str:
    """Name the CPU and the compiler, so that machines which share a disk keep their code apart."""
    parts = (binding.get_process_triple(), cpu(), numba.__version__)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _take_over(read_only: Iterable[Path], folder: Path) -> None:
    """Copy code that was compiled ahead, since numba reads only from where it can write."""
    for source in read_only:
        with contextlib.suppress(OSError):
            for file in (x for x in source.rglob("*") if x.suffix in (".nbi", ".nbc", ".loop")):
                if not (target := folder / file.relative_to(source)).exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, partial := target.with_suffix(f".{os.getpid()}"))
                    partial.replace(target)


@functools.cache
def cache_folder() -> Path | None:
    """Find a writable folder for this machine's compiled code, if there is one."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots: list[Any] = [os.environ.get("NUMBA_CACHE_DIR"), PACKAGE / "__pycache__", home_cache]
    read_only = []
    for root in itertools.chain(filter(None, roots), _private_temporary_folder()):
        folder = Path(root) / "garchevt" / _machine()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            read_only.append(folder)
            continue
        _take_over(read_only, folder)
        return folder
    return None


def cache_for(function: Callable[..., Any], modules: Iterable[str]) -> Any:
    """Give a function's cache, in a folder named after the source of `modules`.

    numba notices an edit only in the cached function's own file, not in those that it uses.
    """
    if (folder := cache_folder()) is None:
        return NullCache()
    users_folder, numba.config.CACHE_DIR = (
        numba.config.CACHE_DIR,
        str(folder / fingerprint(modules)),
    )
    try:
        return _ForgivingCache(function)
    except (OSError, RuntimeError):  # there is nowhere to write after all
        return NullCache()
    finally:
        numba.config.CACHE_DIR = users_folder


def cached_bytes(modules: Iterable[str], key: str, make: Callable[[], bytes]) -> bytes:
    """Give what `make` gives, which depends on nothing but `key` and the source of `modules`."""
    if (folder := cache_folder()) is None:
        return make()
    file = folder / fingerprint(modules) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.loop"
    with contextlib.suppress(OSError):
        stored = file.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    made = make()
    with contextlib.suppress(OSError):  # a write that is cut short fails the hash
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(hashlib.sha256(made).digest() + made)
    return made
