"""A cause takes in the findings that it explains, and no others."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.symptoms import FAULTS, FRAME, blundered_star, truth_of, with_fault
from reduction import Observation, bundled_stars, potsdam, reduce_group
from reduction.archive.codec import summary_from, summary_json
from reduction.checks.fixes import AddTurnedScan, OtherNight
from reduction.checks.flags import Flag, Thresholds
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.plates.plate import Plate
from reduction.plates.symptoms import with_symptoms
from reduction.simulation.plates import simulate_plate
from reduction.sky.programme import night_groups
from reduction.tables.export import findings_table, review_state
from tests.cases import Case, relabelled, shifted, typed_plate

CASE = Case("half-second")
STAR = CASE.stars[3]


def on_flatbed(mirrored=False):
    """The readings of a plate that was simulated without this program, with 40 µm of periodic error along y."""
    xy = np.array([(reading.x_mm, reading.y_mm) for reading in CASE.readings])
    xy[:, 1] += 0.04 * np.sin(xy[:, 1] * 2.1) + 0.02 * np.sin(xy[:, 1] * 9)
    frame = replace(FRAME, mirrored=mirrored)
    pixels = frame.to_px(xy).tolist()
    readings = [replace(reading, x_px=x, y_px=y) for reading, (x, y) in zip(CASE.readings, pixels, strict=True)]
    return edits.with_readings(*edits.with_frame(Plate("P", CASE.observation), frame), readings)


@pytest.mark.parametrize("mirrored", [False, True])
def test_well_set_images_fold_under_the_carriage_and_are_answered_with_it(mirrored):
    plate = on_flatbed(mirrored)
    summary = assess(plate).summary
    [cause] = summary.open_flags
    assert (cause.kind, cause.fixes) == ("carriage", (AddTurnedScan(),))
    assert summary.flags[0] == cause
    star = cause.symptoms[0].star
    assert review_state(summary, star) == "unreviewed"
    assert not summary.answered_flags
    assert summary_from(summary_json(summary)).open_flags == (cause,)
    columns, [row] = findings_table([summary])
    assert f"{star}: {cause.symptoms[0].headline}" in row[columns.index("text")]

    accepted = assess(verdicts.accepted(plate, cause, "R")).summary
    assert {flag.kind for flag in accepted.open_flags} <= {"result"}
    assert set(cause.symptoms) <= set(accepted.answered_flags)


@pytest.mark.parametrize("fault", ["flatbed", "half the true dpi", "night a year off", "wrong kind of second"])
@pytest.mark.parametrize("blunder_um", [(120, 0), (0, 200)])
def test_a_blunder_stays_a_finding_of_its_own(fault, blunder_um):
    for seed in range(3):
        truth = truth_of(seed)
        summary = with_fault(truth, FAULTS[fault], seed, blunder_um)
        assert blundered_star(truth) in {flag.star for flag in summary.open_flags}


def test_errors_that_a_wrong_unit_has_magnified_fold_under_the_scale():
    magnified = [reading.at(reading.x_mm * 10, reading.y_mm * 10) for reading in CASE.readings]
    [cause] = assess(typed_plate("P", CASE.observation, magnified)).summary.open_flags
    assert (cause.kind, bool(cause.symptoms)) == ("scale", True)


def test_stars_that_disagree_for_a_mirror_fold_under_the_doubt_about_it():
    doubt = Flag("", "mirror", "The plate may be mirrored.")
    reflected = relabelled([reading.at(reading.x_mm, -reading.y_mm) for reading in CASE.readings], (4, 3, 2, 1))
    plate = typed_plate("P", CASE.observation, reflected)
    reduction = reduce_group(reflected, CASE.observation)
    disagreeing = replace(reduction, flags=(Flag(STAR, "time", "dU is off."),))
    cause, symptom = with_symptoms([doubt, *disagreeing.flags], plate, disagreeing, Thresholds())
    assert cause.symptoms == (symptom,)

    unmirrored = replace(disagreeing, readings=tuple(CASE.readings))
    assert not with_symptoms([doubt, symptom], CASE.plate(), unmirrored, Thresholds())[0].symptoms


@pytest.mark.parametrize(
    ("readings", "details"),
    [
        (shifted(CASE.readings, STAR, 2, dx=1.2, dy=1.2), {"clock_s": -0.9431}),
        (shifted(CASE.readings, STAR, 2, dy=0.3, passes=[1]), {"night": date(1973, 5, 13)}),
        (relabelled(CASE.readings, (2, 3, 4, 1), STAR), {"night": date(1953, 4, 13)}),
        (relabelled(CASE.readings, (4, 3, 2, 1), STAR), {"sidereal_time_s": None}),
        (relabelled(CASE.readings, (4, 3, 2, 1)), {}),
    ],
)
def test_a_headline_fits_one_line_and_advice_follows(readings, details):
    flags = assess(typed_plate("P", replace(CASE.observation, **details), readings)).summary.flags
    assert flags
    for flag in flags:
        assert len(flag.headline) <= 72
        assert flag.advice


def test_a_flag_without_a_headline_of_its_own_has_its_text():
    assert Flag("", "clouds", "Cloudy. Look.").headline == "Cloudy. Look."
    assert replace(Flag.worded("", "clouds", "Cloudy.", "Look."), text="Clear.").headline == "Clear."


@pytest.mark.parametrize("seed", range(4))
def test_a_ut_date_is_named_with_the_right_night_without_stated_offsets(seed):
    night = date(1973, 2, 10) + timedelta(80 * seed)
    west = Observation(night, night_groups(night)[0], stars=bundled_stars(), instrument=replace(potsdam(), lon_s=-18e3))
    truth = simulate_plate(west, seed, motion_um=3)
    assert not reduce_group(truth.readings, truth.observation).flags
    [flag] = reduce_group(truth.readings, replace(truth.observation, night=night + timedelta(1))).flags
    assert OtherNight(night) in flag.fixes
    assert "not the UT date" in flag.text
