"""An archive moves to another star list."""

import pytest

from benchmarks.check import season
from reduction.archive.store import Archive
from reduction.sky.programme import bundled_stars, gaia_stars


def latitudes_arcsec(desk):
    return [summary.result.lat_deg * 3600 for summary in desk.document.summaries.values()]


def lists(desk):
    return {desk.document.archive.plate(plate_id).observation.stars for plate_id in desk.document.summaries}


def test_all_plates_take_gaias_motions_in_one_step_after_a_preview_of_what_moves(desk, tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        for plate in season(1, rows=5, noisy=False):
            archive.add(plate, "Op")
    desk.open(tmp_path / "a.pzt")
    before = latitudes_arcsec(desk)
    desk.press("Ctrl+1", "Ctrl+A")
    desk.menu("set_details")
    desk.pick(desk.dialog.stars, "Hipparcos–Gaia")
    desk.press("Return")
    desk.settle()
    promised = desk.dialog.shifts.text()
    assert "5 of 5 plates" in desk.dialog.outcome.text() and lists(desk) == {bundled_stars()}

    desk.press("Return")
    desk.settle()
    largest = max((new - old for old, new in zip(before, latitudes_arcsec(desk), strict=True)), key=abs)
    assert lists(desk) == {gaia_stars()} and 0.001 < abs(largest) < 0.2
    assert f"{largest:+.3f}″ at most".replace("-", "−") in promised

    desk.press("Ctrl+Z")
    desk.settle()
    assert lists(desk) == {bundled_stars()} and latitudes_arcsec(desk) == pytest.approx(before, abs=1e-9)


def test_a_new_plate_can_take_gaias_motions_and_the_next_inherits_them(desk):
    for is_first in True, False:
        desk.menu("new_typed_plate")
        if is_first:
            desk.push(desk.dialog.more)
            desk.pick(desk.dialog.stars, "Hipparcos–Gaia")
        desk.press("Return")
        assert desk.plate.observation.stars == gaia_stars()
    assert len(desk.document.summaries) == 2
