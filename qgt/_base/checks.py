"""The one error for bad input, and the checks that raise it."""

import contextlib
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Dtypes vary by role (indices, counts, odds), and the docstrings give them.
Array = NDArray[Any]


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Examples:
        >>> import qgt
        >>> try:
        ...     qgt.Ensemble(dv=0, dc=10)
        ... except qgt.InputError as error:
        ...     print(error)
        dv must be at least 1, not 0.
    """


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int. Floats such as 2.1e5 pass when they are whole."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r:.60}.")
    number = int(value)
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}.")
    return number


def numeric_array(name: str, values: Any) -> Array:
    """Return `values` as an array of bools, integers or floats."""
    with contextlib.suppress(ValueError, TypeError):
        array = np.asarray(values)
        if array.dtype.kind in "biuf":
            return array
    raise InputError(f"{name} must hold plain numbers, not {values!r:.60}.")


def fractions(name: str, values: Any) -> Array:
    """Return `values` as floats from 0 to 1."""
    array = numeric_array(name, values).astype(float)
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise InputError(
            f"{name} must be a fraction from 0 to 1, not {array[outside].flat[0]}. "
            "Write 0.7% as 0.007."
        )
    return array


def fraction(name: str, value: Any, *, strict: bool = False) -> float:
    """Return `value` as one float from 0 to 1. With `strict`, 0 and 1 are refused."""
    array = fractions(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}.")
    if strict and not 0 < array < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}.")
    return float(array)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r:.60}.")
    return value
