import csv
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from reduction.basics.messages import note
from reduction.paper.results import GroupResult, StarResult
from reduction.series.analysis import analyse, with_chain
from reduction.series.potsdam import POTSDAM_CREDIT, potsdam_source
from reduction.series.source import Source
from reduction.sky.stars import Star, StarList
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import potsdam
from widgets.basics.theme import palette_for
from widgets.series import SeriesView
from widgets.series.export import ECSV, GERMAN_CSV, PLAIN_CSV, SVG

LEFT = Qt.MouseButton.LeftButton
STARS = StarList("mine", (Star("<b>", 10, 52.3, group=1, apparent=True), Star("=1+1", 11, 52.5, group=1)))


@pytest.fixture
def view(qtbot):
    view = SeriesView()
    qtbot.addWidget(view)
    view.resize(1350, 640)
    with qtbot.waitExposed(view):
        view.show()
    return view


def show(qtbot, view, groups, title="Simulated", instrument=None, plate_ids=(), **more):
    own = tuple(SimpleNamespace(id=i, name=f"plate {i}") for i in plate_ids)
    show_sources(qtbot, view, Source(title, instrument or potsdam(), tuple(groups), own, **more))


def show_sources(qtbot, view, *sources):
    with qtbot.waitSignal(view.ready, timeout=30000):
        view.show_series([with_chain(analyse(source)) for source in sources])
    view.grab()


def plates():
    """The first star's latitude is 0.2″ above its group's."""
    stars = tuple(
        StarResult(star.name, lat_deg=52.4 + off / 3600, in_lat=True)
        for star, off in zip(STARS, (0.2, -0.2), strict=True)
    )
    return [GroupResult(mjd=41960.9 + 3 * i, group=1, lat_deg=52.4, du_s=0.04, stars=stars) for i in range(4)]


def where(plot, row):
    return plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(plot.unix_s[row], plot.values[row])))


def answer(monkeypatch, path, kind=PLAIN_CSV):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), kind))


def test_the_empty_view_explains_itself_and_offers_the_sources(qtbot, view):
    assert view.empty.isVisible() and "groups table" in view.empty.text()
    for button, signal in (
        (view.archive_button, view.archiveWanted),
        (view.table_button, view.tableWanted),
        (view.potsdam_button, view.potsdamWanted),
    ):
        with qtbot.waitSignal(signal):
            qtbot.mouseClick(button, LEFT)
    show(qtbot, view, [GroupResult(lat_deg=52.4)])
    assert view.empty.isVisible() and "has a date" in view.empty.text()


def test_the_real_rows(qtbot, view):
    show_sources(qtbot, view, potsdam_source())
    assert view.note.text() == POTSDAM_CREDIT
    assert view.lat_table.texts[1][:2] == ["Nights", "27"]
    assert view.lat_table.texts[2][:2] == ["Mean latitude beyond 52°24′ (″)", "+24.832 ± 0.038"]
    assert view.time_table.texts[2][1].startswith("+25.2346")
    assert "1974: No seasonal terms" in view.notes["years"].toPlainText()
    assert view.count_table.texts[-1] == ["All", "70", "135", "59", "264"]
    assert (view.plots.lat.values[0], view.plots.du.values[0]) == pytest.approx((24.677, -0.1094))
    for plot, limit in ((view.plots.lat, 0.25), (view.plots.du, 0.02)):
        off_curve = plot.values - np.interp(plot.unix_s, *plot.curve.getData())
        assert np.nanstd(off_curve) < limit and abs(np.nanmean(off_curve)) < 1e-3
    assert not view.again_button.isEnabled() and not view.stars_button.isEnabled()


@pytest.mark.parametrize("name", ["lat", "du", "lat_residuals", "du_residuals"])
def test_a_click_on_a_point_chooses_its_plate(qtbot, view, name):
    show(qtbot, view, [GroupResult(), *plates()], plate_ids=[5, 11, 12, 17, 20])
    plot, chosen = getattr(view.plots, name), []
    view.plateChosen.connect(chosen.append)
    qtbot.mouseClick(plot.viewport(), LEFT, pos=where(plot, 3) + QPoint(40, 0))
    qtbot.mouseClick(plot.viewport(), LEFT, pos=where(plot, 3) + QPoint(3, 2))
    assert chosen == [17]
    assert view.readout.text().startswith("1973-10-11, MJD 41966.90, group 1; latitude 52:24:00.000")


def test_pointing_rings_the_group_and_a_table_has_no_plate_to_open(qtbot, view):
    show(qtbot, view, plates())
    plot = view.plots.lat
    at, none = QPointF(where(plot, 1)), Qt.MouseButton.NoButton
    on_screen = plot.viewport().mapToGlobal(at)
    move = QMouseEvent(QMouseEvent.Type.MouseMove, at, on_screen, none, none, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(plot.viewport(), move)
    assert view.plots.du_residuals.ring.getData()[0].tolist() == [plot.unix_s[1]]
    with qtbot.assertNotEmitted(view.plateChosen):
        qtbot.mouseClick(plot.viewport(), LEFT, pos=where(plot, 1))


def test_the_wheel_zooms_all_plots_and_the_zoom_survives_a_refresh(qtbot, view):
    show(qtbot, view, plates())
    plot, at = view.plots.du, QPointF(300, 100)
    whole = np.ptp(plot.viewRange()[0])
    keys, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    on_screen = plot.viewport().mapToGlobal(at)
    wheel = QWheelEvent(at, on_screen, QPoint(), QPoint(0, 480), Qt.MouseButton.NoButton, keys, phase, False)
    QApplication.sendEvent(plot.viewport(), wheel)
    show(qtbot, view, plates())
    assert np.ptp(view.plots.lat_residuals.viewRange()[0]) < whole / 2
    qtbot.mouseClick(view.all_button, LEFT)
    assert np.ptp(plot.viewRange()[0]) == pytest.approx(whole)


def test_dates_before_1962_are_plotted_with_a_message(qtbot, view):
    south = replace(potsdam(), lat_deg=-35.32, lon_s=-14000)
    show(qtbot, view, [GroupResult(mjd=30000.9, lat_deg=-35.3201, du_s=0.2)], instrument=south)
    assert "Before 1962 there is no UTC" in view.readout.text()
    assert view.plots.lat.points.getData()[1] == pytest.approx([-12.36])
    assert "−35°19′" in view.plots.lat.getAxis("left").labelText
    assert "1941-01" in view.plots.lat_residuals.getAxis("bottom").labelText


@pytest.mark.parametrize(
    ("name", "tab", "start"),
    [
        ("years", 1, "year;n;lon_s"),
        ("counts", 2, "group;1973"),
        ("pairs", 2, "pair;1973"),
        ("chain", 3, "group;dec_arcsec"),
        ("corrections", 5, "star;group"),
        ("residuals", 0, "date;mjd"),
        ("steps", 1, "quantity;first_night"),
    ],
)
def test_every_table_exports(qtbot, view, monkeypatch, tmp_path, name, tab, start):
    show(qtbot, view, plates())
    view.tabs.setCurrentIndex(tab)
    for file, kind in (("plain", PLAIN_CSV), ("german.csv", GERMAN_CSV)):
        answer(monkeypatch, tmp_path / file, kind)
        qtbot.mouseClick(view.export_buttons[name], LEFT)
    plain, german = ((tmp_path / file).read_text("utf-8-sig") for file in ("plain.csv", "german.csv"))
    assert german.startswith(start)
    assert german.replace(",", ".").split(";") == plain.split(",") and not re.search(r";-?\d+\.\d+;", german)
    answer(monkeypatch, tmp_path / "units", ECSV)
    qtbot.mouseClick(view.export_buttons[name], LEFT)
    assert (tmp_path / "units.ecsv").read_text("utf-8").startswith("# %ECSV")
    assert not any(row[0].startswith("=") for row in csv.reader(plain.splitlines()))


def test_the_plots_export_and_a_failure_is_reported(qtbot, view, monkeypatch, tmp_path):
    show(qtbot, view, plates())
    answer(monkeypatch, tmp_path / "Größe.png")
    qtbot.mouseClick(view.figure_button, LEFT)
    with Image.open(tmp_path / "Größe.png") as picture:
        assert picture.format == "PNG" and picture.width == round(180 / 25.4 * 600)
        assert (np.asarray(picture.convert("RGB")) == (0x15, 0x65, 0xC0)).all(-1).sum() > 100
    answer(monkeypatch, tmp_path / "nowhere" / "plots.png")
    with qtbot.waitSignal(view.failed) as failure:
        qtbot.mouseClick(view.figure_button, LEFT)
    assert "folder does not exist" in failure.args[0]
    answer(monkeypatch, "")
    qtbot.mouseClick(view.figure_button, LEFT)
    assert [path.name for path in tmp_path.iterdir()] == ["Größe.png"]


def test_the_corrected_list_is_exported_and_handed_on(qtbot, view, monkeypatch, tmp_path):
    show(qtbot, view, plates(), stars=STARS)
    assert view.stars_button.isEnabled() and not view.again_button.isEnabled()
    show(qtbot, view, plates(), stars=STARS, plate_ids=range(4))
    view.tabs.setCurrentIndex(5)
    with qtbot.waitSignal(view.reduceAgain) as asked:
        qtbot.keyClick(view.again_button, Qt.Key.Key_Space)
    assert asked.args[0].find("<b>").dec_deg == pytest.approx(52.3 - 0.2 / 3600, abs=1e-9)
    answer(monkeypatch, tmp_path / "stars.csv")
    qtbot.mouseClick(view.stars_button, LEFT)
    assert read_stars(tmp_path / "stars.csv").stars == asked.args[0].stars


def test_a_list_without_the_observed_stars_is_refused(qtbot, view):
    show(qtbot, view, plates(), stars=StarList("other", (Star("x", 1, 52),)), plate_ids=range(4))
    with qtbot.waitSignal(view.failed), qtbot.assertNotEmitted(view.reduceAgain):
        qtbot.mouseClick(view.again_button, LEFT)


def test_users_text_stays_text_and_lets_the_window_shrink(qtbot, view):
    show(qtbot, view, plates(), "<h1>" + "x" * 900, notes=(note("<img src=x>" + "y" * 900),))
    assert view.title.textFormat() == view.note.textFormat() == Qt.TextFormat.PlainText
    assert [row[0] for row in view.correction_table.texts] == ["<b>", "=1+1"]
    assert view.minimumSizeHint().width() < 800 and view.minimumSizeHint().height() < 400


def test_the_points_follow_the_palette(qtbot, view):
    show(qtbot, view, plates())
    light = view.plots.lat.points.opts["brush"].color().lightness()
    view.setPalette(palette_for("dark"))
    assert view.plots.lat.points.opts["brush"].color().lightness() > light


def test_the_chain_is_applied_by_a_tick_and_shown_beside_the_plain_results(qtbot, view):
    show_sources(qtbot, view, potsdam_source())
    before = view.plots.lat.values.copy()
    assert ["Term a in latitude (″)", "1972", "−0.195 ± 0.021", "−0.071 ± 0.056"] in view.comparison_table.texts
    assert len(view.plots.du_residuals.steps) == 1 and not view.plots.lat_residuals.steps
    qtbot.mouseClick(view.apply_box, LEFT, pos=QPoint(8, view.apply_box.height() // 2))
    assert view.lat_table.texts[4][1] == "−0.071 ± 0.056" and "the chain's own" in view.notes["years"].toPlainText()
    assert view.plots.lat.values - before == pytest.approx(view.analysis.corrections.lat_arcsec)


def test_each_instrument_is_chosen_by_key_and_stays_chosen(qtbot, view):
    south = Source("two", replace(potsdam(), name="South", lat_deg=-35.32), (GroupResult(mjd=41960.9, lat_deg=-35.32),))
    show_sources(qtbot, view, potsdam_source(), south)
    assert view.instruments.isVisible() and "South (1 group)" in view.note.text()
    qtbot.keyClick(view.instruments, Qt.Key.Key_Down)
    assert view.title.text() == "two: South" and "−35°19′" in view.lat_table.texts[2][0]
    assert view.plots.lat.isVisible() and not view.plots.du.isVisible()  # it has no time
    show_sources(qtbot, view, potsdam_source(), south)
    assert view.analysis.source is south


def test_every_figure_is_exported_or_says_why_not(qtbot, view, monkeypatch, tmp_path):
    page = view.figures
    for source, missing in ((potsdam_source(), 0), (Source("one", potsdam(), tuple(plates()[:1])), 2)):
        show_sources(qtbot, view, source)
        view.tabs.setCurrentWidget(page)
        folder = tmp_path / str(missing)
        folder.mkdir()
        for row in range(page.names.count()):
            qtbot.mouseClick(page.names.viewport(), LEFT, pos=page.names.visualItemRect(page.names.item(row)).center())
            view.grab()
            answer(monkeypatch, folder / str(row), SVG)
            qtbot.mouseClick(page.export_button, LEFT)
            assert (folder / f"{row}.svg").exists() != bool(page.preview.why_none)
        assert len(list(folder.iterdir())) == 7 - missing
