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


@cache
def catalogue(lang: str) -> dict[str, str]:
    if lang == "en":
        return {}
    parts = sorted(files("hayari.report").joinpath(lang).iterdir(), key=lambda part: part.name)
    return {k: v for part in parts for k, v in tomllib.loads(part.read_text("utf-8")).items()}
