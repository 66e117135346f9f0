"""Cached code is run, so it is kept only where no other user could have changed it."""

import os
import stat
import uuid
from pathlib import Path

from garchevt.compiled.sources import PACKAGE

_SHARED = stat.S_IWGRP | stat.S_IWOTH


def others_can_write(path: Path, sticky_is_safe: bool = False) -> bool:
    """Tell whether anyone can but this user, root, and the owner of the source itself.

    In a sticky folder such as /tmp, others can add entries, but cannot replace this user's.
    """
    if not hasattr(os, "getuid"):  # on Windows, these bits say nothing
        return False
    status = path.stat()
    if status.st_uid not in (os.getuid(), 0) and status.st_uid != PACKAGE.stat().st_uid:
        return True
    if sticky_is_safe and status.st_mode & stat.S_ISVTX:
        return False
    return bool(status.st_mode & _SHARED)


def close_to_others(path: Path) -> None:
    """Take away any right to write that a lax umask gave to others."""
    if (mode := path.stat().st_mode) & _SHARED:
        path.chmod(mode & ~_SHARED)


def make_folder(folder: Path) -> None:
    """Make a folder and its missing parents, closed to others' writes whatever the umask."""
    for part in (*reversed(folder.parents), folder):
        if not part.exists():
            part.mkdir(0o755, exist_ok=True)


def write_file(file: Path, content: bytes) -> None:
    """Write a file that is closed to others' writes, and that no reader sees half written."""
    make_folder(file.parent)
    partial = file.with_suffix(f".{uuid.uuid4().hex[:16]}")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o644)) as stream:
            stream.write(content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
