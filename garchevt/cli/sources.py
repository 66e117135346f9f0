"""From the command line's files and samples to series."""

import pandas as pd

from garchevt.cli.options import Sources
from garchevt.data.read import read_returns
from garchevt.data.samples import load_sample
from garchevt.errors import SettingError


def load(sources: Sources) -> "list[pd.Series[float]]":
    """Read every series named."""
    if not sources.files and not sources.sample:
        raise SettingError("There is nothing to read. Name a file, or try --sample sp500.")
    return [
        *(read_returns(path, sources.column, sources.kind) for path in sources.files or []),
        *(load_sample(name) for name in sources.sample or []),
    ]
