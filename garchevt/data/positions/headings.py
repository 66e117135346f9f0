"""What the headings of a table of positions suggest. Words are folded, as the prices' are."""

import functools
import math
import re
from enum import Enum, auto

from garchevt.data.cells.vocabulary import mentions, words
from garchevt.data.positions.symbols import units_apart


class Meaning(Enum):
    """What a column may hold. A `SIZE`, such as Position or Amount, could be money or units."""

    TICKER = auto()
    CODE = auto()
    NAME = auto()
    QUANTITY = auto()
    SIZE = auto()
    PRICE = auto()
    VALUE = auto()
    NOTIONAL = auto()
    COST = auto()
    CASH_FLOW = auto()
    WEIGHT = auto()
    MULTIPLIER = auto()
    RATE = auto()
    FX = auto()
    CURRENCY = auto()
    KIND = auto()
    SIDE = auto()
    STATUS = auto()
    GROUP = auto()
    STAND_IN = auto()
    DURATION = auto()
    DV01 = auto()
    OPTION_TERM = auto()
    DELTA = auto()
    DATE = auto()
    TRADE_DATE = auto()
    OTHER = auto()
    UNKNOWN = auto()


def any_of(entries: str) -> re.Pattern[str]:
    """Match any entry as whole words. Entries are patterns, in which an underscore is a space."""
    whole = "|".join(entry.replace("_", " ") for entry in entries.split())
    return re.compile(rf"(?<![a-z0-9])(?:{whole})(?![a-z0-9])")


def says(pattern: re.Pattern[str], text: str) -> bool:
    """Tell whether a heading or a cell has any of a pattern's words."""
    return pattern.search(words(text)) is not None


CURRENT = any_of(
    r"""market\w* mkt\w* mv mtm mark current cur curr last latest ltp close closing present fair
    unreali[sz]ed aktuell\w* markt\w* kurswert slot\w* huidig\w* actuel\w* dernier valorisation
    actual mercado mercato attuale atual ultimo marknads\w* markeds\w*"""
)
LOCAL = any_of(r"local\w* lokal\w* native original instrument trading quote price market")
BASE = any_of("base reporting account portfolio fund home book")
OF_THE_FUND = any_of("^(fund|etf|index|parent|composite)(_ticker|_symbol|_isin|_code)?$")
AS_OF = any_of("as_of asof as_at cob valuation report\\w* business positions? holdings? stichtag")
_COST = any_of(
    r"""cost\w* basis purchase\w* paid avg average entry invested acqui\w* book_value book_price
    (buy|open|opening|trade|t|fill|exec\w*|limit)_(price|value|val|rate) break_even bep gak gav pru
    einstand\w* kauf(kurs|wert|preis) anschaff\w* aankoop\w* achat revient compra coste? custo medio
    carico inkop\w* kostpris zakupu 取得\w* 成本\w*"""
)
_NOT_A_HOLDING = any_of(
    r"""change chg gains? loss p_l p_?n_?l pl profit return\w* unreali[sz]ed reali[sz]ed dividend\w*
    yield income accrued interest coupon fees? comm commission\w* tax\w* margin cap high low bid ask
    prev\w* prior yesterday beginning start\w* volume outstanding intrinsic target stop ratio eps
    rating\w* recommend\w* term period days? today daily ytd spread benchmark comments? notes?
    exchange country location veranderung entwicklung gewinn\w* \w*diff\w* variation latente?s?
    beta belaning\w* traded turnover exit
    (account|acct|plan|client|user|owner|trade|order|lot|transaction)_(id|no|number|name|type)"""
)
_TRADE_TIME = any_of(
    r"""trade\w* purchase\w* acqui\w* open\w* buy bought entry transaction txn exec\w* activity
    order fill\w* settle\w* run process lot kauf\w* buchung\w* achat compra operation exit sold
    closed"""
)
_OTHER_TIME = any_of(
    r"""ex div\w* matur\w* exp expir\w* accrual inception issue\w* earn\w* pay\w* call next
    effective"""
)
_NUMERALS = {"十": 10.0, "百": 1e2, "千": 1e3, "万": 1e4, "萬": 1e4, "億": 1e8, "亿": 1e8}
_NUMERALS |= {"백": 1e2, "천": 1e3, "만": 1e4, "억": 1e8}
QUANTITY_WORDS = any_of(
    r"""quantity qty shares units contracts lots par face nominal(?!wert)\w* stuck\w* anzahl bestand
    menge aantal quantite qte cantidad titulos quantita quantidade antal antall ilosc liczba maara
    \w*数量 \w*株数 \w*股[數数] 수량"""
)
# The first rule that matches wins.
_RULES = (
    (Meaning.STAND_IN, any_of("^stand_?in$")),
    (Meaning.DV01, any_of("dv_?01 pv_?01 bpv")),
    (Meaning.DURATION, any_of("^((mod|modified|eff|effective)_)?dur(ation)?(_years|_yrs)?$")),
    (Meaning.OPTION_TERM, any_of(r"strike\w* put_?call call_?put option_type ^right$ basispreis")),
    (Meaning.DELTA, any_of("^(option_|position_)?delta$")),
    (Meaning.MULTIPLIER, any_of("mult multiplier contract_size point_value")),
    (Meaning.RATE, any_of(r"(fx|exchange|conversion|currency)_?rate\w* \w*wechselkurs wisselkoers"
                          " devisenkurs")),
    (Meaning.SIDE, any_of("^side$ ^direction$ long_short ^l_s$ buy_sell ^b_s$ ^action$ ^sens$"
                          " (trans|transaction|trade|activity)_(type|code) ^transaction$")),
    (Meaning.OTHER, _NOT_A_HOLDING),
    (Meaning.COST, _COST),
    (Meaning.WEIGHT, any_of(r"% pct percent\w* weight\w* allocation gewicht\w* poids peso")),
    (Meaning.CASH_FLOW, any_of(r"proceeds txn_\w+ cash_?flow consideration net_cash debit credit")),
    (Meaning.CURRENCY, any_of(r"^(\w+_)?(currency|ccy|curr)(_code|_primary)?$ ^currency_price"
                              " wahrung ^devise$ ^valuta$ ^divisa$ ^moneda$ ^moeda$ ^waluta$")),
    (Meaning.FX, any_of("^fx(_series|_pair|_name|_ticker)?$")),
    (Meaning.KIND, any_of("^kind$ type typ asset_?(class|category) ^class$ ^category$ gattung")),
    (Meaning.STATUS, any_of("status ^state$")),
    (Meaning.UNKNOWN, OF_THE_FUND),
    (Meaning.OTHER, any_of("class_of ^account$ ^acct$")),
    (Meaning.PRICE, any_of(r"price\w* px per_share per_unit ^nav$ ^mark$ ltp \w*koers \w*kurs")),
    (Meaning.QUANTITY, QUANTITY_WORDS),
    (Meaning.NOTIONAL, any_of("notional nominalwert")),
    (Meaning.VALUE, any_of(r"""value val mv marketvalue mktval exposure \w*wert \w*waarde valeur
        valorisation valor \w*valore \w*varde \w*verdi \w*værdi wartosc \w*arvo
        \w*評価額 \w*市值""")),
    (Meaning.SIZE, any_of("amount betrag montant importe importo bedrag")),
    (Meaning.TICKER, any_of(r"series ticker\w* symbo+l\w* sym simbolo ric epic tradingsymbol")),
    (Meaning.CODE, any_of("isin cusip sedol wkn figi code identifier (security|instrument)_id")),
    (Meaning.GROUP, any_of("group desk sector strategy portfolio book gruppe groupe grupo")),
    (Meaning.NAME, any_of(r"""instrument security asset name stock description company issuer
        produ[ck]t\w* investments? underlying bezeichnung wertpapier titel libelle nome? nombre naam
        namn navn nazwa titolo""")),
    (Meaning.SIZE, any_of("positions? pos holdings? balance ^trade$ ^total ^size$ ^net$")),
)  # fmt: skip


def _time_meaning(heading: str) -> Meaning:
    if says(_OTHER_TIME, heading):
        return Meaning.OTHER
    return Meaning.TRADE_DATE if says(_TRADE_TIME, heading) else Meaning.DATE


@functools.lru_cache(2**12)
def meaning_of(heading: str) -> Meaning:
    """Give what a heading suggests."""
    spelt = words(heading)
    is_time = re.fullmatch(r"as ?of|as at|day|acquired|opened|\w+(datum|date)|(\w+ )?time", spelt)
    if is_time or mentions(heading, "date"):
        return _time_meaning(heading)
    suggested = next((meaning for meaning, rule in _RULES if rule.search(spelt)), None)
    if suggested is not None:
        return suggested
    if mentions(heading, "high", "low", "bar", "pnl", "return", "extra", "time"):
        return Meaning.OTHER
    if mentions(heading, "close", "last", "price"):
        return Meaning.PRICE
    return Meaning.TICKER if mentions(heading, "ticker") else Meaning.UNKNOWN


def scale_of(heading: str) -> float:
    """Give the unit of a column of money that is in thousands, lakhs or millions."""
    spelt = units_apart(heading.replace("1,000", "1000"))
    if numerals := [word for word in spelt.split() if {*word} <= _NUMERALS.keys()]:
        return math.prod(_NUMERALS[numeral] for numeral in numerals[0])
    if re.search(r"\b(1?000 ?000s?|millions?|mm?|mn|mio|mln)\b", spelt):
        return 1e6
    if re.search(r"\b(x?1?000s?|thousands?|k|tsd|tausend|milliers|miles de|migliaia)\b", spelt):
        return 1e3
    if re.search(r"\b(lakhs?|lacs?)\b", spelt):
        return 1e5
    if re.search(r"\b(crores?|cr)\b", spelt) and not re.search(r"\bdr\b", spelt):
        return 1e7
    return 1e9 if re.search(r"\b(billions?|bn)\b", spelt) else 1.0
