"""One archive, several writers."""

from dataclasses import replace

from reduction.archive.store import Archive
from reduction.plates import edits
from reduction.tube.readings import Reading


def test_two_windows_on_one_archive(new_desk, demo):
    first, second = new_desk(), new_desk()
    for desk in (first, second):
        desk.open(demo)
        desk.document._watch.stop()
    first.press("C", "Return")
    second.press("C", "Right", "Return")
    assert "Another window" in second.notice()
    assert second.plate == first.plate
    second.press("C", "Return")
    first.press("Ctrl+Z")
    second.document.look_for_changes()
    assert [slot[1] for _, slot in second.plate.readings] == [2]
    assert second.plate == first.plate


def test_undo_never_orphans_another_windows_readings(desk, demo):
    desk.open(demo)
    desk.menu("add_machine_run")
    with Archive(demo) as other:
        plate = other.plate(1)
        other.update(plate, edits.with_readings(plate, 2, [Reading(plate.stars()[0], 1, 1, 1.0, 2.0)]), "B", "type")
    desk.press("Ctrl+Z")
    assert "Another window" in desk.notice()
    assert len(desk.plate.frame_readings(2)) == 1


def test_listing_is_not_begun_again_for_its_own_writes(desk, demo):
    desk.document.open(demo)
    job = desk.parts.jobs.running["list"]
    with Archive(demo) as other:
        other.update(other.plate(2), replace(other.plate(2), name="changed"), "B", "name")
    desk.document.look_for_changes()
    assert desk.parts.jobs.running["list"] is job
    desk.settle()
    assert desk.document.summaries[2].name == "changed"
