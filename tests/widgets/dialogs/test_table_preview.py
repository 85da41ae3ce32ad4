"""A table is shown as it will be read, before it is taken."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QWidget

from reduction.tables.plan import ReadingPlan
from reduction.tables.preview import LEDGER, ONE_PLATE
from widgets.dialogs.remembered_plans import PLANS
from widgets.dialogs.table_preview import TablePreviewForm, preview_then

HEADER = "plate,star,image,x_mm,y_mm,night"


def ledger_lines(plates):
    return [
        f"P{plate},S{star},{image},{image}.5,{star}.25,1973-10-04"
        for plate in range(plates)
        for star in range(10)
        for image in (1, 2, 3, 4)
    ]


@pytest.fixture
def show(qtbot, tmp_path, monkeypatch):
    """Opens the preview of some lines. What it hands on goes into its list `taken`."""
    monkeypatch.setattr(PLANS, "folder", tmp_path / "plans")
    parent = QWidget()
    qtbot.addWidget(parent)

    def open_preview(lines, kinds=(LEDGER, ONE_PLATE)):
        (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
        taken = []
        preview_then(parent, tmp_path / "table.csv", kinds, taken.append)
        form = parent.findChildren(TablePreviewForm)[-1]
        form.taken = taken
        return form

    return open_preview


def cell(form, row, column, role=Qt.ItemDataRole.DisplayRole):
    return form.cells.model().index(row, column).data(role)


def row_label(form, row):
    return form.cells.model().headerData(row, Qt.Orientation.Vertical)


def choose(box, data):
    box.setCurrentIndex(box.findData(data))
    box.activated.emit(box.currentIndex())


def test_a_tidy_file_costs_one_enter_and_leaves_no_plan_behind(show, tmp_path):
    form = show([HEADER, *ledger_lines(2)])
    assert "2 plates" in form.count.text() and not form.warnings.text()
    QTest.keyClick(form.focusWidget(), Qt.Key.Key_Return)
    assert [table.kind for table in form.taken] == [LEDGER] and not list(tmp_path.rglob("*.toml"))


def test_rows_that_are_passed_over_say_why_and_a_bad_cell_is_marked(show):
    lines = ledger_lines(2)
    lines[5] = lines[5].replace("2.5", "2.5?")
    form = show(["Ledger of 1973", HEADER, *lines[:40], HEADER, *lines[40:]])
    assert [row_label(form, row) for row in (0, 1, 2, 42)] == ["1  title row", "2  header", "3", "43  repeated header"]
    background = Qt.ItemDataRole.BackgroundRole
    assert cell(form, 7, 3) == "2.5?" and cell(form, 7, 3, background) and not cell(form, 7, 4, background)
    assert "2.5?" in form.warnings.text()


def test_cell_text_stays_text(show):
    markup = "<img src=x><b>bold</b>"
    form = show([f"{HEADER},{markup}", *(f"{line},{markup}" for line in ledger_lines(1))])
    assert cell(form, 1, 6) == markup and "<img" not in cell(form, 1, 6, Qt.ItemDataRole.ToolTipRole)
    speaking = [label for label in form.findChildren(QLabel) if "<img" in label.text()]
    assert speaking and all(label.textFormat() == Qt.TextFormat.PlainText for label in speaking)


def test_the_arrow_keys_take_no_meaning_from_the_columns_that_they_pass(show):
    form = show([HEADER.replace("night", "?"), *ledger_lines(1)])
    box = form.cells.choices[5]
    while box.currentData() != "night":
        QTest.keyClick(box, Qt.Key.Key_Down)
    assert [box.currentData() for box in form.cells.choices] == HEADER.split(",")


def test_a_plan_is_remembered_for_the_same_headings_until_it_is_given_up(show):
    lines = [HEADER.replace("star", "tähti"), *ledger_lines(1)]
    form = show(lines)
    assert form.preview.missing and not form.taken
    choose(form.cells.choices[1], "star")
    form.accept()

    form = show([*lines, *ledger_lines(3)[40:]])
    assert "3 plates" in form.count.text() and "as you decided" in form.notes.text()
    QTest.mouseClick(form.guess_again, Qt.MouseButton.LeftButton)
    assert form.preview.missing
    assert PLANS.recall(LEDGER.title, "other headings") is None


def test_a_spoilt_remembered_plan_is_passed_over(show, tmp_path):
    PLANS.keep("kind", "headings", ReadingPlan(century=1900))
    assert PLANS.recall("kind", "headings") == ReadingPlan(century=1900)
    [path] = (tmp_path / "plans").iterdir()
    path.write_text("century = [")
    assert PLANS.recall("kind", "headings") is None


def test_the_order_of_dates_is_asked_for_once(show):
    form = show([HEADER, *(line.replace("1973-10-04", "4/10/1973") for line in ledger_lines(1))])
    assert form.preview.asks_date_order and form.warnings.text() and form.fields.dates.isVisible()
    choose(form.fields.dates, "day-first")
    assert not form.warnings.text()
    form.accept()
    assert form.taken[0].plan.dates == "day-first"


def test_another_header_row_is_taken_at_once(show):
    form = show(["plate,star,image,y_mm,x_mm,night", HEADER, *ledger_lines(1)])
    form.fields.header_row.setValue(2)
    assert [box.currentData() for box in form.cells.choices] == HEADER.split(",")
    assert row_label(form, 1) == "2  header" and "1 plate" in form.count.text()


@pytest.mark.parametrize("is_spoilt", [False, True])
def test_an_early_enter_waits_for_the_last_row_and_lapses_if_that_is_spoilt(show, qtbot, is_spoilt):
    last_line = "P99,S0,1,?,1.0,1973-10-04" if is_spoilt else "P99,S0,1,1.0,1.0,1973-10-04"
    form = show([HEADER, *ledger_lines(20), last_line])
    taken = form.taken
    assert form.is_busy and not form.warnings.text()
    form.accept()
    if is_spoilt:
        qtbot.waitUntil(lambda: not form.is_busy)
        qtbot.wait(10)
        assert "802" in form.warnings.text() and not taken
    else:
        qtbot.waitUntil(lambda: len(taken) == 1)


def test_only_the_cells_in_view_are_asked_for(show, qtbot, monkeypatch):
    form = show([HEADER + ",a" * 40, *(line + ",b" * 40 for line in ledger_lines(40))])
    qtbot.waitUntil(lambda: not form.is_busy, timeout=60_000)
    assert "40 plates" in form.count.text() and len(form.cells.choices) < 20
    asked = set()
    monkeypatch.setattr(form.cells.model(), "text", lambda row, column: asked.add(row) or "")
    form.cells.scrollToBottom()
    form.cells.grab()
    assert 0 < len(asked) < 50 and max(asked) == 1600
