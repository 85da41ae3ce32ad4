"""Every action once: the menus, the keys and the help all come from this table."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtGui import QKeySequence

from app.controllers.settings import ask_settings
from app.session import undoing
from app.window.wiring import Parts
from reduction.tube.readings import IMAGES
from widgets.basics.text import native_keys
from widgets.pages.tabs import PAGES

# When an action is available.
ALWAYS, ARCHIVE, PLATE, SCAN, TYPED, STARS, VIEW, REVIEW, REVIEW_STAR, ACCEPTABLE, CHOSEN, SUGGESTED = (
    "always",
    "archive",  # an archive is open
    "plate",  # a plate is in hand
    "scan",  # the frame on show is a scan
    "typed",  # the measuring page is on show
    "stars",  # the same; its key works only over a scan, because the grid needs the letters
    "view",  # the measuring page shows a scan's pixels
    "review",  # the review page shows a case
    "review star",  # and that is a star
    "acceptable",  # or a plate that has a warning of its own
    "chosen",  # the list of plates is on show, and some are selected
    "suggested",  # a finding there or under review names a value that would fit
)


class Action(NamedTuple):
    """A `menu` of the form "A/B" is a submenu; an empty one is only listed in the help. `button` is a shorter text."""

    menu: str
    name: str
    text: str
    scope: str
    run: Callable[[Parts], object]
    keys: str = ""  # parted by spaces
    button: str = ""
    repeats: bool = False  # a key held down must not record, skip or sign twice

    @property
    def key_names(self) -> str:
        """The keys as this system calls them."""
        names = (QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText) for key in self.keys.split())
        return ",  ".join(dict.fromkeys(name.replace("Return", "Enter") for name in names))


SEPARATOR = "-"
STEPS_PX = {"": 0.25, "Shift+": 0.05, "Ctrl+": 4.0, "Ctrl+Shift+": 40.0}
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, -1), "Down": (0, 1)}
_FRAMES, _ORIENTATION, _SCANNER = "&Plate/&Frames", "&Plate/&Orientation", "&Plate/&Scanner"


def _line(menu: str) -> Action:
    return Action(menu, SEPARATOR, "", ALWAYS, lambda _: None)


def _nudge(modifier: str, arrow: str) -> Action:
    key, step, (x, y) = modifier + arrow, STEPS_PX[modifier], _ARROWS[arrow]
    return Action("", f"nudge {key}", "", VIEW, lambda p: p.marking.nudge(x * step, y * step), key, repeats=True)


def _remeasure(n: int) -> Action:
    menu = "&Measure/Measure one &image again"
    return Action(menu, f"remeasure_{n}", f"Image &{n}", VIEW, lambda p: p.measuring.again(n), str(n))


def _page(page: str, key: str) -> Action:
    return Action("&View", f"page {page}", page, ALWAYS, lambda p: p.pages.bring(page), key)


# fmt: off
ACTIONS = (
    Action("&File", "new_scan_plate", "New plate from a &scan…", ALWAYS, lambda p: p.plates.new_scan_plate(), "Ctrl+N"),
    Action("&File", "new_typed_plate", "New plate from &typed readings…", ALWAYS,
           lambda p: p.plates.new_typed_plate(), "Ctrl+Shift+N"),
    Action("&File", "batch", "Measure a &log of plates…", ALWAYS, lambda p: p.many_plates.choose_log()),
    Action("&File", "import_plates", "&Import the readings of many plates…", ALWAYS,
           lambda p: p.many_plates.choose_ledger(), "", "Import many plates…"),
    _line("&File"),
    Action("&File", "open_archive", "&Open an archive…", ALWAYS, lambda p: p.archives.open_archive(), "Ctrl+O"),
    Action("&File", "new_archive", "&New archive…", ALWAYS, lambda p: p.archives.new_archive()),
    Action("&File", "copy_archive", "Save a &copy of the archive…", ARCHIVE, lambda p: p.archives.copy_archive()),
    Action("&File", "merge", "&Merge another archive into this one…", ARCHIVE,
           lambda p: p.many_plates.choose_other()),
    Action("&File", "recover", "Reco&ver an archive, or go back to a backup…", ALWAYS, lambda p: p.recovering.choose()),
    Action("&File", "demo", "Open the &demonstration", ALWAYS, lambda p: p.archives.demo()),
    _line("&File"),
    Action("&File", "export", "&Export a table…", ARCHIVE, lambda p: p.exporting.export(), "Ctrl+E"),
    Action("&File", "report", "&Report of this plate as PDF…", PLATE, lambda p: p.exporting.report(), "Ctrl+P"),
    _line("&File"),
    Action("&File", "close", "&Quit", ALWAYS, lambda p: p.pages.window().close(), "Ctrl+Q"),

    Action("&Edit", "undo", "&Undo", ARCHIVE, lambda p: p.machine_readings.undo(), "Ctrl+Z"),
    Action("&Edit", "redo", "&Redo", ARCHIVE, lambda p: undoing.redo(p.document), "Ctrl+Shift+Z Ctrl+Y"),
    _line("&Edit"),
    Action("&Edit", "paste", "&Paste readings", TYPED, lambda p: p.machine_readings.paste(), "Ctrl+V", "Paste"),
    Action("&Edit", "import_readings", "&Import readings…", PLATE,
           lambda p: p.machine_readings.import_readings(), "", "Import…"),
    _line("&Edit"),
    Action("&Edit", "set_details", "Set &details of the selected plates…", CHOSEN,
           lambda p: p.correcting.set_details(), "D", "Set details… (D)"),
    Action("&Edit", "sign_many", "Si&gn the selected plates off…", CHOSEN,
           lambda p: p.correcting.sign_off(), "S", "Sign off… (S)"),
    Action("&Edit", "remove_many", "Re&move the selected plates…", CHOSEN,
           lambda p: p.correcting.remove(), "Del", "Remove… (Del)"),
    _line("&Edit"),
    Action("&Edit", "settings", "&Settings…", ALWAYS, lambda p: ask_settings(p.document, p.memory, p.pages), "Ctrl+,"),

    Action("&Plate", "details", "&Details: night, stars, instrument…", PLATE,
           lambda p: p.plates.details(), "Ctrl+I", "Details…"),
    Action("&Plate", "pulses", "Time &pulses…", PLATE, lambda p: p.plates.pulses()),
    Action("&Plate", "budget", "&Error budget…", PLATE, lambda p: p.sheets.budget(), "Ctrl+B"),
    Action("&Plate", "history", "&History…", PLATE, lambda p: p.sheets.history(), "Ctrl+Shift+H"),
    _line("&Plate"),
    Action(_ORIENTATION, "take_mirrored", "The scan is the &mirror image of what is assumed", SCAN,
           lambda p: p.plates.take_mirrored()),
    Action(_ORIENTATION, "take_half_turned", "Number for the plate turned by &half (1↔2, 3↔4)", PLATE,
           lambda p: p.plates.take_half_turned()),
    Action(_ORIENTATION, "exchange_rows", "&Exchange this star's rows (1↔4, 2↔3)", PLATE,
           lambda p: p.stars.exchange_rows()),
    Action(_ORIENTATION, "swap_images", "&Swap two images of this star…", PLATE,
           lambda p: p.stars.swap_images(p.measuring.selected())),
    Action(_ORIENTATION, "confirm_orientation", "It is &right as it stands", SCAN,
           lambda p: p.plates.confirm_orientation()),
    Action(_FRAMES, "add_turned_scan", "Add a scan &turned by 90°…", SCAN, lambda p: p.plates.add_scan(turned=True)),
    Action(_FRAMES, "add_scan", "Add a &scan…", PLATE, lambda p: p.plates.add_scan()),
    Action(_FRAMES, "add_machine_run", "Add a run on a &measuring machine", PLATE,
           lambda p: p.plates.add_machine_run()),
    Action(_FRAMES, "use_frame", "Use the frame on show &alone", PLATE, lambda p: p.plates.use_frame()),
    Action(_FRAMES, "use_as_turned", "&Use the frame on show as the turned scan", SCAN,
           lambda p: p.plates.use_as_turned()),
    Action(_SCANNER, "scanner_residuals", "&Residuals along the scanner's axes…", SCAN,
           lambda p: p.sheets.scanner_residuals()),
    Action(_SCANNER, "apply_profile", "&Apply a scanner profile…", SCAN, lambda p: p.scanner_profiles.apply()),
    Action(_SCANNER, "remove_profile", "Re&move the profile", SCAN, lambda p: p.scanner_profiles.remove()),
    Action(_SCANNER, "make_profile", "Make a profile from a ruled &grid…", ALWAYS,
           lambda p: p.scanner_profiles.make()),
    Action("&Plate", "find_scan", "F&ind the scan…", SCAN, lambda p: p.plates.find_scan()),
    _line("&Plate"),
    Action("&Plate", "remove_plate", "&Remove this plate", PLATE, lambda p: p.plates.remove_plate()),
    Action("&Plate", "restore_plate", "Res&tore a removed plate…", ARCHIVE, lambda p: p.plates.restore_plate()),

    Action("&Measure", "record", "&Record, and go to the next image", VIEW,
           lambda p: p.marking.record(), "Return Enter Space", "Record"),
    Action("&Measure", "centre", "&Centre the mark on the image", VIEW, lambda p: p.marking.centre(), "C", "Centre"),
    Action("&Measure", "automatic", "Measure the plate a&utomatically", VIEW,
           lambda p: p.automatic.measure(), "F5", "Measure all (F5)"),
    Action("&Measure", "automatic_anew", "The same, replacing the settings by &hand", VIEW,
           lambda p: p.automatic.measure(keep_by_hand=False), "Shift+F5"),
    _line("&Measure"),
    Action("&Measure", "next_star", "&Next star", STARS, lambda p: p.stars.step(1), "N PgDown", repeats=True),
    Action("&Measure", "previous_star", "&Previous star", STARS, lambda p: p.stars.step(-1), "P PgUp", repeats=True),
    Action("&Measure", "skip_star", "&Skip this star, or take it back", STARS, lambda p: p.stars.skip_star(), "S"),
    Action("&Measure", "skip_image", "This image is &missing", VIEW, lambda p: p.marking.skip_image(), "X"),
    Action("&Measure", "remeasure", "Measure this star a&gain", STARS, lambda p: p.measuring.again(), "R"),
    *map(_remeasure, IMAGES),
    Action("&Measure", "leave", "&Leave it as it is", VIEW, lambda p: p.measuring.leave(), "Esc"),
    _line("&Measure"),
    Action("&Measure", "add_star", "&Add a star…", STARS, lambda p: p.stars.add_star(), "A"),
    Action("&Measure", "rename_star", "Nam&e this star…", STARS, lambda p: p.stars.rename_star(), "F2"),
    Action("&Measure", "withdraw", "&Withdraw this star's readings", STARS, lambda p: p.stars.withdraw(), "Del"),
    Action("&Measure", "review_star", "Re&view or exclude this star", STARS, lambda p: p.reviewing.review_star(), "V"),
    *(_nudge(modifier, arrow) for modifier in STEPS_PX for arrow in _ARROWS),

    Action("&View", "zoom_in", "Zoom &in on the mark", VIEW,
           lambda p: p.pages.measure.view.zoom_by(1.6), "+ =", repeats=True),
    Action("&View", "zoom_out", "Zoom &out", VIEW, lambda p: p.pages.measure.view.zoom_by(1 / 1.6), "-", repeats=True),
    Action("&View", "fit", "The &whole scan", VIEW, lambda p: p.pages.measure.view.fit(), "F", "Fit"),
    Action("&View", "turn", "&Turn by 90°", VIEW, lambda p: p.viewing.turn(), "T", "Turn"),
    Action("&View", "mirror_view", "&Mirror the view", VIEW, lambda p: p.viewing.mirror_view(), "M", "Mirror"),
    Action("&View", "upright", "&Upright, as on the measuring machine", VIEW, lambda p: p.viewing.upright(), "U"),
    Action("&View", "invert", "&Negative or positive", VIEW, lambda p: p.viewing.invert(), "I", "Invert"),
    Action("&View", "automatic_levels", "Automatic &levels", VIEW, lambda p: p.viewing.automatic_levels(), "L"),
    _line("&View"),
    Action("&View", "magnify", "Loupe: magnify mo&re", VIEW,
           lambda p: p.pages.measure.loupe.zoom_by(1.25), ".", repeats=True),
    Action("&View", "reduce", "Loupe: magnify l&ess", VIEW,
           lambda p: p.pages.measure.loupe.zoom_by(0.8), ",", repeats=True),
    Action("&View", "next_mark", "Another measuring mar&k", VIEW, lambda p: p.viewing.next_mark(), "K"),
    _line("&View"),
    *map(_page, PAGES, ("Ctrl+1", "Ctrl+2", "F6", "Ctrl+3", "Ctrl+4", "Ctrl+5")),

    Action("&Review", "next_case", "&Next in the queue", REVIEW, lambda p: p.reviewing.step(1), "Down N", repeats=True),
    Action("&Review", "previous_case", "&Previous", REVIEW, lambda p: p.reviewing.step(-1), "Up P", repeats=True),
    _line("&Review"),
    Action("&Review", "remeasure_blamed", "&Re-measure the image to blame", REVIEW_STAR,
           lambda p: p.reviewing.remeasure_blamed(), "R", "Re-measure (R)"),
    Action("&Review", "remeasure_all", "Re-measure all &four images", REVIEW_STAR,
           lambda p: p.reviewing.remeasure_blamed(all_four=True), "Shift+R"),
    Action("&Review", "swap_here", "S&wap two images…", REVIEW_STAR,
           lambda p: p.stars.swap_images(p.reviewing.star()), "W", "Swap (W)"),
    Action("&Review", "suggestion", "Take the night or clock reading that would f&it", SUGGESTED,
           lambda p: p.correcting.take_suggestion(0, p.reviewing.go_on), "F", "Take what fits (F)"),
    Action("&Review", "other_suggestion", "Take the &other one that would fit", SUGGESTED,
           lambda p: p.correcting.take_suggestion(1, p.reviewing.go_on), "Shift+F"),
    Action("&Review", "accept", "&Accept…", ACCEPTABLE, lambda p: p.reviewing.decide(), "A", "Accept (A)"),
    Action("&Review", "exclude_time", "Exclude from &time…", REVIEW_STAR,
           lambda p: p.reviewing.decide(time=True), "T", "Exclude from time (T)"),
    Action("&Review", "exclude_lat", "Exclude from &latitude…", REVIEW_STAR,
           lambda p: p.reviewing.decide(latitude=True), "L", "from latitude (L)"),
    Action("&Review", "exclude_both", "Exclude from &both…", REVIEW_STAR,
           lambda p: p.reviewing.decide(time=True, latitude=True), "X", "from both (X)"),
    _line("&Review"),
    Action("&Review", "sign_off", "&Sign the plate off", REVIEW, lambda p: p.reviewing.sign_off(), "S", "Sign off (S)"),

    Action("&Series", "of_archive", "Of this &archive", ARCHIVE, lambda p: p.series.of_archive()),
    Action("&Series", "of_table", "Of a groups &table…", ALWAYS, lambda p: p.series.of_table()),
    Action("&Series", "of_station", "Of another &station's table…", ALWAYS, lambda p: p.series.of_station()),
    Action("&Series", "of_potsdam", "&Potsdam 1972–1974, the paper's results", ALWAYS, lambda p: p.series.of_potsdam()),

    Action("&Help", "manual", "&Manual", ALWAYS, lambda p: p.sheets.manual(key_list()), "F1"),
    Action("&Help", "keys", "&Keys", ALWAYS, lambda p: p.sheets.keys(key_list()), "Shift+F1"),
    Action("&Help", "about", "&About pztplate", ALWAYS, lambda p: p.sheets.about()),
)
# fmt: on


def key_list() -> list[tuple[str, str, str]]:
    """Menu, keys and purpose of everything that has a key, and of the mouse."""
    arrows = [
        ("Measure", native_keys(f"{modifier}arrows"), f"Move the mark by {step:g} px")
        for modifier, step in STEPS_PX.items()
    ]
    mouse = [
        ("Plate view", "Click, drag, wheel", "Put the mark or select a star; pan; zoom"),
        ("Loupe", "Click, drag, Shift+drag, wheel", "Put the mark; move the plate; move it finely; magnify"),
    ]
    listed = [
        (menu, a.key_names, ": ".join(path))
        for a in ACTIONS
        if a.menu and a.keys
        for menu, *path in [f"{a.menu}/{a.text}".replace("&", "").split("/")]
    ]
    return arrows + mouse + sorted(listed, key=lambda line: line[0] not in ("Measure", "Review"))
