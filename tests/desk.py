"""A user at the window: everything here goes through real mouse and key events."""

import csv
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class Desk:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.monkeypatch = window, qtbot, monkeypatch
        self.parts = window.parts
        self.page, self.document = self.parts.pages.measure, self.parts.document

    @property
    def measuring(self):
        return self.parts.measuring.state

    @property
    def plate(self):
        return self.document.plate

    @property
    def summary(self):
        return self.document.assessed.summary

    @property
    def advice(self):
        return self.window.status.advice

    @property
    def news(self):
        return self.window.status.news

    @property
    def dialog(self):
        shown = [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]
        return shown[-1] if shown else None

    def settle(self):
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: not self.parts.jobs.running, timeout=120_000)
        QApplication.processEvents()

    def focus(self):
        top = self.dialog or self.window
        if QApplication.activeWindow() is not top:
            top.activateWindow()
            self.qtbot.waitUntil(lambda: QApplication.activeWindow() is top)
        return QApplication.focusWidget() or top

    def press(self, *keys):
        for key in keys:
            combination = QKeySequence(key)[0]
            QTest.keyClick(self.focus(), combination.key(), combination.keyboardModifiers())
            QApplication.processEvents()

    def type(self, text, field=None):
        if field is not None:
            self.focus()
            field.setFocus()
            self.press("Ctrl+A", "Backspace")
        for character in text:
            QTest.keyClicks(self.focus(), character)

    def menu(self, name):
        assert self.window.menus.actions[name].isEnabled()
        self.window.menus.actions[name].trigger()
        self.settle()

    def will_choose(self, path):
        for name in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, name, lambda *_, **__: (str(path), ""))

    @property
    def notices(self):
        return [line.text for line in self.window.notices.lines]

    def push_notice(self, text):
        """Click the first button with this text in the bar of notices."""
        buttons = [button for strip in self.window.notices.strips for button in strip.buttons if button.isVisible()]
        self.push(next(button for button in buttons if button.text().replace("&", "") == text))

    def notice(self):
        """Read and dismiss the latest notice, which has not taken the keyboard."""
        assert self.dialog is None
        text = self.parts.jobs.attention.notices[-1].text
        assert text in self.notices
        self.push_notice("Dismiss")
        return text

    def enter(self, *texts):
        for text in texts:
            self.type(str(text))
            self.press("Return")

    def wait_until_stored(self):
        self.qtbot.waitUntil(lambda: not self.document.outbox.waiting, timeout=20_000)

    def message(self):
        """Read and dismiss the message on show."""
        assert isinstance(self.dialog, QMessageBox)
        text = self.dialog.text()
        self.press("Return")
        return text

    def take_table(self):
        """Wait until the preview has read the whole table, and take it."""
        self.qtbot.waitUntil(lambda: not self.dialog.is_busy, timeout=60_000)
        self.press("Return")

    def open(self, path):
        self.will_choose(path)
        self.press("Ctrl+O")
        self.settle()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        at = QPointF(self.window.rect().center())
        for event in QDragEnterEvent(at, *how), QDropEvent(at, *how):
            QApplication.sendEvent(self.window.windowHandle(), event)
            assert event.isAccepted()
        self.settle()

    def click(self, widget, at):
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at)

    def click_row(self, table, key, modifier=Qt.KeyboardModifier.NoModifier):
        index = table.model().index([line.key for line in table.rows].index(key), 0)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, modifier, table.visualRect(index).center())

    def click_cell(self, star, image, axis="x", pass_no=1):
        grid = self.page.grid
        labels = [grid.verticalHeaderItem(row).text() for row in range(grid.rowCount())]
        item = grid.item(labels.index(f"{star}, pass {pass_no}"), 2 * (image - 1) + "xy".index(axis))
        grid.scrollToItem(item)
        self.focus()
        self.click(grid.viewport(), grid.visualItemRect(item).center())
        return item

    def open_plate(self, plate_id):
        self.press("Ctrl+1")
        self.click_row(self.parts.pages.plates.table, plate_id)
        self.press("Return")

    def sign(self):
        """Sign the plate in hand off. That goes on to the next plate, so come back to it in Review."""
        plate_id = self.plate.id
        self.press("Ctrl+3")
        self.settle()
        self.press("S")
        self.settle()
        if self.plate.id != plate_id:
            self.open_plate(plate_id)
            self.press("Ctrl+3")
            self.settle()
        assert self.plate.id == plate_id and self.plate.signed

    def paste(self, text):
        QApplication.clipboard().setText(text)
        self.press("Ctrl+V")

    def push(self, button):
        self.click(button, button.rect().center())
        self.settle()

    def pick(self, box, text):
        """Choose the item of a list that begins with a text."""
        self.focus()
        box.setFocus()
        self.press("Home")
        for _ in range(box.count()):
            if not box.currentText().startswith(text):
                self.press("Down")
        assert box.currentText().startswith(text)

    def new_plate(self, scan, night="", group="", clock="", stars=None):
        self.will_choose(scan)
        self.press("Ctrl+N")
        self.settle()
        form = self.dialog
        form.automatic.setChecked(False)
        for field, text in ((form.night, night), (form.group, group), (form.clock, clock)):
            self.type(str(text), field)
        if stars == "none":
            form.stars.setCurrentIndex(form.stars.findText("None", Qt.MatchFlag.MatchStartsWith))
        elif stars:
            self.will_choose(stars)
            form.attempt(form._open_stars)
            self.press("Return")
        self.press("Return")
        self.settle()

    def set_with_mouse(self, xy_px):
        """Click the image on the plate if the loupe does not show it, then in the loupe."""
        loupe, view = self.page.loupe, self.page.view
        if not loupe.rect().contains(loupe.to_widget(tuple(xy_px)).toPoint()):
            self.click(view, view.to_widget(tuple(xy_px)).toPoint())
        at = loupe.to_widget(tuple(xy_px)).toPoint()
        assert loupe.rect().contains(at)
        self.click(loupe, at)

    def set_with_keys(self, xy_px):
        loupe = self.page.loupe
        for modifier, step in (("Ctrl+Shift+", 40), ("Ctrl+", 4), ("", 0.25), ("Shift+", 0.05)):
            off = (loupe.to_widget(tuple(xy_px)) - loupe.to_widget(loupe.centre)) / loupe.zoom
            for amount, keys in ((off.x(), ("Left", "Right")), (off.y(), ("Up", "Down"))):
                self.press(*[modifier + keys[amount > 0]] * round(abs(amount) / step))

    def image_in_loupe(self, true_px):
        """The true place of the image that the view has travelled to."""
        images = true_px.reshape(-1, 2)
        apart = np.nan_to_num(np.hypot(*(images - self.page.loupe.centre).T), nan=np.inf)
        assert apart.min() * self.page.display.mm_per_px[0] < 0.15, self.advice
        return images[apart.argmin()]

    def follow_guide(self, true_px, settings=200, keys=False):
        """Set on whatever the loupe shows until nothing more is asked. Returns the targets."""
        asked = []
        while (
            self.parts.pages.current == "Measure"
            and self.measuring.target
            and self.measuring.guided
            and len(asked) < settings
        ):
            asked.append(self.measuring.target)
            (self.set_with_keys if keys else self.set_with_mouse)(self.image_in_loupe(true_px))
            self.press("Return")
        return asked

    def export(self, path, table="Groups"):
        self.will_choose(path)
        self.press("Ctrl+E")
        self.dialog.table.setCurrentText(table)
        self.press("Return")
        self.settle()
        return read_csv(path)


@contextmanager
def locked(path, how="BEGIN IMMEDIATE"):
    """Another program holds the archive."""
    with closing(sqlite3.connect(path)) as other:
        other.executescript(how)
        yield
