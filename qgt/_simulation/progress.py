"""Progress bars that show up where someone is looking."""

import os
import sys
import time
from functools import partial
from typing import Any, TextIO

from tqdm import tqdm

# `qgt reproduce` sets this for its notebooks, whose own output nobody sees until they end.
TO_TERMINAL = "QGT_PROGRESS_TO_TERMINAL"


class _Lines:
    """A whole line now and then. Notebooks run side by side, so bars would overwrite each other."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.due = stream, 0.0

    def write(self, text: str) -> None:
        if text.strip() and time.monotonic() > self.due:
            print(f"      {text.strip()}", file=self.stream, flush=True)
            self.due = time.monotonic() + 15


def say(message: str) -> None:
    """Tell whoever is waiting, even if no bar is shown."""
    stream = sys.__stderr__ if os.getenv(TO_TERMINAL) else sys.stderr
    if stream:
        tqdm.write(message, file=stream)
        stream.flush()


def progress_bar(total: int | None, label: str, show: bool | None, unit: str = "trials") -> Any:
    """With `show=None`, a bar appears after a second, in a terminal or a notebook only."""
    bar = partial(tqdm, total=total, desc=label, unit=f" {unit}", leave=False, smoothing=0)
    if os.getenv(TO_TERMINAL) and sys.__stderr__:
        lines, text = _Lines(sys.__stderr__), "{desc}: {n} of {total}{unit}"
        return bar(disable=show is False, file=lines, delay=2, bar_format=text)
    is_seen = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    is_shown = is_seen if show is None else show
    return bar(disable=not is_shown, mininterval=0.5, delay=0 if show else 1)
