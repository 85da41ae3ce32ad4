from pathlib import Path

import pytest

from benchmarks.check import season
from docs.pictures.tutorial import follow, mend_slips
from docs.pictures.whole_archive import make_archive
from reduction.tube.readings import IMAGES

DOCS = Path(__file__).parents[2] / "docs"


def test_the_steps_of_the_tutorial_lead_to_the_table_that_it_shows(desk, demo):
    pictures = []
    exported = follow(desk, demo, lambda _, name: pictures.append(name))
    assert all((DOCS / "pictures" / f"{name}.png").exists() for name in pictures)
    lines = (DOCS / "tutorial.md").read_text(encoding="utf-8").splitlines()
    columns, *shown = (line.strip("| ").split(" | ") for line in lines if line.startswith(("| plate", "| Demo")))
    limits = {"lat_dms": 0.02, "lat_err_arcsec": 0.01, "du_s": 0.002, "du_err_s": 0.001}
    for row, cells in zip(exported, shown, strict=True):
        for column, cell in zip(columns, cells, strict=True):
            if column in limits:
                (*front, last), (*shown_front, shown_last) = row[column].split(":"), cell.split(":")
                assert (front, float(last)) == (shown_front, pytest.approx(float(shown_last), abs=limits[column]))
            else:
                assert row[column] == cell


def test_its_keys_give_each_plate_of_a_season_its_true_night(desk, tmp_path):
    mend_slips(desk, make_archive(tmp_path / "season.pzt"), lambda *_: None)
    desk.settle()
    summaries = desk.document.summaries.values()
    truth = {plate.name: (plate.observation.night, plate.observation.clock_s) for plate in season(2, rows=40)}
    assert {summary.name: (summary.night, summary.clock_s) for summary in summaries} == truth
    assert not any(summary.open_flags for summary in summaries)


def test_a_plate_is_typed_in_one_pass_as_it_says(desk):
    [plate] = season(2, rows=1)
    observation = plate.observation
    desk.press("Ctrl+Shift+N")
    form = desk.dialog
    desk.type(str(observation.night), form.night)
    desk.type(str(observation.clock_s), form.clock)
    desk.type(str(observation.group), form.group)
    desk.press("Return")
    first_pass = {reading.slot: reading for reading in plate.readings.values() if reading.pass_no == 1}
    for star in plate.stars()[:3]:
        desk.click_cell(star, 1)
        for image in IMAGES:
            reading = first_pass[star, image, 1]
            desk.enter(f"{reading.x_mm:.4f}", f"{reading.y_mm:.4f}")
    desk.press("Ctrl+3", "S")
    assert desk.plate.signed
    assert desk.summary.result.n_lat == 3
