"""The language of reports, charts and the web page.

The code holds the English. Each TOML file in `ja/` maps English templates to Japanese ones.
"""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files

from hayari.errors import require_known

LANGUAGES = ("en", "ja")

RETOLD = "retold.toml"  # The one catalogue that `say` does not read: see retelling.py.

_language = ContextVar("language", default="en")


def require_language(lang: str) -> None:
    require_known(lang, LANGUAGES, "language", "lang")


@contextmanager
def speaking(lang: str) -> Iterator[None]:
    require_language(lang)
    token = _language.set(lang)
    try:
        yield
    finally:
        _language.reset(token)


def language() -> str:
    return _language.get()


def say(template: str, /, **values: object) -> str:
    """`template` in the current language, filled in. A user's text belongs in `values`."""
    return catalogue(language()).get(template, template).format(**values)


def later(template: str, /) -> str:
    """Mark a template that is kept in a table, and said where it is used."""
    return template


@cache
def catalogue(lang: str) -> dict[str, str]:
    if lang == "en":
        return {}
    names = sorted(part.name for part in files("hayari.report").joinpath(lang).iterdir())
    parts = [read_catalogue(lang, n) for n in names if n.endswith(".toml") and n != RETOLD]
    return {template: text for part in parts for template, text in part.items()}


def read_catalogue(lang: str, name: str) -> dict[str, str]:
    return tomllib.loads(files("hayari.report").joinpath(lang, name).read_text("utf-8"))
