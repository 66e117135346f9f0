"""The compiler settings and the disk cache, in one place."""

import contextlib
import functools
import hashlib
import itertools
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: the source fixes the order of every sum, and NaN and infinity survive.
# No numba runtime: kernels cannot allocate, so threads share no reference counts.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = ("status.py", "compiled/*.py", "filters/*.py", "tails/*.py")


def jitted(function: Function) -> Function:
    """Let kernels call `function`, or pass it to one another as an argument."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `jitted`, for the small pieces of a hot loop."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Copy `function` into its caller before compiling.

    numba optimises a function again inside each of its callers, so a layer that only passes
    work on is cheaper to compile this way.
    """
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile `function` on its first call from Python; it runs without the GIL."""
    folder = cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(nogil=True, cache=bool(folder), **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def fingerprint(package: Path, patterns: tuple[str, ...] = _KERNEL_SOURCES) -> str:
    """Hash source files: by default, those of every kernel."""
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def source_fingerprint() -> str:
    """Hash all of the package's source, on which any result may depend."""
    return fingerprint(_PACKAGE, ("**/*.py",))


def _private_temporary_folder() -> Iterator[Path]:
    """Give a folder that only this user can write to, if there is one, since cached code is run."""
    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"garchevt-{os.getuid()}"
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            yield folder


@functools.cache
def cache_folder() -> Path | None:
    """Find a writable folder for compiled code, if there is one.

    numba notices an edit only in the file of the function it cached, not in those it
    calls. Naming the folder after all the sources rules out stale machine code.
    """
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots: list[Any] = [os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", home_cache]
    for root in itertools.chain(filter(None, roots), _private_temporary_folder()):
        folder = Path(root) / "garchevt" / fingerprint(_PACKAGE)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
