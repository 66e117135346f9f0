"""Which rows are cash, futures, bonds and options."""

import functools
import re

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.numbers import has_digit
from garchevt.data.cells.vocabulary import words
from garchevt.data.holdings import BOND, CASH, FUTURE, IGNORE, OPTION
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning, any_of, says
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes, agrees, clean_values, is_bond_price
from garchevt.data.positions.symbols import CODES, currency_in_number, currency_named
from garchevt.data.positions.witness import Witness

CASH_WORDS = any_of(
    r"""cash money_(market|mkt|fund) mmkt mmf sweep pending_activity deposits? liquidit\w* liquidez
    bargeld guthaben \w*konto kasse especes efectivo contant\w* likvid\w* (us|u_s)_dollars?
    現金 现金"""
)
_MONEY_FUND = any_of(r"trsy treasury govt? government liquid\w* oblig\w* prime reserves?")
_STATED_KINDS = (
    (IGNORE, any_of("^ignored?$")),
    (
        OPTION,
        any_of(r"options? opt fop \w*option(en|sschein\w*)? ^calls?$ ^puts?$ warrants? ^war$"),
    ),
    (FUTURE, any_of("futures? fut cfds?")),
    (CASH, any_of("^cash(?!_(equit|bond|and_or))\\w* money_market ^currency$ ^forex$")),
    (BOND, any_of(r"bonds? fixed_income bills? treasur\w* anleihe\w* obligat\w*")),
)
_FORWARD = any_of(r"forwards? fwd ndf ^fx$")
_SWAP = any_of(r"swaps? swp swaptions? cds irs trs")
_OTHER_DERIVATIVE = any_of("options? hedges? puts calls")
OPTION_SIZE = 100
_MOST_KINDS = 12
_OPTION_SYMBOL = re.compile(
    r"[A-Z] *\d{6}[CP]\d"  # AAPL  240119C00150000
    r"|(\d/\d\d?/\d+|\d ?[A-Z]{3} ?'?\d\d|\d{4}-\d\d-\d\d) +\$?([\d.,]+ ?[CP]|[CP] ?\d[\d.]*)\b"
    r"|\b[CP]\d[\d.]* \d\d[A-Z]{3}\d\d|\d[A-Z]{3}\d+ ?[CP]E\b"
)
_ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}\d\b")
_TICKER = re.compile("[A-Za-z]{1,5}")
_PUT_OR_CALL = re.compile(r"\b(put|call)s?\b", re.IGNORECASE)
_NOT_AN_OPTION = re.compile(r"\b(etf|fund|covered|write|index fund)\b|%", re.IGNORECASE)
_COUPON = re.compile(r"\d ?%|\b(t-?bill|treasury (bill|note|bond))\b", re.IGNORECASE)


@functools.lru_cache(2**10)
def _stated_kind(cell: str) -> str:
    return next((kind for kind, pattern in _STATED_KINDS if says(pattern, cell)), "")


def _lists_kinds(table: Columns, column: int) -> bool:
    """Tell a column of kinds under an unknown heading, by its few entries that are kinds alone."""
    cells = {*table.samples[column]}
    return len(cells) <= _MOST_KINDS and any(words(cell) in ("future", "futures") for cell in cells)


def _kind_columns(table: Columns) -> list[int]:
    """Give the columns that say what a row is. Type may instead say cash or margin account."""
    columns = table.meaning(Meaning.KIND)
    if exact := [column for column in columns if table.is_headed(column, "kind")]:
        return exact
    columns = columns or [x for x in table.meaning(Meaning.UNKNOWN) if _lists_kinds(table, x)]
    account_types = {"cash", "margin", "short"}
    return [x for x in columns if not {*map(str.lower, table.samples[x])} <= account_types]


def _has_own_kinds(table: Columns) -> bool:
    return any(table.is_headed(column, "kind") for column in _kind_columns(table))


def stated_kinds(table: Columns) -> list[str]:
    """Give the kind that each row's own cells state."""
    kinds = [""] * len(table)
    for column in _kind_columns(table):
        table.use(column, "kind")
        stated = map(_stated_kind, table.text(column))
        kinds = [kind or other for kind, other in zip(kinds, stated, strict=True)]
    return kinds


def _is_isin(code: str) -> bool:
    if not _OPTION_SYMBOL.search(code):  # and so it does not matter
        return False
    from stdnum import isin  # noqa: PLC0415  (slow to import)

    return bool(isin.is_valid(code))


def _names_an_option(description: str) -> bool:
    description = _ISIN.sub(lambda code: "" if _is_isin(code[0]) else code[0], description)
    if _OPTION_SYMBOL.search(description):
        return True
    if not _PUT_OR_CALL.search(description) or _NOT_AN_OPTION.search(description):
        return False
    parts = [part for part in description.split(" | ") if " " in part and _PUT_OR_CALL.search(part)]
    return any(
        has_digit(x) or _PUT_OR_CALL.search(f"{x.split()[0]} {x.split()[-1]}") for x in parts
    )


def names_a_derivative(name: str) -> bool:
    """Tell a name that may be an option's, a forward's or a swap's."""
    return _names_an_option(name) or any(
        says(x, name) for x in (_FORWARD, _SWAP, _OTHER_DERIVATIVE)
    )


def _options(table: Columns, sizes: Sizes, names: Names) -> Mask:
    is_option = np.array([*map(_names_an_option, names.descriptions)])
    # A callable bond is priced per 100 of its face value, as no option is.
    price = table.numbers(sizes.price)
    per_100 = table.numbers(sizes.quantity) * price / 100
    is_option &= ~agrees(per_100, clean_values(table, sizes), price) | ~is_bond_price(price)
    for column in table.meaning(Meaning.OPTION_TERM):
        table.use(column, "mark of an option")
        is_option |= np.abs(table.numbers(column)) > 0
        is_option |= [words(x) in ("p", "c", "put", "call", "pe", "ce") for x in table.text(column)]
    for column in table.meaning(Meaning.DELTA):
        table.use(column, "mark of an option")
        delta = np.nan_to_num(table.numbers(column))
        # A share's delta is 1, or 100%, or the number of shares.
        is_short = (table.numbers(sizes.value) < 0) | (table.numbers(sizes.quantity) < 0)
        is_linear = np.isin(np.where(is_short, np.abs(delta), delta), (0, 1, 100))
        is_option |= ~is_linear & (delta != table.numbers(sizes.quantity))
    return is_option


def looks_like_bond(names: Names, stated: list[str]) -> Mask:
    """Tell the rows that are probably priced per 100 of face value. A bond fund has a ticker."""
    return np.array(
        [
            (kind == BOND or bool(_COUPON.search(description))) and not _TICKER.fullmatch(x)
            for x, description, kind in zip(names.series, names.descriptions, stated, strict=True)
        ]
    )


def _is_unlisted(table: Columns, names: Names, row: int, known: Witness) -> bool:
    return not (table.is_own_format or table.text(names.column)[row] or names.series[row] in known)


def _cash(table: Columns, sizes: Sizes, names: Names, stated: list[str], known: Witness) -> Mask:
    """Find cash by its name, where its price bears that out: CASH is also a bank's ticker."""
    price, quantity = table.numbers(sizes.price), table.numbers(sizes.quantity)
    with np.errstate(all="ignore"):
        unit_value = table.numbers(sizes.value) / quantity
    is_at_par = (np.abs(unit_value - 1) < 1e-3) | (price == 1)
    has_no_units = ~(np.abs(quantity) > 0)
    is_bare = has_no_units & ~has_no_units.all()
    is_cash = np.zeros(len(table), bool)
    for row in np.flatnonzero(is_at_par | has_no_units | np.isnan(price)).tolist():
        name, description = names.series[row], names.descriptions[row]
        is_named = says(CASH_WORDS, description)
        if is_named and quantity[row] > 0 and currency_in_number(table.text(sizes.quantity)[row]):
            is_cash[row] = True
        elif is_at_par[row]:
            is_fund = is_named or says(_MONEY_FUND, description)
            is_currency = currency_named(name) in CODES or words(name) == "cash"
            is_currency &= stated[row] != BOND  # SEK is also a lender's ticker
            is_cash[row] = is_currency or (is_fund and not names.has_ticker[row])
        elif is_bare[row] and (sizes.price is not None or _is_unlisted(table, names, row, known)):
            is_cash[row] = is_named or name in CODES
        elif is_named and (" " in name or name not in known):
            rest = CASH_WORDS.sub("", words(name)).upper().split()
            is_cash[row] = {*rest} <= {*CODES, "BALANCE", "AND", "EQUIVALENTS", "ACCOUNT"}
    is_stated = np.array(stated) == CASH
    is_cash |= is_stated & (_has_own_kinds(table) | is_at_par | ~(np.abs(price - 100) > 0))
    # Foreign cash may be priced at its exchange rate.
    for row in np.flatnonzero(np.isin(names.series, [*CODES])).tolist():
        is_cash[row] |= is_stated[row] or says(CASH_WORDS, names.descriptions[row])
    return is_cash


def _typed_as(table: Columns, pattern: re.Pattern[str]) -> Mask:
    cells = [table.text(column) for column in _kind_columns(table)] or [table.text(None)]
    return np.array([any(says(pattern, cell) for cell in row) for row in zip(*cells, strict=True)])


def find_exposures(table: Columns, sizes: Sizes, names: Names, kinds: list[str]) -> Floats:
    """Give what each option, forward and swap stands for; infinite where the file does not show it.

    Its market value says nothing of that.
    """
    quantity, value = np.abs(table.numbers(sizes.quantity)), np.abs(table.numbers(sizes.value))
    multiplier, notional = table.numbers(sizes.multiplier), np.abs(table.numbers(sizes.notional))
    strikes = [x for x in table.meaning(Meaning.OPTION_TERM) if table.is_numeric(x)]
    at_strike = quantity * table.numbers(next(iter(strikes), None))
    at_strike *= np.where(multiplier > 0, multiplier, OPTION_SIZE)
    is_option = np.array(kinds) == OPTION
    is_option |= (np.array(kinds) == IGNORE) & _options(table, sizes, names)
    is_forward, is_swap = _typed_as(table, _FORWARD), _typed_as(table, _SWAP)
    # A forward's quantity is one of its legs, unless it only counts the contracts.
    leg = np.where(quantity > value, quantity, np.nan)
    shown = np.select([is_option, is_forward], [at_strike, leg], np.nan)
    exposure = np.fmax(np.where(notional > value, notional, np.nan), shown)
    is_open = (quantity > 0) | (value > 0) | (notional > 0)
    is_derivative = (is_option | is_forward | is_swap) & is_open
    return np.where(is_derivative, np.where(exposure > 0, exposure, np.inf), 0.0)


def find_kinds(table: Columns, sizes: Sizes, names: Names, known: Witness) -> list[str]:
    """Give each row's kind, which is empty for an ordinary security."""
    stated = stated_kinds(table)
    says_kind = np.array(stated)
    sensitivities = (table.first(Meaning.DURATION, "duration"), table.first(Meaning.DV01))
    has_duration = (np.abs([*map(table.numbers, sensitivities)]) > 0).any(axis=0)
    is_unfunded = (table.numbers(sizes.value) == 0) & (np.abs(table.numbers(sizes.notional)) > 0)
    is_unfunded &= ~(_typed_as(table, _FORWARD) | _typed_as(table, _SWAP))
    is_described = np.array([known.terms(name).kind == FUTURE for name in names.series])
    is_described &= np.abs(table.numbers(sizes.quantity)) > 0
    cases = {
        IGNORE: says_kind == IGNORE,
        OPTION: (says_kind == OPTION) | _options(table, sizes, names),
        CASH: _cash(table, sizes, names, stated, known),
        FUTURE: (says_kind == FUTURE) | is_unfunded | is_described,
        # A broker's bond without a duration has a price. One that the user calls a bond needs it.
        BOND: has_duration | ((says_kind == BOND) & _has_own_kinds(table)),
    }
    kinds: list[str] = np.select([*cases.values()], [*cases], "").tolist()
    return kinds
