"""Every action once: the menus, the keys and the help all come from this table."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from PySide6.QtGui import QKeySequence

from app.controllers.settings import ask_settings
from app.window.command_list import CommandList
from app.window.wiring import Parts
from reduction.checks.fixes import OtherClockReading, OtherNight
from reduction.tube.readings import IMAGES
from widgets.basics.text import native_keys
from widgets.pages.tabs import MEASURE, PAGES, REVIEW


class Scope(Enum):
    """When an action is available."""

    ALWAYS = "always"
    ARCHIVE = "an archive is open"
    STEPS = "the same, for undo and redo"
    PLATE = "a plate is in hand"
    SIGNED = "that plate is signed off"
    SCAN = "the frame on show is a scan"
    TYPED = "the measuring page is on show"
    STARS = "the same; its key works only over a scan, because the grid needs the letters"
    STAR = "that, or a star is on the reviewer's desk"
    VIEW = "the measuring page shows a scan's pixels"
    REVIEW = "the review page shows a plate"
    REVIEW_STAR = "and one of its stars"
    ACCEPTABLE = "or a finding of the plate itself"
    MENDABLE = "a finding there names a value that would fit"
    CHOSEN = "the list of plates is on show, and some are selected"
    CHOSEN_MENDABLE = "a finding of one of those names a value that would fit"


# These actions come between one reading and the next, so their errors must not open a dialog there.
MEASURING_SCOPES = (Scope.STEPS, Scope.TYPED, Scope.STARS, Scope.STAR, Scope.VIEW)


class Action(NamedTuple):
    """A `menu` of the form "A/B" is a submenu; an empty one is only listed in the help. `button` is a shorter text."""

    menu: str
    name: str
    text: str
    scope: Scope
    run: Callable[[Parts], object]
    keys: str = ""  # parted by spaces
    button: str = ""
    repeats: bool = False  # a key held down must not record, skip or sign twice
    is_on: Callable[[Parts], bool] | None = None  # for a switch
    edits: bool = False  # it changes the plate in hand, and so is not offered while that is locked

    @property
    def key_names(self) -> str:
        """The keys as this system calls them."""
        names = (QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText) for key in self.keys.split())
        return ",  ".join(dict.fromkeys(name.replace("Return", "Enter") for name in names))


SEPARATOR = "-"
STEPS_PX = {"": 0.25, "Shift+": 0.05, "Ctrl+": 4.0, "Ctrl+Shift+": 40.0}
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, -1), "Down": (0, 1)}
_VIEW_ZOOM = 1.6  # for one key press
_LOUPE_ZOOM = 1.25
_RING_STEP = 1.1
_UPKEEP = "&File/&Archive"
_THIS_STAR = "&Measure/&This star"
_PLATE_VIEW = "&View/Plate &view"
_LOUPE = "&View/&Loupe"
_MEND = "&Review/&Mend"
_EXCLUDE = "&Review/E&xclude the star"
_CRACK = "&Plate/&Crack"
_FRAMES = "&Plate/&Frames"
_ORIENTATION = "&Plate/&Orientation"
_SCANNER = "&Plate/&Scanner"


def _separator(menu: str) -> Action:
    return Action(menu, SEPARATOR, "", Scope.ALWAYS, lambda _: None)


def _nudge(modifier: str, arrow: str) -> Action:
    key = modifier + arrow
    step = STEPS_PX[modifier]
    x, y = _ARROWS[arrow]
    return Action("", f"nudge {key}", "", Scope.VIEW, lambda p: p.marking.nudge(x * step, y * step), key, repeats=True)


def _remeasure(n: int) -> Action:
    text = f"Measure image &{n} again"
    return Action(_THIS_STAR, f"remeasure_{n}", text, Scope.VIEW, lambda p: p.measuring.again(n), str(n), edits=True)


def _page(page: str, key: str) -> Action:
    scope = {MEASURE: Scope.PLATE, REVIEW: Scope.ARCHIVE}.get(page, Scope.ALWAYS)
    return Action(
        "&View",
        f"page {page}",
        page,
        scope,
        lambda p: p.pages.bring(page),
        key,
        is_on=lambda p: p.pages.current == page,
    )


def _star(parts: Parts) -> str:
    """Give the star that is selected on the page on show."""
    return parts.reviewing.star() if parts.pages.current == REVIEW else parts.measuring.selected()


def _show_commands(parts: Parts) -> None:
    commands = {}
    for action in ACTIONS:
        if action.menu and action.name != SEPARATOR:
            menu = action.menu.replace("&", "").replace("/", " ▸ ")
            commands[action.name] = action.text.replace("&", ""), menu, action.key_names
    CommandList(parts.pages, commands, parts.pages.window_actions).open()


# fmt: off
ACTIONS = (
    Action("&File", "new_scan_plate", "New plate from a &scan…", Scope.ALWAYS,
           lambda p: p.new_plates.new_scan_plate(), "Ctrl+N", "New scanned plate…"),
    Action("&File", "new_typed_plate", "New plate from &typed readings…", Scope.ALWAYS,
           lambda p: p.new_plates.new_typed_plate(), "Ctrl+Shift+N", "New typed plate…"),
    Action("&File", "batch", "Measure a &log of plates…", Scope.ALWAYS, lambda p: p.many_plates.choose_log()),
    Action("&File", "import_plates", "&Import the readings of many plates…", Scope.ALWAYS,
           lambda p: p.many_plates.choose_ledger(), "", "Import many plates…"),
    _separator("&File"),
    Action("&File", "open_archive", "&Open an archive…", Scope.ALWAYS, lambda p: p.archives.open_archive(), "Ctrl+O"),
    Action("&File", "new_archive", "&New archive…", Scope.ALWAYS, lambda p: p.archives.new_archive()),
    Action(_UPKEEP, "copy_archive", "Save a &copy of the archive…", Scope.ARCHIVE, lambda p: p.archives.copy_archive()),
    Action(_UPKEEP, "merge", "&Merge another archive into this one…", Scope.ARCHIVE,
           lambda p: p.many_plates.choose_other()),
    Action(_UPKEEP, "recover", "Reco&ver an archive, or go back to a backup…", Scope.ALWAYS,
           lambda p: p.recovering.choose()),
    Action("&File", "demo", "Open the &demonstration", Scope.ALWAYS, lambda p: p.archives.demo()),
    _separator("&File"),
    Action("&File", "export", "&Export a table…", Scope.ARCHIVE, lambda p: p.exporting.export(), "Ctrl+E", "Export…"),
    Action("&File", "report", "&Report of this plate as PDF…", Scope.PLATE, lambda p: p.exporting.report(), "Ctrl+P"),
    _separator("&File"),
    Action("&File", "close", "&Quit", Scope.ALWAYS, lambda p: p.pages.window().close(), "Ctrl+Q"),

    Action("&Edit", "undo", "&Undo", Scope.STEPS, lambda p: p.machine_readings.undo(), "Ctrl+Z"),
    Action("&Edit", "redo", "&Redo", Scope.STEPS, lambda p: p.undoing.redo(), "Ctrl+Shift+Z Ctrl+Y"),
    _separator("&Edit"),
    Action("&Edit", "paste", "&Paste readings", Scope.TYPED,
           lambda p: p.machine_readings.paste(), "Ctrl+V", "Paste", edits=True),
    Action("&Edit", "import_readings", "&Import readings…", Scope.PLATE,
           lambda p: p.machine_readings.import_readings(), "", "Import…", edits=True),
    _separator("&Edit"),
    Action("&Edit", "set_details", "Set &details of the selected plates…", Scope.CHOSEN,
           lambda p: p.bulk_edit.set_details(), "D", "Set details… (D)"),
    Action("&Edit", "mend_many", "Give them the one value that &fits", Scope.CHOSEN_MENDABLE,
           lambda p: p.bulk_edit.take_what_fits(), "F", "Take what fits (F)"),
    Action("&Edit", "sign_many", "Si&gn the selected plates off…", Scope.CHOSEN,
           lambda p: p.bulk_edit.sign_off(), "S", "Sign off… (S)"),
    Action("&Edit", "remove_many", "Re&move the selected plates…", Scope.CHOSEN,
           lambda p: p.bulk_edit.remove(), "Del", "Remove… (Del)"),
    _separator("&Edit"),
    Action("&Edit", "settings", "&Settings…", Scope.ALWAYS,
           lambda p: ask_settings(p.document, p.memory, p.pages), "Ctrl+,"),

    Action("&Plate", "details", "&Details: night, stars, instrument…", Scope.PLATE,
           lambda p: p.plates.details(), "Ctrl+I", "Details…"),
    Action("&Plate", "pulses", "Time &pulses…", Scope.PLATE, lambda p: p.plates.pulses(), edits=True),
    Action("&Plate", "budget", "&Error budget…", Scope.PLATE, lambda p: p.sheets.budget(), "Ctrl+B"),
    Action("&Plate", "history", "&History…", Scope.PLATE, lambda p: p.sheets.history(), "Ctrl+Shift+H", "History…"),
    _separator("&Plate"),
    Action(_ORIENTATION, "take_mirrored", "The scan is the &mirror image of what is assumed", Scope.SCAN,
           lambda p: p.plates.take_mirrored(), edits=True),
    Action(_ORIENTATION, "take_half_turned", "Number for the plate turned by &half (1↔2, 3↔4)", Scope.PLATE,
           lambda p: p.plates.take_half_turned(), edits=True),
    Action(_ORIENTATION, "confirm_orientation", "It is &right as it stands", Scope.SCAN,
           lambda p: p.plates.confirm_orientation(), edits=True),
    Action(_FRAMES, "add_turned_scan", "Add a scan &turned by 90°…", Scope.SCAN,
           lambda p: p.plates.add_scan(turned=True), edits=True),
    Action(_FRAMES, "add_scan", "Add a &scan…", Scope.PLATE, lambda p: p.plates.add_scan(), edits=True),
    Action(_FRAMES, "add_machine_run", "Add a run on a &measuring machine", Scope.PLATE,
           lambda p: p.plates.add_machine_run(), edits=True),
    Action(_FRAMES, "use_frame", "Use the frame on show &alone", Scope.PLATE,
           lambda p: p.plates.use_frame(), edits=True),
    Action(_FRAMES, "use_as_turned", "&Use the frame on show as the turned scan", Scope.SCAN,
           lambda p: p.plates.use_as_turned(), edits=True),
    Action(_SCANNER, "scanner_residuals", "&Residuals along the scanner's axes…", Scope.SCAN,
           lambda p: p.sheets.scanner_residuals()),
    Action(_SCANNER, "apply_profile", "&Apply a scanner profile…", Scope.SCAN,
           lambda p: p.scanner_profiles.apply(), edits=True),
    Action(_SCANNER, "remove_profile", "Re&move the profile", Scope.SCAN,
           lambda p: p.scanner_profiles.remove(), edits=True),
    Action(_SCANNER, "make_profile", "Make a profile from a ruled &grid…", Scope.ALWAYS,
           lambda p: p.scanner_profiles.make()),
    Action(_CRACK, "draw_crack", "&Draw the crack's line", Scope.SCAN, lambda p: p.cracks.draw(), edits=True),
    Action(_CRACK, "remove_crack", "&Remove the crack's line", Scope.SCAN, lambda p: p.cracks.remove(), edits=True),
    Action("&Plate", "find_scan", "F&ind the scan…", Scope.SCAN, lambda p: p.plates.find_scan()),
    _separator("&Plate"),
    Action("&Plate", "remove_plate", "&Remove this plate", Scope.PLATE, lambda p: p.plates.remove_plate(), edits=True),
    Action("&Plate", "restore_plate", "Res&tore a removed plate…", Scope.ARCHIVE, lambda p: p.plates.restore_plate()),

    Action("&Measure", "record", "&Record, and go to the next image", Scope.VIEW,
           lambda p: p.marking.record(), "Return Enter Space", "Record", edits=True),
    Action("&Measure", "centre", "&Centre the mark on the image", Scope.VIEW,
           lambda p: p.marking.centre(), "C", "Centre"),
    Action("&Measure", "automatic", "Measure the plate a&utomatically", Scope.VIEW,
           lambda p: p.automatic.measure(), "F5", "Measure all (F5)", edits=True),
    Action("&Measure", "automatic_anew", "The same, replacing the settings by &hand", Scope.VIEW,
           lambda p: p.automatic.measure(keep_by_hand=False), "Shift+F5", edits=True),
    _separator("&Measure"),
    Action("&Measure", "next_star", "&Next star", Scope.STARS, lambda p: p.stars.step(1), "N PgDown", repeats=True),
    Action("&Measure", "previous_star", "&Previous star", Scope.STARS,
           lambda p: p.stars.step(-1), "P PgUp", repeats=True),
    Action("&Measure", "skip_star", "&Skip this star, or take it back", Scope.STARS,
           lambda p: p.stars.skip_star(), "X", edits=True),
    Action("&Measure", "skip_image", "This image is &missing", Scope.VIEW,
           lambda p: p.marking.skip_image(), "Shift+X", edits=True),
    Action("&Measure", "add_star", "&Add a star…", Scope.TYPED, lambda p: p.stars.add_star(), "Ins", edits=True),
    Action(_THIS_STAR, "remeasure", "Measure this star a&gain", Scope.STARS,
           lambda p: p.measuring.again(), "R", edits=True),
    *map(_remeasure, IMAGES),
    Action(_THIS_STAR, "leave", "&Leave it as it is", Scope.VIEW, lambda p: p.measuring.leave(), "Esc"),
    _separator(_THIS_STAR),
    Action(_THIS_STAR, "rename_star", "&Name this star…", Scope.STAR,
           lambda p: p.stars.rename_star(_star(p)), "F2", edits=True),
    Action(_THIS_STAR, "swap_images", "&Swap two images…", Scope.STAR,
           lambda p: p.stars.swap_images(_star(p)), "W", edits=True),
    Action(_THIS_STAR, "exchange_rows", "&Exchange its rows (1↔4, 2↔3)", Scope.STAR,
           lambda p: p.stars.exchange_rows(_star(p)), edits=True),
    Action(_THIS_STAR, "withdraw", "&Withdraw its readings", Scope.STARS,
           lambda p: p.stars.withdraw(), "Del", edits=True),
    Action(_THIS_STAR, "review_star", "Re&view or exclude it", Scope.STARS, lambda p: p.reviewing.review_star(), "V"),
    *(_nudge(modifier, arrow) for modifier in STEPS_PX for arrow in _ARROWS),

    Action(_PLATE_VIEW, "zoom_in", "Zoom &in on the mark", Scope.VIEW,
           lambda p: p.pages.measure.view.zoom_by(_VIEW_ZOOM), "+ =", repeats=True),
    Action(_PLATE_VIEW, "zoom_out", "Zoom &out", Scope.VIEW,
           lambda p: p.pages.measure.view.zoom_by(1 / _VIEW_ZOOM), "-", repeats=True),
    Action(_PLATE_VIEW, "fit", "The &whole plate", Scope.VIEW, lambda p: p.pages.measure.view.fit(), "Home"),
    Action(_PLATE_VIEW, "turn", "&Turn by 90°", Scope.VIEW, lambda p: p.viewing.turn(), "O"),
    Action(_PLATE_VIEW, "mirror_view", "&Mirror the view", Scope.VIEW, lambda p: p.viewing.mirror_view(), "M"),
    Action(_PLATE_VIEW, "upright", "&Upright, as on the measuring machine", Scope.VIEW,
           lambda p: p.viewing.upright(), "U"),
    Action(_PLATE_VIEW, "invert", "&Negative or positive", Scope.VIEW, lambda p: p.viewing.invert(), "I"),
    Action(_PLATE_VIEW, "automatic_levels", "Automatic &levels", Scope.VIEW,
           lambda p: p.pages.measure.display.set_automatic_levels()),
    Action(_LOUPE, "magnify", "Magnify &more", Scope.VIEW,
           lambda p: p.pages.measure.loupe.zoom_by(_LOUPE_ZOOM), ".", repeats=True),
    Action(_LOUPE, "reduce", "Magnify &less", Scope.VIEW,
           lambda p: p.pages.measure.loupe.zoom_by(1 / _LOUPE_ZOOM), ",", repeats=True),
    Action(_LOUPE, "wider_ring", "A &wider ring", Scope.VIEW,
           lambda p: p.pages.measure.loupe.widen_ring(_RING_STEP), "] 9", repeats=True),
    Action(_LOUPE, "narrower_ring", "A &narrower ring", Scope.VIEW,
           lambda p: p.pages.measure.loupe.widen_ring(1 / _RING_STEP), "[ 8", repeats=True),
    Action(_LOUPE, "next_mark", "Another measuring mar&k", Scope.VIEW, lambda p: p.viewing.next_mark(), "K"),
    Action("&View", "more", "Both &methods, the histogram and empty plots", Scope.TYPED,
           lambda p: p.pages.measure.show_more(not p.pages.measure.shows_more), "F8", "More",
           is_on=lambda p: p.pages.measure.shows_more),
    Action("&View", "panels", "&Side panels", Scope.TYPED,
           lambda p: p.pages.measure.show_panels(not p.pages.measure.shows_panels), "F9",
           is_on=lambda p: p.pages.measure.shows_panels),
    _separator("&View"),
    *map(_page, PAGES, ("Ctrl+1", "Ctrl+2", "Ctrl+3 F6", "Ctrl+4", "Ctrl+5")),

    Action("&Review", "next_plate", "&Next plate", Scope.REVIEW,
           lambda p: p.review.step_plate(1), "Down", repeats=True),
    Action("&Review", "previous_plate", "&Previous plate", Scope.REVIEW,
           lambda p: p.review.step_plate(-1), "Up", repeats=True),
    Action("&Review", "next_case", "Next &finding or star", Scope.REVIEW,
           lambda p: p.review.step_case(1), "Right N", repeats=True),
    Action("&Review", "previous_case", "Pre&vious finding or star", Scope.REVIEW,
           lambda p: p.review.step_case(-1), "Left P", repeats=True),
    _separator("&Review"),
    Action(_MEND, "remeasure_blamed", "Measure the &image again", Scope.REVIEW_STAR,
           lambda p: p.reviewing.remeasure_blamed(), "R", edits=True),
    Action(_MEND, "remeasure_all", "Measure &all four images again", Scope.REVIEW_STAR,
           lambda p: p.reviewing.remeasure_blamed(all_four=True), "Shift+R", edits=True),
    Action(_MEND, "sole_mend", "Take the one value that &fits", Scope.MENDABLE,
           lambda p: p.reviewing.take_mend(), "F", edits=True),
    Action(_MEND, "other_night", "Take the &night that fits", Scope.MENDABLE,
           lambda p: p.reviewing.take_mend(OtherNight), "Shift+N", edits=True),
    Action(_MEND, "other_clock", "Take the &clock reading that fits", Scope.MENDABLE,
           lambda p: p.reviewing.take_mend(OtherClockReading), "Shift+C", edits=True),
    Action(_EXCLUDE, "exclude_both", "Exclude from &both", Scope.REVIEW_STAR,
           lambda p: p.reviewing.exclude(time=True, latitude=True), "X", "Exclude (X)", edits=True),
    Action(_EXCLUDE, "exclude_time", "Exclude from &time", Scope.REVIEW_STAR,
           lambda p: p.reviewing.exclude(time=True), "T", "from time only (T)", edits=True),
    Action(_EXCLUDE, "exclude_lat", "Exclude from &latitude", Scope.REVIEW_STAR,
           lambda p: p.reviewing.exclude(latitude=True), "L", "from latitude only (L)", edits=True),
    Action("&Review", "accept", "&Accept", Scope.ACCEPTABLE, lambda p: p.reviewing.accept(), "A", edits=True),
    _separator("&Review"),
    Action("&Review", "sign_off", "&Sign the plate off, and go to the next", Scope.REVIEW,
           lambda p: p.reviewing.sign_off(), "S", "Sign off (S)"),
    Action("&Review", "reopen", "Reop&en the signed plate", Scope.SIGNED, lambda p: p.reviewing.reopen(), "Ctrl+R"),

    Action("&Series", "of_archive", "Of this &archive", Scope.ARCHIVE, lambda p: p.series.of_archive()),
    Action("&Series", "of_table", "Of a groups &table…", Scope.ALWAYS, lambda p: p.series.of_table()),
    Action("&Series", "of_station", "Of another &station's table…", Scope.ALWAYS, lambda p: p.series.of_station()),
    Action("&Series", "of_potsdam", "&Potsdam 1972–1974, the paper's results", Scope.ALWAYS,
           lambda p: p.series.of_potsdam()),

    Action("&Help", "commands", "Find a &command…", Scope.ALWAYS, _show_commands, "Ctrl+K", "Commands"),
    Action("&Help", "manual", "&Manual", Scope.ALWAYS, lambda p: p.sheets.manual(key_list()), "F1"),
    Action("&Help", "keys", "&Keys", Scope.ALWAYS, lambda p: p.sheets.keys(key_list()), "Shift+F1"),
    Action("&Help", "about", "&About pztplate", Scope.ALWAYS, lambda p: p.sheets.about()),
)
# fmt: on


def key_list() -> list[tuple[str, str, str]]:
    """List the menu, keys and purpose of everything that has a key, and of the mouse."""
    arrows = [
        ("Measure", native_keys(f"{modifier}arrows"), f"Move the mark by {step:g} px")
        for modifier, step in STEPS_PX.items()
    ]
    mouse = [
        ("Plate view", "Click, drag, wheel", "Put the mark or select a star; pan; zoom"),
        ("Loupe", "Click, drag, Shift+drag, wheel", "Put the mark; move the plate; move it finely; magnify"),
    ]
    listed = []
    for action in ACTIONS:
        if action.menu and action.keys:
            menu, *path = f"{action.menu}/{action.text}".replace("&", "").split("/")
            listed.append((menu, action.key_names, ": ".join(path)))
    most_used = [(menu, keys, purpose) for menu, keys, purpose in listed if menu in ("Measure", "Review")]
    return arrows + mouse + most_used + [line for line in listed if line not in most_used]
