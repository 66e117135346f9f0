"""Which encoding a text file is in."""

import codecs
import re

from garchevt.data.cells.vocabulary import foreign_words

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1255", "cp1256", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950", "euc_jp", "koi8_r", "iso8859_2", "cp850", "mac_roman"),
)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _code_page(data: bytes) -> str:
    """Choose the code page in which the headings make sense, else ask a statistical detector."""
    lines = data[: 2**20].splitlines()[:-1] or [data]
    sample = b"\n".join([line for line in lines if not line.isascii()][:20])
    texts = {page: text for page in _CODE_PAGES if (text := _decoded(sample, page)) is not None}
    scores = {page: foreign_words(text[:2000]) for page, text in texts.items()}
    best = max(scores, key=scores.__getitem__)
    # A detector has nothing to go on in a few accents, currency signs or no-break spaces.
    if scores[best] or not re.search(rb"[\x80-\xff]{3}", sample):
        return best
    import charset_normalizer  # noqa: PLC0415  (few files get this far)

    match = charset_normalizer.from_bytes(sample, cp_isolation=list(texts)).best()
    return match.encoding if match else best


def detect_encoding(data: bytes) -> str:
    """Go by a byte-order mark, then by what is valid, then by what the text says."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8" if data.isascii() or _decoded(data, "utf-8") else _code_page(data)
