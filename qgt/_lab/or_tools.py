"""OR-Tools, which only the exact decoder needs. It may be missing, or fail to load."""

import contextlib
import platform
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def importing_or_tools() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a protobuf of the wrong version raises an error of its own
        raise ImportError(
            f"decode_exact needs OR-Tools, {_cause(error)} All else in qgt works without it, "
            "and decode_soft takes the same counts.",
            name="ortools",
        ) from error


def _cause(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("ortools"):
        return (
            "which is not installed. Try `pip install ortools`. If that finds no wheel for Python "
            f"{platform.python_version()} on this machine, use an earlier Python."
        )
    if "highspy" in sys.modules and ("highs" in str(error).lower() or "DLL" in str(error)):
        return (
            "which clashes with highspy: each ships its own HiGHS library, and only the first to "
            "be imported can load. Restart Python, and call decode_exact where neither highspy "
            "nor a package that imports it, such as CVXPY, is imported."
        )
    return f"which fails to load ({error!s:.200}). Try `pip install --force-reinstall ortools`."
