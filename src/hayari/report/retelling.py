"""Translate the warnings and notes that lower layers word, and manifests store, in English.

Each template in `ja/retold/` is matched back against the finished text, and the first that
fits is used. A placeholder whose name ends in `_` holds words of ours, which are retold in turn.
Any other holds a number or a user's name, and is kept.
"""

import re
from functools import cache
from string import Formatter

from hayari.report.language import RETOLD, language, read_catalogue

_LONGEST = 2000  # Past this, a user's names could make matching slow.
_KINDS = {  # What `{name:n}` and its like match.
    "": ".*?",
    "n": r"[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?|inf|nan)%?",  # A number.
    "t": r"[-\d.e+]+",  # A date or a number.
    "b": r"\d\S*",  # A band of ages.
}


def retell(text: str) -> str:
    """`text` in the current language or, if any part of it is unknown, as it is."""
    return (len(text) <= _LONGEST and _retold(text, language())) or text


def _retold(text: str, lang: str) -> str | None:
    for pattern, translation in _patterns(lang):
        if found := pattern.fullmatch(text):
            values = {
                name: _retold(part, lang) if part and name.endswith("_") else part
                for name, part in found.groupdict().items()
            }
            if None not in values.values():
                return translation.format(**values)
    return None


@cache
def _patterns(lang: str) -> list[tuple[re.Pattern[str], str]]:
    entries = {} if lang == "en" else read_catalogue(lang, RETOLD)
    return [(_pattern(template), translation) for template, translation in entries.items()]


def _pattern(template: str) -> re.Pattern[str]:
    parts = (
        re.escape(words) + (f"(?P<{name}>{_KINDS[kind or '']})" if name else "")
        for words, name, kind, _ in Formatter().parse(template)
    )
    return re.compile("".join(parts), re.DOTALL)
