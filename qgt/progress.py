"""Progress bars that show up where someone is looking."""

import os
import sys
from typing import Any

from tqdm import tqdm

# `qgt reproduce` sets this for its notebooks, whose own output nobody sees until they end.
TO_TERMINAL = "QGT_PROGRESS_TO_TERMINAL"


def progress_bar(total: int | None, label: str, show: bool | None) -> Any:
    """With `show=None`, a bar appears after a second, in a terminal or a notebook only."""
    options: dict[str, Any] = {"total": total, "desc": label, "unit": " trials", "leave": False, "smoothing": 0}
    options["delay"] = 0 if show else 1
    terminal = sys.__stderr__
    if os.environ.get(TO_TERMINAL) and terminal:
        options.update(file=terminal, mininterval=0.2 if terminal.isatty() else 10)
        return tqdm(disable=show is False, **options)
    visible = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(disable=not (visible if show is None else show), mininterval=0.5, **options)
