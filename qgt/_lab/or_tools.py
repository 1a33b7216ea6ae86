"""OR-Tools, which only the exact decoder needs. It may be missing, or fail to load."""

import platform
import sys


def import_error(error: Exception) -> ImportError:
    cause = f"which fails to load ({error!s:.200}). Try `pip install --force-reinstall ortools`."
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("ortools"):
        cause = (
            "which is not installed. Try `pip install ortools`. If that finds no wheel for Python "
            f"{platform.python_version()} on this machine, use an earlier Python."
        )
    elif "highspy" in sys.modules and ("highs" in str(error).lower() or "DLL" in str(error)):
        cause = (
            "which clashes with highspy: each ships its own HiGHS library, and only the first to "
            "be imported can load. Restart Python, and call decode_exact where neither highspy "
            "nor a package that imports it, such as CVXPY, is imported."
        )
    return ImportError(
        f"decode_exact needs OR-Tools, {cause} All else in qgt works without it, "
        "and decode_soft takes the same counts.",
        name="ortools",
    )
