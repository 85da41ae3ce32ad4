"""What formats 1 and 2 kept in words, or under their own fingerprints, however it reaches a file of today."""

import json
import shutil
from dataclasses import replace

import pytest
from pytest import approx

from reduction.archive import rows
from reduction.archive.store import Archive
from reduction.jobs.checking import checked
from reduction.jobs.importing import import_ledger
from reduction.jobs.merging import merge
from reduction.jobs.reading_diff import with_corrections
from reduction.jobs.recovering import recover
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.tables.ledger import Ledger
from tests.cases import DATA, Case, shifted

FORMAT_1 = DATA / "format-1-worked.pzt"
FORMAT_2 = DATA / "format-2-worked.pzt"
CASE = Case("half-second")
WAYS = ["opened", "upgraded", "merged", "recovered", "changed", "changed and recovered"]


def arrived(source, way, folder):
    """Open an old archive's plates after one of WAYS."""
    path = shutil.copy(source, folder / "old.pzt")
    with Archive(path) as archive:
        if way == "upgraded":
            archive.upgrade()
        for plate in archive.plates() if "changed" in way else ():
            removed = archive.update(plate, replace(plate, removed=True), "Test", "Remove")
            archive.update(removed, plate, "Test", "Restore")
    if way == "merged":
        with Archive(folder / "new.pzt", create=True) as archive:
            list(merge(path, archive, who="Test"))
    elif "recovered" in way:
        recover(path, folder / "new.pzt", who="Test")
    else:
        return Archive(path)
    return Archive(folder / "new.pzt")


def named(archive, name):
    [plate] = archive.named(name)
    return plate


def open_findings(plate):
    return [(flag.star, flag.kind) for flag in assess(plate).summary.open_flags]


def with_details(plate, **details):
    return replace(plate, observation=replace(plate.observation, **details))


def with_stars_moved(plate, **steps):
    """Give the plate another list of the same name."""
    listed = plate.observation.stars
    stars = tuple(
        replace(star, **{name: getattr(star, name) + step for name, step in steps.items()}) for star in listed
    )
    return with_details(plate, stars=replace(listed, stars=stars))


def edit(archive, name, change):
    return archive.update(named(archive, name), change(named(archive, name)), "Test", "Edit")


@pytest.mark.parametrize("way", WAYS)
def test_format_2_gives_what_its_own_release_gave(tmp_path, way):
    released = json.loads(FORMAT_2.with_suffix(".json").read_text("utf-8"))
    with arrived(FORMAT_2, way, tmp_path) as archive:
        for found, then in zip(checked(archive), released, strict=True):
            assert (found.name, found.state) == (then["name"], then["state"])
            assert found.result.lat_deg == approx(then["lat_deg"], abs=1e-9)  # the last digits of an export
            assert found.result.du_s == approx(then["du_s"], abs=1e-6)
            assert (found.signed and found.signed.who) == then["signed"]
            assert {star: decision.verdict for star, decision in found.decisions.items()} == then["decisions"]
            assert [[flag.star, flag.kind] for flag in found.open_flags] == then["open"]
            assert [[flag.star, flag.kind] for flag in found.flags if flag not in found.open_flags] == then["answered"]
            history = [f"{change.who}: {change.what}" for change in archive.history(found.id) if change.who != "Test"]
            assert history == then["history"]
            assert len(archive.plate(found.id).readings) == then["readings"]


@pytest.mark.parametrize("way", ["opened", "changed"])
def test_the_notes_of_format_2_are_worded_as_they_were(tmp_path, way):
    released = json.loads(FORMAT_2.with_suffix(".json").read_text("utf-8"))
    with arrived(FORMAT_2, way, tmp_path) as archive:
        assert [list(summary.notes) for summary in checked(archive)] == [then["notes"] for then in released]


def test_a_star_withdrawn_under_format_2_is_a_field():
    with Archive(FORMAT_2) as archive:
        typed, scanned = named(archive, "records"), named(archive, "scan")
    assert (typed.withdrawn, typed.notes) == ({1: (CASE.stars[9],)}, {})
    assert (scanned.withdrawn, len(scanned.notes[1])) == ({1: (CASE.stars[8],)}, 1)


@pytest.mark.parametrize("way", ["opened", "merged", "recovered"])
@pytest.mark.parametrize("steps", [{"ra_deg": 0.05 / 240}, {"pm_ra": 10.0}])
def test_old_answers_lapse_with_the_star_list_and_come_back_with_an_undo(tmp_path, way, steps):
    """A plate's acceptance, those of stars, and the answers of exclusions."""
    with arrived(FORMAT_2, way, tmp_path) as archive:
        for name, count in (("clock", 1), ("sky", 3), ("excluded", 3)):
            before = named(archive, name)
            after = archive.update(before, with_stars_moved(before, **steps), "Test", "Another list")
            assert len(open_findings(named(archive, name))) == count
            archive.update(after, before, "Test", "Undo")
            assert (named(archive, name), open_findings(named(archive, name))) == (before, [])


def test_a_lapsed_answer_is_not_revived_by_a_merge_or_a_recovery(tmp_path):
    with arrived(FORMAT_2, "opened", tmp_path) as archive:
        edit(archive, "clock", lambda plate: with_stars_moved(plate, pm_ra=10.0))
        list(merge(FORMAT_2, archive))
    recover(archive.path, tmp_path / "new.pzt")
    with Archive(tmp_path / "new.pzt") as recovered:
        assert open_findings(named(recovered, "clock")) == [("", "date")]


@pytest.mark.parametrize("way", ["opened", "merged", "recovered", "changed"])
def test_answers_of_format_1_stand_and_then_lapse_by_todays_rules(tmp_path, way):
    with arrived(FORMAT_1, way, tmp_path) as archive:
        assert open_findings(named(archive, "2")) == []
        before = named(archive, "5")
        assert ("", "naming") not in open_findings(before)
        after = edit(archive, "5", lambda plate: with_stars_moved(plate, pm_ra=1.0))
        assert ("", "naming") in open_findings(named(archive, "5"))
        archive.update(after, before, "Test", "Undo")
        assert ("", "naming") not in open_findings(named(archive, "5"))


def test_merging_an_old_copy_with_its_upgraded_self_changes_nothing(tmp_path):
    with arrived(FORMAT_2, "changed", tmp_path) as archive:
        before = list(archive.plates())
        assert {outcome.state for outcome in merge(FORMAT_2, archive)} == {"already in the archive"}
        assert list(archive.plates()) == before


def test_a_later_decision_is_merged_although_the_old_answers_were_translated_differently(tmp_path):
    """Our old acceptance had lapsed with the clock reading. They went on from the state before that."""
    with Archive(shutil.copy(FORMAT_2, tmp_path / "theirs.pzt")) as theirs:
        plate_id = named(theirs, "lapsed").id
        with theirs.transaction(write=True) as db:
            later = "(SELECT min(id) FROM changes WHERE plate = :plate AND what = 'Details')"
            for table in ("facts", "readings"):
                db.execute(f"DELETE FROM {table} WHERE plate = :plate AND added_in >= {later}", {"plate": plate_id})
                db.execute(
                    f"UPDATE {table} SET retired_in = NULL WHERE plate = :plate AND retired_in >= {later}",
                    {"plate": plate_id},
                )
            rows.close_plate(db, plate_id, theirs.format)
        star = CASE.stars[4]
        edit(theirs, "lapsed", lambda plate: verdicts.decided(plate, star, [], "B", "Cloud", no_time=True, no_lat=True))
    with arrived(FORMAT_2, "opened", tmp_path) as ours:
        assert not any(outcome.warns for outcome in merge(theirs.path, ours))
        merged = named(ours, "lapsed")
    assert (merged.decisions[star].no_lat, merged.observation.clock_s) == (True, 0.21)
    assert open_findings(merged) == [("", "date")]


@pytest.mark.parametrize("way", ["opened", "upgraded", "merged", "recovered"])
def test_corrections_to_plates_imported_under_format_2_outlast_the_table(tmp_path, way):
    with arrived(FORMAT_2, way, tmp_path) as archive, Ledger(DATA / "format-2-ledger.csv") as ledger:
        before = list(archive.plates())
        outcomes = list(import_ledger(ledger, archive, CASE.observation, update=True))
        assert [outcome.state for outcome in outcomes] == ["already in the archive"] * 2
        assert list(archive.plates()) == before


@pytest.mark.parametrize(("what", "from_table"), [("Imported from a.csv", False), ("Eingelesen", True)])
def test_the_mark_and_not_the_words_tell_an_import(tmp_path, what, from_table):
    corrected = shifted(CASE.readings, CASE.stars[0], 1, dx=0.001)
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        plate = archive.add(CASE.plate(), "A", what, from_table=from_table)
        archive.update(plate, edits.with_readings(plate, 1, corrected), "A", "Updated from memory")
    recover(archive.path, tmp_path / "new.pzt")
    with Archive(tmp_path / "new.pzt") as archive:
        chosen = with_corrections(archive, archive.plate(1), CASE.readings)
    assert chosen == (corrected if from_table else CASE.readings)


def test_a_plate_that_has_lost_the_mark_of_its_format_keeps_its_doubts_and_answers(tmp_path):
    with arrived(FORMAT_2, "changed", tmp_path) as archive, archive.transaction() as db:
        plate = named(archive, "scan")
        standing = rows.standing(db, plate.id, archive.format)
        unmarked = standing._replace(facts=[fact for fact in standing.facts if rows.fact_key(fact) != rows.WRITTEN_IN])
        assert len(unmarked.facts) < len(standing.facts)
        assert rows.plate_from(plate.id, 0, unmarked, archive.star_list) == plate
