"""A file's bytes, out of whatever compression or archive they came in."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np

from garchevt.data.grid.limits import check_limit
from garchevt.data.grid.memory import require_memory
from garchevt.data.grid.zip_member import open_member
from garchevt.errors import DataError

Source = str | os.PathLike[str] | IO[Any]
STANDARD_INPUT = "-"
ZIP, OLD_WORKBOOK, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_CONTROLS = bytes(range(9)) + bytes(range(14, 26)) + bytes(range(28, 32))
_BLOCK = 2**20
_DEEPEST = 3


class UnchosenPartError(DataError):
    """A file has several sheets, tables or files, and none was chosen."""


class MissingPartError(DataError):
    """It has none of the name or the number that was chosen."""


def choices(names: Sequence[str]) -> str:
    """List names for a message, leaving out the end of a long list."""
    more = f", and {len(names) - 50:,} more" if len(names) > 50 else ""
    return ", ".join(name[:60] for name in names[:50]) + more


def pick_part(
    names: Sequence[str], wanted: str | int | None, what: str, option: str = "--sheet"
) -> str:
    """Choose a sheet, table or file: the only one, or by name, or by number from 1."""
    if wanted is None and len(names) == 1:
        return names[0]
    for spell in (str, str.casefold, os.path.basename):
        if len(found := [name for name in names if spell(name) == spell(str(wanted))]) == 1:
            return found[0]
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
        return names[int(str(wanted)) - 1]
    if not names:
        raise DataError(f"It holds no {what} with data. Export the data again.")
    problem = f"It holds {len(names)} {what}s" if wanted is None else f"It has no {what} {wanted!r}"
    error = UnchosenPartError if wanted is None else MissingPartError
    raise error(f"{problem}. Choose one with {option}: {choices(names)}.")


def _check_is_text(head: bytes) -> None:
    """Refuse a binary file. UTF-16 and UTF-32 text has zero bytes too, but is not mostly zeros."""
    marked = head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff"))
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if marked or controls <= len(head) // 100:
        return
    letters = [part for part in (head[::2], head[1::2]) if part.count(0) < len(part) / 10]
    if len(letters) != 1 or head.count(0) < 0.4 * len(head):
        raise DataError("It is a binary file, not a table. Give CSV, text, Excel or Parquet.")


def _drain(stream: IO[Any] | io.BufferedIOBase, size: int = 0) -> bytes:
    """Read to the end, checking the limits on the way, so that a bomb is never inflated.

    A stream of known `size` is read in one piece, which spares a copy.
    """
    blocks: list[bytes] = []
    length, rows, line, packed = 0, 0, 0, False
    while block := stream.read(size if size and not blocks else _BLOCK):
        block = block.encode(errors="replace") if isinstance(block, str) else block
        if not blocks:
            packed = block.startswith((ZIP, OLD_WORKBOOK, PARQUET, *_DECOMPRESSORS))
            if not packed:
                _check_is_text(block[:8192])
        check_limit("bytes", length := length + len(block))
        for first in range(0, 0 if packed else len(block), _BLOCK):
            stop = min(first + _BLOCK, len(block))
            last_end = max(block.rfind(b"\n", first, stop), block.rfind(b"\r", first, stop))
            line = line + stop - first if last_end < 0 else stop - last_end
            own = np.frombuffer(block, np.uint8)[first:stop]
            rows += int(np.count_nonzero(own == ord("\n")) or np.count_nonzero(own == ord("\r")))
            check_limit("bytes in a line", line)
            check_limit("rows", rows)
        blocks.append(block)
        if len(blocks) % 64 == 0:
            require_memory(length)  # to join them
    return b"".join(blocks)


def _read(source: Source) -> bytes:
    try:
        if source == STANDARD_INPUT:
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        if not isinstance(source, str | os.PathLike):
            return _drain(source)
        with open(os.path.expanduser(source), "rb") as file:
            check_limit("bytes", size := os.fstat(file.fileno()).st_size)
            require_memory(size)
            return _drain(file, size)
    except OSError as error:
        raise DataError(f"Cannot open it: {error.strerror}. Check the file's name.") from None


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    check_limit("bytes", member.file_size)
    data = _drain(open_member(archive, member))
    if zlib.crc32(data) != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {name!r}")
    return data


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def unpack(source: Source, part: str | int | None) -> tuple[bytes, str | int | None]:
    """Give the bytes of a text, workbook or Parquet file, and `part` unless an archive used it."""
    data = _read(source)
    try:
        for _ in range(_DEEPEST):
            opener = next(
                (o for magic, o in _DECOMPRESSORS.items() if data.startswith(magic)), None
            )
            if opener:
                data = _drain(opener(io.BytesIO(data)))
                continue
            if not data.startswith(ZIP):
                return data, part
            archive = zipfile.ZipFile(io.BytesIO(data))
            if _is_workbook(archive):
                check_limit("bytes", sum(member.file_size for member in archive.infolist()))
                return data, part
            names = [
                name
                for name in archive.namelist()
                if not os.path.basename(name).lower().startswith((".", "readme", "license"))
                and not name.endswith("/")
            ]
            name = pick_part(names, part if len(names) > 1 else None, "file")
            data, part = _read_member(archive, name), None if len(names) > 1 else part
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as why:
        raise DataError(f"Cannot unpack it ({why}). Download it again, or unpack it.") from None
    raise DataError("It is an archive inside other archives. Unpack it first.")
