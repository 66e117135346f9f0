"""Removing the cached code of versions that are no longer run."""

import contextlib
import shutil
import time
from collections.abc import Collection
from pathlib import Path

KEPT_DAYS = 30
_HEX = "[0-9a-f]"


def _last_use(folder: Path) -> float:
    """Give the time of the last mark, write or read. Earlier releases leave no mark."""
    files = [path.stat() for path in folder.rglob("*") if path.is_file()]
    return max([folder.stat().st_mtime, *(max(file.st_atime, file.st_mtime) for file in files)])


def prune(cache: Path, in_use: Collection[Path]) -> None:
    """Remove each `cache`/machine/source folder that nothing has used for `KEPT_DAYS`.

    A process that has run for longer loses nothing: its code is in memory, or is compiled again.
    """
    oldest_kept = time.time() - KEPT_DAYS * 86_400
    for folder in list(cache.glob(f"{_HEX * 8}/{_HEX * 16}")):
        if folder in in_use or folder.parent.is_symlink():
            continue
        with contextlib.suppress(OSError):  # another process may be pruning too
            if _last_use(folder) < oldest_kept:
                shutil.rmtree(folder)
                folder.parent.rmdir()  # only if that was its last
