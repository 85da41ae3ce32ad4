"""Files that are dropped on the window or named at its start: what each is, and so what to do with it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from app.session import user
from app.session.document import Document
from reduction.archive.schema import is_archive
from reduction.basics.exceptions import InputError
from reduction.scan.pixels.scan_file import scan_dpi
from reduction.tables.log import read_log
from reduction.tables.preview import LEDGER, ONE_PLATE, PLATE_LOG, SCAN_LOG
from reduction.tables.table import NoHeaderError
from widgets.dialogs.form import SCANS, TABLES, choose_file, note_input
from widgets.dialogs.remembered_plans import PLANS
from widgets.dialogs.table_preview import PlannedTable, preview_then

# The kinds of file. What a table holds is settled in its preview.
ARCHIVE = "archive"
SCAN = "scan"
TABLE = "table"

_FILES_NAMED = 12  # in a refusal; chosen by judgement


def _named_as(path: Path, file_filter: str) -> bool:
    """Tell whether a file dialog's filter, such as "Scans (*.tif *.png)", has the file's suffix."""
    return bool(path.suffix) and f"*{path.suffix.lower()} " in file_filter.replace(")", " ")


def kind_of(path: Path) -> str:
    """Tell a file's kind by its content. One that is faulty but shows its kind is left for its reader to refuse."""
    if is_archive(path):
        return ARCHIVE
    if _named_as(path, SCANS):
        return SCAN
    with suppress(InputError):
        scan_dpi(path)
        return SCAN
    return TABLE


def _is_log(path: Path) -> bool:
    """Tell whether a file has the header of a log of scans."""
    if not _named_as(path, TABLES):
        return False
    try:
        read_log(path)
    except InputError as error:
        return not isinstance(error, NoHeaderError)
    return True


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
    """Opens an archive itself, previews a table, and announces the rest. A table goes on as a `PlannedTable`."""

    scanGiven = Signal(object)
    scansGiven = Signal(object)
    logGiven = Signal(object)
    readingsGiven = Signal(object)
    ledgerGiven = Signal(object, object)  # and its log, or None

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(document)
        self._document = document
        self._parent = parent
        PLANS.folder = user.data_folder() / "reading-plans"

    def open(self, paths: Sequence[Path]) -> None:
        """Do the fitting thing with a file, a folder, several scans, or many plates' readings with their log."""
        files = [note_input(file) for path in paths for file in (_work_in(path) if path.is_dir() else [path])]
        kinds = [kind_of(file) for file in files]
        if kinds == [ARCHIVE]:
            self._document.open(files[0])
        elif kinds == [SCAN]:
            self.scanGiven.emit(files[0])
        elif set(kinds) == {SCAN}:
            self.scansGiven.emit(files)
        elif kinds == [TABLE]:
            preview_then(self._parent, files[0], [LEDGER, ONE_PLATE, SCAN_LOG, PLATE_LOG], self._take_table)
        elif kinds == [TABLE, TABLE]:
            preview_then(self._parent, files[0], [LEDGER, PLATE_LOG], lambda table: self._pair(table, files[1]))
        else:
            raise InputError(f"Drop one of these by itself: {', '.join(file.name for file in files[:_FILES_NAMED])}.")

    def _take_table(self, table: PlannedTable) -> None:
        if table.kind is LEDGER:
            self.ledgerGiven.emit(table, None)
        elif table.kind is ONE_PLATE:
            self.readingsGiven.emit(table)
        elif table.kind is SCAN_LOG:
            self.logGiven.emit(table)
        elif readings := choose_file(self._parent, "Open the readings of these plates", TABLES, table.path.parent):
            self._pair(table, readings)

    def _pair(self, first: PlannedTable, other: Path) -> None:
        """Preview the log that belongs to a table of readings, or the readings that belong to a log."""
        if first.kind is LEDGER:
            preview_then(self._parent, other, [PLATE_LOG], lambda log: self.ledgerGiven.emit(first, log))
        else:
            preview_then(self._parent, other, [LEDGER], lambda readings: self.ledgerGiven.emit(readings, first))
