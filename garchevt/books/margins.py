"""Each asset's own volatility and standardized residuals: the margins of the joint model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filter
from garchevt.filters.schedule import Schedule
from garchevt.model import BLEND, DEFAULT_MODEL, Model, filter_of, needs_proxy
from garchevt.status import Status

_RETURNS_AT_ONCE = 500_000
_FALLBACK_DECAY, _FALLBACK_FLOOR = 0.97, 0.1  # the floor is of the window's mean square


class MarginFilters(NamedTuple):
    """What filters an asset that has no volatility proxy, and what one that has.

    With `spills_over`, the surprises of those that have none scale the rest of the book.
    """

    plain: Filter
    with_proxy: Filter | None = None
    spills_over: bool = False


def margin_filters(model: Model) -> MarginFilters:
    """Give gjr-t, unless the model can make use of more than the returns."""
    if model.name == BLEND:
        return MarginFilters(filter_of(model), filter_of(model), spills_over=True)
    usual = filter_of(Model(DEFAULT_MODEL))
    return MarginFilters(usual, filter_of(model) if needs_proxy(model) else None)


class AssetWindow(NamedTuple):
    """Some `days` of an asset's inputs. The filter is fitted to the first `fitted` of those."""

    inputs: Inputs
    first: int
    days: int
    fitted: int


class Margin(NamedTuple):
    """From a window's second day: the residuals, and the volatilities up to the day after."""

    residuals: Floats
    sigma: Floats


def _last(values: Floats, count: int) -> Floats:
    """Give the last values, with zeros for any days before an asset first moved."""
    if len(values) >= count:
        return values[len(values) - count :]
    return np.append(np.zeros(count - len(values)), values)


def _moving_average(window: AssetWindow) -> Margin:
    returns, days = window.inputs.returns[window.first :][: window.days], window.days
    squares = np.trim_zeros(returns[: window.fitted], "f") ** 2  # it may begin inside the window
    level = squares.mean() if len(squares) else 0.0
    weights = (1 - _FALLBACK_DECAY) * _FALLBACK_DECAY ** np.arange(days)
    recent = np.convolve(returns**2, weights)[:days]
    recent += level * _FALLBACK_DECAY ** np.arange(1, days + 1)
    sigma = np.sqrt((1 - _FALLBACK_FLOOR) * recent + _FALLBACK_FLOOR * level)
    return Margin(
        np.divide(returns[1:], sigma[:-1], np.zeros(days - 1), where=sigma[:-1] > 0), sigma
    )


def _filter_together(its_filter: Filter, windows: Sequence[AssetWindow]) -> list[Margin]:
    # An asset's windows overlap, and share one copy of its inputs.
    distinct = {id(window.inputs): window.inputs for window in windows}
    lengths = [len(inputs.returns) for inputs in distinct.values()]
    origins = dict(zip(distinct, np.cumsum(lengths) - lengths, strict=True))
    firsts = np.array([origins[id(window.inputs)] + window.first for window in windows])
    sizes = np.array([window.days for window in windows])
    schedule = Schedule(firsts, firsts + [x.fitted for x in windows], firsts + sizes + 1)
    filtered = its_filter.run(Inputs.joined([*distinct.values()]), schedule)
    assert filtered.every_day is not None
    residuals, sigma, counts = filtered.every_day()
    margins, is_sound = [], (filtered.status == Status.OK).tolist()
    for row, (window, count) in enumerate(zip(windows, counts.tolist(), strict=True)):
        if is_sound[row]:
            size, days = window.days, count + window.days - window.fitted
            margins.append(
                Margin(_last(residuals[row, :days], size - 1), _last(sigma[row, : days + 1], size))
            )
        else:
            margins.append(_moving_average(window))
    return margins


def fit_margins(filters: MarginFilters, windows: Sequence[AssetWindow]) -> list[Margin]:
    """Filter each window. Where that is unsound, as on a peg, a moving average stands in."""
    margins: dict[int, Margin] = {}
    for its_filter, has_proxy in ((filters.plain, False), (filters.with_proxy, True)):
        places = [
            place
            for place, window in enumerate(windows)
            if (window.inputs.proxy is not None) == has_proxy
        ]
        if its_filter is None or not places:
            continue
        step = max(_RETURNS_AT_ONCE // windows[places[0]].days, 1)
        for first in range(0, len(places), step):
            some = places[first : first + step]
            fitted = _filter_together(its_filter, [windows[place] for place in some])
            margins.update(zip(some, fitted, strict=True))
    return [margins[place] for place in range(len(windows))]
