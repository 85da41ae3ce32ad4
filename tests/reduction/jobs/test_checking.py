"""What only a whole archive shows, and its correction."""

import csv
import io
from dataclasses import replace
from datetime import timedelta

import pytest
from pytest import approx

from app.cli import main
from benchmarks.check import season, surveyed
from reduction.archive.store import Archive
from reduction.jobs import bulk_edit
from reduction.jobs.checking import checked
from reduction.jobs.mends import mends
from reduction.plates import edits, verdicts
from reduction.plates.review_queue import findings, queue
from reduction.plates.verdicts import clears_sign_off
from reduction.simulation.plates import simulate_plate
from reduction.sky.stars import StarList
from reduction.tube.instrument import potsdam
from tests.cases import shifted, typed_plate

# A longitude other than Potsdam's has no known offsets, so a plate alone is held only to wide limits.
SOUND = season(1, replace(potsdam(), lon_s=3145.21), rows=30, noisy=False)


def changed(plate, **details):
    return replace(plate, observation=replace(plate.observation, **details))


def a_day_early(plate):
    return changed(plate, night=plate.observation.night - timedelta(1))


def flagged(summaries):
    return {(s.name, flag.star, flag.kind) for s in summaries for flag in s.open_flags}


@pytest.fixture
def archive(tmp_path):
    """P11 is a day early, and P4 has a misplaced image."""
    plates = [*SOUND[:10], a_day_early(SOUND[10]), *SOUND[11:20]]
    own = plates[3].frame_readings(1)
    plates[3] = edits.with_readings(plates[3], 1, shifted(own, own[0].star, 2, dx=0.1))
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        for plate in plates:
            archive.add(plate, "Op")
        yield archive


def test_neighbours_show_a_whole_night_that_is_a_day_off():
    night = SOUND[10].observation.night
    plates = [a_day_early(p) if p.observation.night == night else p for p in SOUND]
    alone, whole = surveyed(plates)
    assert flagged(alone) == set()
    assert flagged(whole) == {(p.name, "", "date") for p in SOUND if p.observation.night == night}
    assert {flag.night for s in whole for flag in s.open_flags} == {night}


@pytest.mark.parametrize("step_s", [0.07, 0.45])
def test_a_true_step_of_the_station_adds_no_finding(step_s):
    first = SOUND[15].observation.night
    plates = [
        changed(p, clock_s=(p.observation.clock_s + step_s) % 1) if p.observation.night >= first else p for p in SOUND
    ]
    alone, whole = surveyed(plates)
    assert flagged(whole) == flagged(alone)


def test_a_star_that_is_always_off_is_one_finding_and_no_plates_fault():
    seen = SOUND[0].observation
    star = seen.stars.expected(seen.group)[2]
    wrong = StarList("old", tuple(replace(s, dec_deg=s.dec_deg + 2 / 3600) if s is star else s for s in seen.stars))
    plates = []
    for n in range(1, 7):
        truth = simulate_plate(replace(seen, night=seen.night + timedelta(n), instrument=potsdam()), n)
        plates.append(replace(typed_plate(f"P{n}", replace(truth.observation, stars=wrong), truth.readings), id=n))
    alone, whole = surveyed(plates)
    assert [own[1:] for own in flagged(alone)] == [(star.name, "latitude")] * 5  # on P2 chance hides it
    [finding] = [flag for s in whole for flag in s.open_flags]
    assert (finding.star, finding.kind, finding.size) == (star.name, "catalogue", approx(2, abs=0.25))
    assert [s.state for s in whole] == ["to review", *["measured"] * 5]
    assert flagged(surveyed([verdicts.accepted(plates[0], finding, "R"), *plates[1:]])[1]) == set()
    assert flagged(surveyed(plates[:2])[1]) == flagged(alone[:2])


def test_check_and_the_queue_put_the_gravest_first(archive, capsys):
    assert main(["check", str(archive.path)]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert list(rows[0])[:4] == ["plate", "star", "kind", "text"]
    assert [(row["plate"], row["kind"], row["image"]) for row in rows] == [("P11", "date", ""), ("P4", "position", "2")]
    assert rows[0]["fitting_night"] == str(SOUND[10].observation.night)
    summaries = checked(archive)
    listed = [(summary.name, flag.star) for summary, flag in findings(summaries)]
    assert listed == [(row["plate"], row["star"]) for row in rows]
    assert [summary.name for summary in queue(summaries)[:3]] == ["P11", "P4", "P1"]


def test_a_finding_of_the_archive_is_accepted_like_any_other(archive):
    old, [finding] = archive.plate(11), checked(archive)[10].open_flags
    new = archive.update(old, verdicts.decided(old, "", [finding], "R", "the log says so"), "R", "Accept")
    assert (checked(archive)[10].state, checked(archive)[10].flags) == ("measured", (finding,))
    archive.update(new, changed(new, clock_s=new.observation.clock_s + 0.001), "R", "Details")
    assert checked(archive)[10].state == "to review"


def test_a_suggested_night_is_shown_before_it_is_stored(archive):
    [finding] = checked(archive)[10].open_flags
    edit = bulk_edit.setting(archive, mends(archive.plate(11), finding)[0].values, "R")
    [mend] = bulk_edit.preview(archive, [11], edit)
    night = SOUND[10].observation.night
    assert mend.changes == [f"night {night - timedelta(1)} → {night}"]
    assert abs(mend.after.result.du_s - mend.before.result.du_s) == approx(0.091, abs=0.01)
    assert archive.plate(11) == mend.old
    archive.update(mend.old, mend.new, "R", "Details")
    assert checked(archive)[10].flags == ()


def test_signing_many_names_those_that_cannot_be_and_a_change_counts_what_it_clears(archive):
    shown = {summary.id: summary for summary in checked(archive)}
    signed = list(bulk_edit.preview(archive, shown, bulk_edit.signing(shown, "R")))
    assert [c.old.name for c in signed if "Review first" in c.problem] == ["P4", "P11"]
    for c in signed:
        archive.update(c.old, c.new, "R", "Sign off")
    for edit, cleared in [
        (bulk_edit.removing, 0),
        (bulk_edit.setting(archive, {"method": "rigorous"}, "R"), 0),
        (bulk_edit.setting(archive, bulk_edit.nights_moved(1), "R"), 4),
        (bulk_edit.setting(archive, {"method": "published"}, "R"), 4),
    ]:
        pairs = [(c.old, c.new) for c in bulk_edit.preview(archive, range(1, 6), edit)]
        assert sum(clears_sign_off(*pair) for pair in pairs) == cleared
    assert [archive.update(old, new, "R", "Method").signed for old, new in pairs] == [None] * 5


def test_a_plates_own_warning_and_its_neighbours_make_one_finding():
    night = SOUND[10].observation.night
    alone, whole = surveyed([changed(p, night=night + timedelta(2)) if p is SOUND[10] else p for p in SOUND])
    [own], [both] = alone[10].open_flags, whole[10].open_flags
    assert (both.key, both.night, both.headline.endswith("neighbouring nights.")) == (own.key, night, True)


def test_slips_among_its_few_neighbours_do_not_accuse_the_last_night():
    nights = sorted({p.observation.night for p in SOUND})
    slipped = [p for p in SOUND if p.observation.night in (nights[-3], nights[-5], nights[-6])]
    plates = [changed(p, clock_s=(p.observation.clock_s + 0.1) % 1) if p in slipped else p for p in SOUND]
    assert flagged(surveyed(plates)[1]) == {(p.name, "", "date") for p in slipped}
