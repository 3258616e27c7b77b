"""The finished jobs of a batch, on disk. SQLite drops a record that a kill has torn."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mihlab.experiments.batch.version import code_version
from mihlab.support.errors import InputError

_PREFIX = ".mihlab-journal-"
_LASTING = ".mihlab-runs.sqlite"
_SETUP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS results (stage, number, result, PRIMARY KEY (stage, number));
BEGIN EXCLUSIVE;
COMMIT;
"""


class Journal:
    """Named after the arguments and the code, so no other batch reads or replaces it.

    With no arguments it is the folder's lasting one, whose results go by keys.
    """

    def __init__(self, folder: Path, arguments: object) -> None:
        identity = json.dumps([code_version(), arguments], sort_keys=True).encode()
        name = f"{_PREFIX}{hashlib.sha256(identity).hexdigest()[:16]}.sqlite"
        self._path = folder / (_LASTING if arguments is None else name)
        with self._explained():
            self._database = sqlite3.connect(self._path, timeout=0, isolation_level=None)
            try:
                self._database.executescript(_SETUP)
            except sqlite3.Error:
                self._database.close()
                raise

    def others(self) -> list[Path]:
        return sorted(set(self._path.parent.glob(f"{_PREFIX}*.sqlite")) - {self._path})

    def count(self, stage: int) -> int:
        return int(self._one("SELECT count(*) FROM results WHERE stage = ?", stage))

    def has(self, stage: int, number: int) -> bool:
        return bool(
            self._one("SELECT 1 FROM results WHERE (stage, number) = (?, ?)", stage, number)
        )

    def get(self, stage: int, number: int | str) -> str | None:
        query = "SELECT result FROM results WHERE (stage, number) = (?, ?)"
        result: str | None = self._one(query, stage, number)
        return result

    def put(self, stage: int, number: int, result: str) -> None:
        # The jobs of later stages may have been chosen without this result.
        self._one("DELETE FROM results WHERE stage > ?", stage)
        self._one("INSERT INTO results VALUES (?, ?, ?)", stage, number, result)

    def recall(self, key: str) -> str | None:
        return self.get(0, f"{code_version()} {key}")

    def keep(self, key: str, result: str) -> None:
        query = "INSERT OR REPLACE INTO results VALUES (0, ?, ?)"
        self._one(query, f"{code_version()} {key}", result)

    def close(self, *, keep: bool) -> None:
        try:
            keep = keep and bool(self._one("SELECT 1 FROM results LIMIT 1"))
        finally:
            self._database.close()
        if not keep:
            self._path.unlink(missing_ok=True)

    def _one(self, query: str, *values: object) -> Any:
        with self._explained():
            rows = self._database.execute(query, values).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                what = "another comparison" if self._path.name == _LASTING else "the same command"
                raise InputError(
                    f"{self._path.parent}: {what} is running there. Wait for it, or choose "
                    "another --out."
                ) from None
            raise InputError(
                f"{self._path}: cannot use this journal: {error}. Delete it to start afresh, or "
                "choose another --out."
            ) from None
