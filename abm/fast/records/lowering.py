"""A record as Numba sees it: an address, with its fields and its methods' addresses at fixed offsets from it."""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_cast, lower_getattr_generic, lower_setattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import models, register_model
from numba.np.arrayobj import populate_array

from abm.fast.records.fields import Kind

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.void}
_WORD = ir.IntType(64)


class RecordType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"{record.__module__}.{record.__qualname__}")

    @property
    def key(self) -> Any:
        return self.record

    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, RecordType) and issubclass(self.record, other.record) else None


register_model(RecordType)(models.OpaqueModel)
lower_cast(RecordType, RecordType)(lambda context, builder, given, wanted, value: value)


def numba_type(kind: Kind) -> Any:
    if hasattr(kind.element, "_layout"):
        element = RecordType(kind.element)
    else:
        element = _SCALARS.get(kind.element) or from_dtype(np.dtype(kind.element))
    return types.Array(element, kind.axes, "C") if kind.axes else element


@infer_getattr
class _Attributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        if name in owner.record._fields:
            return numba_type(owner.record._fields[name])
        if name not in owner.record._methods:
            return None
        arguments, result = owner.record._methods[name].kinds()
        signature = numba_type(result)(*map(numba_type, arguments[1:])).replace(recvr=owner)

        class Call(AbstractTemplate):
            key = (RecordType, name)

            def generic(self, given: Any, keywords: Any) -> Any:
                return signature if len(given) == len(signature.args) and not keywords else None

        return types.BoundFunction(Call, owner)


def _slot(builder: Any, owner: RecordType, value: Any, name: str, held: Any) -> Any:
    offset = getattr(owner.record._layout, name).offset
    return builder.bitcast(builder.gep(value, [_WORD(offset)], inbounds=True), held.as_pointer())


@lower_getattr_generic(RecordType)
def _read(context: Any, builder: Any, owner: RecordType, value: Any, name: str) -> Any:
    kind = owner.record._fields[name]
    field = numba_type(kind)
    if field == types.boolean:
        return builder.icmp_signed("!=", builder.load(_slot(builder, owner, value, name, _WORD)), _WORD(0))
    if not kind.axes:
        return builder.load(_slot(builder, owner, value, name, context.get_value_type(field)))
    element = context.get_data_type(field.dtype)
    if kind.inline:
        data, shape = _slot(builder, owner, value, name, element), [_WORD(kind.inline)]
    else:
        data = builder.load(_slot(builder, owner, value, name, element.as_pointer()))
        words = _slot(builder, owner, value, name, _WORD)
        shape = [builder.load(cgutils.gep(builder, words, 1 + axis)) for axis in range(kind.axes)]
    strides = [_WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field)(context, builder)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(RecordType)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    owner, given = signature.args
    if owner.record._fields[name].axes:
        raise TypeError(f"Compiled code can change what {owner}.{name} holds, but cannot replace the array.")
    field = numba_type(owner.record._fields[name])
    value = context.cast(builder, values[1], given, field)
    value = builder.zext(value, _WORD) if field == types.boolean else value
    builder.store(value, _slot(builder, owner, values[0], name, value.type))


@cache
def declare_method(name: str) -> None:
    """Let compiled code call the methods of this name."""

    @lower_builtin((RecordType, name), RecordType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(context.get_value_type(signature.return_type), [value.type for value in values])
        address = builder.load(_slot(builder, signature.args[0], values[0], name, function.as_pointer()))
        return builder.call(address, values)
