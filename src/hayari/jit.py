"""How Hayari uses Numba: three decorators, and two things that Numba lacks.

Compiled code never allocates. Python makes every array, so Numba's reference counting is switched
off: its atomic counts on shared arrays would cost more than the simulation and stall the threads.

An integer in an array is 64 bits wide if it can be negative. LLVM has been seen to hoist the
widening of a narrower one above the test of its sign, and then to misread the negative values.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

F = TypeVar("F", bound=Callable[..., Any])

# An element of a structured array. Compiled code reads and writes its fields as attributes.
Record = Any

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: F) -> F:
    """A small function for compiled callers, merged into each of them."""
    return _for_compiled_callers(function, forceinline=True)


def compiled(function: F) -> F:
    """A function for compiled callers only."""
    return _for_compiled_callers(function)


def _for_compiled_callers(function: F, **options: bool) -> F:
    """Numba would compile it anew for each width of integer and each literal that it is passed."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(_widened, kinds)), named)
    return cast(F, dispatcher)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind


def kernel(function: F) -> F:
    """A function that Python calls. It releases the GIL and is cached on disk.

    Numba keys its cache by the kernel's own file, and would miss a change in a function that the
    kernel calls. The cache file is named after the function, so the name carries a digest.
    """
    function.__qualname__ += f"_{_digest_of_compiled_sources(function.__module__)}"
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


@cache
def _digest_of_compiled_sources(module: str) -> str:
    """Covers the module's folder and those above it, which is where shared compiled code lives."""
    folder = Path(__file__).parent
    files = [Path(__file__), folder / "scenario" / "operations.py"]
    for part in module.split(".")[1:-1]:
        folder /= part
        files += sorted(folder.glob("*.py"))
    sources = (file.read_bytes() for file in files)
    return hashlib.sha256(
        b"".join(s for s in sources if b"numba" in s or b"hayari.jit" in s)
    ).hexdigest()[:10]


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple, whose fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:8]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        fields = reference.target.fields
        if name not in fields:
            return None
        field = reference.target[fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    is_nested = isinstance(reference.target[index], types.BaseNamedTuple)
    return field if is_nested else builder.load(field)


def _by_reference(_: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(bundle)(bundle), generate


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


lower_getattr_generic(_Reference)(_read_field)

# `by_reference(bundle)`, in a kernel, lets it hand a named tuple to other functions as one pointer.
# Numba would pass seven words for each array in it, which is slow to compile and to call.
by_reference: Callable[[Any], Any] = intrinsic(_by_reference)

# `prefetch(array, index)` starts to load an element into the processor's cache. It cannot fault.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
