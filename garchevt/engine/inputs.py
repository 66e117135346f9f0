"""All that some forecasts depend on, as one frozen value; and the hashes of that value.

A job is given this and the settings, and nothing else. The hashes are made by walking its fields,
so an input that is added here is in the record from then on.
"""

import hashlib
import itertools
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.series.corrections import Ruling
from garchevt.engine.given import GivenValues
from garchevt.engine.regressor_values import RegressorValues
from garchevt.engine.windows import ReturnWindows, Windows
from garchevt.predictive import Columns

BENCHMARK_NAV = 1e6  # what a benchmark holds
_COLLECTIONS = (tuple, list, dict)


class Limits(NamedTuple):
    """A fund's figures for each forecast: NaN on a day without one, and None if no day has one.

    Attributes
    ----------
    var_limit, relative_limit
        In money, and as a multiple of the benchmark's VaR.
    lacks_nav
        Whether the NAV is the total of the values, and that is unknown or not positive.
    """

    nav: Floats | None
    var_limit: Floats | None
    relative_limit: Floats | None
    lacks_nav: Bools

    def ratios(self, var: Floats, es: Floats, benchmark_var: Floats | None) -> Columns:
        """Set forecasts, by day and level, against them."""
        columns = Columns()
        if self.nav is not None:
            columns |= {"var_of_nav": var / self.nav[:, None], "es_of_nav": es / self.nav[:, None]}
        if self.var_limit is not None:
            columns["limit_used"] = var / self.var_limit[:, None]
        if self.nav is not None and benchmark_var is not None:
            columns["relative_var"] = var / (self.nav[:, None] * (benchmark_var / BENCHMARK_NAV))
            if self.relative_limit is not None:
                relative_limit = self.relative_limit[:, None]
                columns["relative_limit_used"] = columns["relative_var"] / relative_limit
        return columns


@dataclass(frozen=True, eq=False)
class ForecastInputs:
    """The inputs of one day's forecast, or of several days' in turn.

    Attributes
    ----------
    prices
        The windows of returns and proxies, with what is held in them and what is amiss in them.
    dates, rulings
        The days of those windows, and the corrections that were applied to them.
    regressors
        Events, closures and the lead, if a model is to use them.
    positions, mandates
        For each forecast, a book's positions and its settings of NAV and limits, as text.
    benchmark
        Its own inputs for the same forecasts, in one or more parts.
    later_prices
        The holdings that have moved since the close of the only forecast. That says how it stands
        now, and not how it was made, so a record leaves it out.
    given
        For each model whose forecasts were made elsewhere: those for the `dates` and the day after.
    """

    prices: Windows
    dates: Ints
    rulings: tuple[Ruling, ...] = ()
    regressors: RegressorValues | None = None
    positions: tuple[str, ...] = ()
    mandates: tuple[str, ...] = ()
    limits: Limits | None = None
    benchmark: tuple["ForecastInputs", ...] = ()
    later_prices: tuple[str, ...] = ()
    given: tuple[GivenValues, ...] = ()

    def __len__(self) -> int:
        """Count the forecasts."""
        return len(self.prices.days)

    def windows(self) -> ReturnWindows:
        """Lay the windows out for the models."""
        windows = self.prices.as_returns()
        return self.regressors.added_to(windows) if self.regressors else windows


class Hashes(NamedTuple):
    """Two hashes of some inputs.

    Attributes
    ----------
    fingerprint
        A SHA-256 of every bit; empty if it was not asked for.
    checksums
        One for each field that is in use, such as ``prices`` or ``benchmark.prices``, which tells
        what has changed. Numbers count in single precision, so that another processor's last digit
        of a logarithm is no change.
    """

    fingerprint: str
    checksums: dict[str, str]


def _fields_in_use(value: object, names: Iterable[str]) -> list[tuple[str, object]]:
    """Leave out the empty ones, so that a field which a later release adds changes no hash."""
    fields = []
    for name in names:
        part = getattr(value, name)
        if part is not None and (type(part) not in _COLLECTIONS or part):
            fields.append((name, part))
    return fields


def _flatten(value: object, exact: list[bytes], numbers: list[Floats]) -> None:
    """Add a value's real numbers to one list, and all the rest of it as bytes to another."""
    if isinstance(value, np.ndarray):
        exact.append(b"%d" % value.size)
        if value.dtype.kind == "f":
            numbers.append(value)
        else:
            exact.append((value if value.itemsize == 1 else value.astype("<i4")).tobytes())
    elif names := getattr(value, "_fields", None) or getattr(value, "__dataclass_fields__", None):
        if isinstance(value, RegressorValues):
            value = value.in_use()
        for name, part in _fields_in_use(value, names):
            exact.append(name.encode())
            _flatten(part, exact, numbers)
    elif isinstance(value, _COLLECTIONS):
        for item in value.items() if isinstance(value, dict) else value:
            _flatten(item, exact, numbers)
    elif isinstance(value, float):
        numbers.append(np.array([value]))
    elif isinstance(value, str | int | np.integer):
        exact.append(str(value).encode(errors="backslashreplace"))
    else:
        raise TypeError(f"An input of the type {type(value).__name__} cannot be hashed.")


def _named_parts(inputs: ForecastInputs, prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in _fields_in_use(inputs, inputs.__dataclass_fields__):
        if name == "benchmark":
            for part in inputs.benchmark:
                yield from _named_parts(part, "benchmark.")
        else:
            yield prefix + name, value


@np.errstate(over="ignore")
def hashes_of(
    inputs: Iterable[ForecastInputs],
    outcomes: Floats | None = None,
    *,
    with_fingerprint: bool = True,
) -> Hashes:
    """Hash the inputs of a forecast, or the parts of a run with their outcomes."""
    fingerprint = hashlib.sha256()
    checksums: dict[str, int] = {}
    parts = itertools.chain.from_iterable(map(_named_parts, inputs))
    if outcomes is not None:
        parts = itertools.chain(parts, [("outcomes", outcomes)])
    for name, value in parts:
        exact = [name.encode()]
        numbers: list[Floats] = []
        _flatten(value, exact, numbers)
        text = b"\0".join(exact)
        checksum = zlib.crc32(text, checksums.get(name, 0))
        for array in numbers:
            checksum = zlib.crc32(array.astype("<f4", order="C").data, checksum)
        checksums[name] = checksum
        if with_fingerprint:
            fingerprint.update(text)
            for array in numbers:
                fingerprint.update(np.ascontiguousarray(array, "<f8").data)
    digits = {name: f"{checksum:x}" for name, checksum in checksums.items()}
    return Hashes(fingerprint.hexdigest() if with_fingerprint else "", digits)
