import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QTextDocument
from PySide6.QtWidgets import QWidget

from widgets.basics.theme import colours, palette_for
from widgets.dialogs.manual import contents, front_page, show_manual


@pytest.fixture
def asked():
    return []


@pytest.fixture
def manual(qtbot, asked):
    qtbot.addWidget(parent := QWidget())
    manual = show_manual(parent, lambda: asked.append("keys"))
    qtbot.waitUntil(manual.isActiveWindow)
    yield manual


def click_link(qtbot, page, words):
    cursor = page.document().find(words, 0, QTextDocument.FindFlag.FindCaseSensitively)
    cursor.setPosition(cursor.selectionStart() + 2)
    page.setTextCursor(cursor)
    place = page.verticalScrollBar().value()
    qtbot.mouseClick(page.viewport(), Qt.MouseButton.LeftButton, pos=page.cursorRect(cursor).center())
    return place


def test_a_link_leads_to_its_heading_and_back(qtbot, manual):
    page = manual.page
    click_link(qtbot, page, "Your first plate")
    assert manual.titles.currentItem().text() == "Your first plate"
    place = click_link(qtbot, page, "two methods")
    assert page.path.name == "method.md"
    assert page.cursorForPosition(QPoint(30, 12)).block().text() == "Two reductions"
    qtbot.mouseClick(manual.back, Qt.MouseButton.LeftButton)
    assert (page.path.name, page.verticalScrollBar().value()) == ("tutorial.md", place)
    qtbot.mouseClick(manual.back, Qt.MouseButton.LeftButton)
    assert page.path == front_page()
    assert not manual.back.isEnabled()


def test_every_page_opens_from_the_list_with_its_pictures_and_fits(manual):
    manual.resize(1000, 700)
    for index, path in enumerate(contents()):
        manual.titles.setCurrentRow(index)
        assert manual.page.path == path
        assert manual.page.horizontalScrollBar().maximum() == 0, path.name
        assert [picture.isNull() for _, picture in manual.page._pictures] == [False] * path.read_bytes().count(b"![")


def test_what_is_no_page_goes_to_the_desktop(manual, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    manual.page.anchorClicked.emit(QUrl("docs/example"))
    assert opened == [QUrl.fromLocalFile(front_page().parent / "docs" / "example")]
    assert manual.page.path == front_page()


def test_the_keys_and_a_word_are_one_step_away(qtbot, manual, asked):
    qtbot.keyClick(manual.page, Qt.Key.Key_F1)
    qtbot.waitUntil(lambda: asked == ["keys"])
    qtbot.keyClick(manual.page, Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(manual.focusWidget(), "meinig\r\r")
    assert manual.page.textCursor().selectedText() == "Meinig"


def test_it_opens_again_where_it_was_left(qtbot, manual):
    page = manual.page
    page.go(front_page().parent / "docs" / "tutorial.md", "4-sign-sound-plates-off")
    place = page.verticalScrollBar().value()
    qtbot.keyClick(page, Qt.Key.Key_Escape)
    assert not manual.isVisible()
    assert show_manual(manual.parent(), list) is manual
    qtbot.waitUntil(manual.isActiveWindow)
    assert page.verticalScrollBar().value() == place > 0


def test_the_links_follow_a_change_of_colours(manual):
    page, seen = manual.page, set()
    for theme in "dark", "light":
        manual.setPalette(palette_for(theme))
        seen.add(colour := page.document().find("Your first plate").charFormat().foreground().color().name())
        assert colour == colours(page).accent.name()
    assert (len(seen), page.trail) == (2, [])
