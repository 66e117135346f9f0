"""What a vendor has changed in a series, and what it has only rescaled or rounded."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import day_of
from garchevt.data.kinds import LEVELS
from garchevt.data.returns.proxy import TRUE_RANGE, Proxy
from garchevt.data.returns.reading import Reading, Rescaling, no_days
from garchevt.data.series.corrections import NONE, Ruling, as_ruling
from garchevt.market.exchanges import exchange_of
from garchevt.record.series import MONTH, KeptSeries, Revision, Values

JITTER = 5e-7  # of a price: vendors that work in single precision differ this much by download
_FEWEST_RESCALED = 6  # prices; fewer that change are corrections, however small
_RETURN_JITTER, _PROXY_JITTER = 1e-9, 1e-3
# A range is a small difference of prices, so that rounding a rescaled history changes it much.
_RANGE_ROUNDING, _FEWEST_RANGES_RESCALED = 0.25, 20
_SAME_FACTOR = 0.02  # of its logarithm
_WARM_UP = 20  # a file's first true ranges can depend on the days that it has dropped


class Witnesses(NamedTuple):
    """What may date a rescaling: the last night that was run, and the quantity held by date."""

    last_night: int
    quantities: Mapping[int, float]


class VendorChanges(NamedTuple):
    """The revisions, any rescaling, and the days whose value, return or proxy has changed."""

    revisions: list[Revision]
    rescaling: Rescaling | None
    values: Ints
    returns: Ints
    proxy: Ints
    is_only_longer: bool = False


def value_days(reading: Reading) -> Ints:
    """Give the days of a dated series' own values."""
    assert reading.days is not None
    return reading.days


def rounding(values: Floats) -> Floats:
    """Give half the last digit written, be that a fixed decimal place or significant figure."""
    sizes = np.maximum(np.abs(values), 1e-300)

    def step(units: Floats) -> Any:
        for digits in range(8):
            scaled = sizes / units * 10**digits
            if np.all(np.abs(scaled - np.round(scaled)) < 1e-6):
                return units / 10**digits
        return np.zeros_like(units)

    return np.asarray(
        np.maximum(step(np.ones(len(sizes))), step(10 ** np.floor(np.log10(sizes)))) / 2
    )


def corrections_of(reading: Reading) -> str:
    """List the rulings on a series as the store keeps them, each beginning with its date."""
    return "\n".join(str(ruling) for ruling in reading.rulings if ruling.action != NONE)


def undoes(later: Rescaling, earlier: Rescaling) -> bool:
    """Tell whether one rescaling's factor is the inverse of another's."""
    return abs(math.log(later.factor * earlier.factor)) < _SAME_FACTOR * abs(math.log(later.factor))


def rescaled(values: Values, rescaling: Rescaling | None) -> Values:
    """Put prices on the scale that the vendor now uses."""
    if rescaling is None:
        return values
    factors = np.where(values.days < rescaling.day, rescaling.factor, 1.0)
    return Values(values.days, values.numbers * factors)


def _as_delivered(prices: Values, rulings: Iterable[Ruling]) -> Floats:
    """Undo the adjustments that were ruled, which valuations follow already."""
    delivered = prices.numbers.copy()
    for ruling in rulings:
        if ruling.ratio:
            delivered[prices.days < ruling.day] *= ruling.ratio
    return delivered


def _day_of_split(factor: float, quantities: Mapping[int, float], possible: Ints) -> int:
    """Give the first of some days that follows the last one on which the old quantity was held."""
    for (last_old, before), (day, after) in itertools.pairwise(sorted(quantities.items())):
        if possible[0] <= day and last_old < possible[-1] and before * after > 0:
            growth = math.log(after / before)
            if abs(growth + math.log(factor)) < abs(growth) / 4:
                return int(possible[possible > last_old][0])
    return int(possible[0])


def _as_delivered_both(kept: KeptSeries, reading: Reading) -> tuple[Floats, Floats]:
    rulings = [as_ruling("", day_of(x[:10]), x[10:]) for x in kept.corrections.splitlines()]
    tonight = Values(value_days(reading), reading.values)
    return _as_delivered(kept.values, rulings), _as_delivered(tonight, reading.rulings)


def _find_rescaling(kept: KeptSeries, reading: Reading, witnesses: Witnesses) -> Rescaling | None:
    """Give the factor by which most of a series' kept prices have been multiplied, if any.

    It dates from the first price that the vendor left alone, or else from the first new one. If
    there is none yet, it dates from the first session after the last night that was run.
    """
    if reading.kind not in LEVELS:
        return None
    days = value_days(reading)
    shared, before, after = np.intersect1d(kept.values.days, days, return_indices=True)
    all_old, all_new = _as_delivered_both(kept, reading)
    old, new = all_old[before], all_new[after]
    is_positive = (old > 0) & (new > 0)
    days = np.setdiff1d(days, shared[~is_positive])  # which show no scale
    shared, old, new = shared[is_positive], old[is_positive], new[is_positive]
    shifts = np.log(new / old)
    shift = float(np.median(shifts)) if len(shared) else 0.0
    if abs(shift) <= 2 * JITTER:
        return None
    errors = 2 * JITTER + rounding(old) / old + rounding(new) / new
    if np.mean(np.abs(shifts - shift) <= 2 * errors) < 0.5:
        return None
    rescaling = Rescaling(0, math.exp(shift))
    has_moved = np.abs(shifts) > (abs(shift) / 2 if rescaling.is_split else 2 * JITTER)
    later_days = days[days > shared[has_moved][-1]]
    for last in kept.rescalings[-1:]:
        if undoes(rescaling, last) and days[-1] - last.day < MONTH:
            return rescaling._replace(day=last.day)  # which was then a mistake
    if len(later_days):
        rescaling = rescaling._replace(day=int(later_days[0]))
        if rescaling.is_split and has_moved[-1]:  # it may have come with any of the new prices
            return rescaling._replace(
                day=_day_of_split(rescaling.factor, witnesses.quantities, later_days)
            )
        return rescaling
    last_seen, exchange = int(kept.values.days[-1]), exchange_of(reading)
    if (
        value_days(reading)[-1] >= last_seen
    ):  # or it has lost its end, and may have been rescaled for longer
        last_seen = max(last_seen, witnesses.last_night)
    next_session = exchange.next_session(last_seen) if exchange else None
    return rescaling._replace(day=next_session or last_seen + 1)


def _rounding_as_ruled(ruled: Floats, delivered: Floats) -> Floats:
    """Give that of some prices which a ruling on a split may have divided."""
    ratios = np.divide(ruled, delivered, np.ones(len(ruled)), where=delivered != 0)
    return np.asarray(rounding(delivered) * ratios)


def _changed_levels(
    old: Floats, new: Floats, scale: Floats, last_digits: tuple[Floats, Floats]
) -> tuple[Bools, Bools, Bools]:
    """Tell which prices have changed on their `scale`, which steps have, and which began that."""
    is_relative = bool(min(old.min(), new.min()) > 0)
    if not is_relative:
        old, scale = old * scale, np.ones(len(scale))
    shift = np.log(new / old) if is_relative else new - old
    old_size, new_size = (old, new) if is_relative else (1, 1)
    error = JITTER * np.abs(new) / new_size
    if np.sum(np.abs(shift) > 2 * error) >= _FEWEST_RESCALED:
        error += 1.01 * (last_digits[0] / old_size + last_digits[1] / new_size)
    steps = np.append(False, np.abs(np.diff(shift)) > error[1:] + error[:-1])
    # One wrong price changes two steps, and the second only leads back.
    leads_back = steps[1:-1] & (np.abs(shift[2:] - shift[:-2]) <= error[2:] + error[:-2])
    revised = steps.copy()
    revised[2:] &= ~leads_back
    return np.abs(shift - np.log(scale)) > 2 * error, steps, revised


def _begins_with(new: Values, old: Values) -> bool:
    count = len(old.days)
    return np.array_equal(old.days, new.days[:count]) and np.array_equal(
        old.numbers, new.numbers[:count], equal_nan=True
    )


def _value_changes(kept: KeptSeries, reading: Reading, witnesses: Witnesses) -> VendorChanges:
    (old_days, old), days, new = kept.values, value_days(reading), reading.values
    if _begins_with(Values(days, new), kept.values) and kept.corrections == corrections_of(reading):
        return VendorChanges([], None, no_days(), no_days(), no_days(), is_only_longer=True)
    rescaling = _find_rescaling(kept, reading, witnesses)
    shared, before, after = np.intersect1d(old_days, days, return_indices=True)
    if reading.kind in LEVELS and len(shared):
        old_delivered, new_delivered = _as_delivered_both(kept, reading)
        last_digits = (
            _rounding_as_ruled(old[before], old_delivered[before]),
            _rounding_as_ruled(new[after], new_delivered[after]),
        )
        scale = rescaled(Values(shared, np.ones(len(shared))), rescaling).numbers
        values, steps, revised = _changed_levels(old[before], new[after], scale, last_digits)
    else:
        values = steps = revised = ~np.isclose(old[before], new[after], _RETURN_JITTER, 0)
    found = [*map(Revision, shared[revised].tolist(), old[before[revised]], new[after[revised]])]
    for at in np.delete(np.arange(len(old)), before):
        found.append(Revision(int(old_days[at]), old[at], np.nan))
    for at in np.delete(np.arange(len(new)), after):
        found.append(Revision(int(days[at]), np.nan, new[at]))
    first, last = max(days[0], old_days[0]), min(days[-1], old_days[-1])
    # A row that comes or goes also changes the return of the next.
    follows_another = np.append(False, (np.diff(before) > 1) | (np.diff(after) > 1))
    returns = shared[steps | follows_another[: len(shared)]]
    if rescaling and reading.kind == "changes":  # which are on the new scale too
        returns = shared
    revisions = [x for x in found if first <= x.day <= last]
    return VendorChanges(revisions, rescaling, shared[values], returns, no_days())


def _proxy_changes(old: Values, proxy: Proxy) -> Ints:
    days, before, after = np.intersect1d(old.days, proxy.days, return_indices=True)
    is_range = proxy.name == TRUE_RANGE

    def differ(tolerance: float) -> Ints:
        same = np.isclose(old.numbers[before], proxy.values[after], tolerance, 0, equal_nan=True)
        has_dropped_days = old.days[0] < proxy.days[0]
        return np.asarray(
            days[~same & (after >= (_WARM_UP if is_range and has_dropped_days else 0))]
        )

    changed = differ(_PROXY_JITTER)
    is_rescaled = is_range and len(changed) >= _FEWEST_RANGES_RESCALED
    return differ(_RANGE_ROUNDING) if is_rescaled else changed


def find_changes(kept: KeptSeries, reading: Reading, witnesses: Witnesses) -> VendorChanges:
    """Compare a series as kept with the same one as read tonight, where they overlap."""
    changes, days = _value_changes(kept, reading, witnesses), value_days(reading)
    revised = {revision.day for revision in changes.revisions}
    ruled = {*kept.corrections.splitlines()} ^ {*corrections_of(reading).splitlines()}
    first, last = max(days[0], kept.values.days[0]), min(days[-1], kept.values.days[-1])
    others = {day for day in (day_of(text[:10]) for text in ruled) if first <= day <= last}
    proxy = reading.proxy
    old_proxy = kept.beside.get(proxy.name) if proxy else None
    if proxy and old_proxy and not _begins_with(Values(proxy.days, proxy.values), old_proxy):
        changed = _proxy_changes(old_proxy, proxy)
        # A changed price also changes its own and the next day's true range, by however little.
        changes = changes._replace(proxy=np.union1d(changed, changes.returns), is_only_longer=False)
        others.update(np.setdiff1d(changed, changes.returns).tolist())
    return changes._replace(
        revisions=sorted([*changes.revisions, *map(Revision, others - revised)])
    )
