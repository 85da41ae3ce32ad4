import shutil
from dataclasses import replace
from datetime import date

import pytest

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.jobs.merging import merge
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from tests.cases import DATA, Case

STAR = "HIP 107138"


@pytest.fixture
def pair(tmp_path):
    """Two operators who have each typed the same plate."""
    (tmp_path / "far").mkdir()
    with Archive(tmp_path / "a.pzt", create=True) as ours, Archive(tmp_path / "far/b.pzt", create=True) as theirs:
        ours.add(Case("exact").plate(), "A")
        theirs.add(Case("exact").plate(), "B")
        yield ours, theirs


def edit(archive, how, what="edit"):
    return archive.update(plate := archive.plate(1), how(plate), archive.path.stem, what)


def moved(by_mm):
    return lambda p: edits.with_readings(p, 1, [(r := p.readings[1, (STAR, 1, 1)]).at(r.x_mm + by_mm, r.y_mm)])


def with_details(**details):
    return lambda plate: replace(plate, observation=replace(plate.observation, **details))


def merged(ours, theirs):
    """The outcomes. A second merge must change nothing."""
    outcomes = list(merge(theirs.path, ours, who="M"))
    before = ours.revisions(), [ours.history(i) for i in ours.revisions()]
    assert {outcome.state for outcome in merge(theirs.path, ours, who="M")} == {"already in the archive"}
    assert (ours.revisions(), [ours.history(i) for i in ours.revisions()]) == before
    return outcomes


def test_format_1_comes_over_whole_and_is_only_read(tmp_path):
    (tmp_path / "far").mkdir()
    old = shutil.copy(DATA / "format-1-worked.pzt", tmp_path / "far")
    with Archive(tmp_path / "a.pzt", create=True) as ours, Archive(old) as theirs:
        assert not any(outcome.warns for outcome in merged(ours, theirs))
        assert (ours.thresholds(), list(ours.revisions(removed=True))) == (theirs.thresholds(), [5])
        for here, there in ((1, 1), (2, 2), (3, 3), (5, 4)):
            assert replace(ours.plate(here), id=there) == theirs.plate(there)
            assert {c for c in theirs.history(there) if "Thresholds" not in c.what} < set(ours.history(here))
        assert ours.all_readings(1, star := ours.plate(1).stars()[0]) == theirs.all_readings(1, star)
        assert ours.plate(4).frames[1].path == "far/scans/5.tif"
        assert theirs.path.read_bytes() == (DATA / "format-1-worked.pzt").read_bytes()


def test_equal_plates_are_one_with_both_histories_and_the_others_review(pair):
    ours, theirs = pair
    edit(theirs, lambda p: verdicts.decided(p, STAR, [], "B", "cloud", no_time=True), "Exclude")
    edit(theirs, lambda p: verdicts.signed_off(p, [], "B"), "Sign off")
    assert not merged(ours, theirs)[0].warns
    assert list(ours.plates()) == [theirs.plate(1)]
    assert [c.who for c in ours.history(1)] == ["A", "B", "b", "b", "M"]


def test_sign_off_does_not_pass_to_another_result(pair):
    ours, theirs = pair
    edit(theirs, lambda p: verdicts.decided(p, STAR, [], "B", "cloud", no_time=True))
    edit(ours, lambda p: verdicts.decided(p, "HIP 104032", [], "A", "dust", no_lat=True))
    for archive in pair:
        edit(archive, lambda p: verdicts.signed_off(p, [], "R"))
    merged(ours, theirs)
    assert (ours.plate(1).signed, len(ours.plate(1).decisions)) == (None, 2)


@pytest.mark.parametrize("ahead", [0, 1])
def test_later_work_on_a_copy_goes_before_the_earlier_state(pair, ahead):
    edit(pair[ahead], moved(0.001))
    later = edit(pair[ahead], with_details(clock_s=0.25))
    assert not merged(*pair)[0].warns
    assert list(pair[0].plates()) == [later]
    assert len([r for _, r, _ in pair[0].all_readings(1, STAR) if r.slot[1:] == (1, 1)]) == 2


def test_an_undone_step_is_not_brought_back(pair):
    ours, theirs = pair
    for archive in pair:
        edit(archive, with_details(clock_s=0.25))
    edit(ours, with_details(clock_s=0.5118))
    merged(ours, theirs)
    merged(theirs, ours)
    assert ours.plate(1).observation.clock_s == theirs.plate(1).observation.clock_s == 0.5118


def test_differing_plates_of_one_name_are_both_kept(pair):
    ours, theirs = pair
    mine, other = edit(ours, moved(0.001)), edit(theirs, moved(0.002))
    other = edit(theirs, lambda p: verdicts.signed_off(p, [], "B"))
    [outcome] = merged(ours, theirs)
    first, second = ours.plates()
    assert (first, second.name, second.readings, second.signed) == (mine, "exact (2)", other.readings, other.signed)
    assert str(outcome).startswith("Warning: exact: added. It differs")
    assert [flag.kind for flag in assess(second).summary.open_flags] == ["twin"]
    merged(theirs, ours)
    assert len(theirs.revisions()) == 2


def test_disagreement_on_the_night_is_reported_with_both_values(pair):
    ours, theirs = pair
    edit(ours, with_details(night=date(1973, 10, 3)))
    edit(theirs, with_details(night=date(1973, 10, 5)))
    [outcome] = merged(ours, theirs)
    assert outcome.warns and "night is 1973-10-03 here and 1973-10-05 there" in outcome.message
    [plate] = ours.plates()
    assert plate.observation.night == date(1973, 10, 3)
    assert "1973-10-05" in ours.history(1)[-1].what


def test_removal_there_removes_nothing_here(pair):
    ours, theirs = pair
    edit(theirs, lambda p: replace(p, removed=True))
    merged(ours, theirs)
    assert (list(ours.revisions()), ours.revisions(removed=True)) == ([1], {})


def test_one_scan_under_two_names_is_one_plate(pair):
    ours, theirs = pair
    for archive in pair:
        edit(archive, lambda p: edits.with_frame(p, Frame("s.tif", "ab", 2400, 2400))[0])
    theirs.add(replace(theirs.plate(1), name="other"), "B")
    edit(theirs, lambda p: replace(p, removed=True, name="gone"))
    list(merge(theirs.path, ours))
    assert [(p.name, p.frames[2].path) for p in ours.plates()] == [("exact", "s.tif")]


def test_archive_is_not_merged_into_itself(pair):
    with pytest.raises(InputError, match="itself"):
        list(merge(pair[0].path, pair[0]))


def test_a_disagreement_that_is_stored_in_other_words_is_not_raised_again(pair):
    ours, theirs = pair
    edit(ours, with_details(clock_s=0.5117))
    edit(theirs, with_details(clock_s=0.5119))
    merged(ours, theirs)
    [doubt] = ours.plate(1).doubts[1]
    reworded = {1: (replace(doubt, text="Another wording."),)}
    edit(ours, lambda plate: replace(plate, doubts=reworded))
    merged(ours, theirs)
    assert ours.plate(1).doubts == reworded


def test_accepting_one_disagreement_does_not_answer_the_next(pair):
    ours, theirs = pair
    edit(ours, with_details(clock_s=0.5117))
    for their_clock_s in (0.5119, 0.512):
        edit(theirs, with_details(clock_s=their_clock_s))
        merged(ours, theirs)
        [doubt] = assess(ours.plate(1)).summary.open_flags
        assert f"{their_clock_s} there" in doubt.text
        edit(ours, lambda plate, doubt=doubt: verdicts.accepted(plate, doubt, "R"))
