"""Which plates an export takes, and which of them it calls signed."""

from dataclasses import replace

from reduction.archive.store import Archive
from reduction.plates import verdicts
from reduction.plates.assessment import assess
from tests.cases import Case
from tests.commands import pztplate


def test_a_plate_is_chosen_by_its_whole_name(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        for name in ("41", "412", "141"):
            archive.add(replace(Case("exact").plate(), name=name), "Ada")
    assert pztplate("export", archive.path, "--plate", "41").row["plate"] == "41"


def test_nobody_is_named_as_the_signer_of_a_result_that_has_moved(tmp_path):
    plate = Case("exact").plate()
    summary = assess(plate).summary
    as_signed = replace(summary, result=replace(summary.result, du_s=summary.result.du_s + 0.01))
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(verdicts.signed_off(plate, [], "Ada", as_signed), "Ada")
        assert archive.plate(1).signed.who == "Ada"
    row = pztplate("export", archive.path).row
    assert (row["signed_by"], row["signed_at"], row["unreviewed"]) == ("", "", "plate")
