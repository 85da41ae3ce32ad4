"""The rows of the star table, the group's results and the error budget, for the window and the report."""

from collections import Counter
from collections.abc import Callable, Sequence

from reduction.paper.results import GroupResult, StarResult
from reduction.plates.assessment import Assessment
from reduction.plates.error_budget import ErrorLine, coordinate_error_um, expected_errors
from reduction.plates.plate import WHOLE_STAR
from reduction.sky.stars import EXTRA
from reduction.tables.export import review_state
from widgets.basics.table import Cell, Column, KeyedRow, text_of
from widgets.basics.text import latitude, number, with_error

STAR_COLUMNS = (
    Column("Star", "HIP 000000"),
    Column("Set", "8/8", True, "Readings made, of those that the star needs"),
    Column(
        "θ mrad", "−000.000", True, "The tilt of the star's rows (34); on a scan, against the plate's mean direction"
    ),
    Column("a_x mm/s", "−0.00000", True, "The star's own scale (35)"),
    Column("z_m ″", "−000.000", True, "Meridian zenith distance, south positive"),
    Column("t_m s", "−00.0000", True, "Transit time from the middle of the cycle"),
    Column("φ", "−00°00′00.00″", True, "Latitude"),
    Column("dU s", "−0.0000", True, "UT0 − UTC"),
    Column("Note", "not counted"),
)
LIVE_COLUMNS = (
    STAR_COLUMNS[0],
    *STAR_COLUMNS[2:-1],
    Column("State", "⚠ to review", tip="The readings made, of those that the star needs; or how the star stands"),
)
GROUP_COLUMNS = (
    Column("Group", "a_x mm/s"),
    Column("Published", numeric=True, tip="Section 3.5 of the paper, with the mean error of the mean"),
    Column("Rigorous", numeric=True, tip="Least squares in exact geometry, with the mean error of the mean"),
    Column("Pub. − rig.", "−000.000 mrad", True, "About +0.04″ in φ: the published formula omits two small terms"),
)
PARTS_COLUMNS = (
    Column("Group", "00", True),
    Column("MJD", "00000.000", True),
    Column("Stars", "00", True),
    Column("φ", numeric=True),
    Column("dU s", numeric=True),
)
BUDGET_COLUMNS = (
    Column("Quantity"),
    Column("This plate", "0.000000 s", True),
    Column("n", "000", True, "Degrees of freedom"),
    Column("Archive", "0.000000 s", True, "Pooled over all plates"),
    Column("n", "000000", True, "Degrees of freedom"),
    Column("Paper", "900 (misprint)", True),
    Column("Unit", "s²/mm²"),
)
EXPECTED_COLUMNS = (
    Column("Star"),
    Column("z_m ″", "−000.000", True),
    Column("Expected error of z_m ″", "0", True),
    Column("Expected error of t_m s", "0", True),
)
_NOT_MEASURED = "not measured"
_CHARACTERS = 8  # in the samples of θ, a_x, z_m and t_m
_SHORT = {
    "excluded from time": "not in dU",
    "excluded from latitude": "not in φ",
    "excluded from time and latitude": "excluded",
}


def star_note(assessment: Assessment, name: str) -> Cell:
    """A word or two on how a star stands. Its tip has the reasons."""
    summary, plate = assessment.summary, assessment.plate
    reasons = [flag.text for flag in summary.flags if flag.star == name]
    listed = plate.observation.stars.find(name)
    if name in plate.skipped:
        return Cell("not found" if (name, WHOLE_STAR) in plate.unfound else "skipped", "muted")
    if (state := review_state(summary, name)) == "unreviewed":
        return Cell("⚠ to review", "bad", "\n".join(reasons))
    if state:
        return Cell(
            _SHORT.get(state, state), "accent", "\n".join([f"{state}: {summary.decisions[name].note}", *reasons])
        )
    if lacking := sorted(image for other, image in plate.missing if other == name):
        return Cell(f"lacks {', '.join(map(str, lacking))}", "muted", "These images are missing.")
    if listed is None:
        return Cell("not listed" if len(plate.observation.stars) else "", "muted")
    if listed.role == EXTRA:
        return Cell("extra" if plate.observation.count_extra else "not counted", "muted", "An extra star")
    return Cell("")


def _fitted(value: float | None, places: int, factor: float = 1.0, signed: bool = True) -> str:
    """The wild value of a faulty star gives up decimals, so that its column does not cut it."""
    over = max(len(number(value, places, factor=factor, signed=signed)) - _CHARACTERS, 0)
    return number(value, max(places - over, 0), factor=factor, signed=signed)


def star_rows(assessment: Assessment, frame: int | None) -> list[KeyedRow]:
    """Every star of the plate, measured or not; "Set" counts in one frame."""
    plate, rows = assessment.plate, []
    result = assessment.summary.result
    results = {star.star: star for star in result.stars}
    no_scale = Cell("–", "muted", "Not measured: the scale was taken from the pattern.")
    made = Counter(slot[0] for n, slot in plate.readings if n == frame)
    pending = Counter(slot[0] for slot in plate.pending(frame)) if frame else Counter()
    for name in plate.stars():
        star = results.get(name) or StarResult(name)
        cells: list[str | Cell] = [
            name,
            f"{made[name]}/{made[name] + pending[name]}" if made[name] + pending[name] else "",
            _fitted(star.theta_rad, 3, factor=1000),
            no_scale if result.scale_from_pattern else _fitted(star.a_x_mm_per_s, 6, signed=False),
            _fitted(star.z_m_arcsec, 3),
            _fitted(star.t_m_s, 4),
            Cell(latitude(star.lat_deg, 2), "" if star.in_lat else "muted"),
            Cell(number(star.du_s, 4, signed=True), "" if star.in_time else "muted"),
            star_note(assessment, name),
        ]
        rows.append(KeyedRow(name, cells))
    return rows


def live_rows(assessment: Assessment, frame: int, stars: Sequence[str]) -> list[KeyedRow]:
    """Make the operator's star table. A star that the plate does not list yet has its name alone."""
    rows = {}
    for key, (name, count, *values, note) in star_rows(assessment, frame):
        rows[key] = [name, *values, note if text_of(note) else count]
    blanks = [""] * (len(LIVE_COLUMNS) - 1)
    return [KeyedRow(star, rows.get(star, [star, *blanks])) for star in stars]


def group_rows(first: GroupResult, second: GroupResult) -> list[KeyedRow]:
    """Two results side by side, and the first less the second."""

    def line(
        title: str, field: str, text: Callable[[GroupResult], str], factor: float, places: int, unit: str
    ) -> KeyedRow:
        a, b = getattr(first, field), getattr(second, field)
        apart = "" if a is None or b is None else number(a - b, places, factor=factor, signed=True) + unit
        return KeyedRow(title, [title, text(first), text(second), apart])

    def lat(g: GroupResult) -> str:
        return with_error(latitude(g.lat_deg), number(g.lat_err_arcsec, 3))

    def du(g: GroupResult) -> str:
        return with_error(number(g.du_s, 4, signed=True), number(g.du_err_s, 4), " s")

    def theta(g: GroupResult) -> str:
        return with_error(
            number(g.theta_rad, 3, factor=1e3, signed=True), number(g.theta_err_rad, 3, factor=1e3), " mrad"
        )

    def a_x(g: GroupResult) -> str:
        if g.scale_from_pattern:
            return _NOT_MEASURED
        return with_error(number(g.a_x_mm_per_s, 6), number(g.a_x_err_mm_per_s, 6))

    def c(g: GroupResult) -> str:
        return _NOT_MEASURED if g.scale_from_pattern else with_error(number(g.c_mm, 2), "", " mm")

    def one(g: GroupResult) -> Cell:
        errors = (g.lat_one_arcsec, 3, 1, "″"), (g.du_one_s, 4, 1, " s")
        more = (g.theta_one_rad, 3, 1e3, " mrad in θ"), (g.a_x_one_mm_per_s, 6, 1, " mm/s in a_x")
        texts = [
            f"± {number(e, places, factor=k)}{unit}" if e is not None else "" for e, places, k, unit in errors + more
        ]
        return Cell(
            "  ".join(filter(None, texts[:2])), "", "Mean errors of one star:\n" + "\n".join(filter(None, texts))
        )

    def count(g: GroupResult) -> str:
        return f"{g.n_lat} in φ, {g.n_time} in dU" if g.n_lat or g.n_time else ""

    return [
        line("φ", "lat_deg", lat, 3600, 3, "″"),
        line("dU", "du_s", du, 1, 4, " s"),
        line("θ", "theta_rad", theta, 1000, 3, " mrad"),
        line("a_x mm/s", "a_x_mm_per_s", a_x, 1, 6, ""),
        line("c", "c_mm", c, 1, 2, " mm"),
        KeyedRow("one", ["One star", one(first), one(second), ""]),
        KeyedRow("n", ["Stars", count(first), count(second), ""]),
    ]


def parts_rows(groups: Sequence[GroupResult]) -> list[KeyedRow]:
    """The groups of a plate that holds several."""
    rows = []
    for i, g in enumerate(groups):
        lat = with_error(latitude(g.lat_deg), number(g.lat_err_arcsec, 3))
        du = with_error(number(g.du_s, 4, signed=True), number(g.du_err_s, 4))
        rows.append(KeyedRow(i, [str(g.group or ""), number(g.mjd, 3), str(len(g.stars)), lat, du]))
    return rows


def _figure(line: ErrorLine) -> tuple[str, str]:
    value = "–" if line.value is None else f"{line.value:#.3g}".rstrip(".").replace("-", "−")
    return (f"{line.value:.0f}" if line.value is not None and abs(line.value) >= 1000 else value), str(line.n or "")


def budget_rows(plate: Sequence[ErrorLine], archive: Sequence[ErrorLine]) -> list[KeyedRow]:
    """A plate's error budget beside the archive's. A dash is: not measured."""

    def keyed(lines: Sequence[ErrorLine]) -> dict[tuple[str, str], ErrorLine]:
        return {(line.heading, line.quantity): line for line in lines}

    own = keyed(plate)
    return [
        KeyedRow(
            key,
            [line.quantity, *(_figure(own[key]) if key in own else ("–", "")), *_figure(line), line.paper, line.unit],
        )
        for key, line in keyed(archive).items()
    ]


def expected_rows(assessment: Assessment) -> tuple[str, list[KeyedRow]]:
    """Each star's expected errors by (59) and (60), and a sentence on the coordinate error that they assume."""
    result, measured = assessment.reduction.trusted, coordinate_error_um(assessment.summary.sums)
    errors = expected_errors(result, measured or 6.0, assessment.plate.observation.instrument)
    basis = f"this plate's {measured:.1f} µm" if measured else "the paper's 6 µm"
    rows = [
        KeyedRow(s.star, [s.star, number(s.z_m_arcsec, 3, signed=True), number(e[1], 3), number(e[0], 4)])
        for s in result.stars
        if (e := errors.get(s.star))
    ]
    return f"Expected errors from the weights (59) and (60), with {basis} for one coordinate.", rows
