"""Compiled code on disk. It is only a cache: whatever goes wrong with it, compiling goes on."""

import atexit
import contextlib
import functools
import hashlib
import os
import pickle
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from garchevt.compiled.location import find_cache_folder
from garchevt.compiled.permissions import close_to_others, make_folder, others_can_write, write_file
from garchevt.compiled.pruning import prune
from garchevt.compiled.sources import fingerprint

_in_use: set[Path] = set()


@functools.cache
def cache_folder() -> Path | None:
    """Find a writable folder for this machine's compiled code, if there is one."""
    return find_cache_folder()


def _use(folder: Path) -> None:
    """Make a folder, and mark it against pruning. Raise OSError if it is not safe to use."""
    make_folder(folder)
    if others_can_write(folder):
        raise PermissionError(folder)
    _in_use.add(folder)
    with contextlib.suppress(OSError):  # a folder that root made can still be read
        os.utime(folder)


@functools.cache
def _prune_at_exit(machine_folder: Path) -> None:
    """Call this when the cache grows. Only at exit is it known what this process uses."""
    atexit.register(prune, machine_folder.parent, _in_use)


def _with_hash(content: bytes) -> bytes:
    return hashlib.sha256(content).digest() + content


def _if_intact(stored: bytes) -> bytes | None:
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


class _CheckedFiles:
    """numba's files for one function, with a hash: damaged machine code would kill the process."""

    def __init__(self, files: Any, folder: Path) -> None:
        self._files, self._folder = files, folder

    def _drop_what_others_could_change(self) -> None:
        close_to_others(self._folder)
        if others_can_write(self._folder):
            raise PermissionError(self._folder)
        for file in self._folder.glob("*.nb[ic]"):
            if others_can_write(file):
                file.unlink()

    def load(self, key: Any) -> Any:
        self._drop_what_others_could_change()
        content = _if_intact(self._files.load(key) or b"")
        if content is None:
            return None
        # Two processes that save at once can give one file's name to two signatures.
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        self._drop_what_others_could_change()
        self._files.save(key, _with_hash(dumps((key, code))))
        for file in self._folder.glob("*.nb[ic]"):
            close_to_others(file)

    def flush(self) -> None:
        self._files.flush()


class _ForgivingCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        if Path(self.cache_path).parent != folder:
            raise RuntimeError("numba chose a folder that is not named after the source")
        self._folder = folder
        self._cache_file: Any = _CheckedFiles(self._cache_file, Path(self.cache_path))
        close_to_others(Path(self.cache_path))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The public method first imports all that compiling needs, which takes far longer.
        load: Any = getattr(self, "_load_overload", super().load_overload)
        try:
            return load(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            _use(self._folder)
            super().save_overload(signature, data)
            _prune_at_exit(self._folder.parent)


def cache_for(function: Callable[..., Any], modules: Iterable[str]) -> Any:
    """Give a function's cache, in a folder named after the source of `modules`.

    numba notices an edit only in the cached function's own file, not in those that it uses.
    """
    if (machine_folder := cache_folder()) is None:
        return NullCache()
    folder = machine_folder / fingerprint(modules)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        _use(folder)
        if not os.access(folder, os.W_OK):  # numba would make a folder of its own choice
            return NullCache()
        return _ForgivingCache(function, folder)
    except (OSError, RuntimeError, AttributeError):  # nowhere to write, or numba has changed
        return NullCache()
    finally:
        numba.config.CACHE_DIR = users_folder


def cached_bytes(modules: Iterable[str], key: str, make: Callable[[], bytes]) -> bytes:
    """Give what `make` gives, which depends on nothing but `key` and the source of `modules`."""
    if (machine_folder := cache_folder()) is None:
        return make()
    folder = machine_folder / fingerprint(modules)
    file = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.loop"
    with contextlib.suppress(OSError):
        _use(folder)
        if not others_can_write(file) and (content := _if_intact(file.read_bytes())) is not None:
            return content
    content = make()
    with contextlib.suppress(OSError):
        _use(folder)
        write_file(file, _with_hash(content))
        _prune_at_exit(machine_folder)
    return content
