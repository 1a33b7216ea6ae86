"""How the inner loops are compiled.

Kernels are serial and release the GIL, so threads run them side by side. A kernel calls only helpers of
its own file, because numba's cache misses edits to other files.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

# Index with `array[u(i)]` in a hot loop: numba checks a signed index for being negative at every access.
u: Any = np.uint32
# Cast unsigned values with this before they meet signed ones, or numba makes the result a float.
int64: Any = np.int64


# Leaving out the wrappers that nothing calls shortens the time to compile.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function for kernels to call. Called from Python, it runs uncompiled."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True)(function)
