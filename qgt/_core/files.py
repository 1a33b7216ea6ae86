"""Write a file whole or not at all, and read one that may be missing."""

import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from qgt._core.checks import FilePath


def text_of(path: Path) -> str:
    """A file's text, or none if it cannot be read."""
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """Write beside `path`, and take its place only when done."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".qgt-{secrets.token_hex(4)}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
