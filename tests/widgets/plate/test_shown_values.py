"""The numbers that the window and the report show are those of the plate, each in its own place and unit."""

import re
from dataclasses import replace

from pytest import approx

from reduction import Thresholds
from reduction.plates import verdicts
from reduction.plates.assessment import assess
from tests.cases import Case
from widgets.basics.table import text_of
from widgets.pages.report import report_html
from widgets.plate.headline import figures
from widgets.plate.results import group_rows, star_rows

EXACT = Case("exact")  # free of noise, at 52°24′25.033″ and with dU = 0.0541 s
FIRST, SECOND = EXACT.stars[:2]


def numbers_in(cell):
    return [float(number) for number in re.findall(r"[-+]?\d+(?:\.\d+)?", text_of(cell).replace("−", "-"))]


def with_exclusions():
    plate = verdicts.decided(EXACT.plate(), FIRST, [], "Ada", "clock stuck", no_time=True)
    return verdicts.decided(plate, SECOND, [], "Ada", "double", no_lat=True)


def test_the_star_table():
    name, readings, theta, a_x, z_m, t_m, lat, du, _ = star_rows(assess(EXACT.plate()), 1)[0].cells
    assert (name, readings) == (FIRST, "8/8")
    shown = [number for cell in (theta, z_m, t_m, lat, du) for number in numbers_in(cell)]
    assert shown == approx([-1.423, 825.983, 1.430, 52, 24, 25.069, 0.055], abs=0.007)
    assert numbers_in(a_x) == approx([0.167469], abs=2e-6)


def test_both_methods_stand_side_by_side_with_their_difference():
    reduction = assess(with_exclusions()).reduction
    rows = {row.cells[0]: row.cells[1:] for row in group_rows(reduction.published, reduction.rigorous)}
    published, rigorous, difference = map(numbers_in, rows["φ"])
    assert (published[2], rigorous[2], *difference) == approx((25.072, 25.033, 0.039), abs=0.004)
    assert [numbers_in(rows[title][1])[0] for title in ("dU", "θ", "c")] == approx([0.0541, -1.423, 3774.86], abs=0.001)


def test_the_headline_gives_the_distance_from_the_usual_value_and_from_the_other_method():
    def shown(**details):
        observation = replace(EXACT.observation, method="rigorous", **details)
        return figures(assess(replace(EXACT.plate(), observation=observation)))

    def offsets(lat_arcsec, du_s):
        return replace(EXACT.observation.instrument, lat_offset_arcsec=lat_arcsec, du_offset_s=du_s)

    plain, moved = shown(instrument=offsets(0.0, 0.0)), shown(instrument=offsets(0.5, 0.02))
    assert numbers_in(plain[0].value)[:3] == approx([52, 24, 25.033], abs=0.001)
    assert numbers_in(plain[1].value)[0] == approx(0.0541, abs=0.001)
    nearer = [numbers_in(a.prediction)[0] - numbers_in(b.prediction)[0] for a, b in zip(plain, moved, strict=True)]
    assert nearer == approx([0.5, 0.02], abs=0.001)
    assert (plain[0].other_method[:9], numbers_in(plain[0].other_method)) == ("Published", approx([0.04], abs=0.004))


def test_the_report_brackets_what_is_not_in_the_means_and_gives_the_thresholds(qapp):
    thresholds = Thresholds(pass_um=21, sigmas=5.5)
    report = report_html(assess(with_exclusions(), thresholds), thresholds)
    bracketed = re.findall(r">\[([^<]+)\]<", report)
    assert [len(numbers_in(cell)) for cell in bracketed] == [1, 3]  # the first star's dU, and the second's φ
    assert "21 µm" in report and "5.5 σ" in report
