"""A member of a zip archive, as a stream that inflates no more than is read."""

import bz2
import copy
import io
import lzma
import zipfile
from typing import IO, Any

# zipfile inflates whole blocks of these, and a few hundred bytes of bzip2 can hold gigabytes.
UNBOUNDED_METHODS = (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_HAS_END_MARKER = 2  # a flag of an LZMA member


def _packed_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC  # which is that of the inflated bytes
    return archive.read(stored)


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[Any] | io.BufferedIOBase:
    """Open it. The caller must check the CRC of what it reads."""
    if member.compress_type not in UNBOUNDED_METHODS:
        return archive.open(member)
    packed = _packed_bytes(archive, member)
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.open(io.BytesIO(packed))
    # A zip has 4 bytes before the 5 of LZMA's settings. An .lzma file has the size after them.
    size = -1 if member.flag_bits & _HAS_END_MARKER else member.file_size
    header = packed[4:9] + size.to_bytes(8, "little", signed=True)
    return lzma.open(io.BytesIO(header + packed[9:]), format=lzma.FORMAT_ALONE)
