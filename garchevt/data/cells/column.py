"""A column of cells: an Arrow array of text, or of floats where the file typed them."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells: TypeAlias = Any  # pyarrow has no type annotations
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]
TEXT = pa.large_string()


def as_cells(texts: Iterable[str]) -> Cells:
    """Make a column of text."""
    return pa.array(texts, TEXT)


def is_typed(cells: Cells) -> bool:
    """Tell whether a column holds floats, and not text."""
    return bool(cells.type != TEXT)


def exact_text(value: float) -> str:
    """Write a typed number so that it reads the same in every locale."""
    text = repr(value)
    return text[:-2] if text.endswith(".0") else text if "e" in text else f"{text}e0"


def as_text(cells: Cells) -> Cells:
    """Give cells as text, even if the file typed them."""
    if not is_typed(cells):
        return cells
    return as_cells(["" if x != x else exact_text(x) for x in cells.to_pylist()])


def matches(cells: Cells, pattern: str) -> Mask:
    """Tell which cells hold a regular expression."""
    found: Mask = pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
    return found


def factorize(cells: Cells) -> tuple[NDArray[np.int32], Cells]:
    """Give each cell's place among the distinct cells, and those in order of appearance."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary
