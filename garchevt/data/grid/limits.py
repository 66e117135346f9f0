"""How much a file may hold, after decompression."""

from garchevt.errors import DataError

LIMITS = {
    "bytes": 4 * 2**30,
    "bytes in a line": 16 * 2**20,
    "rows": 100_000_000,
    "columns": 100_000,
    "cells": 400_000_000,
}


def check_limit(what: str, count: int) -> None:
    """Refuse more than the limit."""
    if count > LIMITS[what]:
        raise DataError(
            f"It holds more than the limit of {LIMITS[what]:,} {what}. Split it into smaller files."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    for what, count in (("rows", rows), ("columns", columns), ("cells", rows * columns)):
        check_limit(what, count)
