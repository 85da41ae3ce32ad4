"""Previews of corrections. A night that is given late names a scan's stars."""

from dataclasses import replace

from pytest import approx

from reduction.archive.store import Archive
from reduction.jobs import bulk_edit
from reduction.jobs.automatic import measure_plate
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.scan_file import checksum
from reduction.tube.readings import HAND
from tests.cases import Case, scanned


def given(folder, plate, night):
    with Archive(folder / "a.pzt", create=True) as archive:
        edit = bulk_edit.setting(archive, {"night": night}, "R")
        [found] = bulk_edit.preview(archive, [archive.add(plate, "Op").id], edit)
    return found


def test_an_automatic_measurement_is_named_again(tmp_path):
    truth, path, _ = scanned(tmp_path, 11, mirrored=True)
    plate, _ = measure_plate([path], replace(truth.observation, night=None))
    found = given(tmp_path, edits.with_frame_changed(plate, 1, sha256=checksum(path)), truth.observation.night)
    assert (found.before.result.du_s, found.before.state, found.after.state) == (None, "to review", "measured")
    assert [star.star for star in found.after.result.stars] == [star.name for star in truth.stars]
    assert found.after.result.du_s == approx(truth.du_s, abs=0.02)


def test_stars_set_by_hand_get_their_names(tmp_path):
    case = Case("exact")
    plate, frame = edits.with_frame(Plate("p", replace(case.observation, night=None)), Frame("s", "", 2540, 2540))
    marks = [
        replace(r, star=f"Star {case.stars.index(r.star) + 1}", x_px=r.x_mm * 100, y_px=r.y_mm * 100, how=HAND)
        for r in case.readings
    ]
    found = given(tmp_path, edits.with_readings(plate, frame, marks), case.observation.night)
    assert found.after.result.du_s == approx(case.true["du_s"], abs=0.002)
    assert [star.star for star in found.after.result.stars] == case.stars


def test_a_sign_off_or_a_removal_is_previewed_rightly_without_a_reduction(tmp_path, monkeypatch):
    case = Case("exact")
    plate, frame = edits.with_frame(Plate("p", case.observation), Frame())
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        plate = archive.add(edits.with_readings(plate, frame, case.readings), "Op")
        known = {plate.id: assess(plate).summary}
        monkeypatch.delattr(bulk_edit, "assess")
        for edit, state in (bulk_edit.signing(known, "R"), "signed off"), (bulk_edit.removing, "measured"):
            [found] = bulk_edit.preview(archive, [plate.id], edit, known)
            assert (found.after, found.after.state) == (assess(found.new).summary, state)
