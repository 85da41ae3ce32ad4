"""Finding the plates on a simulated scan of several."""

from dataclasses import replace

import numpy as np
import pytest

from reduction.jobs.automatic import find_outlines
from reduction.plates.frames import Frame
from reduction.plates.outline import Outline, reading_order
from reduction.simulation.digitised import any_plate
from reduction.simulation.scanner import Break
from reduction.simulation.scans import render_scan
from reduction.simulation.sheets import render_sheet
from reduction.tube.instrument import potsdam

DPI = 900
FRAME = Frame("scan", dpi_x=DPI, dpi_y=DPI)


def scan_of(seed, **options):
    return render_scan(any_plate(seed), seed, dpi=DPI, bits=8, size_mm=(26, 42), **options)


@pytest.fixture(scope="module")
def scans():
    return [scan_of(1), scan_of(2, turn_deg=182), scan_of(3, crack=Break((0, 3), 10, (0.03, 0.04))), scan_of(4)]


def assert_outlined(outlines, sheet):
    assert len(outlines) == len(sheet.outlines)
    for outline, true_outline, true_px in zip(outlines, sheet.outlines, sheet.true_px, strict=True):
        assert outline.is_same_plate(true_outline)
        assert all(outline.contains(x, y) for x, y in true_px.reshape(-1, 2) if np.isfinite(x))


@pytest.mark.parametrize("layout", [{}, {"masked": True}, {"gap_mm": 0}])
@pytest.mark.parametrize("frame", [FRAME, Frame("no dpi")])
def test_plates_are_outlined_in_reading_order(scans, layout, frame):
    sheet = render_sheet(scans, columns=2, **layout)
    assert_outlined(find_outlines(sheet.scan.pixels, frame, potsdam()), sheet)


def test_a_positive_is_outlined_too(scans):
    sheet = render_sheet(scans[:3], columns=2)
    assert_outlined(find_outlines(~sheet.scan.pixels, FRAME, potsdam()), sheet)


def test_a_clouded_plate_has_a_number_and_an_empty_window_has_none(scans):
    clouded = scan_of(5, clouded=[star.name for star in any_plate(5).stars])
    glass = replace(clouded, pixels=np.full_like(clouded.pixels, 240))
    sheet = render_sheet([clouded, scans[0], glass, scans[1]], masked=True)
    outlines = find_outlines(sheet.scan.pixels, FRAME, potsdam())
    plates = [sheet.outlines[index] for index in (0, 1, 3)]
    assert [found.is_same_plate(true) for found, true in zip(outlines, plates, strict=True)] == [True] * 3


def test_one_plate_is_not_divided_by_a_band_of_tape_or_by_a_second_night():
    pixels = scan_of(1, second_night=any_plate(9)).pixels
    pixels[len(pixels) * 2 // 3 :][:60] //= 4
    assert find_outlines(pixels, FRAME, potsdam()) == []


def test_reading_order_allows_for_ragged_rows():
    random = np.random.default_rng(0)
    for _ in range(50):
        corners = [random.normal((x, y), 5).astype(int) for y in (0, 130, 260) for x in (0, 130, 260, 390)]
        outlines = [Outline(x, y, x + 100, y + 100) for x, y in corners]
        assert reading_order([outlines[index] for index in random.permutation(12)]) == outlines


def test_a_plate_is_not_taken_for_the_glass_about_its_label(scans):
    labelled = replace(scans[0], pixels=scans[0].pixels.copy())
    labelled.pixels[50:350, 30:270] = 20
    sheet = render_sheet([labelled, scans[1], scans[3]])
    assert_outlined(find_outlines(sheet.scan.pixels, FRAME, potsdam()), sheet)


def test_a_plate_that_merges_with_its_surround_is_found_by_its_pattern(scans):
    sheet = render_sheet([scans[0], scans[1], scans[3]], masked=True)
    pixels = sheet.scan.pixels
    merged = sheet.outlines[1]
    emulsion = np.median(scans[1].pixels)
    pixels[pixels < 5] = emulsion
    pixels[merged.top : merged.top + 10, merged.left : merged.right] = emulsion
    for other in sheet.outlines[::2]:
        pixels[other.top : other.bottom, other.left : other.right] //= 2
    assert_outlined(find_outlines(pixels, FRAME, potsdam()), sheet)
