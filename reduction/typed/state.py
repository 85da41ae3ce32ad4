"""Where the person is in the grid, and what is typed there but not stored.

One frozen state holds the cursor, the open entry and the drafts, so that they cannot disagree. A gesture gives a new
state. Those that end an entry, and so may change readings, are in `entering.py`. `following` brings a state in line
with its plate; it never changes a typed text, and never moves the cursor to another reading.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Self

from reduction.plates.plate import Plate, Slot
from reduction.tube.readings import Reading
from reduction.typed.cells import PASSES, Draft, GridCell, X, cells_in_order


class Arrival(Enum):
    """How the cursor came to its cell. That decides whether a number typed there may replace a stored one."""

    CHOSEN = "the person put it there, so any number may"
    RETYPING = "Enter led on from a replaced reading, so a number close to the stored one may"
    UNCHOSEN = "the program put it there, so none may"


@dataclass(frozen=True)
class TypingState:
    """The typing on one run of a measuring machine."""

    # The plate, as last followed
    plate_stars: tuple[str, ...] = ()
    added_stars: tuple[str, ...] = ()
    skipped_stars: frozenset[str] = frozenset()
    stored: Mapping[Slot, Reading] = field(default_factory=dict)

    # The person
    cursor: GridCell | None = None  # None after the last cell, and without stars
    arrival: Arrival = Arrival.UNCHOSEN
    entry: str | None = None  # the text being typed in the cursor's cell
    drafts: Mapping[GridCell, Draft] = field(default_factory=dict)
    to_retype: frozenset[Slot] = frozenset()  # being measured again: hidden, and standing until they are replaced
    left_off: GridCell | None = None  # the empty cell to which typing had come before a correction
    taken: frozenset[Slot] = frozenset()  # filled from elsewhere since the person last chose a cell

    @cached_property
    def stars(self) -> tuple[str, ...]:
        """The stars of the rows. One that has left the plate keeps its rows while something is typed in them."""
        typed_in = [cell.star for cell in self.unstored()]
        return tuple(dict.fromkeys([*self.plate_stars, *typed_in]))

    @property
    def cursor_in_view(self) -> GridCell | None:
        """The cell to highlight. A stored reading that the person did not go to is never offered."""
        if self.cursor is None:
            return None
        unasked = self.arrival is Arrival.UNCHOSEN and self.value(self.cursor) is not None
        return None if unasked and self.entry is None else self.cursor

    def value(self, cell: GridCell) -> float | None:
        """Give a cell's stored coordinate, unless it is hidden to be measured again."""
        reading = self.stored.get(cell.slot)
        if reading is None or cell.slot in self.to_retype:
            return None
        return reading.x_mm if cell.axis == X else reading.y_mm

    def is_empty(self, cell: GridCell) -> bool:
        """Tell whether a cell still awaits its number."""
        draft = self.drafts.get(cell)
        return self.value(cell) is None and not (draft and draft.is_ready)

    def unstored(self) -> dict[GridCell, str]:
        """Gather all that is typed and not stored, the open entry included."""
        texts = {cell: draft.text for cell, draft in self.drafts.items()}
        if self.cursor and self.entry:
            texts[self.cursor] = self.entry
        return texts

    def typing(self, text: str | None) -> Self:
        """The open entry now has this text. None closes it, and keeps nothing of it."""
        return replace(self, entry=text) if self.cursor else self

    def choosing(self, cell: GridCell) -> Self:
        """The person goes to a cell."""
        return replace(self.setting_aside(), cursor=cell, arrival=Arrival.CHOSEN, taken=frozenset())

    def setting_aside(self) -> Self:
        """The person turns to something else. The open entry may be half a number, so it is held in its cell."""
        if self.cursor is None or not self.entry:
            return replace(self, entry=None)
        return replace(self, entry=None, drafts={**self.drafts, self.cursor: Draft(self.entry, held=True)})

    def starting(self, star: str | None = None) -> Self:
        """Go to the first empty cell of the plate, or of one star. If there is none, wait unseen at its first cell."""
        state = replace(self.setting_aside(), to_retype=frozenset(), left_off=None, taken=frozenset())
        if star is None:
            cells = cells_in_order([name for name in state.stars if name not in state.skipped_stars])
        else:
            cells = cells_in_order([star])
        first = next(filter(state.is_empty, cells), cells[0] if cells else None)
        return replace(state, cursor=first, arrival=Arrival.UNCHOSEN)

    def retyping(self, star: str, images: Collection[int]) -> Self:
        """Both passes of some images are to be typed again, without sight of the old numbers."""
        slots = frozenset((star, image, pass_no) for image in images for pass_no in PASSES)
        state = self.choosing(GridCell(star, min(images), PASSES[0], X))
        drafts = {cell: draft for cell, draft in state.drafts.items() if cell.slot not in slots}
        return replace(state, to_retype=slots, drafts=drafts)

    def holding(self, readings: Iterable[Reading]) -> Self:
        """The archive has refused these readings, so their numbers stay in their cells."""
        drafts = dict(self.drafts)
        for reading in readings:
            x_cell = GridCell(*reading.slot, X)
            drafts[x_cell] = Draft(exact_text(reading.x_mm), held=True)
            drafts[x_cell.partner] = Draft(exact_text(reading.y_mm), held=True)
        return replace(self, drafts=drafts)

    def returning_to(self, earlier: Self, cells: Collection[GridCell]) -> Self:
        """An undo or a redo puts back the drafts that some cells had in another state, and that state's cursor."""
        drafts = {cell: draft for cell, draft in self.drafts.items() if cell not in cells}
        drafts |= {cell: draft for cell, draft in earlier.drafts.items() if cell in cells}
        state = replace(self, drafts=drafts, entry=None, taken=frozenset(), left_off=earlier.left_off)
        if earlier.cursor is not None and earlier.cursor.star not in state.stars:
            return state.starting()
        return replace(state, cursor=earlier.cursor, arrival=earlier.arrival, to_retype=earlier.to_retype)

    def following(self, plate: Plate, frame: int) -> Self:
        """Take in the plate as it now is."""
        stored = {reading.slot: reading for reading in plate.frame_readings(frame)}
        state = self._renaming(self._new_names(stored, plate.added))
        filled = stored.keys() - state.stored.keys()
        state = replace(
            state,
            plate_stars=tuple(plate.stars()),
            added_stars=plate.added,
            skipped_stars=plate.skipped,
            stored=stored,
            taken=(state.taken | filled).intersection(stored),
        )
        if state.cursor is None:
            return state
        if state.cursor.star not in state.stars:
            return replace(state, cursor=None, entry=None, to_retype=frozenset())
        return replace(state, arrival=Arrival.UNCHOSEN) if state.cursor.slot in filled else state

    def _new_names(self, stored: Mapping[Slot, Reading], added: tuple[str, ...]) -> dict[str, str]:
        """Find the stars that were renamed, here or elsewhere: by their readings, or their place among those added."""
        names = {}
        if len(added) == len(self.added_stars):
            names = {old: new for old, new in zip(self.added_stars, added, strict=True) if old not in added}
        lost = {_without_name(old): old.star for slot, old in self.stored.items() if slot not in stored}
        for slot, new in stored.items():
            if slot not in self.stored and _without_name(new) in lost:
                names[lost[_without_name(new)]] = new.star
        return names

    def _renaming(self, names: Mapping[str, str]) -> Self:
        if not names:
            return self

        def renamed_slot(slot: Slot) -> Slot:
            star, image, pass_no = slot
            return names.get(star, star), image, pass_no

        def renamed_cell(cell: GridCell) -> GridCell:
            return GridCell(*renamed_slot(cell.slot), cell.axis)

        return replace(
            self,
            stored={renamed_slot(slot): reading for slot, reading in self.stored.items()},
            cursor=self.cursor and renamed_cell(self.cursor),
            drafts={renamed_cell(cell): draft for cell, draft in self.drafts.items()},
            to_retype=frozenset(map(renamed_slot, self.to_retype)),
            left_off=self.left_off and renamed_cell(self.left_off),
            taken=frozenset(map(renamed_slot, self.taken)),
        )


def exact_text(value: float) -> str:
    """Write a coordinate with all the digits that it has."""
    return repr(float(value))


def _without_name(reading: Reading) -> tuple[int, int, float, float]:
    return reading.image, reading.pass_no, reading.x_mm, reading.y_mm
