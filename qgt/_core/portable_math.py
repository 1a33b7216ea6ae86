"""exp and log that give the same bits whatever the processor's vector instructions.

NumPy's own have a version for each instruction set, and those round differently. Near a threshold,
a last bit can decide a trial. These call the C library, one number at a time.
"""

from typing import Any

from scipy import special


def exp(x: Any) -> Any:
    return special.inv_boxcox(x, 0.0)  # the Box-Cox transform with λ = 0 is the logarithm


def log(x: Any) -> Any:
    return special.boxcox(x, 0.0)
