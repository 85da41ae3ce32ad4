"""In a merge, a sign-off survives only on exactly the plate that was signed."""

from reduction.archive.store import Archive
from reduction.jobs.merging import merge
from reduction.plates import edits, verdicts
from tests.cases import Case, shifted

CASE = Case("exact")


def test_their_sign_off_does_not_pass_to_our_later_readings(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as ours, Archive(tmp_path / "b.pzt", create=True) as theirs:
        our_plate = ours.add(CASE.plate(), "Ada")
        their_plate = theirs.add(CASE.plate(), "Bea")
        theirs.update(their_plate, verdicts.signed_off(their_plate, [], "Bea"), "Bea", "Sign off")
        corrected = edits.with_readings(our_plate, 1, shifted(CASE.readings, CASE.stars[0], 1, dx=0.001))
        ours.update(our_plate, corrected, "Ada", "Correct")
        list(merge(theirs.path, ours, who="Ada"))
        [merged] = ours.plates()
    assert (merged.readings, merged.signed) == (corrected.readings, None)
