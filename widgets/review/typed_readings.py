"""A typed plate's readings for the reviewer, laid out as in the operator's grid."""

from reduction.plates.assessment import Assessment
from reduction.tube.readings import IMAGES, PASSES
from widgets.basics.table import Cell, Column, KeyedRow
from widgets.basics.text import number
from widgets.plate.results import star_note

TYPED_COLUMNS = (
    Column("Star", "HIP 000000"),
    Column("Pass", "0", True),
    *(Column(f"{axis}{image}", "000.0000", True) for image in IMAGES for axis in "xy"),
    Column("Note", "⚠ to review"),
)


def typed_rows(assessment: Assessment, frame: int) -> list[KeyedRow]:
    """Make a row for each pass that a star has, keyed by the two. An image that is to blame is red."""
    plate = assessment.plate
    blamed = {(flag.star, flag.image) for flag in assessment.summary.open_flags}
    rows = []
    for star in plate.stars():
        for pass_no in PASSES:
            readings = [plate.readings.get((frame, (star, image, pass_no))) for image in IMAGES]
            if pass_no > 1 and not any(readings):
                continue
            cells: list[str | Cell] = [star if pass_no == 1 else "", str(pass_no)]
            for image, reading in zip(IMAGES, readings, strict=True):
                tone = "bad" if (star, image) in blamed else ""
                values = (reading.x_mm, reading.y_mm) if reading else (None, None)
                cells += [Cell(number(value, 4), tone) for value in values]
            cells.append(star_note(assessment, star) if pass_no == 1 else "")
            rows.append(KeyedRow((star, pass_no), cells))
    return rows
