"""Two things that Numba lacks: passing a bundle of arrays as one pointer, and prefetching."""

import hashlib
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)
from numba.np import arrayobj


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple, whose fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:8]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


class _Forward(types.Array):  # type: ignore[misc]
    """An array whose indices are never negative, which saves a test at every access."""

    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, not array.mutable, f"+{array}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


register_model(_Forward)(models.ArrayModel)


@infer_getattr
class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        fields = reference.target.fields
        if name not in fields:
            return None
        field = reference.target[fields.index(name)]
        if isinstance(field, types.BaseNamedTuple):
            return _Reference(field)
        return _Forward(field) if isinstance(field, types.Array) else field


def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(reference.target[index], types.BaseNamedTuple):
        return field
    return _read_constant(builder, field)


def _read_constant(builder: Any, pointer: Any) -> Any:
    """Tell LLVM that no store changes it, or it would be read again after each."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for index in range(len(kind)):
        part = _read_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        value = builder.insert_value(value, part, index)
    return value


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of `array[index]`, or None unless that is a single element."""
    (kind, index_kind), (array, index) = signature.args[:2], arguments[:2]
    indices = [(index, index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
    if len(indices) != kind.ndim or not all(isinstance(k, types.Integer) for _, k in indices):
        return None
    if any(getattr(k, "literal_value", 0) < 0 for _, k in indices):
        raise TypeError("an array of a bundle takes no negative index")
    wide = [context.cast(builder, value, k, types.intp) for value, k in indices]
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, wide, wraparound=False)


def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if (element := _element(context, builder, signature, arguments)) is not None:
        return arrayobj.load_item(context, builder, signature.args[0], element)
    is_tuple = isinstance(signature.args[1], types.BaseTuple)
    usual = arrayobj.getitem_array_tuple if is_tuple else arrayobj.getitem_arraynd_intp
    return usual(context, builder, signature, arguments)


def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if (element := _element(context, builder, signature, arguments)) is None:
        return arrayobj.setitem_array(context, builder, signature, arguments)
    kind, _, value_kind = signature.args
    value = context.cast(builder, arguments[2], value_kind, kind.dtype)
    return arrayobj.store_item(context, builder, kind, value, element)


def _by_reference(_: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, arguments[0])
        # No instruction, but constant reads depend on its result, so they follow the store.
        kind = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(kind, "", "=r,0,~{memory}", [pointer], side_effect=True)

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
for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, _Forward, _index)(_get)
lower_builtin(operator.setitem, _Forward, types.Any, types.Any)(_set)

# `by_reference(bundle)`, in a kernel, lets it hand a named tuple to other functions as one pointer.
# Numba would pass seven words for each array in it, which is slow to compile and to call.
# The arrays then take no negative indices.
by_reference: Callable[[Any], Any] = intrinsic(_by_reference)

# `prefetch(array, index)` starts to load an element into the processor's cache. It cannot fault.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
