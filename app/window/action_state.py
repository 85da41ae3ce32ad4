"""What follows from the state of things: the title, the pages and actions on offer, the notices and the advice."""

from functools import partial

from PySide6.QtGui import QAction

from app.controllers import advice
from app.controllers.review_wording import advice_on
from app.session.attention import Attention, Notice
from app.session.document import lock_on
from app.window.actions import ACTIONS, Scope
from app.window.menus import Menus
from app.window.notice_bar import BarButton, BarLine, NoticeBar
from app.window.status_line import StatusLine
from app.window.toolbar import Toolbar
from app.window.wiring import Parts
from reduction.basics.notation import counted
from widgets.basics.text import moment
from widgets.pages.tabs import MEASURE, PLATES, PROGRAMME, REVIEW, SERIES

_PAGES_OF_ONE_PLATE = (MEASURE, REVIEW)
_LONGEST_STEP_NAME = 60  # characters in a menu
_LONGEST_USER_NAME = 30  # characters in the toolbar
_SWITCHES = [action for action in ACTIONS if action.is_on]
_STANDING_ADVICE = {
    SERIES: "Choose the groups with the buttons at the top right. Each table can be exported.",
    PROGRAMME: "Type a night's date to see its three groups; choose a group to see its stars.",
}


def show_situation(parts: Parts, menus: Menus, toolbar: Toolbar, notices: NoticeBar, status: StatusLine) -> None:
    """Bring all of that up to date."""
    document = parts.document
    locked = document.assessment is not None and bool(lock_on(document.plate))
    _offer_pages(parts)
    menus.offer(_scopes(parts), letters=_shows_scan(parts) or parts.pages.current == REVIEW, locked=locked)
    for switch in _SWITCHES:
        menus.actions[switch.name].setChecked(bool(switch.is_on and switch.is_on(parts)))
    toolbar.show_actions(_tools(parts))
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
    """Close the pages that have nothing to show, and leave such a one."""
    pages = parts.pages
    usable = {MEASURE: parts.document.assessment is not None, REVIEW: parts.document.is_open}
    pages.closed = {page for page, is_usable in usable.items() if not is_usable}
    if pages.current in pages.closed:
        pages.bring(PLATES)


def _tools(parts: Parts) -> tuple[str, ...]:
    """Name the actions that the toolbar has on this page."""
    page = parts.pages.current
    if page == PLATES and parts.document.is_open:
        return "new_scan_plate", "new_typed_plate", "import_plates", "export"
    if page == MEASURE and _shows_scan(parts):
        return "record", "centre", "automatic", "details", "more"
    if page == MEASURE:
        return "add_star", "import_readings", "details", "more"
    if page == REVIEW:
        return "sign_off", "history", "details", "export"
    return ()


def _scopes(parts: Parts) -> set[Scope]:
    document, page = parts.document, parts.pages.current
    has_plate = document.assessment is not None
    case = parts.review.case if has_plate and page == REVIEW else None
    reviews_star = case is not None and bool(case.star)
    available = {
        Scope.ALWAYS: True,
        Scope.ARCHIVE: document.is_open,
        Scope.STEPS: document.is_open,
        Scope.PLATE: has_plate,
        Scope.SIGNED: has_plate and document.plate.signed is not None,
        Scope.SCAN: _shows_scan(parts),
        Scope.TYPED: page == MEASURE,
        Scope.STARS: page == MEASURE,
        Scope.STAR: page == MEASURE or reviews_star,
        Scope.VIEW: page == MEASURE and _shows_scan(parts) and parts.scans.loaded is not None,
        Scope.REVIEW: case is not None,
        Scope.REVIEW_STAR: reviews_star,
        Scope.ACCEPTABLE: reviews_star or (case is not None and case.finding is not None),
        Scope.MENDABLE: case is not None and bool(parts.review.mends),
        Scope.CHOSEN: page == PLATES and bool(parts.pages.plates.table.keys),
        Scope.CHOSEN_MENDABLE: bool(parts.bulk_edit.mendable()),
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
    if page == REVIEW:
        return advice_on(parts.document.assessment, parts.review.case, parts.review.mends)
    if mendable := parts.bulk_edit.mendable():
        return advice.on_mends(mendable)
    if page == PLATES:
        return advice.on_plate_list(len(parts.pages.plates.table.keys), parts.document.assessment is not None)
    return _STANDING_ADVICE[page]
