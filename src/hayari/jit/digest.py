"""A digest of everything that Numba compiles into a kernel.

Numba itself watches only the kernel's own file. It would miss a change in a function that the
kernel calls, in a constant that it imports, or in the order of a named tuple's fields.
"""

import hashlib
from collections.abc import Callable, Iterator
from enum import EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher

_CODE_GENERATORS = b"".join(f.read_bytes() for f in sorted(Path(__file__).parent.glob("*.py")))


def digest_of(function: Callable[..., Any], *arguments: object) -> str:
    """Of `function` with all that it reaches by name, and of the types of its `arguments`."""
    described = repr([*_describe((function, arguments), set())])
    return hashlib.sha256(_CODE_GENERATORS + described.encode()).hexdigest()[:16]


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[object]:
    """In values that print the same in every process."""
    if isinstance(value, Dispatcher):
        yield sorted(value.targetoptions.items())
        yield from _describe(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = _named_in(value.__code__, value.__globals__)
            yield from _describe((value.__code__, value.__defaults__, cells, named), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, types.BaseTuple):
        yield str(value), getattr(value, "fields", None)
        yield from _describe(value.types, seen)
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", None), [[*_describe(item, seen)] for item in value]
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, EnumMeta):
        yield [*value.__members__.items()]
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", None), getattr(value, "_field_defaults", {})
    elif isinstance(value, int | float | str | slice | range | np.generic | np.dtype | types.Type):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _named_in(code: CodeType, scope: dict[str, Any]) -> list[Any]:
    """The globals that `code` may use, also as attributes of a module that is no library's."""
    named = [scope[name] for name in code.co_names if name in scope]
    home = scope["__name__"].partition(".")[0]
    for module in [value for value in named if isinstance(value, ModuleType)]:
        if module.__name__.partition(".")[0] == home:
            named += [vars(module)[name] for name in code.co_names if name in vars(module)]
    return named + [_named_in(c, scope) for c in code.co_consts if isinstance(c, CodeType)]
