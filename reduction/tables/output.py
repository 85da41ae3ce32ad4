"""Writing tables that spreadsheets open rightly, and files that are whole or absent."""

import csv
import errno
import io
import itertools
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from reduction.basics.exceptions import InputError
from reduction.tables.protection import ARCHIVE, check_replaceable

# What begins a formula, the comment mark, and the apostrophe that escapes them all.
_SPECIAL = tuple("=+-@＝＋－＠#'")
_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EROFS: "the disk is read-only",
    errno.EACCES: "the file or its folder is read-only, or the file is open in another program",
    errno.ENOENT: "its folder does not exist",
}


@dataclass(frozen=True)
class Number:
    """A number or a sexagesimal angle, already formatted, with a decimal point."""

    text: str


Cell = str | int | Number | None


def fixed(value: float | None, decimals: int) -> Number | None:
    """A value with so many decimals; an empty cell for None, NaN and infinity."""
    return Number(f"{value:z.{decimals}f}") if value is not None and math.isfinite(value) else None


def exact(value: float | None) -> Number | None:
    """A value with the fewest digits that read back to it exactly; an empty cell for None, NaN and infinity."""
    return Number(repr(float(value))) if value is not None and math.isfinite(value) else None


def _text(cell: Cell, german: bool) -> str:
    if isinstance(cell, Number):
        return cell.text.replace(".", ",") if german else cell.text
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(_SPECIAL) else cell
    return "" if cell is None else str(cell)


def table_lines(columns: Sequence[str], rows: Iterable[Sequence[Cell]], *, german: bool = False) -> Iterator[str]:
    """CSV with one header row, row by row; if `german`, with semicolons, decimal commas and CRLF.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which the table reader takes off.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if german else ",")  # with CRLF, for it quotes only its own line ends
    for row in itertools.chain([columns], rows):
        writer.writerow([_text(cell, german) for cell in row])
        yield text.getvalue() if german else text.getvalue()[:-2] + "\n"
        text.seek(0)
        text.truncate()


def write_text(path: str | Path, text: str) -> None:
    """Write a text file as UTF-8, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_table(
    path: str | Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]], *, german: bool = False
) -> None:
    """Write `table_lines` as UTF-8; if `german`, with the byte-order mark by which Excel knows the encoding."""
    encoding = "utf-8-sig" if german else "utf-8"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, errors="replace", newline="") as file:
        file.writelines(table_lines(columns, rows, german=german))


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: str | Path, allowed: str | None = None) -> Iterator[Path]:
    """Yield an empty file with the same ending beside `path`, which takes its place only if the block succeeds.

    It never takes the place of a scan or an archive, unless that kind (see `protection`) is `allowed`.
    """
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.stem[:40]}-{os.urandom(4).hex()}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device, not a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only.")
        check_replaceable(path, allowed)
        temporary.touch(exist_ok=False)
        yield temporary
        _sync(temporary, os.O_RDWR)
        with suppress(OSError):
            shutil.copymode(target, temporary)
        if allowed == ARCHIVE:  # SQLite would play the old file's journal into the new one
            for ending in ("-journal", "-wal", "-shm"):
                Path(f"{target}{ending}").unlink(missing_ok=True)
        temporary.replace(target)
        with suppress(OSError):  # Windows and some network shares cannot sync a folder
            _sync(target.parent, os.O_RDONLY)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or error
        raise InputError(f"Cannot write {path}: {cause}. Nothing was changed.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
