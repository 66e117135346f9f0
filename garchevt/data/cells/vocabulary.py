"""What column headings mean, in the major markets' languages.

Words are matched whole, without case or accents. A star stands for any ending, and an underscore
for a space. Scripts that are written without spaces are matched anywhere.
"""

import functools
import re
import unicodedata
from enum import IntEnum

_WORDS = {
    "date": """date dates datetime timestamp dt dtyyyymmdd yyyymmdd tradedate caldt datadate datum
        data fecha tarih tanggal tarikh dato päivä* pvm ngày handelstag kuupäev дата ημερομηνία
        תאריך تاریخ التاريخ تاريخ วันที่ तारीख दिनांक 日期 日付 年月日 날짜 일자 交易日 基準日""",
    "time": "time zeit uhrzeit heure hora ora czas saat время 时间 時間 時刻 시간",
    "ticker": """ticker tickers symbol symbols sym isin cusip sedol ric permno secid gvkey
        code symbole símbolo simbolo código wkn tic ts_code тикер код نماد الرمز 代码 代碼 代號
        コード 코드""",
    "name": """name names id instrument security asset stock company fund series currency
        pair variable nom nombre nome nazwa ativo 名称 名稱 銘柄 종목""",
    "adjusted": """adj adjusted adjclose adjustedclose adjprice closeadj ajust* bereinigt*
        angepasst* aggiustat* rettificat* skorygowan* düzeltilmiş aangepast* justerad*
        điều_chỉnh скорр* 复权 調整後 调整后 還原
        수정""",
    "close": """close closing closeprice adjclose adjustedclose closeadj
        clse cls schluss* clôture cierre fechamento fecho chiusura
        slot slotkoers zamknięci* kapanış stängning* slutkurs sluttkurs lukkekurs päätös* záró*
        závěr* zavírací închidere penutupan tutup đóng_cửa закрыти* закриття κλείσιμο נעילה סגירה
        إغلاق الإغلاق پایانی ปิด बंद 收盘 收盤 收市 終値 종가""",
    "last": """last settle settlement nav ltp último última dernier letzter zuletzt ultimo laatste
        ostatnio ostatni senaste siste sidste viimeisin şimdi son terakhir lần_cuối посл последн*
        τελευταία אחרון آخر ล่าสุด 最新 净值 淨值 基準価額 현재가""",
    "price": """price prices adjprice px prc value level rate mid index kurs preis cours prix
        precio preço
        cotação prezzo koers cena fiyat harga giá pris hinta árfolyam valor valeur wert цена курс
        значение τιμή שער מחיר السعر سعر قیمت ราคา 价格 價格 価格 株価 가격""",
    "return": """return returns ret rets retx logret* logreturn* pctchange rendite*
        rendement* rendimento* rendimiento* rentabilidad* retorno* zwrot* getiri avkastning
        доходность 收益率 涨跌幅 漲跌幅 報酬率 騰落率 リターン 수익률 등락률""",
    "percent": "% pct percent",
    "pnl": "pnl p_l pl profit profits gain gains_loss* gains_and gains_or gewinn* guv",
    "loss": "loss losses",
    "high": """high highest max hi hoch höchst* tageshoch haut máxim* massimo hoog najwyższy maks
        yüksek högst* tertinggi макс* أعلى 最高 高値 고가""",
    "low": """low lowest min lo tief tiefst* tagestief bas mínim* laag najniższy düşük lägst*
        terendah мин минимум أدنى 最低 安値 저가""",
    "bar": """open opening first prev previous prior pre preclose prevclose yesterday bid ask offer
        vwap average avg eröffnung* erster vortag* ouv ouverture veille apertura abertura anterior
        precedente otwarci* poprzedni açılış önceki öppning* pembukaan sebelumnya откр* пред*
        افتتاح الافتتاح السابق دیروز 开盘 開盤 开市 開市 前收 昨收 始値 前日 시가 전일""",
    "amount": """volume vol volumen volym wolumen tickvol turnover shares trades quantity qty amount
        openint interest cap marketcap supply factor count umsatz stück* hacim hac obrót объем
        объём الحجم حجم 成交 出来高 売買 거래 市值 换手 因子""",
    "extra": """change chg diff var variation variación variação veränderung zmiana fark
        изм* dividend* split splits gains spread per year month day weekday week unnamed 涨跌
        漲跌 대비""",
    "log": "log ln logret* logreturn* logarithmic continuously 对数 對數 対数",
    "simple": "simple arithmetic discrete pct pctchange change chg var 涨跌幅 漲跌幅 騰落率 등락률",
    "filler": """the of de du di del da do day daily traded trade trading total unadjusted
        raw official non đóng cửa điều chỉnh""",
}
_UNSPACED = re.compile(r"[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]")
_NOT_ADJUSTED = re.compile(r"\b(non|not|no|un|nao|nicht|niet|sin|chua) (a|bere|dieu)|[不未除]复权")
_UNACCENTED = str.maketrans("łıøđ", "liod")


class Role(IntEnum):
    """What a heading says its column holds. Up to `RETURN`, the lower is preferred."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    RETURN = 4
    UNKNOWN = 5
    OTHER = 6
    DATE = 7
    TIME = 8
    TICKER = 9
    NAME = 10


def fold(text: str) -> str:
    """Drop case and accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).translate(_UNACCENTED)


def words(heading: str) -> str:
    """Fold a heading, and put single spaces between its words, those in camelCase too."""
    spaced = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])).replace("%", " % ")
    return " ".join(re.sub(r"[\s!-$&-/:-@\[-`{-~]", " ", spaced).split())


@functools.cache
def _pattern(topic: str) -> re.Pattern[str]:
    entries = [fold(word).replace("_", " ").replace("*", r"\w*") for word in _WORDS[topic].split()]
    whole = "|".join(entry for entry in entries if not _UNSPACED.search(entry))
    anywhere = "".join(rf"|{entry}[价價]?" for entry in entries if _UNSPACED.search(entry))
    return re.compile(rf"(?<!\S)(?:{whole})(?!\S){anywhere}")


@functools.cache
def _any_word() -> re.Pattern[str]:
    return re.compile("|".join(_pattern(topic).pattern for topic in _WORDS))


@functools.lru_cache(2**14)
def _topics(text: str) -> frozenset[str]:
    if not _any_word().search(spaced := words(text)):
        return frozenset()
    return frozenset(topic for topic in _WORDS if _pattern(topic).search(spaced))


def mentions(text: str, *topics: str) -> bool:
    """Tell whether a heading has a word on any of the topics."""
    return not _topics(text).isdisjoint(topics)


BAR = ("high", "low", "bar")
_RULES = (
    (Role.DATE, ("date",)),
    (Role.TIME, ("time",)),
    (Role.RETURN, ("return", "pnl", "loss")),
    (Role.OTHER, (*BAR, "amount")),
    (Role.ADJUSTED, ("adjusted",)),
    (Role.CLOSE, ("close",)),
    (Role.TICKER, ("ticker",)),
    (Role.LAST, ("last",)),
    (Role.PRICE, ("price",)),
    (Role.RETURN, ("percent",)),
    (Role.OTHER, ("extra",)),
    (Role.NAME, ("name",)),
)


@functools.lru_cache(2**14)
def role(heading: str) -> Role:
    """Give a heading's role. Earlier rules win: a previous close is no close."""
    found = next((role for role, topics in _RULES if mentions(heading, *topics)), Role.UNKNOWN)
    is_change = found <= Role.PRICE and re.search(r"\b(change|chg|diff)\b", words(heading))
    if found == Role.ADJUSTED and _NOT_ADJUSTED.search(words(heading)):
        found = Role.CLOSE
    if is_change:
        return Role.RETURN if mentions(heading, "percent") else Role.OTHER
    return found


@functools.lru_cache(2**14)
def own_name(heading: str) -> str:
    """Give what is left of a heading without its known words: AAPL, of AAPL.Adjusted."""
    pieces = re.split(r"([\s_./:,()\[\]<>*'\"]+)", heading)
    known = [at % 2 or not piece or _topics(piece) for at, piece in enumerate(pieces)]
    own = [at for at, skip in enumerate(known) if not skip]
    return "".join(pieces[own[0] : own[-1] + 1]) if own else ""


def foreign_words(text: str) -> int:
    """Count the known words with letters beyond ASCII, which only the right code page gives."""
    pieces = {piece for piece in re.split(r"[\s,;|\"]+", text) if not piece.isascii()}
    return sum(len(piece) > 1 and bool(_topics(piece)) for piece in pieces)
