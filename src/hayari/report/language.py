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

RETOLD = "retold"  # The folder of catalogues that `say` does not read: see retelling.py.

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
    return {} if lang == "en" else read_catalogue(lang)


def read_catalogue(*folder: str) -> dict[str, str]:
    """The TOML files of one folder, in the order of their names."""
    entries: dict[str, str] = {}
    for part in sorted(files("hayari.report").joinpath(*folder).iterdir(), key=str):
        if part.name.endswith(".toml"):
            entries |= tomllib.loads(part.read_text("utf-8"))
    return entries
