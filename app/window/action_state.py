"""What follows from the state of things: the window's title, the actions on offer, and the advice."""

from app.controllers import advice
from app.window import actions
from app.window.menus import Menus
from app.window.status_line import StatusLine
from app.window.wiring import Parts
from widgets.pages.tabs import CONTACT_SHEET, MEASURE, PAGES, PLATES, PROGRAMME, REVIEW, SERIES

_ADVICE = {
    SERIES: "Choose the groups with the buttons at the top right. Each table can be exported.",
    PROGRAMME: "Type a night's date to see its three groups; choose a group to see its stars.",
}


def show_situation(parts: Parts, menus: Menus, status: StatusLine) -> None:
    """Bring all of that up to date."""
    document, pages, stack = parts.document, parts.pages, parts.document.stack
    plate = document.plate if document.assessment else None
    on_scan = plate is not None and plate.frames[document.frame].is_scan
    usable = {MEASURE: plate is not None, CONTACT_SHEET: on_scan, REVIEW: document.is_open}
    if not usable.get(pages.current, True):
        pages.bring(MEASURE if plate else PLATES)
    for page, enabled in usable.items():
        if pages.isTabEnabled(PAGES.index(page)) != enabled:
            pages.setTabEnabled(PAGES.index(page), enabled)
    case = parts.reviewing.case if plate and pages.current == REVIEW else None
    available = {
        actions.ALWAYS: True,
        actions.ARCHIVE: document.is_open,
        actions.PLATE: plate is not None,
        actions.SCAN: on_scan,
        actions.TYPED: pages.current == MEASURE,
        actions.STARS: pages.current == MEASURE,
        actions.VIEW: pages.current == MEASURE and on_scan and parts.scans.loaded is not None,
        actions.REVIEW: case is not None,
        actions.REVIEW_STAR: bool(case and case[1]),
        actions.ACCEPTABLE: bool(case and (case[1] or any(not f.star for f in document.assessed.summary.flags))),
        actions.CHOSEN: pages.current == PLATES and bool(pages.plates.table.keys),
        actions.SUGGESTED: bool(parts.correcting.suggested()),
    }
    menus.offer({scope for scope, on in available.items() if on}, letters=on_scan)
    draft = parts.machine_readings.last_draft()
    for name, text in ("undo", draft.what if draft else stack.undoText()), ("redo", stack.redoText()):
        menus.actions[name].setText(f"&{name.capitalize()} {text[:60].replace('&', '&&')}".strip())
        menus.actions[name].setEnabled(bool(text))
    menus.actions["settings"].setIconText(f"Working as {document.who[:30] or '(no name)'}".replace("&", "&&"))
    if document.is_open:
        parts.memory.keep_place(document.archive.path, plate.id if plate else None)
    names = [plate.name if plate else "", document.archive.path.name if document.is_open else "", "pztplate"]
    pages.window().setWindowTitle(" – ".join(filter(None, names)).replace("[*]", "[*][*]"))
    status.advise(_advice(parts))


def _advice(parts: Parts) -> str:
    if (page := parts.pages.current) == MEASURE:
        return advice.on_measuring(parts.document, parts.measuring, parts.scans.message)
    if page == CONTACT_SHEET:
        return advice.on_checking(parts.document.assessed.summary)
    if offer := advice.on_suggestions(parts.correcting.suggested()):
        return offer + " A accepts the plate as it is; Down is the next." * (page == REVIEW)
    if page == REVIEW:
        return parts.reviewing.advice()
    if page == PLATES and len(parts.pages.plates.table.keys) > 1:
        return "D sets their details, S signs them off, Del removes them. You see the outcome first."
    listed = "Enter opens a plate; Shift+click or Ctrl+A selects many. " if parts.document.assessment else ""
    return _ADVICE.get(page, f"{listed}Drop a scan here, or press Ctrl+N, to begin a plate; F1 opens the manual.")
