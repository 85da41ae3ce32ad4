"""Two people type into one archive at random, against a plain model of what each of them meant."""

import itertools
import random
import sqlite3
from contextlib import closing

import pytest
from PySide6.QtCore import QTimer

STARS = {2: "AB", 3: "CD"}
SLOTS = {
    plate: [(star, image, n) for star in stars for n in (1, 2) for image in (1, 2, 3, 4)]
    for plate, stars in STARS.items()
}


class Ledger:
    """What the archive must hold. No number is typed twice, so each tells where it was meant to go."""

    def __init__(self):
        self.pairs = {plate: {} for plate in STARS}
        self.locked = False
        self.numbers = (round(100 + n * 0.6180339887 % 1 * 60, 4) for n in itertools.count(1))


class Person:
    """Knows which cells were filled on last looking up, and types on from there."""

    def __init__(self, open_window, ledger, chance):
        self.open_window, self.ledger, self.chance = open_window, ledger, chance
        self.sit_down()

    def sit_down(self):
        self.plate = self.chance.choice(list(STARS))
        self.desk = self.open_window(self.plate)
        self.waiting, self.refused, self.undoable = [], {}, []
        self.begin_at_first_empty_slot()

    def view(self):
        """The plate on the screen after a look at the archive: what is stored, and one's own changes that wait."""
        pairs = dict(self.ledger.pairs[self.plate])
        return pairs | {slot: new for plate, slot, _, new in self.waiting if plate == self.plate}

    def begin_at_first_empty_slot(self):
        self.to_do = [slot for slot in SLOTS[self.plate] if not self.view().get(slot)]

    def write(self, plate, slot, old, new):
        self.waiting.append((plate, slot, old, new))
        self.refused.pop((plate, slot), None)
        if not self.ledger.locked:
            self.deliver()

    def deliver(self):
        """A change stands if the slot holds what the person took it to hold. If not, a typed pair stays in sight."""
        for plate, slot, old, new in self.waiting:
            if self.ledger.pairs[plate].get(slot) == old:
                self.ledger.pairs[plate][slot] = new
            elif new:
                self.refused[plate, slot] = new
                self.undoable = []
        self.waiting = []

    def type_number(self, number):
        desk, text = self.desk, str(number)
        slip = self.chance.choice([*[""] * 6, "no point", "escape", "undo", "backspace", "page", "refresh"])
        if slip == "no point":
            desk.enter("1658860")
            self.slipped = True
        elif slip in ("escape", "undo"):
            desk.type("77")
            desk.press("Esc" if slip == "escape" else "Ctrl+Z")
        desk.type(text[:2])
        if slip == "backspace":
            desk.press("9", "Backspace")
        elif slip == "page":
            desk.press("Ctrl+1", "Ctrl+2")
        elif slip == "refresh":
            desk.document.look_for_changes()
        desk.enter(text[2:])

    def new_pair(self):
        return next(self.ledger.numbers), next(self.ledger.numbers)

    def type_next_pair(self):
        if self.to_do:
            slot, pair, self.slipped = self.to_do.pop(0), self.new_pair(), False
            for number in pair:
                self.type_number(number)
            self.undoable = [] if self.slipped else [*self.undoable, (self.plate, slot, pair)]
            self.write(self.plate, slot, None, pair)

    def paste_next_pair(self):
        if self.to_do:
            slot, pair, self.undoable = self.to_do.pop(0), self.new_pair(), []
            if self.view().get(slot):  # a paste into a cell that was clicked would replace what it has
                self.look_up()
                return
            self.desk.paste("{}\t{}".format(*pair))
            self.write(self.plate, slot, None, pair)

    def undo_last_pair(self):
        if not self.undoable:
            return
        plate, slot, pair = self.undoable[-1]
        if self.ledger.pairs[plate].get(slot) != pair:  # it still waits, or the other has corrected it
            return
        self.undoable.pop()
        self.plate = plate
        self.desk.press("Ctrl+Z", "Ctrl+Z")
        assert self.desk.plate.id == self.plate
        self.write(self.plate, slot, pair, None)
        self.to_do = [slot]
        self.emptied_a_slot = True

    def correct_a_pair(self):
        self.look_up()
        filled = [slot for slot, pair in self.view().items() if pair]
        if filled and not self.ledger.locked:
            slot, pair, self.undoable = self.chance.choice(filled), self.new_pair(), []
            self.desk.click_cell(slot[0], slot[1], "x", slot[2])
            for number in pair:
                self.type_number(number)
            self.write(self.plate, slot, self.view()[slot], pair)
            self.look_up()

    def look_up(self):
        """Go to the other plate and back, which begins at the first empty cell."""
        self.change_plate()
        self.change_plate()

    def change_plate(self):
        [self.plate] = STARS.keys() - {self.plate}
        self.desk.open_plate(self.plate)
        self.begin_at_first_empty_slot()
        if any(plate == self.plate for plate, *_ in self.waiting):
            self.to_do = []  # the window shows no other's changes until its own are stored

    def quit(self):
        asked = not self.desk.window.close()
        assert asked or not (self.waiting or self.refused)
        if asked:
            self.desk.press("Esc")
        else:
            self.sit_down()

    def check(self):
        assert self.desk.dialog is None
        in_sight = {
            (run.plate_id, cell.slot, cell.axis): text
            for run, state in self.desk.parts.typist.unfinished().items()
            for cell, text in state.unstored().items()
        }
        for (plate, slot), pair in self.refused.items():
            assert (in_sight[plate, slot, "x"], in_sight[plate, slot, "y"]) == tuple(map(str, pair))


@pytest.mark.parametrize("seed", range(3))
def test_every_number_is_stored_where_it_was_meant_or_stays_in_sight(
    operator, stored, typed_archive, monkeypatch, seed
):
    monkeypatch.setattr("app.controllers.unsaved_work.FINISHING_S", 0)
    chance, ledger = random.Random(seed), Ledger()
    people = [Person(operator, ledger, chance) for _ in range(2)]
    deeds = [
        *["type_next_pair"] * 6,
        *["undo_last_pair"] * 3,
        "paste_next_pair",
        "correct_a_pair",
        "change_plate",
        "quit",
    ]

    def store_what_waits():
        for person in people:
            person.desk.document.outbox.flush()
            while person.desk.document.outbox.waiting:  # for a survey that is reading
                person.desk.document.outbox.flush()
            if not ledger.locked:
                person.deliver()

    with closing(sqlite3.connect(typed_archive)) as other:
        for _ in range(60):
            if chance.random() < 0.12:
                ledger.locked = not ledger.locked
                other.execute("BEGIN IMMEDIATE") if ledger.locked else other.rollback()
            if not ledger.locked:
                store_what_waits()
            person = chance.choice(people)
            person.emptied_a_slot = False
            getattr(person, chance.choice(deeds))()
            if not ledger.locked:
                store_what_waits()
            if person.emptied_a_slot:  # the other is told, since "the next empty cell" is now another
                [partner] = (someone for someone in people if someone is not person)
                partner.to_do = []
            for plate, pairs in ledger.pairs.items():
                assert stored(plate) == {slot: pair for slot, pair in pairs.items() if pair}
            for someone in people:
                someone.check()
    assert sum(map(len, ledger.pairs.values())) > 5


def test_a_plate_that_is_clicked_during_a_lock_is_the_one_that_enter_opens(operator, typed_archive):
    desk = operator(3)
    desk.press("Ctrl+1")
    desk.settle()
    with closing(sqlite3.connect(typed_archive)) as other:
        other.execute("BEGIN EXCLUSIVE")
        QTimer.singleShot(100, other.rollback)
        desk.document.listed.emit()  # so that a refresh of the list is due while the click waits
        desk.click_row(desk.parts.pages.plates.table, 2)
        desk.press("Return")
    assert (desk.parts.pages.current, desk.plate.id) == ("Measure", 2)
