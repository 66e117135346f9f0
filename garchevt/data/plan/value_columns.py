"""Which columns a person would read: one for each instrument. Headings propose, numbers decide."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import BAR, Role, mentions, own_name, role, words
from garchevt.data.grid.unpack import choices
from garchevt.data.plan import behaviour
from garchevt.data.plan.fund_totals import unit_prices
from garchevt.data.plan.naming import distinct
from garchevt.data.plan.table import Table
from garchevt.errors import DataError

_Numbers = Callable[[int], Floats]
WIDEST_BAR = 14  # a file of one instrument's bars has no more columns of numbers
_NEARBY = 30  # columns among which an average's price is sought
_AVERAGE = re.compile(r"\b(smavg|[sewh]?ma ?\d*|m?avg|mov\w*|smooth\w*|rolling)\b")


def _has_fixed_words(table: Table) -> bool:
    """Tell whether a column says the same on every row, as the fields of a record do."""
    entries = ({cell.strip() for cell in table.sample(x)} for x in range(len(table.columns)))
    fixed = (next(iter(cells)) for cells in entries if len(cells) == 1)
    return any(cell.isalpha() and cell.lower() != "nan" for cell in fixed)


def _codes(table: Table, columns: list[int], numbers: _Numbers) -> set[int]:
    """Find the constants that describe a series, such as its unit or its currency's number.

    Among plain tickers, a constant is a price like the others: that of cash, or a stale one.
    """
    headings = table.headings[0]
    priced = {column for column in columns if role(headings[column]) <= Role.PRICE}
    unpriced = (column for column in columns if column not in priced)
    constants = {column for column in unpriced if behaviour.is_constant(numbers(column))}
    if not constants or len(constants) == len(columns):
        return set()
    one_series = len(priced) == 1 or _has_fixed_words(table)
    return {column for column in constants if one_series or not headings[column]}


def without_bids(table: Table, columns: list[int], numbers: _Numbers) -> list[int]:
    """Leave out each column without a heading that is the bid to the next one's ask."""
    unheaded = [column for column in columns if not table.headings[0][column]]
    pairs = itertools.pairwise(unheaded)
    bids = {bid for bid, ask in pairs if behaviour.are_bid_and_ask(numbers(bid), numbers(ask))}
    return [column for column in columns if column not in bids]


def _gives_way(table: Table, column: int, rival: int, numbers: _Numbers) -> bool:
    """Tell whether another field of the same instrument is the better record of its close."""
    heading, rival_heading = (table.headings[0][x] for x in (column, rival))
    if any(row[column] != row[rival] for row in table.headings[1:]):
        return False
    filled, rival_filled = (np.flatnonzero(np.isfinite(numbers(x))) for x in (column, rival))
    if not behaviour.are_one_price(numbers(column), numbers(rival)):
        return False
    if rival_filled[-1] < filled[-1] and role(heading) < role(rival_heading):  # a stale rival
        return False
    if role(heading) != role(rival_heading):
        return len(filled) < len(rival_filled) / 2
    settles, rival_settles = ("settle" in words(x) for x in (heading, rival_heading))
    return (len(filled), settles) < (len(rival_filled), rival_settles)


def _lesser_closes(table: Table, columns: list[int], numbers: _Numbers) -> set[int]:
    """Find fields such as a future's Last, which its Settle gives as well and on more days."""
    headings = table.headings[0]
    fields = [x for x in columns if Role.CLOSE <= role(headings[x]) <= Role.PRICE]
    fields = [x for x in fields if not own_name(headings[x])]
    if len({headings[column] for column in fields}) < len(fields):  # of several instruments
        return set()
    pairs = itertools.permutations(fields, 2)
    return {column for column, rival in pairs if _gives_way(table, column, rival, numbers)}


def without_side_columns(table: Table, columns: list[int], numbers: _Numbers) -> list[int]:
    """Leave out codes and lesser closes. `numbers` gives a column in date order."""
    for find in (_codes, _lesser_closes):
        passed_over = find(table, columns, numbers)
        columns = [column for column in columns if column not in passed_over]
    return columns


class Block:
    """Columns of numbers that go by the same dates. `numbers` gives one of them in date order."""

    def __init__(self, table: Table, columns: list[int], numbers: Callable[[int], Floats]) -> None:
        self.table, self.numbers = table, numbers
        self.headings = {at: table.headings[0][at] for at in columns}
        self.names = {at: own_name(heading) for at, heading in self.headings.items()}
        self.roles = {at: role(heading) for at, heading in self.headings.items()}
        self.tickers = self._tickers()
        self.roles |= dict.fromkeys(self.tickers, Role.UNKNOWN)

    def _tickers(self) -> set[int]:
        """Find prices, among other tickers, whose own is PL or ends in it."""
        capitals = [at for at, heading in self.headings.items() if heading.isupper()]
        named = [at for at in capitals if self.headings[at].split()[-1] == "PL"]
        if not named or not any(self.roles[at] == Role.UNKNOWN for at in capitals):
            return set()
        return {
            at
            for at in named
            if not (self.numbers(at) <= 0).any() and behaviour.moves_like_a_price(self.numbers(at))
        }

    def _ask(self, columns: list[int], problem: str) -> DataError:
        names = [self.table.names[at] for at in sorted(columns)]
        return DataError(f"{problem} Choose with --column: {choices(names)}.")

    def _is_average(self, at: int) -> bool:
        values, named = self.numbers(at), _AVERAGE.search(words(self.headings[at]))
        if not (smooth := behaviour.is_smooth(values)) and not named:
            return False
        near = (x for x in self.roles if 0 < abs(x - at) <= _NEARBY)
        prices = (x for x in map(self.numbers, near) if not behaviour.is_smooth(x))
        return any((named and smooth) or behaviour.is_average_of(values, price) for price in prices)

    def _is_adjusted(self, at: int) -> bool:
        """Tell an adjusted close from an adjusted beta, factor or ratio."""
        own, values = self.names[at], self.numbers(at)
        others = [x for x in self.roles if self.roles[x] != Role.ADJUSTED]
        if own and any(self.names[x] == own for x in others):
            return True
        if mentions(self.headings[at], "close") or not others:
            return True
        prices = [x for x in others if self.roles[x] <= Role.PRICE]
        if not own and (not prices or mentions(self.headings[at], "last", "price")):
            return True
        if not own:
            return any(behaviour.comovement(values, self.numbers(x)) > 0.9 for x in prices)
        return any(behaviour.is_adjusted_from(values, self.numbers(x)) for x in prices)

    def _verified(self, at: int) -> Role:
        """Give the role that a column's numbers bear out."""
        claimed = self.roles[at]
        if claimed == Role.ADJUSTED and not self._is_adjusted(at):
            return Role.UNKNOWN
        if claimed <= Role.PRICE:
            values = self.numbers(at)
            if behaviour.are_returns(values[np.isfinite(values)]):
                return Role.RETURN
            if behaviour.is_noise(values):
                return Role.OTHER
        return claimed

    def _others_prices(self, chosen: list[int]) -> list[int]:
        """Add the instruments whose price has a lesser heading than those chosen."""
        chosen, named = list(chosen), {self.names[at] for at in chosen} | {""}
        for at in sorted(self.roles, key=self.roles.__getitem__):
            if self.roles[at] > Role.PRICE or self.names[at] in named:
                continue
            values = self.numbers(at)
            twins = (behaviour.comovement(values, self.numbers(x)) > 0.98 for x in chosen[:_NEARBY])
            if self.roles[at] <= Role.CLOSE or (
                behaviour.moves_like_a_price(values) and not any(twins)
            ):
                chosen.append(at)
                named.add(self.names[at])
        return sorted(chosen)

    def _by_heading(self) -> list[int]:
        """Give the columns with the best field, unless its name is only one more ticker."""
        roles, best = self.roles, min(self.roles.values())
        if best > Role.RETURN:
            return []
        chosen = [at for at in roles if roles[at] == best]
        bare = [at for at in chosen if not self.names[at]]
        if best <= Role.CLOSE:
            return bare or self._others_prices(chosen)
        unknown = sum(found == Role.UNKNOWN for found in roles.values())
        fields = sum(roles[at] != Role.UNKNOWN and not self.names[at] for at in roles)
        if bare:
            phrase = " " in words(self.headings[bare[0]])
            return bare if phrase or unknown <= fields + 1 else []
        if unknown and not fields:
            return []
        return self._others_prices(chosen) if best <= Role.PRICE else chosen

    def _check_is_own_close(self, chosen: list[int]) -> None:
        """Ask before taking a Benchmark Close, or an Index Last, over a plain Price or NAV."""

        def qualified(at: int) -> bool:
            return bool(self.names[at]) or "index" in words(self.headings[at]).split()

        if all(qualified(at) and Role.CLOSE <= self.roles[at] <= Role.LAST for at in chosen):
            plain = [at for at in self.roles if Role.LAST <= self.roles[at] <= Role.PRICE]
            plain = [
                at for at in plain if not qualified(at) and words(self.headings[at]) != "value"
            ]
            if plain:
                raise self._ask(plain + chosen, "More than one column may be the price.")

    def day_range(self, close: int) -> tuple[int, int] | None:
        """Find an instrument's high and low, by their headings."""
        own = [at for at in self.names if self.names[at] == self.names[close] and at != close]
        own = [at for at in own if not mentions(self.headings[at], "amount", "date", "time")]
        highs, lows = (
            [x for x in own if mentions(self.headings[x], end)] for end in ("high", "low")
        )
        pairs = [pair for pair in itertools.product(highs, lows) if self._is_range(*pair)]
        if len(pairs) < 2:
            return next(iter(pairs), None)
        values = self.numbers(close)  # a 52-week high holds the close too, but does not follow it
        return max(
            pairs, key=lambda x: sum(behaviour.comovement(values, self.numbers(at)) for at in x)
        )

    def _is_range(self, high: int, low: int) -> bool:
        top, bottom = self.numbers(high), self.numbers(low)
        return bool(np.sum(top < bottom) < 0.05 * np.sum(top > bottom) and np.nanstd(top) > 0)

    def _check_within_range(self, close: int) -> None:
        """Refuse a close that is unrelated to its high and low, as under shifted headings."""
        if self.roles[close] == Role.RETURN or not (ends := self.day_range(close)):
            return
        values, high, low = map(self.numbers, (close, *ends))
        if len(values) < behaviour.FEWEST or behaviour.share_within(values, high, low) > 0.5:
            return
        if max(behaviour.comovement(values, x) for x in (high, low)) < 0.3:  # or it is adjusted
            problem = f"{self.table.names[close]!r} neither lies in the day's range nor follows it."
            raise self._ask(list(self.roles), problem)

    def _close_of_bars(self) -> int | None:
        numbers = {at: self.numbers(at) for at in self.roles}
        if not (bars := behaviour.find_bars(numbers)):
            return None
        rest = (x for at, x in numbers.items() if at not in (bars.high, bars.low, *bars.ends))
        if bars.close is None or any(
            behaviour.comovement(x, numbers[bars.close]) > 0.98
            and np.nanstd(x / np.where(numbers[bars.close], numbers[bars.close], np.nan)) > 1e-9
            for x in rest
        ):  # which may be the adjusted close
            raise self._ask(list(numbers), "No heading says which column is the close.")
        return bars.close

    def _by_behaviour(self) -> list[int]:
        """Choose among columns whose headings name no price."""
        columns, headings = list(self.roles), self.headings
        fields = [
            at
            for at in columns
            if role(headings[at]) > Role.UNKNOWN
            and not self.names[at]
            and headings[at].lower() != "data"
        ]
        if len(columns) == 1 and self.roles[columns[0]] == Role.NAME:  # such as Fund or Stock
            return columns
        others = [at for at in columns if at not in fields]
        if len(columns) <= WIDEST_BAR:
            if (close := self._close_of_bars()) in others:
                return [close]
            pairs = itertools.permutations(others if len(self.table) >= behaviour.FEWEST else (), 2)
            opens = {
                a for a, b in pairs if behaviour.opens_before(self.numbers(a), self.numbers(b))
            }
            others = [at for at in others if at not in opens] or others
        others = without_bids(self.table, others, self.numbers)
        if len(others) > 2 * len(fields):  # LOW and OPEN are tickers too
            return sorted(others + [at for at in fields if headings[at].isupper()])
        if not others or (len(others) > 1 and any(mentions(headings[at], *BAR) for at in fields)):
            raise self._ask(columns, "No column is headed as a close, a price or a return.")
        return others

    def _of_one_unit(self, chosen: int) -> int:
        """Pass over a fund's total value for the price of its unit."""
        may_be_total = self.roles[chosen] in (Role.LAST, Role.PRICE)
        if not may_be_total or not 1 < len(self.headings) <= WIDEST_BAR:
            return chosen
        if (prices := unit_prices(chosen, self.headings, self.numbers)) is None:
            return chosen
        if len(prices) != 1:
            problem = f"{self.table.names[chosen]!r} seems to be a total, and not one unit's price."
            raise self._ask(list(self.headings), problem)
        return prices[0]

    def choose(self) -> list[int]:
        """Choose the adjusted close, else the close, else a price, else a return; or else all."""
        if len(self.roles) > 1:
            candidates = without_side_columns(self.table, list(self.roles), self.numbers)
            self.roles = {column: self.roles[column] for column in candidates}
        if len(self.roles) > 1:
            averages = [at for at in self.roles if self.roles[at] <= Role.UNKNOWN]
            averages = [at for at in averages if self._is_average(at)]
            self.roles = {at: self._verified(at) for at in self.roles if at not in averages}
        if not (chosen := self._by_heading()):
            return self._by_behaviour()
        self._check_is_own_close(chosen)
        if len(chosen) == 1:
            chosen = [self._of_one_unit(chosen[0])]
            self._check_within_range(chosen[0])
        return chosen


def series_names(table: Table, columns: list[int], dates: dict[int, int]) -> list[str]:
    """Name each column's instrument, by whichever headings tell the columns apart."""
    main = [table.headings[0][at] for at in columns]
    same_field = len({role(heading) for heading in main} - {Role.ADJUSTED}) <= 1
    named = role(main[0]) <= Role.RETURN
    options = [
        *([[own_name(heading) for heading in main]] if same_field and named else []),
        *([row[at] for at in columns] for row in table.headings),
        *([row[at] or row[dates.get(at, at)] for at in columns] for row in table.headings),
    ]
    apart = (names for names in options if all(names) and len(set(names)) == len(names))
    return next(apart, None) or distinct([table.names[at] for at in columns])
