"""SIMD: eight floats side by side, for a long sum that is fast and has the same bits everywhere.

A compiler that vectorises a sum splits it as many ways as the processor has room for, and each
split rounds differently. With `Vector`, the code fixes the split. All of this is for kernels only.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.extending import lower_builtin, models, register_model, type_callable

from qgt._core.compiled import address_in, intrinsic

WIDTH = 8
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Vector(numba.types.Type):
    """Two of them add and multiply entry by entry."""


_VECTOR = Vector("vector")
register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR))


def _address(context: Any, builder: Any, array_type: Any, arguments: Any) -> Any:
    address = address_in(context, builder, array_type, *arguments[:2])
    return builder.bitcast(address, _LLVM_VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`load(array, start)` is array[start : start + WIDTH], which must exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments), align=8)

    return _VECTOR(array, numba.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """`store(array, start, vector)` is the reverse."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, arguments), align=8)

    return numba.void(array, numba.intp, vector), generate


@intrinsic
def zeros(_: Any) -> Any:
    return _VECTOR(), lambda *_: _LLVM_VECTOR(None)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the entries, half by half."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_element(arguments[0], ir.IntType(32)(at)) for at in range(WIDTH)]
        while half := len(parts) // 2:
            parts = list(map(builder.fadd, parts[:half], parts[half:]))
        return parts[0]

    return numba.float64(vector), generate


def _type_of_result(one: Any, other: Any) -> Vector | None:
    return _VECTOR if one == other == _VECTOR else None


def _define(instruction: str, *operators: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    for each in operators:
        type_callable(each)(lambda context: _type_of_result)
        lower_builtin(each, Vector, Vector)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fmul", operator.mul, operator.imul)
