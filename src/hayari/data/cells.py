"""What a single cell looks like, and how names are compared."""

import re
import unicodedata

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | {"’": "'"})
_MISSING = frozenset(
    {"", "-", "--", "---", "ー", ".", "..", "...", "・", "・・・", "?", "*", ":", "\\n"}
    | {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "nd", "n.d."}
    | {"nr", "missing", "unknown", "no data", "not available", "not reported", "(blank)"}
    | {"不明", "不詳", "欠測", "欠損", "未報告"}
)
_TOTALS = frozenset(
    {"total", "totals", "grandtotal", "sum", "all", "allages", "合計", "総計", "総数", "計"}
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Loose on purpose: it tells data from headings, and the strict readers come after it.
_VALUE = re.compile(
    rf"(?:[-+.,'$<>▲△(\s]|令和|平成|昭和|元年|{_MONTH}|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)*\d"
    rf"(?:[-+.,:/'~〜%()\d\setwz年月日週第火水木金土歳人件名例]|st|nd|rd|th|[ap]m|以上|{_MONTH})*"
)


def plain(cell: str) -> str:
    """In lower case, with ordinary digits, spaces and dashes."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return cell.casefold().strip()


def key(name: str) -> str:
    """What two spellings of one name share."""
    return re.sub(r"[\s_]+", "", plain(name))


def is_missing(cell: str) -> bool:
    return plain(cell) in _MISSING


def is_total(cell: str) -> bool:
    return key(cell).rstrip(":") in _TOTALS


def is_value(cell: str) -> bool:
    """Whether it looks like a number, a time or a range."""
    return len(cell) < 60 and _VALUE.fullmatch(plain(cell)) is not None


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)
