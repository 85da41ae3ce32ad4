"""The manual: the README and the pages of docs/, shown offline."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from PySide6.QtCore import QEvent, QSize, Qt, QUrl, Signal
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QResizeEvent,
    QShortcut,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QPushButton, QTextBrowser, QWidget

from reduction.basics.bundled import bundled_path
from widgets.basics.layout import column, room_on_screen, row
from widgets.basics.theme import Colours, colours

_MARGIN = 16  # pixels round a page
_SIZE = QSize(1160, 900)  # as far as the screen allows
_TITLE_PADDING = 28  # pixels beside the longest title, for the frame and a scroll bar
_LISTED = re.compile(r"^\| \[(.+?)\]\((.+?\.md)\)", re.MULTILINE)


def front_page() -> Path:
    """Find the README. A wheel has it among the resources, with the other pages laid out as in a checkout."""
    installed = bundled_path("manual") / "README.md"
    return (installed if installed.exists() else bundled_path("manual").parents[1] / "README.md").resolve()


def contents() -> dict[Path, str]:
    """List the pages and their titles, as the README's table lists them."""
    front = front_page()
    listed = _LISTED.findall(front.read_text(encoding="utf-8"))
    return {front: "Overview"} | {front.parent / path: title for title, path in listed}


def anchor(heading: str) -> str:
    """Give what follows # in a link to a heading, by GitHub's rule."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _html(markdown: str) -> str:
    """Render a page. Qt's own Markdown has no anchors or style sheet, and misreads some tables."""
    reader = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = reader.parse(markdown)
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            opening.attrSet("id", anchor(heading.content))
    return str(reader.renderer.render(tokens, reader.options, {})).replace("\n</code></pre>", "</code></pre>")


def _style(tones: Colours) -> str:
    return f"""
        a {{ color: {tones.accent.name()} }}
        p {{ margin: 8px 0 }}
        pre {{ margin: 8px 0; white-space: pre-wrap; background: {tones.band.name(QColor.NameFormat.HexArgb)} }}
        table {{ margin: 6px 0; border-collapse: collapse }}
        th, td {{ padding: 4px; text-align: left; border: 1px solid {tones.muted.name()} }}
    """


def _pictures(document: QTextDocument) -> Iterator[QTextCursor]:
    """Yield a cursor that selects each picture."""
    cursor = QTextCursor(document)
    while not (cursor := document.find("\N{OBJECT REPLACEMENT CHARACTER}", cursor)).isNull():
        yield cursor


class Page(QTextBrowser):
    """Shows one Markdown file, follows its links, and remembers the way back."""

    turned = Signal()

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.path = Path()
        self.trail: list[tuple[Path, int]] = []
        self._pictures: list[tuple[QTextCursor, QImage]] = []
        self.document().setDocumentMargin(_MARGIN)
        self.zoomIn()
        self.anchorClicked.connect(self._follow)

    def go(self, path: Path, heading: str = "") -> None:
        """Show a page from its top, or from the heading with that anchor."""
        if self.path.name:
            self.trail.append((self.path, self.verticalScrollBar().value()))
        self._load(path)
        if heading:
            self.scrollToAnchor(heading)

    def back(self) -> None:
        """Return to the place before the last link."""
        if self.trail:
            path, place = self.trail.pop()
            self._load(path)
            self.verticalScrollBar().setValue(place)

    def seek(self, text: str) -> None:
        """Select the next occurrence on this page, going round at its end."""
        if not self.find(text):
            first = self.document().find(text)
            if not first.isNull():
                self.setTextCursor(first)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.path.name:
            self.go(self.path)  # for the colours of its links and rules
            self.back()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_pictures()

    def _follow(self, link: QUrl) -> None:
        target = QUrl.fromLocalFile(self.path).resolved(link)
        if target.isLocalFile() and target.path().endswith(".md"):
            self.go(Path(target.toLocalFile()), target.fragment())
        else:
            QDesktopServices.openUrl(target)

    def _load(self, path: Path) -> None:
        self.path = path
        self._pictures = []  # those of the last page must not be fitted into this one
        document = self.document()
        document.setDefaultStyleSheet(_style(colours(self)))
        document.setBaseUrl(QUrl.fromLocalFile(path))
        self.setHtml(_html(path.read_text(encoding="utf-8")))
        self._pictures = [
            (at, QImage(path.parent / at.charFormat().toImageFormat().name())) for at in _pictures(document)
        ]
        self._fit_pictures()
        self.turned.emit()

    def _fit_pictures(self) -> None:
        """Shrink what is wider than the page; Qt's own scaling would make the writing in it unreadable."""
        page_width = self.viewport().width() - 2 * _MARGIN - 4  # with a few pixels to spare
        for cursor, picture in self._pictures:
            width = max(1, min(picture.width(), page_width))
            device_width = round(width * self.devicePixelRatioF())
            fitted = picture.scaledToWidth(device_width, Qt.TransformationMode.SmoothTransformation)
            image_format = cursor.charFormat().toImageFormat()
            address = self.document().baseUrl().resolved(QUrl(image_format.name()))
            self.document().addResource(QTextDocument.ResourceType.ImageResource, address, fitted)
            image_format.setWidth(width)
            cursor.setCharFormat(image_format)


class Manual(QDialog):
    """A window of its own, so that one can work while reading."""

    def __init__(self, parent: QWidget, show_keys: Callable[[], object]) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("pztplate manual")
        self.page = Page()
        self.titles = QListWidget()
        pages = contents()
        self._paths = list(pages)
        self.titles.addItems(list(pages.values()))
        self.titles.setSpacing(2)
        self.titles.setFixedWidth(self.titles.sizeHintForColumn(0) + _TITLE_PADDING)
        self.sought = QLineEdit(placeholderText="Find on this page", clearButtonEnabled=True)
        self.back = QPushButton("Back", autoDefault=False)
        self.keys = QPushButton("Keys (F1)", autoDefault=False)
        close = QPushButton("Close", autoDefault=False)
        self.back.setShortcut(QKeySequence.StandardKey.Back)
        self.keys.setShortcut("F1")
        bottom = row(self.back, self.sought, None, self.keys, close)
        self.setLayout(column((row(self.titles, (self.page, 1)), 1), bottom, margin=8))
        self.resize(_SIZE.boundedTo(room_on_screen(parent)))

        self.titles.currentRowChanged.connect(self._choose)
        self.page.turned.connect(self._mark_page)
        self.back.clicked.connect(self.page.back)
        self.keys.clicked.connect(lambda: show_keys())
        close.clicked.connect(self.reject)
        self.sought.returnPressed.connect(lambda: self.page.seek(self.sought.text()))
        QShortcut(QKeySequence.StandardKey.Find, self, self.sought.setFocus)
        self.page.go(front_page())
        self.page.setFocus()

    def _choose(self, index: int) -> None:
        if index >= 0 and self._paths[index] != self.page.path:
            self.page.go(self._paths[index])

    def _mark_page(self) -> None:
        self.titles.setCurrentRow(self._paths.index(self.page.path) if self.page.path in self._paths else -1)
        self.back.setEnabled(bool(self.page.trail))


def show_manual(parent: QWidget, show_keys: Callable[[], object]) -> Manual:
    """Open the manual where it was left, so that on a small screen one can go to and fro."""
    manual = parent.findChild(Manual) or Manual(parent, show_keys)
    manual.setWindowState(manual.windowState() & ~Qt.WindowState.WindowMinimized)
    manual.show()
    manual.raise_()
    manual.activateWindow()
    return manual
