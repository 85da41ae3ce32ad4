"""What follows from the state of things: the title, the pages and actions on offer, the notices and the advice."""

from functools import partial

from PySide6.QtGui import QAction

from app.controllers import advice
from app.session.attention import Attention, Notice
from app.session.document import lock_on
from app.window.actions import Scope
from app.window.menus import Menus
from app.window.notice_bar import BarButton, BarLine, NoticeBar
from app.window.status_line import StatusLine
from app.window.wiring import Parts
from reduction.basics.notation import counted
from widgets.basics.text import moment
from widgets.pages.tabs import CONTACT_SHEET, MEASURE, PAGES, PLATES, PROGRAMME, REVIEW, SERIES

_PAGES_OF_ONE_PLATE = (MEASURE, CONTACT_SHEET, REVIEW)
_LONGEST_STEP_NAME = 60  # characters in a menu
_LONGEST_USER_NAME = 30  # characters beside the tabs
_STANDING_ADVICE = {
    SERIES: "Choose the groups with the buttons at the top right. Each table can be exported.",
    PROGRAMME: "Type a night's date to see its three groups; choose a group to see its stars.",
}


def show_situation(parts: Parts, menus: Menus, notices: NoticeBar, status: StatusLine) -> None:
    """Bring all of that up to date."""
    document = parts.document
    locked = document.assessment is not None and bool(lock_on(document.plate))
    _offer_pages(parts)
    menus.offer(_scopes(parts), letters=_shows_scan(parts), locked=locked)
    _name_steps(parts, menus)
    user_name = document.who[:_LONGEST_USER_NAME] or "(no name)"
    menus.actions["settings"].setIconText(f"Working as {user_name}".replace("&", "&&"))
    if document.is_open:
        parts.memory.keep_place(document.archive.path, document.plate.id if document.assessment else None)
    parts.pages.window().setWindowTitle(_title(parts))
    notices.show_lines(_notice_lines(parts))
    status.advise(_advice(parts))


def _shows_scan(parts: Parts) -> bool:
    document = parts.document
    return document.assessment is not None and document.plate.frames[document.frame].is_scan


def _offer_pages(parts: Parts) -> None:
    """Enable the pages that have something to show, and leave one that has not."""
    pages, has_plate = parts.pages, parts.document.assessment is not None
    usable = {MEASURE: has_plate, CONTACT_SHEET: _shows_scan(parts), REVIEW: parts.document.is_open}
    if not usable.get(pages.current, True):
        pages.bring(MEASURE if has_plate else PLATES)
    for page, enabled in usable.items():
        if pages.isTabEnabled(PAGES.index(page)) != enabled:
            pages.setTabEnabled(PAGES.index(page), enabled)


def _scopes(parts: Parts) -> set[Scope]:
    document, page = parts.document, parts.pages.current
    has_plate = document.assessment is not None
    case = parts.reviewing.case if has_plate and page == REVIEW else None
    reviews_star = case is not None and bool(case.star)
    plate_is_flagged = case is not None and any(not flag.star for flag in document.assessed.summary.flags)
    available = {
        Scope.ALWAYS: True,
        Scope.ARCHIVE: document.is_open,
        Scope.STEPS: document.is_open,
        Scope.PLATE: has_plate,
        Scope.SIGNED: has_plate and document.plate.signed is not None,
        Scope.SCAN: _shows_scan(parts),
        Scope.TYPED: page == MEASURE,
        Scope.STARS: page == MEASURE,
        Scope.VIEW: page == MEASURE and _shows_scan(parts) and parts.scans.loaded is not None,
        Scope.REVIEW: case is not None,
        Scope.REVIEW_STAR: reviews_star,
        Scope.ACCEPTABLE: reviews_star or plate_is_flagged,
        Scope.CHOSEN: page == PLATES and bool(parts.pages.plates.table.keys),
        Scope.SUGGESTED: bool(parts.bulk_edit.suggested()),
    }
    return {scope for scope, is_available in available.items() if is_available}


def _name_steps(parts: Parts, menus: Menus) -> None:
    stack = parts.document.stack
    is_typing = parts.pages.current == MEASURE and bool(parts.typist.state.entry)
    _name_step(menus.actions["undo"], "&Undo", "typing" if is_typing else stack.undoText())
    _name_step(menus.actions["redo"], "&Redo", stack.redoText())


def _name_step(action: QAction, verb: str, step: str) -> None:
    action.setText(f"{verb} {step[:_LONGEST_STEP_NAME].replace('&', '&&')}".strip())
    action.setEnabled(bool(step))


def _title(parts: Parts) -> str:
    document = parts.document
    names = [document.plate.name] if document.assessment else []
    if document.is_open:
        names.append(document.archive.path.name)
    return " – ".join(filter(None, [*names, "pztplate"])).replace("[*]", "[*][*]")  # which Qt would take for its own


def _notice_lines(parts: Parts) -> list[BarLine]:
    attention = parts.jobs.attention
    latest_first = [_notice_line(attention, notice) for notice in reversed(attention.notices)]
    return [*_waiting_line(parts), *_lock_line(parts), *latest_first, *_draft_lines(parts)]


def _notice_line(attention: Attention, notice: Notice) -> BarLine:
    dismiss = BarButton("&Dismiss", partial(attention.dismiss, notice))
    if notice.show is None:
        return BarLine(notice.text, "bad", (dismiss,))
    return BarLine(notice.text, "accent", (BarButton("Sh&ow", partial(attention.take_up, notice)), dismiss))


def _waiting_line(parts: Parts) -> list[BarLine]:
    outbox = parts.document.outbox
    if not outbox.waiting:
        return []
    text = f"Not stored yet: {counted(len(outbox.waiting), 'change')}. {outbox.cause} You can work on meanwhile."
    return [BarLine(text, "warning", (BarButton("Give up…", parts.unsaved_work.give_up_waiting),))]


def _lock_line(parts: Parts) -> list[BarLine]:
    if parts.document.assessment is None or parts.pages.current not in _PAGES_OF_ONE_PLATE:
        return []
    plate = parts.document.plate
    if plate.removed:
        return [BarLine(lock_on(plate), "bad", (BarButton("Restore", partial(parts.plates.restore, plate)),))]
    if plate.signed:
        text = f"✓ {plate.name} is locked: signed off by {plate.signed.who}, {moment(plate.signed.when)}."
        return [BarLine(text, "good", (BarButton("Reopen", parts.reviewing.reopen),))]
    return []


def _draft_lines(parts: Parts) -> list[BarLine]:
    """Name the plates whose drafts are out of sight."""
    in_sight = parts.typist.run if parts.pages.current == MEASURE else None
    lines = []
    for run, state in parts.typist.unfinished().items():
        if run != in_sight:
            text = f"Not stored: {counted(len(state.unstored()), 'number')} typed on {parts.typist.plate_names[run]}."
            lines.append(BarLine(text, "warning", (BarButton("Show", partial(parts.unsaved_work.show_drafts, run)),)))
    return lines


def _advice(parts: Parts) -> str:
    page = parts.pages.current
    if page == MEASURE:
        return advice.on_measuring(parts.document, parts.measuring, parts.typist.state, parts.scans.problem)
    if page == CONTACT_SHEET:
        return advice.on_checking(parts.document.assessed.summary)
    if offer := advice.on_suggestions(parts.bulk_edit.suggested()):
        return f"{offer} A accepts the plate as it is; Down is the next." if page == REVIEW else offer
    if page == REVIEW:
        return parts.reviewing.advice()
    if page == PLATES:
        return advice.on_plate_list(len(parts.pages.plates.table.keys), parts.document.assessment is not None)
    return _STANDING_ADVICE[page]
