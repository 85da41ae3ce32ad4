"""The readings table, which `import` reads back. Scripts rely on its columns: add to them, never rename one."""

from collections.abc import Iterable, Iterator

from reduction.plates.assessment import plate_readings
from reduction.plates.checksums import star_list_sha256
from reduction.plates.plate import Decision, Plate
from reduction.plates.without_stars import task_of
from reduction.sky.observation import Observation
from reduction.tables import provenance
from reduction.tables.export import Row, Table, data_cell
from reduction.tables.log import COLUMN_OPTIONS
from reduction.tables.output import Cell, exact, fixed
from reduction.tube.readings import Reading

READING_COLUMNS = ["star", "image", "pass", "x_mm", "y_mm", "x_px", "y_px", "how", "sigma_um", "who", "when"]
DECISION_COLUMNS = ["no_time", "no_lat", "note", "reviewer", "reviewed_at"]
MADE_WITH = ["star_list", "star_list_sha256", *provenance.INSTRUMENT_COLUMNS]
# A script may read columns by their places, so these stay where they are, and the column of any other option is last.
_PLACED_OPTIONS = [
    *["night", "group", "clock", "method", "affine", "count_extra", "old_almanac"],
    *["sidereal_time_s", "du_near_s", "reversal_error_arcsec"],
]
_COLUMNS = [
    *READING_COLUMNS,
    *["plate", "data", *_PLACED_OPTIONS, "clock_s", "blemished"],
    *DECISION_COLUMNS,
    *MADE_WITH,
    *provenance.PROGRAM_COLUMNS,
    *[option.column for option in COLUMN_OPTIONS if option.column not in _PLACED_OPTIONS],
    *["scale_from_pattern", "crack"],
]


def made_with(observation: Observation) -> Row:
    """Make the cells that name what the readings are reduced with."""
    stars = observation.stars
    star_list: Row = {"star_list": stars.name, "star_list_sha256": star_list_sha256(stars)}
    return star_list | provenance.instrument_cells(observation.instrument)


def _option_cell(value: object) -> Cell:
    if isinstance(value, int):
        return int(value)  # yes and no are 1 and 0
    if value is None or isinstance(value, float):
        return exact(value)
    return str(value)


def _plate_cells(plate: Plate) -> Row:
    observation = plate.observation
    return {
        "plate": plate.name,
        "data": data_cell(plate.simulated),
        **{option.column: _option_cell(getattr(observation, option.field)) for option in COLUMN_OPTIONS},
        **made_with(observation),
        **provenance.program_cells(),
        **_frame_cells(plate),
    }


def _frame_cells(plate: Plate) -> Row:
    """Make the cells of what the reduction takes from the frames in use. A crack is "x1 y1 x2 y2"."""
    task = task_of(plate, ())
    crack = task.crack
    return {
        "scale_from_pattern": 1 if task.scale_from_pattern else None,
        "crack": " ".join(repr(float(value)) for value in (*crack.start, *crack.end)) if crack else None,
    }


def _reading_cells(reading: Reading) -> Row:
    return {
        "star": reading.star,
        "image": reading.image,
        "pass": reading.pass_no,
        "x_mm": fixed(reading.x_mm, 6),
        "y_mm": fixed(reading.y_mm, 6),
        "x_px": fixed(reading.x_px, 4),
        "y_px": fixed(reading.y_px, 4),
        "how": reading.how,
        "sigma_um": fixed(reading.sigma_um, 2),
        "who": reading.who,
        "when": reading.when,
        "clock_s": exact(reading.clock_s),
        "blemished": 1 if reading.blemished else None,
    }


def _decision_cells(decision: Decision | None) -> Row:
    """Make the cells of an exclusion. They are empty for a star that counts in both results."""
    if decision is None or not (decision.no_time or decision.no_lat):
        return dict.fromkeys(DECISION_COLUMNS)
    return {
        "no_time": int(decision.no_time),
        "no_lat": int(decision.no_lat),
        "note": decision.note,
        "reviewer": decision.who,
        "reviewed_at": decision.when,
    }


def _rows(plate: Plate) -> Iterator[list[Cell]]:
    plate_cells = _plate_cells(plate)
    for reading in plate_readings(plate)[0]:
        cells = {**plate_cells, **_reading_cells(reading), **_decision_cells(plate.decisions.get(reading.star))}
        yield [cells[column] for column in _COLUMNS]


def readings_stream(plates: Iterable[Plate]) -> tuple[list[str], Iterator[list[Cell]]]:
    """Give the columns, and the readings behind each plate's result, aligned and unmirrored. Rows come on demand."""
    return list(_COLUMNS), (row for plate in plates for row in _rows(plate))


def readings_table(plates: Iterable[Plate]) -> Table:
    """Give `readings_stream` with all its rows in memory."""
    columns, rows = readings_stream(plates)
    return columns, list(rows)
