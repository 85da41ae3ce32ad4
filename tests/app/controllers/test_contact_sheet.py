"""The contact sheet."""

from dataclasses import replace

import pytest

from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from widgets.pages.contact_sheet import Picture, Strip


@pytest.fixture
def sheet(desk, demo):
    desk.open(demo)
    desk.parts.plate_list.open_plate(3)
    desk.settle()
    desk.press("F6")
    return desk.parts.pages.contact_sheet


def test_flagged_stars_come_first_and_a_click_measures_an_image_again(desk, sheet):
    true_px = render_scan(simulate_plate(replace(desk.plate.observation, clock_s=None), 3), 3, turn_deg=0.8).true_px
    pictures, flags = sheet.pictures, desk.summary.open_flags
    assert (
        [s.star for s in pictures.strips if s.warning]
        == [s.star for s in pictures.strips[:3]]
        == [f.star for f in flags]
    )
    assert max(p.residual_um for strip in pictures.strips[3:] for p in strip.pictures) < 25
    [(row, star)] = [(i, f.star) for i, f in enumerate(flags) if f.kind == "position"]
    assert [p.blamed for p in pictures.strips[row].pictures] == [False, False, True, False]
    assert pictures.strips[row].pictures[2].residual_um > 70
    desk.click(pictures, pictures.box(4 * row + 2).center().toPoint())
    assert desk.follow_guide(true_px) == [(star, 3, 1), (star, 3, 2)]
    assert (desk.parts.pages.current, sum(bool(s.warning) for s in pictures.strips)) == ("Contact sheet", 2)


def test_arrows_and_enter_choose_an_image_and_esc_comes_back(desk, sheet):
    before, star = desk.plate, sheet.pictures.strips[sheet.pictures.across].star
    desk.press(*["Left"] * 4, "Right", "Down", "Return")
    assert desk.measuring.target == (star, 2, 1)
    desk.press("Esc")
    assert (desk.parts.pages.current, desk.plate) == ("Contact sheet", before)


@pytest.mark.parametrize("stars", [1, 10, 30])
def test_a_whole_night_is_on_one_screen(desk, sheet, stars):
    sheet.show_strips([Strip(str(n), "", "", [Picture(None, {}, None, False)] * 4) for n in range(stars)], "")
    desk.settle()
    assert all(sheet.viewport().rect().contains(sheet.pictures.box(i).toRect()) for i in range(4 * stars))
    assert sheet.verticalScrollBar().maximum() == 0
