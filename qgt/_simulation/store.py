"""Raw counts on disk, in one SQLite file. docs/simulation.md describes the format.

Transactions make each batch land whole or not at all, also with several runs on one file.
"""

import contextlib
import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qgt._base.checks import Array, InputError

VERSION = 1
APPLICATION_ID = b"qgtS"
SCHEMA = """
CREATE TABLE IF NOT EXISTS batches (
    task TEXT NOT NULL, point TEXT NOT NULL, batch INTEGER NOT NULL,
    trials INTEGER NOT NULL, tally TEXT NOT NULL,
    PRIMARY KEY (task, point, batch)
)"""
SAVE = """
INSERT INTO batches VALUES (?, ?, ?, ?, ?) ON CONFLICT (task, point, batch)
DO UPDATE SET trials = excluded.trials, tally = excluded.tally WHERE excluded.trials > trials"""

# On POSIX, closing a file drops every lock that the process holds on it. So threads take turns.
_turn = threading.Lock()


class Store:
    """The batches of one task in the store at `path`, which is created if it does not exist."""

    def __init__(self, path: str | os.PathLike[str], task: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"store must be the path of a file, not {path!r:.60}.")
        self.path, self.task = Path(path).expanduser().absolute(), task
        self._refuse_other_files()
        with self._connection() as database:
            if database.execute("PRAGMA user_version").fetchone()[0] == 0:
                database.execute("BEGIN IMMEDIATE")
                database.execute(SCHEMA)
                database.execute(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}")
                database.execute(f"PRAGMA user_version = {VERSION}")
                database.execute("COMMIT")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version != VERSION:
                raise InputError(
                    f"{self.path} has store format {version}, from a later qgt. Upgrade qgt."
                )

    def load(self, point: str) -> dict[int, Array]:
        """The tally of each stored batch of a point."""
        with self._connection() as database:
            query = "SELECT batch, trials, tally FROM batches WHERE task = ? AND point = ?"
            rows = database.execute(query, (self.task, point)).fetchall()
        try:
            return {
                batch: np.array(json.loads(text), np.int64).reshape(trials, 3)
                for batch, trials, text in rows
            }
        except (ValueError, TypeError) as error:
            raise self._damaged(error) from None

    def save(self, point: str, batch: int, tally: Array) -> None:
        """Keep a batch, unless the store has it already at this length or more."""
        text = json.dumps(tally.tolist(), separators=(",", ":"))
        with self._connection() as database:
            database.execute(SAVE, (self.task, point, batch, len(tally), text))

    def _refuse_other_files(self) -> None:
        """Read the header here: SQLite may write to another program's database on opening it."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with _turn, self.path.open("rb") as file:
                header = file.read(100)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be a store: {error.strerror}. Choose another path."
            ) from None
        if header and not (
            header.startswith(b"SQLite format 3\0") and header[68:72] == APPLICATION_ID
        ):
            raise InputError(
                f"{self.path} is not a qgt store, and is left as it is. Choose another path."
            )

    @contextlib.contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with (
                _turn,
                contextlib.closing(
                    sqlite3.connect(self.path, timeout=600, isolation_level=None)
                ) as database,
            ):
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(
                f"Cannot use the store {self.path}: {error}. The batches in it are safe. "
                "Free some space or fix its permissions, then run again to resume."
            ) from None
        except sqlite3.DatabaseError as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"The store {self.path} is damaged ({error}). Restore a copy, or choose another path."
        )
