"""SIMD: eight floats side by side, for a long sum that is fast and has the same bits everywhere.

A compiler that vectorises a sum splits it as many ways as the processor has room for, and each
split rounds differently. With `Vector`, the code fixes the split. All of this is for kernels only.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Vector(numba.types.Type):
    """Two of them add and multiply entry by entry."""


_VECTOR = Vector("vector")
register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR))


def _address(context: Any, builder: Any, array_type: Any, arguments: Any) -> Any:
    data = context.make_array(array_type)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _load(_: Any, array: Any, start: Any) -> Any:
    """`load(array, start)` is array[start : start + WIDTH], which must exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments), align=8)

    return _VECTOR(array, numba.intp), generate


def _store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """`store(array, start, vector)` is the reverse."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, arguments), align=8)

    return numba.void(array, numba.intp, vector), generate


def _zeros(_: Any) -> Any:
    return _VECTOR(), lambda *_: ir.Constant(_LLVM_VECTOR, None)


def _total(_: Any, vector: Any) -> Any:
    """The sum of the entries, half by half."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_element(arguments[0], ir.IntType(32)(at)) for at in range(WIDTH)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[at], parts[at + half]) for at in range(half)]
        return parts[0]

    return numba.float64(vector), generate


def _define(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    def typed(_: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _VECTOR(one, other), generate

    apply: Any = intrinsic(typed)

    def choose(one, other):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda one, other: apply(one, other)) if one == other == _VECTOR else None

    for each in operators:
        overload(each, inline="always")(choose)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
zeros: Any = intrinsic(_zeros)
total: Any = intrinsic(_total)
_define("fadd", operator.add, operator.iadd)
_define("fmul", operator.mul, operator.imul)
