"""The gestures that end an entry: Enter, a move to another cell, a paste and Del.

Each puts texts into cells as drafts, makes readings of the pairs that are whole, and finds the cursor's next cell.
Nothing here stores anything: the caller is handed the readings to put and the slots to empty.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from reduction.plates.plate import Slot
from reduction.tube.readings import Reading
from reduction.typed.cells import Draft, GridCell, X, Y, cells_in_order, parse_millimetres
from reduction.typed.state import Arrival, TypingState, exact_text

# A number this close to the stored one is a new reading of the same image. By judgement: two settings differ by a few
# µm (section 7.1), and the next image in a row lies some 10 mm away.
RETYPED_WITHIN_MM = 0.1


@dataclass(frozen=True)
class Entered:
    """What a gesture comes to. `state` takes it for granted that `put` and `emptied` will be stored."""

    state: TypingState
    texts: Mapping[GridCell, str]  # what was entered; an empty text clears its cell
    put: tuple[Reading, ...] = ()
    emptied: tuple[Slot, ...] = ()
    refusal: str = ""  # why a number was not taken, for the person


def enter(state: TypingState) -> Entered:
    """End the open entry, and go on. On a number that cannot be read, the cursor stays.

    With no entry open, Enter confirms a held number in a chosen cell, and passes over any other cell.
    """
    cell = state.cursor
    if cell is None or (state.cursor_in_view is None and not state.entry):
        return Entered(state.starting(), {})
    text = (state.entry or "").strip()
    draft = state.drafts.get(cell)
    if not text and draft and draft.held and state.arrival is Arrival.CHOSEN:
        text = draft.text
    return _enter_and_go_on(state, {cell: text} if text else {}, cell)


def move_to(state: TypingState, target: GridCell) -> Entered:
    """End the open entry, and go to the cell that the person chose."""
    text = (state.entry or "").strip()
    entered = _take(state, {state.cursor: text} if state.cursor and text else {})
    return replace(entered, state=entered.state.choosing(target))


def paste(state: TypingState, texts: Mapping[GridCell, str]) -> Entered:
    """Enter a block of numbers, given row by row, and stand after it."""
    return _enter_and_go_on(state, texts, last=list(texts)[-1])


def clear(state: TypingState, cells: Collection[GridCell]) -> Entered:
    """Empty some cells. A draft gives way to the number beneath it. Half a reading that is left becomes a draft."""
    drafts = {cell: draft for cell, draft in state.drafts.items() if cell not in cells}
    cleared = [cell for cell in cells if cell not in state.drafts and state.value(cell) is not None]
    for cell in cleared:
        partner_mm = state.value(cell.partner)
        if cell.partner not in cleared and partner_mm is not None:
            drafts.setdefault(cell.partner, Draft(exact_text(partner_mm)))
    emptied = tuple(dict.fromkeys(cell.slot for cell in cleared))
    stored = {slot: reading for slot, reading in state.stored.items() if slot not in emptied}
    texts = {cell: "" for cell in cells if cell in state.drafts or cell in cleared}
    return Entered(replace(state, entry=None, drafts=drafts, stored=stored), texts, emptied=emptied)


def _enter_and_go_on(before: TypingState, texts: Mapping[GridCell, str], last: GridCell) -> Entered:
    entered = _take(before, texts)
    unreadable = next((cell for cell, text in texts.items() if Draft(text).problem), None)
    if unreadable is not None:
        return replace(entered, state=replace(entered.state, cursor=unreadable))
    if last.slot in before.to_retype:
        return replace(entered, state=_next_to_retype(entered.state, last))
    return replace(entered, state=_next_in_grid(before, entered.state, last))


def _take(state: TypingState, texts: Mapping[GridCell, str]) -> Entered:
    """Put texts into their cells, and make readings of the pairs that they complete. The cursor stays."""
    typed = {cell: _draft_of(state, cell, text) for cell, text in texts.items()}
    state = replace(state, entry=None, drafts={**state.drafts, **typed})
    slots = dict.fromkeys(cell.slot for cell in texts)
    readings = {slot: reading for slot in slots if (reading := _whole_reading(state, slot))}
    state = replace(
        state,
        stored={**state.stored, **readings},
        drafts={cell: draft for cell, draft in state.drafts.items() if cell.slot not in readings},
        to_retype=state.to_retype.difference(readings),
    )
    return Entered(state, texts, put=tuple(readings.values()), refusal=_refusal(typed))


def _draft_of(state: TypingState, cell: GridCell, text: str) -> Draft:
    """Make a draft, which is held if it would replace a reading that the person may not have meant to replace."""
    draft = Draft(text)
    stored_mm = state.value(cell)
    if draft.problem or stored_mm is None or state.arrival is Arrival.CHOSEN:
        return draft
    same_image = abs(parse_millimetres(text) - stored_mm) <= RETYPED_WITHIN_MM
    return Draft(text, held=not (state.arrival is Arrival.RETYPING and same_image))


def _refusal(typed: Mapping[GridCell, Draft]) -> str:
    for cell, draft in typed.items():
        if draft.problem:
            return f"Not stored as {cell}: {draft.problem}"
    for cell, draft in typed.items():
        if draft.held:
            return f"{draft.text} is not stored: {cell} has a number. To replace it, click the cell and press Enter."
    return ""


def _whole_reading(state: TypingState, slot: Slot) -> Reading | None:
    """Make a slot's reading from its drafts and its stored numbers, if both coordinates are there."""
    x_mm = _coordinate(state, GridCell(*slot, X))
    y_mm = _coordinate(state, GridCell(*slot, Y))
    if x_mm is None or y_mm is None:
        return None
    star = slot[0]
    clock_readings = (r.clock_s for r in state.stored.values() if r.star == star and r.clock_s is not None)
    return Reading(*slot, x_mm, y_mm, clock_s=next(clock_readings, None))


def _coordinate(state: TypingState, cell: GridCell) -> float | None:
    draft = state.drafts.get(cell)
    if draft is None:
        return state.value(cell)
    return parse_millimetres(draft.text) if draft.is_ready else None


def _cells_after(state: TypingState, cell: GridCell) -> list[GridCell]:
    cells = cells_in_order([star for star in state.stars if star == cell.star or star not in state.skipped_stars])
    return cells[cells.index(cell) + 1 :]


def _next_to_retype(state: TypingState, last: GridCell) -> TypingState:
    """Walk only the cells that are measured again. After the last, those that were passed over stand as they were."""
    following = next((cell for cell in _cells_after(state, last) if cell.slot in state.to_retype), None)
    if following is None:
        return replace(state, cursor=None, to_retype=frozenset())
    return replace(state, cursor=following, arrival=Arrival.UNCHOSEN)


def _next_in_grid(before: TypingState, state: TypingState, last: GridCell) -> TypingState:
    """Find the cell for the next number, after `last` has had its own."""
    partner_draft = before.drafts.get(last.partner)
    if last.axis == X and not (partner_draft and partner_draft.is_ready):
        return replace(state, cursor=last.partner)  # the rest of the same reading

    following = _cells_after(state, last._replace(axis=Y))
    if before.value(last) is None:
        # A cell that another window has filled meanwhile is not passed over: the person's next number is meant for it.
        cursor = next((cell for cell in following if state.is_empty(cell) or cell.slot in state.taken), None)
        return replace(state, cursor=cursor, arrival=Arrival.UNCHOSEN, left_off=cursor)

    neighbour = following[0] if following else None
    if before.arrival is Arrival.UNCHOSEN:
        return replace(state, cursor=neighbour)  # the numbers are being held, and must keep their order
    if state.left_off and state.left_off.star in state.stars and state.is_empty(state.left_off):
        return replace(state, cursor=state.left_off, arrival=Arrival.UNCHOSEN)  # the correction is over
    return replace(state, cursor=neighbour, arrival=Arrival.RETYPING)
