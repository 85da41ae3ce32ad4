"""Files that are dropped on the window or named at its start: what each is, and so what to do with it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app.session.document import Document
from reduction.archive.schema import is_archive
from reduction.basics.exceptions import InputError
from reduction.scan.pixels.scan_file import scan_dpi
from reduction.tables.log import read_log, read_plate_log
from reduction.tables.readings import READINGS
from reduction.tables.table import NoHeaderError, stream_table
from widgets.dialogs.form import SCANS, TABLES, note_input

# The kinds of file.
ARCHIVE = "archive"
SCAN = "scan"
LOG = "log"
ONE_PLATE = "readings"
LEDGER = "readings of many plates"
LEDGER_LOG = "log without scans"
_LOGS: dict[str, Callable[[Path], object]] = {LOG: read_log, LEDGER_LOG: read_plate_log}

_FILES_NAMED = 12  # in a refusal; chosen by judgement


def _named_as(path: Path, file_filter: str) -> bool:
    """Tell whether a file dialog's filter, such as "Scans (*.tif *.png)", has the file's suffix."""
    return bool(path.suffix) and f"*{path.suffix.lower()} " in file_filter.replace(")", " ")


def _has_header(read: Callable[[Path], object], path: Path) -> bool:
    try:
        read(path)
    except InputError as error:
        return not isinstance(error, NoHeaderError)
    return True


def kind_of(path: Path) -> str:
    """Tell a file's kind by its content. One that is faulty but shows its kind is left for its reader to refuse."""
    if is_archive(path):
        return ARCHIVE
    if _named_as(path, SCANS):
        return SCAN
    with suppress(InputError):
        scan_dpi(path)
        return SCAN
    try:
        return LEDGER if "plate" in stream_table(path, READINGS)[0].headings else ONE_PLATE
    except NoHeaderError as error:
        for kind, read in _LOGS.items():
            if _has_header(read, path):
                return kind
        raise InputError(f"{path.name} is no scan, archive, log or table of readings.\n\n{error}") from error


def _is_log(path: Path) -> bool:
    try:
        return _named_as(path, TABLES) and kind_of(path) == LOG
    except InputError:
        return False


def _work_in(folder: Path) -> list[Path]:
    """Pick a folder's log if it has one, else its archive, else its scans."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    logs = [path for path in files if _is_log(path)]
    archives = [path for path in files if path.suffix.lower() == ".pzt"]
    scans = [path for path in files if _named_as(path, SCANS)]
    found = logs or archives or scans
    if not found:
        raise InputError(f"The folder {folder} holds no log, no archive and no scan.")
    return found


class Opening(QObject):
    """Opens an archive itself, and announces the rest."""

    scanGiven = Signal(object)
    scansGiven = Signal(object)
    logGiven = Signal(object)
    readingsGiven = Signal(object)
    ledgerGiven = Signal(object, object)  # and its log, or None

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document

    def open(self, paths: Sequence[Path]) -> None:
        """Do the fitting thing with a file, a folder, several scans, or many plates' readings with their log."""
        files = [note_input(file) for path in paths for file in (_work_in(path) if path.is_dir() else [path])]
        kinds = [kind_of(file) for file in files]
        if kinds == [ARCHIVE]:
            self._document.open(files[0])
        elif kinds in ([LEDGER], [LEDGER, LEDGER_LOG], [LEDGER_LOG, LEDGER]):
            by_kind = dict(zip(kinds, files, strict=True))
            self.ledgerGiven.emit(by_kind[LEDGER], by_kind.get(LEDGER_LOG))
        elif kinds == [LEDGER_LOG]:
            raise InputError(
                f"{files[0].name} is a log that names no scans. Drop it together with its table of readings."
            )
        elif len(files) == 1:
            signals = {SCAN: self.scanGiven, LOG: self.logGiven, ONE_PLATE: self.readingsGiven}
            signals[kinds[0]].emit(files[0])
        elif set(kinds) == {SCAN}:
            self.scansGiven.emit(files)
        else:
            raise InputError(f"Drop one of these by itself: {', '.join(file.name for file in files[:_FILES_NAMED])}.")
