"""Many plates at once."""

from PySide6.QtWidgets import QPushButton

from tests.cases import Case, scanned
from widgets.basics.table import KeyedTable, text_of
from widgets.plate.findings import Findings


def test_batch_from_the_window(desk, tmp_path):
    seen = scanned(tmp_path, 9)[0].observation
    (tmp_path / "log.csv").write_text(
        f"scan,night,group,clock\nscan.tif,{seen.night},{seen.group},{seen.clock_s}\ngone.tif,{seen.night},1,0.1\n"
    )
    desk.will_choose(tmp_path / "log.csv")
    desk.menu("batch")
    desk.press("Return", "Return")
    desk.settle()
    assert [text_of(row.cells[1]) for row in desk.dialog.findChild(KeyedTable).rows] == ["failed", "measured"]
    assert [s.state for s in desk.document.summaries.values()] == ["measured"]

    desk.press("Esc", "Ctrl+A", "S")
    desk.settle()
    desk.press("Return")
    desk.settle()
    (tmp_path / "log.csv").write_text(f"scan,name,night\nscan.tif,Renamed,{seen.night}\n")
    desk.menu("batch")
    desk.press("Return", "Return")
    desk.settle()
    assert any("clear 1 sign-off" in push.text() for push in desk.dialog.findChildren(QPushButton))


def test_a_dropped_ledger_is_imported_and_a_corrected_log_is_applied_only_when_asked(desk, tmp_path):
    case, table, log = Case("exact"), tmp_path / "ledger.csv", tmp_path / "log.csv"
    head, *lines = (case.folder / "readings.csv").read_text().splitlines()
    table.write_text("\n".join([f"plate,{head}", *(f"P1,{line}" for line in lines)]))
    for clock, state in (0.25, "added"), (0.5, "not changed"):
        while desk.dialog:
            desk.press("Esc")
        log.write_text(f"name,night,clock\nP1,{case.facts['night']},{clock}\n")
        desk.drop(log, table)
        desk.press("Return", "Return", "Return")
        desk.settle()
        assert [text_of(row.cells[1]) for row in desk.dialog.findChild(KeyedTable).rows] == [state]
        assert desk.document.archive.plate(1).observation.clock_s == 0.25
    [apply] = [push for push in desk.dialog.findChildren(QPushButton) if push.text().startswith("Apply")]
    desk.click(apply, apply.rect().center())
    desk.settle()
    assert desk.document.archive.plate(1).observation.clock_s == 0.5


def test_an_option_set_for_a_second_import_is_told_and_one_left_as_offered_is_no_difference(desk, tmp_path):
    case, table = Case("exact"), tmp_path / "ledger.csv"
    head, *lines = (case.folder / "readings.csv").read_text().splitlines()

    def imported(plates, **options):
        while desk.dialog:
            desk.press("Esc")
        rows = [f"{plate},{case.facts['night']},{line}" for plate in plates for line in lines]
        table.write_text("\n".join([f"plate,night,{head}", *rows]))
        desk.will_choose(table)
        desk.menu("import_plates")
        desk.press("Return")
        for name, value in options.items():
            desk.dialog.options[name].set_value(value)
        desk.press("Return")
        desk.settle()
        return [[text_of(cell) for cell in row.cells[1:]] for row in desk.dialog.findChild(KeyedTable).rows]

    imported(["P1"], method="rigorous")
    [(state, cause)] = imported(["P1"], count_extra=False)
    assert state == "not changed"
    assert cause == (
        "It differs: extra stars counted is yes in the archive and no in the options. "
        "The button below applies the options."
    )
    [apply] = [push for push in desk.dialog.findChildren(QPushButton) if push.text().startswith("Apply")]
    desk.push(apply)
    assert not desk.document.archive.plate(1).observation.count_extra

    imported(["P2"], method="published")
    assert imported(["P2"]) == [["already in the archive", ""]]  # the form offers the rigorous method of P1
    assert any("Kept as in the archive: method." in line.text for line in desk.dialog.findChild(Findings).lines)
