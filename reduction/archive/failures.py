"""What can go wrong with an archive, each in one message."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path

from reduction.basics.exceptions import InputError

_PRIMARY_CODE = 0xFF  # the bits of an error's code that give its class
_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_READONLY: "the file or its folder is read-only",
    sqlite3.SQLITE_PERM: "the file or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "its folder is missing or read-only",
    sqlite3.SQLITE_BUSY: "another program keeps it locked",
    sqlite3.SQLITE_IOERR: "the disk is full, or the disk or network failed",
}


class Attempt(Enum):
    """What was being done to the archive, each with its verb for the message."""

    OPEN = "open"
    READ = "read"
    WRITE = "write to"
    COPY = "copy"


class ConflictError(InputError):
    """Another window changed the same thing first. Nothing was written."""


class BusyError(InputError):
    """Another program holds the lock. Nothing was written, and the same call may be made again."""


class ReplacedError(InputError):
    """Another file now has the archive's name, or none has. The archive must be opened again."""


class DamagedError(InputError):
    """The archive at `path` is damaged. `recover` or a backup is the way on. `sign` is how it showed."""

    def __init__(self, path: Path, sign: str = "") -> None:
        super().__init__(path, sign)  # so that it comes back whole from another process
        self.path = path
        self.sign = sign

    def __str__(self) -> str:
        sign = f": {self.sign}" if self.sign else ""
        return (
            f"The archive {self.path} is damaged or cut off{sign}. "
            f'To save what can be read and see its backups, run: pztplate recover "{self.path}" -o NEW.pzt'
        )


@contextmanager
def explained(path: Path, attempt: Attempt) -> Iterator[None]:
    """Put SQLite's errors into words. Whatever has no other cause is damage, which can show as nearly any error."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except (sqlite3.Error, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE
        if code not in _CAUSES:
            raise DamagedError(path) from error
        text = f"Cannot {attempt.value} the archive {path}: {_CAUSES[code]}."
        if attempt is Attempt.WRITE:
            text += " This change is not stored; everything before it is."
        error_class = BusyError if code == sqlite3.SQLITE_BUSY else InputError
        raise error_class(text) from error


@contextmanager
def decoding(path: Path, what: str) -> Iterator[None]:
    """Take stored values that make no sense for damage."""
    try:
        yield
    except DamagedError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise DamagedError(path, f"{what} cannot be read") from error
