"""Files that are dropped on the window."""

import shutil

import pytest
from pytest import approx

from app.cli import main
from tests.cases import Case, scanned
from tests.czech_workbook import SHEETS, choose_meanings, write_workbook
from tests.desk import read_csv


def test_from_a_scan_to_a_result_in_three_steps(desk, tmp_path):
    truth, path, _ = scanned(tmp_path, 4, turn_deg=3)
    assert "Drop a scan" in desk.advice
    desk.drop(path)
    desk.type(str(truth.observation.night))
    desk.press("Return")
    desk.settle()
    assert (desk.summary.state, desk.summary.result.n_lat) == ("measured", len(truth.stars))
    assert (desk.summary.result.lat_deg - truth.lat_deg) * 3600 == approx(0.04, abs=0.2)
    lat, du = desk.page.headline.figures
    off = float(lat.prediction.split("″")[0].replace("−", "-"))
    assert off == approx((desk.summary.result.lat_deg - truth.lat_deg) * 3600, abs=0.01)  # the truth is the usual
    assert lat.other_method.startswith("Rigorous method: −0.0") and "clock reading" in du.prediction


def test_a_table_of_readings_begins_a_plate(desk, tmp_path):
    case = Case("exact")
    desk.drop(shutil.copy(case.folder / "readings.csv", tmp_path))  # the archive is made beside it
    desk.press("Return")
    desk.type(case.facts["night"])
    desk.press("Return")
    assert (desk.summary.result.lat_deg - case.true["lat_deg"]) * 3600 == approx(0.04, abs=0.01)


def test_a_folder_gives_its_log_or_its_archive_or_its_scans(desk, demo):
    desk.drop(demo.parent)
    assert desk.document.archive.path == demo
    (log := demo.with_name("log.csv")).write_text("scan,night\nsimulated-1.tif,1973-09-20\n")
    desk.drop(demo.parent)
    desk.press("Return")
    assert desk.dialog.windowTitle() == "Measure a log of plates"
    desk.press("Esc")
    log.unlink()
    desk.drop(*sorted(demo.parent.glob("*.tif")))
    desk.type("20.9.1973")
    desk.press("Tab")
    desk.dialog.accept()
    desk.press("Return")
    desk.settle()
    assert [(s.name, s.state) for s in desk.document.summaries.values()] == [("simulated-1", "measured")]


@pytest.mark.parametrize(
    ("text", "words"), [("Dear Sir,\nthanks", "Choose above the columns"), ("scan,night\na.tif,soon", "soon")]
)
def test_what_cannot_be_used_is_named(desk, tmp_path, text, words):
    (tmp_path / "file.txt").write_text(text)
    desk.drop(tmp_path / "file.txt")
    desk.press("Return")
    assert words in desk.dialog.count.text() + desk.dialog.warnings.text()
    assert not desk.document.is_open


def test_a_workbook_in_an_unknown_language_reaches_the_archive_and_its_saved_plan_serves_import(desk, tmp_path):
    workbook = write_workbook(tmp_path / "desky.xlsx")
    as_typed = workbook.read_bytes()
    desk.drop(workbook)
    form = desk.dialog
    desk.press("Return")
    assert desk.dialog is form and "Choose above the columns" in form.count.text()
    choose_meanings(desk)
    assert form.preview.asks_century
    desk.pick(form.fields.century, "73 is 1973")
    assert "3 plates, 240 readings" in form.count.text() and not form.warnings.text()
    assert [sheet.used for sheet in form.preview.sheets] == [True, True, False]
    desk.will_choose(tmp_path / "plan.toml")
    desk.push(form.save)
    desk.press("Return", "Return")
    desk.settle()
    desk.press("Esc")

    assert not main(["import", str(workbook), "--plan", "plan.toml", "--archive", "other.pzt"])
    assert not main(["export", "other.pzt", "-o", "by-command.csv"])
    groups = desk.export(tmp_path / "by-window.csv")
    assert groups == read_csv("by-command.csv") and workbook.read_bytes() == as_typed
    cases = {name: Case(case) for plates in SHEETS.values() for name, case in plates.items()}
    assert [group["plate"] for group in groups] == list(cases)
    for group, case in zip(groups, cases.values(), strict=True):
        assert group["night"] == case.facts["night"]
        assert (float(group["lat_deg"]) - case.true["lat_deg"]) * 3600 == approx(0.04, abs=0.02)
        assert float(group["du_s"]) == approx(case.true["du_s"], abs=0.002)

    desk.drop(workbook)
    assert "3 plates, 240 readings" in desk.dialog.count.text()
