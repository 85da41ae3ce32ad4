"""What any desktop program has: a toolbar, context menus, a list of commands, and a memory."""

import shutil

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QSplitter

from reduction.archive.store import Archive
from tests.cases import Case, typed_plate
from widgets.basics.theme import apply_theme


def right_click(widget, at):
    """Open a context menu, and return it."""
    QTest.mouseClick(widget, Qt.MouseButton.RightButton, pos=at)
    QApplication.sendEvent(widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, widget.mapToGlobal(at)))
    return QApplication.activePopupWidget()


def right_click_row(table, row):
    return right_click(table.viewport(), table.visualRect(table.model().index(row, 0)).center())


def choose(desk, menu, name):
    desk.click(menu, menu.actionGeometry(desk.window.menus.actions[name]).center())
    desk.settle()


def test_the_toolbar_has_the_pages_and_their_few_actions_with_icons_in_the_theme(desk, demo):
    def lightness(action):
        image = action.icon().pixmap(16).toImage()
        dots = [image.pixelColor(x, y) for x in range(image.width()) for y in range(image.height())]
        return max(dots, key=lambda dot: dot.alpha()).lightness()

    desk.open(demo)
    toolbar, actions = desk.window.toolbar, desk.window.menus.actions
    tools = {"Plates": "new_scan_plate", "Measure": "record", "Review": "sign_off"}
    for page, theme in zip(tools, ("dark", "light", "dark"), strict=True):
        apply_theme(theme)
        desk.push(toolbar.widgetForAction(actions[f"page {page}"]))
        assert desk.parts.pages.current == page
        assert [name for name in tools if actions[f"page {name}"].isChecked()] == [page]
        assert [name for name in tools.values() if actions[name] in toolbar.actions()] == [tools[page]]
        assert {lightness(actions[name]) > 128 for name in toolbar.shown} == {theme == "dark"}


def test_a_double_click_on_sign_off_does_not_sign_the_next_plate_unseen(operator, typed_archive):
    with Archive(typed_archive) as archive:
        next_night = Case("half-second")
        archive.add(typed_plate("Next", next_night.observation, next_night.readings), "Ada")
    desk = operator(1)
    desk.press("Ctrl+3")
    desk.settle()
    button = desk.window.toolbar.widgetForAction(desk.window.menus.actions["sign_off"])
    for step in QTest.mouseClick, QTest.mouseDClick, QTest.mouseRelease:
        step(button, Qt.MouseButton.LeftButton)
        desk.settle()
    assert desk.document.archive.plate(1).signed and (desk.plate.name, desk.plate.signed) == ("Next", None)
    desk.push(button)
    assert desk.plate.signed


def test_context_menus_act_on_the_plate_star_or_image_under_the_pointer(desk, demo):
    desk.open(demo)
    desk.press("Ctrl+1")
    plates = desk.parts.pages.plates.table
    choose(desk, right_click_row(plates, 1), "set_details")
    assert plates.keys == [2] and desk.dialog is not None
    desk.press("Esc")
    desk.open_plate(2)
    desk.settle()
    stars = desk.plate.stars()
    choose(desk, right_click_row(desk.page.stars, 4), "remeasure")
    assert desk.measuring.target == (stars[4], 1, 1)
    choose(desk, right_click(desk.page.loupe, QPoint(30, 30)), "centre")
    assert desk.measuring.how == "centroid"
    desk.press("Esc", "Ctrl+3")
    desk.settle()
    pictures = desk.parts.pages.review.sheet.pictures
    choose(desk, right_click(pictures, pictures.box(6, 2).center().toPoint()), "remeasure_blamed")
    assert desk.measuring.target == (stars[6], 2, 1)


def test_the_command_list_finds_a_command_by_its_words_and_runs_only_one_on_offer(operator):
    desk = operator(1)
    desk.press("Ctrl+K")
    commands = desk.dialog
    desk.type("crack DRAW")
    desk.press("Return")
    assert desk.dialog is commands and [row.key for row in commands.table.rows] == ["draw_crack"]
    desk.type("no such thing", commands.search)
    desk.press("Return")
    assert desk.dialog is commands and not commands.table.rows
    desk.type("frames add", commands.search)
    assert [row.key for row in commands.table.rows] == ["add_scan", "add_machine_run", "add_turned_scan"]
    desk.press("Down", "Return")
    assert desk.dialog is None and len(desk.plate.frames) == 2


def test_the_layout_and_the_recent_archives_are_remembered(new_desk, typed_archive, tmp_path):
    def residuals_divider(desk):
        return desk.window.findChild(QSplitter, "residuals")

    other = shutil.copy(typed_archive, tmp_path / "R&D.pzt")
    first = new_desk()
    for archive in typed_archive, other:
        first.open(archive)
    first.open_plate(1)
    first.press("F8", "F9")
    residuals_divider(first).setSizes([300, 330])
    sizes = residuals_divider(first).sizes()
    first.window.close()

    second = new_desk()
    recent = second.window.recent
    recent.aboutToShow.emit()
    latest, earlier = recent.actions()
    assert latest.text().endswith("R&&D.pzt") and earlier.text().endswith("typed.pzt")
    earlier.trigger()
    second.settle()
    assert second.document.archive.path == typed_archive.resolve()
    second.open_plate(1)
    assert (second.page.shows_more, second.page.stars.isVisible()) == (True, False)
    assert residuals_divider(second).sizes() == sizes


def test_the_status_line_grows_until_it_shows_advice_and_news_whole(desk):
    def inked_rows():
        desk.settle()
        image = status.grab().toImage()
        ground = image.pixel(0, 0)
        return [y for y in range(image.height()) if any(image.pixel(x, y) != ground for x in range(8, 120))]

    status = desk.window.status
    one_line, spacing = status.height(), status.fontMetrics().lineSpacing()
    status.advise("Set the mark.")
    sentence = "The scan has moved, so find it again. "
    status.say(sentence * round(2.5 * status.width() / status.fontMetrics().horizontalAdvance(sentence)))
    rows = inked_rows()
    assert 0 < rows[0] < rows[0] + 3 * spacing < rows[-1] < status.height() - 1
    assert desk.window.height() == 728
    desk.press("Ctrl+1")
    assert status.height() == one_line
