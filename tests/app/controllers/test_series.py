"""The series page, through the window."""

import threading
from dataclasses import replace

from PySide6.QtWidgets import QApplication, QFileDialog

from reduction.archive.store import Archive
from reduction.plates import verdicts
from reduction.series.analysis import analyse
from reduction.series.potsdam import potsdam_groups
from reduction.series.source import Source
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import instrument_toml, potsdam
from tests.cases import simulated, typed_plate


def test_the_work_is_done_in_the_background_and_a_stale_result_is_dropped(desk, qtbot, monkeypatch):
    started, release, series = threading.Event(), threading.Event(), desk.parts.series
    view = series.view

    def held_up(source, **options):
        if len(source.groups) > 4:
            started.set()
            assert release.wait(30)
        return analyse(source, **options)

    monkeypatch.setattr("reduction.series.analysis.analyse", held_up)
    series.show([Source("Old", potsdam(), potsdam_groups())])
    assert started.wait(30) and view.busy and "264 groups" in view.status.text()
    with qtbot.waitSignal(view.ready, timeout=30000):
        series.show([Source("New", potsdam(), potsdam_groups()[:4])])
        release.set()
    desk.parts.jobs.shut_down()
    QApplication.processEvents()
    assert (view.title.text(), len(view.analysis.groups), view.busy) == ("New: Potsdam PZT", 4, False)


def test_the_tick_removes_the_tide_from_the_series_on_show_and_from_the_next(desk, qtbot):
    series = desk.parts.series
    view = series.view

    def first_latitude(action):
        with qtbot.waitSignal(view.ready, timeout=30000):
            action()
        return view.analysis.years[0].lat.mean

    with_tide = first_latitude(series.of_potsdam)
    without = first_latitude(view.tide_box.click)
    assert 0.013 < with_tide - without < 0.016
    assert first_latitude(series.of_potsdam) == without
    assert first_latitude(view.tide_box.click) == with_tide


def test_archive_is_reduced_again_with_corrected_stars(desk, tmp_path, qtbot):
    with Archive(tmp_path / "year.pzt", create=True) as archive, archive.transaction(write=True):
        for seed in range(60):
            truth = simulated(seed)
            archive.add(typed_plate(str(seed), truth.observation, truth.readings), "A")
        archive.update(plate := archive.plate(1), verdicts.signed_off(plate, (), "A"), "A", "Sign off")
    desk.open(tmp_path / "year.pzt")
    before, view = list(desk.document.archive.plates()), desk.parts.series.view
    with qtbot.waitSignal(view.ready):
        desk.press("Ctrl+4")
    assert "Simulated" in view.note.text()
    view.again_button.click()
    desk.settle()
    assert desk.dialog.outcome.text().startswith("This changes 60 of 60 plates, and clears 1 sign-off.")
    assert list(desk.document.archive.plates()) == before
    desk.press("Return")
    desk.settle()
    for old, new in zip(before, desk.document.archive.plates(), strict=True):
        assert new.readings == old.readings
        assert "corrected" in new.observation.stars.name
    assert all("corrected" in s.star_list for s in desk.document.summaries.values())
    desk.press("Ctrl+Z")
    desk.settle()
    assert list(desk.document.archive.plates()) == before
    view.plateChosen.emit(7)
    assert (desk.parts.pages.current, desk.plate.id) == ("Measure", 7)


def test_real_potsdam_results_are_one_menu_item_away(desk, qtbot):
    with qtbot.waitSignal(desk.parts.series.view.ready):
        desk.menu("of_potsdam")
    assert (desk.parts.pages.current, len(desk.parts.series.view.analysis.groups)) == ("Series", 264)


def test_another_stations_programme_is_built_and_exported(desk, tmp_path):
    south = replace(potsdam(), name="South", lat_deg=-35.32, lon_s=35761.4)
    (tmp_path / "south.toml").write_text(instrument_toml(south), encoding="utf-8")
    desk.press("Ctrl+5")
    view = desk.parts.series.programme
    desk.will_choose(tmp_path / "south.toml")
    desk.click(view.instrument_button, view.instrument_button.rect().center())
    assert "Hipparcos zone −35.3°" in view.about.text() and not view.table_1.texts
    desk.click(view.build_button, view.build_button.rect().center())
    form = desk.dialog
    desk.type("85", form.year)
    desk.press("Return")
    assert "between 1900 and 2099" in form.problem.text()
    desk.type("1985", form.year)
    desk.press("Return")
    desk.settle()
    assert (view.night.year, len(view.table_1.texts)) == (1985, 24)
    assert view.findings.toPlainText().startswith("Every group meets")
    assert [each.text() for each in view.group_buttons] == ["Group 23", "Group 24", "Group 1"]
    desk.will_choose(tmp_path / "programme.csv")
    desk.click(view.export_button, view.export_button.rect().center())
    assert read_stars(tmp_path / "programme.csv").stars == view.stars.stars
    desk.click(view.back_button, view.back_button.rect().center())
    assert (view.instrument, view.table_heading.text()) == (potsdam(), "Table 1 of the paper")


def test_a_table_of_another_station_before_1962(desk, tmp_path, monkeypatch):
    west = replace(potsdam(), name="West", lat_deg=38.92, lon_s=-18495.7)
    (tmp_path / "west.toml").write_text(instrument_toml(west), encoding="utf-8")
    (tmp_path / "groups.csv").write_text("mjd,lat_deg\n34016.15,38.92001\n34018.15,38.92002\n")
    desk.will_choose(tmp_path / "groups.csv")
    desk.menu("of_table")
    desk.take_table()
    assert "instrument file" in desk.dialog.problem.text()
    desk.press("Escape")
    files = iter(("west.toml", "groups.csv"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / next(files)), ""))
    desk.menu("of_station")
    desk.take_table()
    desk.settle()
    view = desk.parts.series.view
    assert view.title.text() == "groups.csv: West" and view.analysis.years[0].lat.n == 2
