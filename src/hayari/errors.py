"""The one error that bad input raises, and the helpers that word it."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_LONGEST_QUOTE = 80
_MOST_CHOICES = 12


class InputError(ValueError):
    """Something the user gave is wrong. Reads `file: place: cause`."""

    def __init__(self, cause: str, place: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place
        self.file = file

    def __str__(self) -> str:
        return printable(": ".join(part for part in (self.file, self.place, self.cause) if part))


@contextmanager
def in_file(file: str) -> Iterator[None]:
    """Name `file` in any InputError that does not name one yet."""
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        raise


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\u3000" else repr(c)[1:-1] for c in text)


def quote(value: object) -> str:
    """A user's value as a message shows it."""
    text = str(value)
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def quote_all(values: Sequence[object]) -> str:
    return ", ".join(map(quote, values[:_MOST_CHOICES])) + ", ..." * (len(values) > _MOST_CHOICES)


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid name or, when none is near, the choices."""
    choices = list(valid)
    folded = {choice.casefold(): choice for choice in reversed(choices)}
    near = difflib.get_close_matches(name[:_LONGEST_QUOTE].casefold(), folded, n=1, cutoff=0.6)
    if near:
        return f"Did you mean {quote(folded[near[0]])}?"
    if not choices:
        return "There are none."
    more = ", ..." if len(choices) > _MOST_CHOICES else "."
    return f"Choose from: {', '.join(choices[:_MOST_CHOICES])}{more}"


def require_known(name: str, valid: Iterable[str], what: str, place: str) -> None:
    """Refuse a `name` that is not among the `valid` ones."""
    choices = list(valid)
    if name not in choices:
        raise InputError(f"unknown {what} {quote(name)}. {suggest(name, choices)}", place)


def other_format(found: object, known: int, file: str = "") -> InputError:
    cause = f"this Hayari reads format {known}, not {quote(found)}. Upgrade it?"
    return InputError(cause, "format", file)


def missing_extra(what: str, library: str, extra: str, place: str = "") -> InputError:
    """For `what`, which cannot work without an optional `library`."""
    cause = f'{what} needs {library}. Install it with: pip install "hayari[{extra}]"'
    return InputError(cause, place)


def or_option(name: str) -> str:
    """Ends advice with an option of the table reader, which `without_options` can take back."""
    return f", or set the option `{name}`."


@contextmanager
def without_options() -> Iterator[None]:
    """For reading a table where the user has no way to give the reader's options."""
    try:
        yield
    except InputError as error:
        error.cause = re.sub(or_option(r"\w+") + "$", ".", error.cause)
        raise
