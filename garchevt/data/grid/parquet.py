"""A Parquet file, whose columns come named and typed."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from garchevt.data.cells.column import Cells, as_cells
from garchevt.data.grid.limits import check_limit, check_shape
from garchevt.errors import DataError


def _cells(column: "pd.Series[Any]") -> Cells:
    if pd.api.types.is_float_dtype(column):
        return pa.array(column.to_numpy(float, na_value=np.nan))
    places, values = pd.factorize(column)
    # Decimals become plain floats, so that no locale is guessed for them.
    if pd.api.types.infer_dtype(values) == "decimal":
        return pa.array(np.array([*map(float, values), np.nan])[places])
    return as_cells([*map(str, values), ""]).take(places % (len(values) + 1))


def frame_cells(frame: pd.DataFrame) -> tuple[list[list[str]], list[Cells]]:
    """Give a frame's rows of headings, and each column as floats or as text."""
    index = pd.DataFrame() if isinstance(frame.index, pd.RangeIndex) else frame.index.to_frame()
    corner = [name if isinstance(name, str) else "" for name in index.columns]
    levels = (frame.columns.get_level_values(at) for at in range(frame.columns.nlevels))
    columns = [_cells(column) for part in (index, frame) for _, column in part.items()]
    return [[*corner, *map(str, level)] for level in levels], columns


def read_parquet(data: bytes) -> pd.DataFrame:
    """Read a file that is within the limits."""
    import pyarrow.parquet  # noqa: PLC0415  (only Parquet files pay for the import)

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        sizes = file.metadata
        check_shape(sizes.num_rows, sizes.num_columns)
        groups = (sizes.row_group(at) for at in range(sizes.num_row_groups))
        check_limit("bytes", sum(group.total_byte_size for group in groups))
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"It is a damaged Parquet file ({error}). Write it again.") from None
    return frame
