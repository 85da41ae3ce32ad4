from dataclasses import replace
from datetime import date

import pytest

from reduction.archive.older_formats import reworded
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.history import differences
from reduction.sky.stars import StarList
from tests.cases import Case

CASE = Case("exact")
TUBE = (
    "Instrument(name={!r}, lat_deg=52.406666666666666, lon_s={}, c_mm=3773.5, interval_s=30.0, exposure_s=20.0, "
    "field_arcmin=15.0)"
)


def test_differences_are_in_plain_words():
    old, frame = edits.with_frame(CASE.plate(), Frame("scan", "", 2400.0, 2400.0))
    instrument = replace(CASE.observation.instrument, lon_s=3145.3, du_offset_s=0.02)
    changes = {"night": date(1973, 10, 5), "clock_s": None, "instrument": instrument, "count_extra": False}
    new = edits.with_frame_changed(replace(old, observation=replace(CASE.observation, **changes)), frame, dpi_y=1200.0)
    assert differences(old, new) == [
        "night 1973-10-04 → 1973-10-05",
        "clock reading 0.5118 s → none",
        "extra stars counted yes → no",
        "dpi of frame 2 2400 → 2400 × 1200",
        "longitude 00:52:25.2000 → 00:52:25.3000",
        "usual offset in dU none → 0.02 s",
    ]
    assert reworded(line := "Details: " + ", ".join(differences(old, new))) == line


def test_another_list_of_the_same_name_is_told_by_its_checksum():
    stars = CASE.observation.stars
    same, shorter = (replace(CASE.observation, stars=StarList(stars.name, stars.stars[n:])) for n in (0, 1))
    assert differences(CASE.plate(), replace(CASE.plate(), observation=same)) == []
    [text] = differences(CASE.plate(), replace(CASE.plate(), observation=shorter))
    assert text.count("checksum") == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            f"Undo: Details: clock_s none → 0.25, instrument {TUBE.format('A (old)', 3145.2)} → "
            f"{TUBE.format('B, new', 3145.3)}, affine False → True (clears the sign-off)",
            "Undo: Details: clock reading none → 0.25 s, instrument A (old) → B, new, longitude 00:52:25.2000 → "
            "00:52:25.3000, unequal scales and skew solved no → yes (clears the sign-off)",
        ),
        (
            "Details: stars a.csv → b.csv, dpi of frame 1 (2400.0, 2400.0) → (1200.0, 1200.0)",
            "Details: star list a.csv → b.csv, dpi of frame 1 2400 → 1200",
        ),
        ("Thresholds: pass_um 12, du_s 0.15", "Thresholds: passes within 12 µm, dU within 0.15 s"),
        ("HIP 1 accepted: clock_s 1 → 2", "HIP 1 accepted: clock_s 1 → 2"),
    ],
)
def test_lines_of_format_1_are_reworded(old, new):
    assert (reworded(old), reworded(new)) == (new, new)
