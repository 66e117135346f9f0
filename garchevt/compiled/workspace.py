"""Named arrays and numbers that kernels reach through one pointer.

A numba array is seven words or more, and indexing one takes dozens of instructions until LLVM
prunes them. A `Workspace` field is a bare pointer with its inner shape known when compiling,
which makes kernels quick to compile as well as to run. Indices are not checked, and negative
ones do not wrap.
"""

import functools
import math
from operator import getitem, setitem
from typing import Any, ClassVar, NamedTuple, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

_CACHE_LINE = 64
_WORD = ir.IntType(64)


class _Field(NamedTuple):
    slot: int
    dtype: Any
    shape: tuple[int | None, ...]


def field(dtype: Any, *shape: int | None) -> Any:
    """Declare a number, or an array. A leading None stands for the workspace's length."""
    return _Field(0, np.dtype(dtype), shape)


def part(kind: type["Workspace"]) -> Any:
    """Declare another workspace, of the same length, within this one."""
    return _Field(0, kind, (1,))


class Workspace:
    """Base for classes whose attributes are declared by `field` or `part`. All start at zero."""

    fields: ClassVar[dict[str, _Field]]
    _numba_type_: ClassVar[Any]  # which numba reads on each call

    def __init_subclass__(cls) -> None:
        """Give each field a slot, which holds the number itself or the array's address."""
        declared = [item for item in vars(cls).items() if isinstance(item[1], _Field)]
        cls.fields = {name: spec._replace(slot=i) for i, (name, spec) in enumerate(declared)}
        cls._numba_type_ = _WorkspaceType(cls)
        for name, spec in cls.fields.items():
            if not isinstance(spec.dtype, type):
                setattr(cls, name, _array(spec) if spec.shape else _number(spec))

    def __init__(self, length: int = 0) -> None:
        """Take memory on cache lines of its own: no vector straddles two, no thread shares one."""
        self.length, (offsets, size) = length, _layout(cast(Any, type(self)), length)
        memory = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
        skip = -(start := memory.ctypes.data) % _CACHE_LINE
        self._memory, self._address = memory[skip:], start + skip
        self._slots = self._memory[: offsets.nbytes].view(np.int64)
        np.add(offsets, self._address, out=self._slots, where=offsets > 0)
        for name, (slot, kind, _) in self.fields.items():
            if isinstance(kind, type):
                setattr(self, name, inner := kind(length))
                self._slots[slot] = inner._address


def _size(spec: _Field, length: int) -> int:
    return int(math.prod(size or length for size in spec.shape) * spec.dtype.itemsize)


@functools.lru_cache(256)
def _layout(kind: type[Workspace], length: int) -> tuple[Any, int]:
    """Give where each array starts, after the slots, and where the last ends."""
    offsets, end = np.zeros(len(kind.fields), np.int64), 8 * len(kind.fields)
    for spec in kind.fields.values():
        if spec.shape and not isinstance(spec.dtype, type):
            offsets[spec.slot] = start = end + -end % _CACHE_LINE
            end = start + _size(spec, length)
    return offsets, end


def _number(spec: _Field) -> property:
    def assign(workspace: Workspace, value: Any) -> None:
        workspace._slots.view(spec.dtype)[at] = value

    at = 8 * spec.slot // spec.dtype.itemsize
    return property(lambda self: self._slots.view(spec.dtype)[at].item(), assign)


def _array(spec: _Field) -> property:
    def view(workspace: Workspace) -> Any:
        start = workspace._slots[spec.slot] - workspace._address
        own = workspace._memory[start : start + _size(spec, workspace.length)]
        return own.view(spec.dtype).reshape(-1, *spec.shape[1:])

    return property(view)


class BlockType(types.Type):
    """numba's type for an array field: a pointer, and the shape of one item."""

    def __init__(self, dtype: Any, inner: tuple[int, ...]) -> None:
        self.dtype, self.inner = dtype, inner
        super().__init__(name=f"Block({dtype}, {inner})")

    def item(self, indices: int) -> Any:
        """Give the type that this many indices lead to."""
        return (
            BlockType(self.dtype, self.inner[indices:])
            if indices <= len(self.inner)
            else self.dtype
        )

    def address(self, context: Any, builder: Any, pointer: Any, kind: Any, index: Any) -> Any:
        """Point at block[index], for an integer or a tuple of them."""
        several = isinstance(kind, types.BaseTuple)
        kinds, values = (
            (kind, cgutils.unpack_tuple(builder, index)) if several else ([kind], [index])
        )
        for axis, pair in enumerate(zip(values, kinds, strict=True)):
            offset = context.cast(builder, *pair, types.int64)
            offset = builder.mul(offset, _WORD(math.prod(self.inner[axis:])))
            pointer = builder.gep(pointer, [offset], inbounds=True)
        return pointer


class _WorkspaceType(types.Type):
    def __init__(self, owner: type[Workspace]) -> None:
        self.owner = owner
        super().__init__(name=owner.__name__)

    def attribute(self, name: str) -> Any:
        _, dtype, shape = self.owner.fields[name]
        if isinstance(dtype, type):
            return _WorkspaceType(dtype)
        element = numba.from_dtype(dtype)
        return BlockType(element, tuple(size or 0 for size in shape[1:])) if shape else element

    def slot(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        address = builder.gep(pointer, [_WORD(self.owner.fields[name].slot)], inbounds=True)
        return builder.bitcast(address, context.get_data_type(self.attribute(name)).as_pointer())


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BlockType) -> None:
        super().__init__(manager, kind, manager[kind.dtype].get_data_type().as_pointer())


@register_model(_WorkspaceType)
class _WorkspaceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _WorkspaceType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_WorkspaceType)
def _unbox(kind: _WorkspaceType, workspace: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(workspace, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = _WorkspaceType

    def generic_resolve(self, kind: _WorkspaceType, name: str) -> Any:
        return kind.attribute(name) if name in kind.owner.fields else None


@lower_getattr_generic(_WorkspaceType)
def _get_field(context: Any, builder: Any, kind: _WorkspaceType, pointer: Any, name: str) -> Any:
    value = context.unpack_value(
        builder, kind.attribute(name), kind.slot(context, builder, pointer, name)
    )
    if kind.owner.fields[name].shape:  # an array never moves, so loops read its address once
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_WorkspaceType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    if kind.owner.fields[name].shape:
        raise TypeError(f"{name} is an array: assign to its items")
    value = context.cast(builder, args[1], given, kind.attribute(name))
    context.pack_value(
        builder, kind.attribute(name), value, kind.slot(context, builder, args[0], name)
    )


def _item_type(block: Any, index: Any) -> Any:
    if not isinstance(block, BlockType):
        return None
    return block.item(len(index) if isinstance(index, types.BaseTuple) else 1)


type_callable(getitem)(lambda context: _item_type)
type_callable(setitem)(
    lambda context: lambda block, index, _: _item_type(block, index) and types.none
)


@lower_builtin(getitem, BlockType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = signature.args[0].address(context, builder, args[0], signature.args[1], args[1])
    return address if isinstance(signature.return_type, BlockType) else builder.load(address)


@lower_builtin(setitem, BlockType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    block, index, given = signature.args
    address = block.address(context, builder, args[0], index, args[1])
    builder.store(context.cast(builder, args[2], given, block.dtype), address)
    return context.get_dummy_value()
