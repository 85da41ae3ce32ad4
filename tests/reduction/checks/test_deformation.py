from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks import geometry
from benchmarks.flags import plate_of
from benchmarks.geometry import PX_PER_MM, picture_readings, sound
from benchmarks.group_errors import group_of
from reduction.basics.exceptions import InputError
from reduction.group import reduce_group
from reduction.paper.deformation import is_left_of
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.simulation.scanner import Break, Camera
from reduction.tube.geometry import CrackLine, turned
from reduction.tube.instrument import MEAN_PER_SIDEREAL

PLATE = plate_of(3, 10)
BREAK = Break((2.0, 3.0), 25.0, (0.03, -0.04))
SOUND = reduce_group(picture_readings(PLATE, sound, 0), PLATE.observation)


def reduced(deform, plate=PLATE, **options):
    return reduce_group(picture_readings(plate, lambda xy, _: deform(xy), 0), plate.observation, **options)


def kinds(reduction):
    return [flag.kind for flag in reduction.flags]


def assert_mended(reduction):
    for got, right in ((reduction.rigorous, SOUND.rigorous), (reduction.published, SOUND.published)):
        assert got.lat_deg == pytest.approx(right.lat_deg, abs=0.04 / 3600)
        assert got.du_s == pytest.approx(right.du_s, abs=0.004)


def test_a_crack_is_named_with_its_line_and_removed():
    reduction = reduced(BREAK.displace)
    [flag] = reduction.flags
    assert (flag.kind, flag.size) == ("crack", pytest.approx(50, abs=8))
    assert flag.text.startswith("The plate seems cracked from pixel")
    assert "shift is removed" in flag.text
    [line] = flag.fixes
    truly_moved = (BREAK.displace(PLATE.images_mm) != PLATE.images_mm).any(-1)
    assert len(set((is_left_of(line, PLATE.images_mm * PX_PER_MM) == truly_moved).ravel())) == 1
    assert_mended(reduction)


def test_a_crack_is_found_on_a_measuring_machine_and_beside_a_blunder():
    def deform(xy, _):
        broken = BREAK.displace(xy)
        broken[4, 1, 0] += 0.15
        return broken

    readings = [replace(reading, x_px=None, y_px=None) for reading in picture_readings(PLATE, deform, 0)]
    crack, blunder = reduce_group(readings, PLATE.observation).flags
    assert (crack.kind, blunder.kind, blunder.star, blunder.image) == ("crack", "position", PLATE.stars[4].name, 2)
    assert crack.headline.endswith("mm.")


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_confirmed_line_turns_the_warning_into_a_note_however_the_plate_lay(mirrored):
    frame = Frame("scan.tif", dpi_x=PX_PER_MM * 25.4, dpi_y=PX_PER_MM * 25.4, mirrored=mirrored, settled=True)
    plate, number = edits.with_frame(Plate("cracked", PLATE.observation), frame)
    readings = picture_readings(PLATE, lambda xy, _: turned(BREAK.displace(xy), 2.0) + 30, 0)
    readings = [replace(reading, y_px=-reading.y_px) if mirrored else reading for reading in readings]
    plate = edits.with_readings(plate, number, readings)
    [flag] = assess(plate).summary.flags
    confirmed = assess(edits.with_frame_changed(plate, number, crack=flag.fixes[0]))
    assert not confirmed.summary.flags
    assert any("across the crack is removed" in note for note in confirmed.summary.notes)
    assert_mended(confirmed.reduction)


def test_a_drawn_line_removes_a_shift_that_the_search_would_take_for_a_stretch():
    between_columns = Break((2.5, 0.0), 90.0, (0.05, 0.03))
    [flag] = reduced(between_columns.displace).flags
    assert "A crack between the two columns" in flag.text
    drawn = reduced(between_columns.displace, crack=CrackLine((150.0, -900.0), (150.0, 900.0)))
    assert not drawn.flags
    assert drawn.deformation.crack_shift_mm == pytest.approx(0.058, abs=0.008)
    assert_mended(drawn)


def test_a_line_that_determines_no_shift_changes_nothing_and_says_so():
    beside_the_plate = reduced(lambda xy: xy, crack=CrackLine((5000.0, 0.0), (5000.0, 1.0)))
    assert (kinds(beside_the_plate), beside_the_plate.rigorous) == (["crack"], SOUND.rigorous)
    two_stars = reduced(BREAK.displace, plate_of(3, 2), crack=CrackLine((0.0, 0.0), (1.0, 0.0)))
    assert "not removed" in two_stars.flags[0].text
    with pytest.raises(InputError, match="two different points"):
        Frame().with_crack(CrackLine((1.0, 1.0), (1.0, 1.0)))


def test_a_stretch_is_removed_with_a_note_but_never_on_a_measuring_machine():
    def stretch(xy, _=None):
        return xy @ np.array([[1, 0], [0.0015, 1.002]])

    reduction = reduced(stretch)
    assert not reduction.flags
    assert reduction.deformation.stretch_and_skew == pytest.approx([0.002, 0.0015], abs=0.0006)
    assert "scales differ" in reduction.notes[0]
    assert_mended(reduction)
    typed = [replace(reading, x_px=None, y_px=None) for reading in picture_readings(PLATE, stretch, 0)]
    assert reduce_group(typed, PLATE.observation).deformation is None


def test_a_bend_that_the_stars_determine_poorly_is_a_warning_and_widens_the_errors():
    plate = plate_of(3, 10)
    southern = {star.name for star, z_m in zip(plate.stars, plate.z_m_arcsec, strict=True) if z_m > -100}
    reduction = reduced(Camera(2.0, 30.0, 0.004).project, no_lat=southern)
    assert kinds(reduction) == ["bent"]
    assert "photographed grid" in reduction.flags[0].text
    result = reduction.published
    assert result.lat_err_arcsec > np.hypot(result.lat_one_arcsec / np.sqrt(result.n_lat), 0.04)


@pytest.mark.parametrize("star", [PLATE.z_m_arcsec.argmax(), PLATE.z_m_arcsec.argmin(), 4])
@pytest.mark.parametrize("blunder_mm", [(0.12, 0), (0, 0.2)])
def test_a_blunder_on_a_stretched_plate_is_no_crack(star, blunder_mm):
    def deform(xy):
        stretched = xy * (1, 1.002)
        stretched[star, 2] += blunder_mm
        return stretched

    [flag] = [flag for flag in reduced(deform).flags if flag.kind != "bent"]
    assert (flag.kind, flag.star, flag.image) == ("position", PLATE.stars[star].name, 3)


def test_wrong_inputs_are_not_mended_away():
    in_sidereal_seconds = reduced(lambda xy: xy * (MEAN_PER_SIDEREAL, 1))
    assert (in_sidereal_seconds.deformation, kinds(in_sidereal_seconds)[-1]) == (None, "cycle")
    for days in (1, 30, 365):
        observation = replace(PLATE.observation, night=PLATE.observation.night + timedelta(days))
        assert reduce_group(SOUND.readings, observation).deformation is None


@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        ("sound", {"refitted": (0, 1), "called cracked": (0, 0), "called bent": (0, 0)}),
        ("three blunders", {"called cracked": (0, 0)}),
        ("uneven carriage", {"called cracked": (0, 1)}),
        ("crack 40-80 µm", {"called cracked": (14, 20), "right": (19, 20), "wrong, unwarned": (0, 0)}),
        ("camera", {"right": (19, 20), "called cracked": (0, 0)}),
    ],
)
def test_twenty_random_plates(kind, limits):
    counts = geometry.trial(kind, range(20)).counts
    for fate, (least, most) in limits.items():
        assert least <= counts[fate] <= most, fate


def test_a_scale_from_the_pattern_leaves_a_x_and_c_out_and_nothing_else():
    plate = group_of("whole", 1)
    measured = reduced(lambda xy: xy, plate)
    assert "scale" in kinds(reduced(lambda xy: xy * 1.01, plate))
    reduction = reduced(lambda xy: xy * 1.01, plate, scale_from_pattern=True)
    assert not reduction.flags
    for result in (reduction.published, reduction.rigorous, *reduction.groups):
        assert result.scale_from_pattern
        assert {result.a_x_mm_per_s, result.c_mm, *(star.a_x_mm_per_s for star in result.stars)} == {None}
    assert reduction.rigorous.lat_deg == pytest.approx(measured.rigorous.lat_deg, abs=1e-8)
    assert reduction.rigorous.du_s == pytest.approx(measured.rigorous.du_s, abs=1e-6)
    assert any("a_x and c are not measured" in note for note in reduction.notes)
