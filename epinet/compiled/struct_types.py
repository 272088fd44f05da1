"""How numba sees a Struct."""

import functools
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from epinet.compiled.structs import fields_of, is_fixed

_WORD = ir.IntType(64)


class StructType(types.Type):
    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__name__}")


class Buffer(types.Array):
    """An array of one dimension whose indexes are never negative, which spares a test at every access."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype, 1, "C", name=f"buffer({dtype})")

    @property
    def key(self) -> Any:
        return self.dtype


@functools.cache
def type_of(kind: Any) -> Any:
    if isinstance(kind, np.dtype):
        element = numba.from_dtype(kind)
        return types.Array(element, 1, "C") if numba.config.BOUNDSCHECK else Buffer(element)
    return {int: types.int64, float: types.float64, bool: types.boolean}.get(kind) or StructType(kind)


@extending.register_model(StructType)
class _StructModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _WORD.as_pointer())


extending.register_model(Buffer)(extending.models.ArrayModel)


@extending.lower_cast(types.Array, Buffer)
def _as_buffer(context: Any, builder: Any, given: Any, wanted: Buffer, array: Any) -> Any:
    if (given.dtype, given.ndim, given.layout) != (wanted.dtype, 1, "C"):
        raise TypeError(f"a {given} cannot be a {wanted}")
    return array


@extending.unbox(StructType)
def _unbox(struct: StructType, instance: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(instance, "address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        field = fields_of(struct.kind).get(name)
        return field and type_of(field[1])


def _word(builder: Any, pointer: Any, position: int, kind: Any = _WORD) -> Any:
    return builder.bitcast(builder.gep(pointer, [_WORD(position)]), kind.as_pointer())


@extending.lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    position, kind = fields_of(struct.kind)[name]
    field = type_of(kind)

    def load(place: int, held: Any = _WORD) -> Any:
        value = builder.load(_word(builder, pointer, place, held))
        if is_fixed(struct.kind, name):
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind is bool:
        return builder.icmp_unsigned("!=", load(position), _WORD(0))
    if not isinstance(field, types.Array):
        return load(position, context.get_value_type(field))
    array = context.make_array(field)(context, builder)
    data, length, size = load(position, array.data.type), load(position + 1), _WORD(kind.itemsize)
    context.populate_array(array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


@extending.lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, given), (pointer, value) = signature.args, arguments
    position, kind = fields_of(struct.kind)[name]
    if is_fixed(struct.kind, name):
        raise TypeError(f"a kernel assigns {struct}.{name}: see Struct.exceptions")
    if isinstance(kind, np.dtype):
        array = context.make_array(given)(context, builder, value)
        builder.store(array.data, _word(builder, pointer, position, array.data.type))
        builder.store(array.nitems, _word(builder, pointer, position + 1))
    else:
        if not isinstance(given, StructType):
            value = context.cast(builder, value, given, types.float64 if kind is float else types.int64)
        builder.store(value, _word(builder, pointer, position, value.type))


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.int64)], inbounds=True)


@extending.lower_builtin(operator.getitem, Buffer, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, signature.args[0].dtype, _element(context, builder, signature, arguments))


@extending.lower_builtin(operator.setitem, Buffer, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    element, target = signature.args[0].dtype, _element(context, builder, signature, arguments)
    value = context.cast(builder, arguments[2], signature.args[2], element)
    if isinstance(element, types.Record):
        cgutils.raw_memcpy(builder, target, value, _WORD(1), element.size)
    else:
        context.pack_value(builder, element, value, target)
