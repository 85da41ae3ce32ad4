import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from reduction.basics.exceptions import InputError
from reduction.series.accuracy_figure import accuracy_figure
from reduction.series.analysis import analyse
from reduction.series.calendar_figure import observed_calendar
from reduction.series.charts import Axis, Chart, ChartLayer, LayerStyle, Panel, date_axis, number_axis
from reduction.series.figures import series_figure
from reduction.series.potsdam import potsdam_source
from reduction.sky.programme import table_1
from widgets.series.export import write_figure

pytestmark = pytest.mark.usefixtures("qapp")


def test_each_kind_of_file_has_the_width_of_a_column_and_keeps_its_label(tmp_path):
    source = potsdam_source()
    named = replace(source, simulated=True, instrument=replace(source.instrument, name="<b>&"))
    for ending in ("pdf", "svg", "png", "png"):
        write_figure(series_figure(analyse(named)), tmp_path / f"figure.{ending}", 88)
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[0 0 ([\d.]+)", pdf)[1]) == pytest.approx(88 / 25.4 * 72, abs=0.6)
    assert b"/Subtype /Image" not in pdf
    svg = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert svg.get("width") == "88mm"
    assert any("Simulated data. <b>&" in text.text for text in svg.iterfind(".//{*}text"))
    assert all(text.get("font-family").endswith(", sans-serif") for text in svg.iterfind(".//{*}text"))
    with Image.open(tmp_path / "figure.png") as picture:
        assert picture.width / picture.info["dpi"][0] * 25.4 == pytest.approx(88, abs=0.1)
    with pytest.raises(InputError, match=r"ends in \.pdf"):
        write_figure(series_figure(analyse(named)), tmp_path / "figure.jpg", 88)


def test_a_point_and_its_error_bar_lie_where_the_axes_say(tmp_path):
    axis = Axis("", 0, 10, {})
    layer = ChartLayer(LayerStyle.DOTS, np.array([2.0, np.nan]), np.array([7.0, 1.0]), y_err=np.array([1.0, 1.0]))
    write_figure(Chart("", [[Panel(axis, axis, [layer])]], 1.0), tmp_path / "one.png", 88)
    with Image.open(tmp_path / "one.png") as picture:
        rgb = np.asarray(picture.convert("RGB"), dtype=int)
    (rows, columns), (y, x) = np.nonzero(rgb.sum(-1) < 50), np.nonzero(rgb[..., 2] - rgb[..., 0] > 100)
    assert 10 * (x.mean() - columns.min()) / np.ptp(columns) == pytest.approx(2, abs=0.03)
    assert 10 * (rows.max() - np.array([y.max(), y.min()])) / np.ptp(rows) == pytest.approx([6, 8], abs=0.04)


def test_axes_hold_their_values_with_a_few_distinct_ticks():
    random = np.random.default_rng(3)
    for _ in range(200):
        values = random.normal(0, 30) + random.normal(0, 10 ** random.uniform(-6, 3), 3)
        axis = number_axis("", values, [np.nan])
        assert axis.start < values.min() and values.max() < axis.end and 2 <= len({*axis.ticks.values()}) <= 8
        assert [float(text.replace("−", "-")) for text in axis.ticks.values()] == pytest.approx([*axis.ticks])
        first = random.uniform(15020, 40000)
        assert 1 <= len(date_axis(first, first + 10 ** random.uniform(0.3, 4.6)).ticks) <= 6


def test_potsdams_real_groups_fall_into_their_bands_of_the_calendar():
    analysis = analyse(potsdam_source())
    [[panel]] = observed_calendar(analysis, table_1()).columns
    observed, inside = panel.layers[-1], []
    for group, hour, day in zip(analysis.groups, observed.x, observed.y, strict=True):
        for band in (layer for layer in panel.layers if layer.labels == [str(group.group)]):
            if band.y[0] <= day <= band.y[1]:
                early, late = (np.interp(day, band.y[:2], edge) for edge in (band.x[:2], band.x[:1:-1]))
                inside.append(early - 0.12 < hour < late + 0.12)  # the appendix rounds to 0.01 day
    assert len(inside) > 240 and all(inside)  # a few groups were observed out of season


def test_figure_10_has_the_mean_external_errors():
    [[panel]] = accuracy_figure([analyse(potsdam_source())]).columns
    at_equator = 15 * np.cos(np.radians(52.4067))
    # The paper's values of 1972 and 1973, the years whose legible rows carry the seasonal terms.
    expected = (0.110 + 0.156) / 2, at_equator * (0.0108 + 0.0161) / 2
    assert (*panel.layers[1].x, *panel.layers[1].y) == pytest.approx(expected, rel=0.08)
