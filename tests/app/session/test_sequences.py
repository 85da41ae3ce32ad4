"""Long random sequences of work, against a model that knows nothing of the program."""

import copy
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test
from PySide6.QtCore import QObject

from app.session.document import Document
from app.session.jobs import Jobs
from app.session.undoing import Undoing
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from tests.cases import Case, typed_plate

CASE = Case("half-second")
READINGS = [r for r in CASE.readings if r.star in CASE.stars[:4]]
STARS = st.sampled_from(CASE.stars[:4])


class Work(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.owner = tempfile.TemporaryDirectory(), QObject()
        self.path, self.jobs = Path(self.folder.name) / "a.pzt", Jobs(self.owner)
        self.document = Document(self.owner, self.jobs, lambda: "A")
        self.undoing = Undoing(self.document)
        with Archive(self.path, create=True) as archive:
            archive.add(typed_plate("p", CASE.observation, READINGS[:24]), "A")
        self.model = {"x": {r.slot: r.x_mm for r in READINGS[:24]}, "excluded": {}, "signed": False}
        self.ever = set(self.model["x"].items())
        self.reopen()

    def teardown(self):
        self.jobs.shut_down()
        self.document.close()
        self.folder.cleanup()

    def step(self, plate, **changes):
        if self.model["signed"] and changes.keys() != {"signed"} and plate != self.document.plate:
            with pytest.raises(InputError, match="locked"):
                self.document.edit(plate, "step")
        elif plate != self.document.plate:
            self.document.edit(plate, "step")
            self.past.append(copy.deepcopy(self.model))
            self.model, self.future = {**self.model, "signed": False, **changes}, []

    @rule(reading=st.sampled_from(READINGS), slip=st.sampled_from([0.0, 0.001, 0.2]))
    def measure(self, reading, slip):
        reading = replace(reading, x_mm=reading.x_mm + slip)
        if not self.model["signed"]:
            self.ever.add((reading.slot, reading.x_mm))
        self.step(
            edits.with_readings(self.document.plate, 1, [reading]), x={**self.model["x"], reading.slot: reading.x_mm}
        )

    @rule(reading=st.sampled_from(READINGS))
    def delete(self, reading):
        rest = {slot: x for slot, x in self.model["x"].items() if slot != reading.slot}
        self.step(edits.with_readings(self.document.plate, 1, [], [reading.slot]), x=rest)

    @rule(star=STARS, no_time=st.booleans(), no_lat=st.booleans())
    def review(self, star, no_time, no_lat):
        flags = self.document.assessed.summary.flags
        plate = verdicts.decided(self.document.plate, star, flags, "R", "why", no_time=no_time, no_lat=no_lat)
        self.step(plate, excluded={**self.model["excluded"], star: (no_time, no_lat)})

    @rule()
    def sign_off(self):
        open_flags, have = self.document.assessed.summary.open_flags, self.model["x"]
        if open_flags or not have or any((star, n, 1) not in have for star, _, _ in have for n in (1, 2, 3, 4)):
            with pytest.raises(InputError):
                verdicts.signed_off(self.document.plate, open_flags, "R")
        else:
            self.step(verdicts.signed_off(self.document.plate, open_flags, "R"), signed=True)

    @rule()
    def reopen_plate(self):
        self.step(replace(self.document.plate, signed=None), signed=False)

    @precondition(lambda self: self.past)
    @rule()
    def undo(self):
        self.undoing.undo()
        self.future.append(self.model)
        self.model = self.past.pop()

    @precondition(lambda self: self.future)
    @rule()
    def redo(self):
        self.undoing.redo()
        self.past.append(self.model)
        self.model = self.future.pop()

    @rule()
    def reopen(self):
        self.document.open(self.path)
        self.document.show(1)
        self.past, self.future = [], []

    @invariant()
    def disk_and_window_agree_with_the_model(self):
        self.document.require_stored()
        with Archive(self.path) as archive:
            plate = archive.plate(1)
            kept = {(r.slot, r.x_mm) for star in CASE.stars[:4] for _, r, _ in archive.all_readings(1, star)}
        assert plate == self.document.plate
        assert {slot: r.x_mm for (_, slot), r in plate.readings.items()} == self.model["x"]
        assert {star: (d.no_time, d.no_lat) for star, d in plate.decisions.items()} == self.model["excluded"]
        assert bool(plate.signed) == self.model["signed"]
        assert kept == self.ever
        assert assess(plate).summary.result == self.document.assessed.summary.result


def test_measuring_undoing_reviewing_and_reopening(qapp, monkeypatch):
    monkeypatch.setattr(verdicts, "now", lambda: "2026-01-01T00:00:00Z")  # or a repeated decision differs by chance
    run_state_machine_as_test(Work, settings=settings(max_examples=25, stateful_step_count=30))


KEYS = [*["C", "Return"] * 8, *"NPSXRTMUFIKVLAOW1234+-[]", "Left", "Right", "Up", "Down", "Ctrl+Up", "Esc", "Del"]
KEYS += ["Ins", "Home", "F2", "F5", "F6", "F8", "F9", "Shift+R", "Shift+X", "Shift+N", "Shift+C"]
KEYS += [*["Ctrl+Z", "Ctrl+2"] * 3, "Ctrl+Y", "Ctrl+1", "Ctrl+3", "Ctrl+I", "Ctrl+B", "Ctrl+R"]
ANSWERS = [["Esc"], ["S", "X", "Return"], ["F2", "Esc"], ["Return", "Esc"]]  # in the bar that asks for a reason


@pytest.mark.parametrize("seed", range(3))
def test_random_keys_never_part_the_window_from_the_archive(desk, demo, seed):
    chance = random.Random(seed)
    desk.parts.memory.keep(
        replace(desk.parts.memory.preferences, find_stars=seed % 2 == 0, whole_plate_twice=seed % 3 == 1)
    )
    desk.open(demo)
    for _ in range(200):
        key = chance.choice(KEYS)
        page, plate_id = desk.parts.pages.current, desk.plate.id
        desk.press(*([key, "Return"] if key == "C" else [key]))
        if desk.parts.pages.reason_bar.isVisible():
            desk.press(*chance.choice(ANSWERS))
            assert desk.parts.pages.reason_bar.isHidden()
        if desk.dialog and chance.random() < 0.7:
            desk.press("Return")
        while desk.dialog:
            desk.press("Esc")
        desk.settle()
        assert desk.advice
        if desk.document.assessment is None:
            assert page == "Plates" and desk.document.archive.plate(plate_id).removed
            assert "Remove" in desk.document.stack.undoText()
            desk.press("Ctrl+Z")
            desk.settle()
            desk.open_plate(plate_id)
        assert desk.plate == desk.document.archive.plate(desk.plate.id)
