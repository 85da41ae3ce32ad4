"""An automatic measurement beside a person's work, and findings that are answered one by one."""

from dataclasses import replace

import pytest

from reduction.archive.store import Archive
from reduction.basics.messages import note
from reduction.checks.flags import Flag, Thresholds
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Decision, Plate
from reduction.plates.review_queue import findings
from reduction.tube.readings import AUTOMATIC, HAND
from tests.cases import Case, shifted

CASE = Case("half-second")
A, B, C, D = CASE.stars[:4]
FRAME = Frame("scan", "", 2540, 2540, settled=True)
FOUND = [replace(r, x_px=r.x_mm * 100, y_px=r.y_mm * 100, how=AUTOMATIC) for r in CASE.readings if r.pass_no == 1]
BLANK = edits.with_frame(Plate("p", CASE.observation), FRAME)[0]


def measured(plate=BLANK, without=(), warnings=(), notes=(), readings=FOUND, **options):
    readings = tuple(r for r in readings if r.star not in without and (r.star, r.image) not in without)
    return edits.with_measurement(plate, 1, Measurement(FRAME, readings, tuple(warnings), notes), "F5", **options)


def by_hand(plate, star, image, name=None):
    [r] = [r for r in FOUND if r.slot == (star, image, 1)]
    own = [replace(r, star=name or star, pass_no=n, x_px=r.x_px + 0.1, how=HAND) for n in (1, 2)]
    return edits.with_readings(plate, 1, own)


def waiting(plate):
    return [(flag.star, flag.kind) for flag in assess(plate).summary.open_flags]


def accept(plate, star=""):
    return verdicts.decided(plate, star, assess(plate).summary.flags, "R", "")


def stored(plate, folder):
    with Archive(folder / "a.pzt", create=True) as archive:
        return archive.plate(archive.add(plate, "R").id)


def test_f5_keeps_what_a_person_did_and_takes_up_what_it_missed_itself(tmp_path):
    first = measured(without=[A, (B, 1)])
    assert (first.skipped, first.missing) == ({A}, {(B, 1)})
    worked = by_hand(edits.passed_over(edits.skip_toggled(first, C), 1, D, 3), B, 2)
    second = measured(stored(worked, tmp_path))
    assert (second.skipped, second.missing, second.unfound, second.pending(1)) == ({C}, {(D, 3)}, set(), [])
    assert [r.how for r in second.frame_readings(1) if r.star == B] == [AUTOMATIC, HAND, HAND, AUTOMATIC, AUTOMATIC]
    assert (edits.slots(second, 1, D), len(edits.slots(second, 1, A))) == ({(D, i, 1) for i in (1, 2, 4)}, 4)
    assert {r.how for r in measured(worked, keep=()).readings.values()} == {AUTOMATIC}


def test_a_star_skipped_before_it_was_read_stays_unread():
    twice = edits.skip_toggled(edits.skip_toggled(measured(without=[A]), A), A)
    for plate in (measured(edits.skip_toggled(BLANK, A)), measured(twice)):
        assert (plate.skipped, edits.slots(plate, 1, A), waiting(plate)) == ({A}, set(), [])


def test_f5_does_not_measure_a_persons_star_again_under_another_name():
    plate = measured(by_hand(BLANK, A, 1, name="Mine"))
    assert (edits.slots(plate, 1, A), edits.slots(plate, 1, "Mine")) == (set(), {("Mine", 1, 1), ("Mine", 1, 2)})


DOUBTS = [Flag(A, "naming", "Is it?"), Flag(B, "blemish", "Ink covers it.", image=2)]


@pytest.mark.parametrize(
    ("edit", "left"),
    [
        (lambda p: p, [A, B]),
        (lambda p: edits.renamed(p, A, "Other"), [B]),
        (lambda p: edits.without_star(p, 1, A), [B]),
        (lambda p: by_hand(p, B, 2), [A]),
        (lambda p: edits.passed_over(p, 1, B, 2), [A]),
        (lambda p: by_hand(by_hand(p, B, 1), A, 2), [A, B]),
        (lambda p: by_hand(edits.half_turned(p, 1), B, 2), [A, B]),
    ],
)
def test_a_doubt_lapses_with_what_it_was_about(edit, left):
    assert [doubt.star for doubt in edit(measured(warnings=DOUBTS)).doubts[1]] == left


def test_notes_are_kept_and_need_no_review(tmp_path):
    summary = assess(stored(measured(notes=("Three faint stars are not listed.",)), tmp_path)).summary
    assert (summary.state, summary.messages()) == ("measured", [note("Three faint stars are not listed.")])
    assert not findings([summary])


def test_findings_are_accepted_one_by_one_and_the_gravest_first(tmp_path):
    plate = measured(warnings=[Flag("", "naming", "One doubt."), Flag("", "naming", "Another.")], notes=("A note.",))
    plate = replace(plate, observation=replace(CASE.observation, clock_s=0.2))
    assert [message.is_warning for message in assess(plate).summary.messages()] == [True, True, True, False]
    for left in (["date", "naming", "naming"], ["naming", "naming"], ["naming"]):
        assert [kind for _, kind in waiting(plate)] == left
        assert [flag.kind for _, flag in findings([assess(plate).summary])] == left
        plate = accept(plate)
    assert waiting(stored(plate, tmp_path)) == []


def test_a_routine_doubt_does_not_hide_an_undecided_mirror():
    plate = measured(replace(BLANK, observation=replace(CASE.observation, night=None)), warnings=DOUBTS[:1])
    plate = edits.with_frame_changed(plate, 1, settled=False)
    assert (waiting(plate), waiting(accept(plate, A))) == ([("", "mirror"), (A, "naming")], [("", "mirror")])


def test_a_decision_of_format_1_answers_all_that_it_did():
    plate = measured(warnings=[Flag("", "naming", "One doubt."), Flag("", "naming", "Another.")])
    old = Decision(kinds=("naming",), basis=plate.fingerprint("", ["naming"]))
    plate = replace(plate, decisions={"": old})
    assert waiting(plate) == waiting(verdicts.accepted(plate, Flag("", "scatter", "Other."), "R")) == []
    assert waiting(measured(plate, warnings=[Flag("", "naming", "A new one.")])) == [("", "naming")]


def test_a_doubt_about_the_group_lapses_when_that_is_corrected(tmp_path):
    plate = replace(BLANK, observation=replace(CASE.observation, group=3))
    plate = stored(measured(plate, warnings=[Flag("", "group", "Not group 3.")]), tmp_path)
    assert (waiting(plate), waiting(replace(plate, observation=CASE.observation))) == ([("", "group")], [])


def test_results_that_differ_by_method_accuse_no_star():
    """The published method leaves out a star with three images, and knows no unequal scales."""
    stretched = [replace(r, y_mm=r.y_mm * 1.001) for r in CASE.readings if r.star in CASE.stars[3:7]]
    plate = edits.with_frame(Plate("p", replace(CASE.observation, affine=True)), Frame())[0]
    found = assess(edits.with_readings(plate, 1, [r for r in stretched if r.slot[:2] != (CASE.stars[5], 1)]))
    assert abs(found.summary.result.lat_deg - found.reduction.trusted.lat_deg) * 3600 > 0.3
    assert "result" not in [flag.kind for flag in found.summary.flags]


def test_an_accepted_blunder_that_moves_the_result_is_named():
    plate = accept(edits.with_readings(CASE.plate(), 1, shifted(CASE.readings, C, 1, dy=0.5)), C)
    [flag] = assess(plate).summary.open_flags
    assert (flag.kind, C in flag.text) == ("result", True)


def test_a_sign_off_records_what_was_signed_and_notices_a_change(tmp_path):
    summary = assess(CASE.plate(), Thresholds(pass_um=20)).summary
    plate = stored(verdicts.signed_off(CASE.plate(), (), "R", summary), tmp_path)
    [result] = plate.signed.results
    assert (plate.signed.thresholds.pass_um, result.lat_deg) == (20, summary.result.lat_deg)
    assert assess(plate).summary.state == "signed off"
    plate = replace(plate, signed=replace(plate.signed, results=(replace(result, du_s=result.du_s + 0.002),)))
    moved = assess(plate).summary
    assert (moved.state, "dU by -0.0020 s" in moved.open_flags[0].text) == ("to review", True)
    assert assess(verdicts.signed_off(plate, moved.open_flags, "R", moved)).summary.state == "signed off"


@pytest.mark.parametrize("change", [{"month": 8}, {"month": 12}, {"year": 1974}])
def test_a_wrong_night_is_not_blamed_on_the_scanner(change):
    night = CASE.observation.night.replace(**change)
    kinds = {kind for _, kind in waiting(measured(replace(BLANK, observation=replace(CASE.observation, night=night))))}
    assert ("date" in kinds, "carriage" in kinds) == (True, False)


def test_a_doubt_follows_its_image_and_keeps_its_words():
    doubt = Flag(B, "blemish", "Like image 2 of its neighbour.", image=2)
    assert edits.half_turned(measured(warnings=[doubt]), 1).doubts[1] == (replace(doubt, image=1),)


def test_an_accepted_doubt_stands_under_other_words_and_through_the_same_measurement():
    doubt = Flag("", "naming", "One wording.", topic="half turn")
    plate = accept(measured(warnings=[doubt]))
    assert waiting(replace(plate, doubts={1: (replace(doubt, text="Another wording."),)})) == []
    assert waiting(measured(plate, warnings=[doubt])) == []


def test_an_accepted_doubt_stands_when_the_same_measurement_words_it_otherwise():
    doubt = Flag("", "naming", "One wording.", topic="half turn")
    plate = accept(measured(warnings=[doubt]))
    assert waiting(measured(plate, warnings=[replace(doubt, text="Another wording.")])) == []
    assert waiting(measured(plate, warnings=[replace(doubt, topic="no names")])) == [("", "naming")]


def test_an_accepted_doubt_does_not_answer_the_one_that_takes_its_place():
    plate = accept(measured(warnings=[Flag("", "naming", "One doubt.")]))
    assert waiting(measured(plate, warnings=[Flag("", "naming", "Another.")])) == [("", "naming")]


def test_a_withdrawn_star_is_noted_until_it_is_read_again(tmp_path):
    plate = stored(edits.star_withdrawn(measured(), 1, A), tmp_path)
    assert (plate.withdrawn, plate.notes) == ({1: (A,)}, {})
    noted = [
        any(f"{A} was withdrawn" in line for line in assess(p).summary.notes) for p in (plate, by_hand(plate, A, 1))
    ]
    assert (noted, measured(plate).withdrawn) == ([True, False], {})
