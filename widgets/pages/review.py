"""The reviewer's desk: the queue, and all that bears on the star in hand."""

from collections.abc import Iterable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QTabWidget, QWidget

from reduction.archive.store import Change
from reduction.paper.results import GroupResult
from reduction.plates.assessment import Assessment, Summary
from reduction.plates.plate import Slot
from reduction.plates.review_queue import Item
from reduction.tube.geometry import turned
from reduction.tube.readings import IMAGES, Reading, positions
from widgets.basics.layout import Fold, Title, button, column, panel, row, split
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable, WrappingTable
from widgets.basics.text import moment, number
from widgets.basics.theme import Tick, plain_label
from widgets.plate.cutout import LEGEND, CutoutView
from widgets.plate.display import Display
from widgets.plate.findings import Findings, Line
from widgets.plate.residual_plots import ResidualPlots
from widgets.plate.results import GROUP_COLUMNS, group_rows

HISTORY_COLUMNS = (Column("When", "0000-00-00 00:00:00 UTC"), Column("Who", "simulation  "), Column("What"))
_QUEUE = (Column("Plate", "Demo 1, to measure"), Column("Star", "HIP 000000"), Column("Why"))
_READINGS = (
    Column("Image", "0", True),
    Column("Pass", "0", True),
    Column("x mm", "000.0000", True, "In the frame's own axes"),
    Column("y mm", "000.0000", True),
    Column("v_x µm", "−00000.0", True, "The reading's residual against the sound stars, along the rows"),
    Column("v_y µm", "−00000.0", True, "The reading's residual against the sound stars, across the rows"),
    Column("How", "automatic"),
    Column("Who", "simulation  "),
    Column("When", "0000-00-00 00:00:00 UTC"),
    Column("Note"),
)
_WITHOUT = "Other stars that await review are left out of both of these results."
_NIGHTS = (
    Column("Other nights", "0000-00-00"),
    Column("φ − mean ″", "0", True),
    Column("dU − mean s", "0", True),
    Column("Plate"),
)


def history_rows(changes: Sequence[Change]) -> list[KeyedRow]:
    """A plate's history, the latest first."""
    return [KeyedRow(i, [moment(change.when), change.who, change.what]) for i, change in enumerate(reversed(changes))]


def _tone(item: Item) -> str:
    return "bad" if item.open else "accent" if item.unfinished else "good"


def _off(value: float | None, mean: float | None, decimals: int, factor: float = 1.0) -> str:
    return "" if value is None or mean is None else number(value - mean, decimals, factor=factor, signed=True)


def _pass_residuals(assessment: Assessment, star: str) -> dict[Slot, list[float]]:
    """Each reading's residual in µm: its image's, plus its own distance from the mean of the passes."""
    trusted, own = assessment.reduction.trusted, [r for r in assessment.reduction.readings if r.star == star]
    if (found := trusted.star(star)) is None or not found.residuals_um:
        return {}
    means = positions(own)[1][0]
    return {
        r.slot: (turned((r.x_mm, r.y_mm) - means[r.image - 1], -(trusted.theta_rad or 0.0)) * 1000 + left).tolist()
        for r in own
        if (left := found.residuals_um[r.image - 1])
    }


class ReviewPage(QWidget):
    """Lays the parts out and fills them. Its owner connects their signals."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.display = Display(self)
        self.queue, self.count = WrappingTable(_QUEUE), plain_label()
        self.everything = Tick("Also reviewed stars")
        self.everything.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.title, self.reasons = Title(), Findings(most_lines=5)
        self.cutouts = [CutoutView(self.display) for _ in IMAGES]
        self.readings, self.nights = KeyedTable(_READINGS, selectable=False), KeyedTable(_NIGHTS, selectable=False)
        self.history = KeyedTable(HISTORY_COLUMNS, selectable=False)
        titles = ("Group", "With the star", "Without it", "Difference")
        self.without = KeyedTable(
            [c._replace(title=t, tip="") for c, t in zip(GROUP_COLUMNS, titles, strict=True)], selectable=False
        )
        self.without.fit_height(3)
        self.without.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 66)
        self.nights.setFixedHeight(self.without.height())
        self.records = QTabWidget()
        self.records.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.records.addTab(self.readings, "Readings")
        self.records.addTab(self.history, "History of the plate")
        self.pictures = panel(
            column((row(*((cutout, 1) for cutout in self.cutouts)), 1), plain_label(LEGEND, wrap=True))
        )

        names = ("remeasure_blamed", "swap_here", "exclude_time", "exclude_lat", "exclude_both")
        self._for_stars = panel(row(*(button(actions[name]) for name in names)))
        self._for_plates = button(actions["suggestion"])
        verdicts = row(button(actions["accept"]), self._for_stars, self._for_plates, None, button(actions["sign_off"]))
        self._left_out = plain_label(_WITHOUT)
        self.effects = panel(column(row((self.without, 3), (self.nights, 2)), self._left_out))
        self.result, self.plots = KeyedTable(GROUP_COLUMNS, selectable=False), ResidualPlots()
        self.result.fit_height(7)
        self.overview = panel(column(self.result, (self.plots, 1)))
        self.plots.setMaximumHeight(220)
        self.overview.hide()
        self.desk = panel(
            column(
                self.title,
                self.reasons,
                (self.pictures, 5),
                (self.overview, 5),
                (Fold("Readings and history", self.records), 4),
                self.effects,
                verdicts,
            )
        )
        left = panel(column(row((self.count, 1), self.everything), (self.queue, 1)))
        self.setLayout(column(split(Qt.Orientation.Horizontal, (left, 450), (self.desk, 900)), margin=4))

    def show_queue(self, items: Sequence[Item]) -> None:
        """List the queue."""
        rows = [
            KeyedRow(
                item.key,
                [
                    item.plate,
                    item.star or "(plate)",
                    Cell("⚠ " * item.open + item.gist, _tone(item), item.text),
                ],
            )
            for item in items
        ]
        self.queue.set_rows(rows)
        waiting, ready = sum(item.open for item in items), sum(item.ready_to_sign for item in items)
        counts = {"to finish": sum(item.unfinished for item in items), "to sign off": ready}
        more = [f"{count} {what}" for what, count in counts.items() if count]
        self.count.setText(", ".join([f"{waiting or 'Nothing'} to review", *more]))

    def show_case(self, title: str, reasons: Iterable[Line], history: Sequence[Change], of_star: bool) -> None:
        """Show what every case has; the rest is for a star."""
        self.title.setText(title)
        self.reasons.show_lines(reasons)
        self.history.set_rows(history_rows(history))
        self.effects.setVisible(of_star)
        self._for_stars.setVisible(of_star)
        self._for_plates.setVisible(not of_star)
        self.overview.setVisible(not of_star)
        self.records.setTabVisible(0, of_star)
        self.records.setCurrentIndex(0 if of_star else 1)

    def show_plate(self, assessment: Assessment, frame: int, tolerance_um: float) -> None:
        """Show the result that a sign-off vouches for."""
        self.result.set_rows(group_rows(assessment.reduction.published, assessment.reduction.rigorous))
        self.plots.show_plate(assessment, frame, tolerance_um)

    def show_star(
        self,
        assessment: Assessment,
        star: str,
        readings: Sequence[tuple[int, Reading, bool]],
        effect: tuple[GroupResult, GroupResult],
        elsewhere: Iterable[Summary],
    ) -> None:
        """`readings` are all that were ever made; `effect` is the group with the star and without it."""
        plate, residuals = assessment.plate, _pass_residuals(assessment, star)
        self._left_out.setVisible(any(flag.star not in ("", star) for flag in assessment.summary.open_flags))
        rows = []
        for i, (frame, r, stands) in sorted(
            enumerate(readings), key=lambda e: (not e[1][2], e[1][0], e[1][1].slot, -e[0])
        ):
            left = (residuals.get(r.slot) if stands and frame in plate.used else None) or (None, None)
            note = ", ".join(["superseded"] * (not stands) + [f"frame {frame}"] * (len(plate.frames) > 1))
            texts = [str(r.image), str(r.pass_no), number(r.x_mm, 4), number(r.y_mm, 4)]
            texts += [*(number(v, 1, signed=True) for v in left), r.how, r.who, moment(r.when), note]
            rows.append(KeyedRow(i, [Cell(text, "" if stands else "muted") for text in texts]))
        self.readings.set_rows(rows)
        self.without.set_rows([line for line in group_rows(*effect) if line.key in ("φ", "dU", "one")])

        nights = []
        for summary in elsewhere:
            if found := summary.result.star(star):
                offs = _off(found.lat_deg, summary.result.lat_deg, 2, 3600), _off(found.du_s, summary.result.du_s, 3)
                nights.append(
                    KeyedRow(
                        summary.id, [str(summary.night or ""), *offs, "⚠ " * bool(summary.open_flags) + summary.name]
                    )
                )
        self.nights.set_rows(nights or [KeyedRow(0, [Cell("none", "muted"), "", "", ""])])
