"""An operator's reason is stored with the plate, and lasts as long as the removal."""

import pytest

from reduction.archive.store import Archive
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.plate import Removal
from tests.cases import Case

CASE = Case("half-second")
STAR = CASE.stars[3]
READINGS = [reading for reading in CASE.readings if reading.star == STAR]
REMOVALS = {
    "skipped": lambda plate: edits.skip_toggled(plate, STAR, reason=" cloud ", who="O"),
    "withdrawn": lambda plate: edits.star_withdrawn(plate, 1, STAR, reason="cloud", who="O"),
    "passed over": lambda plate: edits.passed_over(plate, 1, STAR, 2, reason="cloud", who="O"),
}


@pytest.mark.parametrize("how", REMOVALS)
def test_a_reason_is_stored_and_goes_when_the_star_is_read_again(how, tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        plate = archive.add(CASE.plate(), "O")
        archive.update(plate, REMOVALS[how](plate), "O", "Remove")
        stored = archive.plate(plate.id)
    assert stored.removals == {STAR: (Removal(2 if how == "passed over" else 0, "cloud", "O"),)}
    assert not edits.with_readings(stored, 1, READINGS).removals


def test_a_star_that_is_taken_back_loses_its_reason():
    assert not edits.skip_toggled(REMOVALS["skipped"](CASE.plate()), STAR, reason="again").removals


def test_a_reason_follows_its_image_and_its_star():
    plate = edits.renamed(edits.half_turned(REMOVALS["passed over"](CASE.plate()), 1), STAR, "Other")
    assert plate.removals == {"Other": (Removal(1, "cloud", "O"),)}


def test_only_a_skip_without_a_reason_is_a_finding():
    assert not assess(REMOVALS["skipped"](CASE.plate())).summary.flags
    assert [flag.kind for flag in assess(edits.skip_toggled(CASE.plate(), STAR)).summary.flags] == ["skipped"]
