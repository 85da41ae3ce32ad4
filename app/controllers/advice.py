"""What the status line tells the operator. Each function words one situation, and changes nothing."""

from collections.abc import Sequence

from app.session.document import Document
from app.session.measuring import Measuring
from reduction.plates import edits
from reduction.plates.assessment import Summary
from reduction.plates.plate import Plate, Slot
from reduction.scan.by_hand.double_measurement import DoubleMeasurement
from reduction.scan.by_hand.state import MeasuringState
from reduction.tube.readings import CENTROID, Reading
from reduction.typed.state import TypingState

_HOW_TO_SET = "set the mark (arrows, or C to centre), then Enter."


def _when_done(summary: Summary) -> str:
    if summary.signed:
        return "The plate is signed off, and locked. Ctrl+R reopens it, Ctrl+E exports, Ctrl+P writes the report."
    if waiting := len(summary.open_flags):
        return f"The plate is measured, with {waiting} to review: Ctrl+3 shows every image, and the findings."
    return "The plate is measured. Ctrl+3 shows every image for the sign-off; Ctrl+E exports."


def _unguided(rules: DoubleMeasurement, plate: Plate, target: Slot) -> str:
    """Lead to an image while the program cannot tell where it lies."""
    star, _, _ = target
    if rules.locator.placement(plate, rules.frame) is not None:
        if star in plate.stars():
            return f"Click any image of {star}, {_HOW_TO_SET} X skips it."
        return f"Click any image of another star, {_HOW_TO_SET} X: there are no more."
    row_mm = plate.observation.instrument.row_mm
    steps = (
        "Click one of the four outermost star images",
        "Now click the outermost image diagonally opposite",
        f"Now click the other image of the first one's row: on the circle, {row_mm:.0f} mm from it",
    )
    images_set = len(edits.slots(plate, rules.frame, star))
    return f"{steps[min(images_set, len(steps) - 1)]}; {_HOW_TO_SET}"


def _on_typing(typing: TypingState, plate_is_whole: bool, summary: Summary) -> str:
    if not typing.stars:
        return "No stars are expected on this plate. Ins adds one to type its readings; or paste or import a table."
    if typing.to_retype:
        return "Type x and y of both passes again. Enter alone leaves a reading as it is; Esc leaves the rest."
    if any(draft.held for draft in typing.drafts.values()):
        return "A red number is not stored. To store it, click it and press Enter; Del drops it."
    if typing.cursor_in_view is None and not summary.open_flags:
        return "Click a cell to type over it; Enter finds the first empty one. Ctrl+3 leads to the sign-off."
    if summary.open_flags and plate_is_whole:
        return _when_done(summary)
    return "Type x and y in mm; Enter moves on, and each pair is stored at once. Ctrl+V pastes, Ctrl+E exports."


def on_plate_list(selected: int, has_plates: bool) -> str:
    """Say what can be done on the list of plates."""
    if selected > 1:
        return "D sets their details, S signs them off, Del removes them. You see the outcome first."
    begin = "Drop a scan here, or press Ctrl+N, to begin a plate; F1 opens the manual."
    return f"Enter opens a plate; Shift+click or Ctrl+A selects many. {begin}" if has_plates else begin


def on_measuring(document: Document, measuring: Measuring, typing: TypingState, no_pixels: str) -> str:
    """Name the next thing to do on the measuring page. `no_pixels` says why a scan is not on show."""
    state = measuring.state
    rules = measuring.rules
    plate = document.plate
    summary = document.assessed.summary
    if plate.removed:
        return "Ctrl+1 lists the other plates."
    if plate.signed:
        return _when_done(summary)
    if not plate.frames[document.frame].is_scan:
        unread = set(plate.stars()) - {reading.star for reading in plate.frame_readings(document.frame)} - plate.skipped
        return _on_typing(typing, not (unread or typing.unstored() or plate.pending(document.frame)), summary)
    if rules is None:
        return no_pixels
    if state.looking:
        if state.star in plate.skipped:
            return f"{state.star} is skipped: X takes it back. Enter goes on."
        return f"{state.star}: R measures it again, 1 to 4 one image of it, V reviews it. Enter goes on."
    if state.target is None:
        if other := next((n for n in plate.used if n != document.frame and plate.pending(n)), None):
            return f"This scan is measured. Choose frame {other} above the star table, and measure that."
        return _when_done(summary) if plate.readings else "There is nothing to measure. Ins adds a star."
    return _on_setting(rules, plate, state, state.target)


def _on_setting(rules: DoubleMeasurement, plate: Plate, state: MeasuringState, target: Slot) -> str:
    """Say which image to set the mark on, and how."""
    star, image, pass_no = target
    if state.course.retry:
        apart = rules.difference_um(plate, star, image) or 0.0
        return f"The passes of image {image} differ by {apart:.0f} µm: set it once more, then Enter. Esc leaves it."
    if not state.guided:
        return _unguided(rules, plate, target)
    first_pass = plate.readings.get((rules.frame, (star, image, 1)))
    if pass_no == 2 and first_pass and first_pass.how == CENTROID:
        return f"{star}, image {image}, pass 2: set the mark by eye (arrows), since pass 1 was by C; then Enter."
    more = " Shift+X: no image. X: skip the star." if pass_no == 1 else ""
    return f"{star}, image {image}, pass {pass_no}: {_HOW_TO_SET}{more}"


def on_recording(rules: DoubleMeasurement, plate: Plate, reading: Reading) -> str:
    """Comment on a reading that has just been stored."""
    passes = [plate.readings.get((rules.frame, (reading.star, reading.image, n))) for n in (1, 2)]
    if all(r is not None and r.how == CENTROID for r in passes):
        return "Stored. C twice finds the same point: set one pass by eye for a real check."
    stored = f"Stored {reading.star}, image {reading.image}"
    apart_um = rules.difference_um(plate, reading.star, reading.image)
    return f"{stored}." if apart_um is None else f"{stored}; passes {apart_um:.1f} µm apart."


def on_mends(mendable: Sequence[Summary]) -> str:
    """Say what can be done about the selected plates that another night or clock reading would fit."""
    if len(mendable) > 1:
        return f"F shows what would fit {len(mendable)} of them; D sets details; S signs off."
    if any(flag.is_ambiguous for flag in mendable[0].open_flags):
        return "Several mends would fit. Compare with the log, and choose one on the Review page (Ctrl+3)."
    return "Compare with the log: F takes the value that would fit."
