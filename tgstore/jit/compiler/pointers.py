"""Pointers and structs as a numba type: indexing and fields."""

import operator
from typing import Any

from numba.core import types
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.core.typing.templates import infer_getattr as register_attributes
from numba.core.typing.templates import infer_global as register_call
from numba.extending import models, register_model

from tgstore.jit.compiler.emitting import BYTE, POINTER, WORD, element, within
from tgstore.jit.compiler.guarding import loadable, storable
from tgstore.jit.dialect.structs import Bytes, Words

_SCALARS = {int: types.int64, bool: types.boolean, float: types.float64, None: types.none}


class PointerType(types.Type):
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__name__}")


def numba_type(annotation: Any) -> Any:
    return _SCALARS[annotation] if annotation in _SCALARS else PointerType(annotation)


@register_model(PointerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: PointerType) -> None:
        super().__init__(manager, pointer, POINTER)


def _register_operator(operation: Any, operands: int, result: Any) -> None:
    @register_call(operation)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            pointer, *rest = arguments
            indexable = isinstance(pointer, PointerType) and pointer.kind in (Words, Bytes)
            if indexable and all(isinstance(kind, types.Integer | types.Boolean) for kind in rest):
                return (result or pointer)(pointer, *[types.int64] * operands)
            return None


_register_operator(operator.getitem, 1, types.int64)
_register_operator(operator.setitem, 2, types.none)
_register_operator(operator.add, 1, None)


def _item(builder: Any, signature: Any, arguments: Any) -> Any:
    kind = WORD if signature.args[0].kind is Words else BYTE
    return builder.gep(builder.bitcast(arguments[0], kind.as_pointer()), [arguments[1]])


def _item_size(signature: Any) -> int:
    return 8 if signature.args[0].kind is Words else 1


@lower_builtin(operator.getitem, PointerType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = _item(builder, signature, arguments)
    item = loadable(builder, arguments[0], item, _item_size(signature), is_aligned=True)
    return builder.zext(within(builder.load(item)), WORD)


@lower_builtin(operator.setitem, PointerType, types.int64, types.int64)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    value = arguments[2] if signature.args[0].kind is Words else builder.trunc(arguments[2], BYTE)
    item = _item(builder, signature, arguments)
    within(builder.store(value, storable(builder, arguments[0], item, _item_size(signature))))


@lower_builtin(operator.add, PointerType, types.int64)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(_item(builder, signature, arguments), POINTER)


@register_attributes
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, pointer: PointerType, name: str) -> Any:
        kinds = getattr(pointer.kind, "kinds", {})
        return numba_type(kinds[name]) if name in kinds else None


def _field(builder: Any, pointer: PointerType, address: Any, name: str) -> Any:
    kind = WORD if pointer.kind.kinds[name] is int else POINTER
    return element(builder, address, WORD(getattr(pointer.kind, name).offset), kind)


@lower_getattr_generic(PointerType)
def _get_field(context: Any, builder: Any, pointer: PointerType, address: Any, name: str) -> Any:
    field = _field(builder, pointer, address, name)
    if pointer.kind.kinds[name] not in (int, Words, Bytes):
        return builder.bitcast(field, POINTER)
    value = within(builder.load(field), f"{pointer}.{name}")
    if getattr(pointer.kind, "frozen", False):
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(PointerType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    pointer, given = signature.args
    value = context.cast(builder, arguments[1], given, numba_type(pointer.kind.kinds[name]))
    field = storable(builder, arguments[0], _field(builder, pointer, arguments[0], name), 8)
    within(builder.store(value, field), f"{pointer}.{name}")
