"""What this machine can give: memory and cores."""

import contextlib
import os
from pathlib import Path

import psutil

from qgt._base.checks import InputError


def available_memory() -> int:
    """Free bytes, within the container's limit where there is one."""
    available = psutil.virtual_memory().available
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            available = min(available, int(Path("/sys/fs/cgroup", limit).read_text()))
    return available


def require_memory(size: float, what: str) -> None:
    """Refuse a request of `size` bytes that cannot fit, before anything is allocated."""
    # Asking the system costs more than a small job does.
    if size > 1e8 and size > (available := available_memory()):
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is free. "
            "Ask for a smaller size, or use a larger machine."
        )


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
