"""A plate's printable report."""

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import QMarginsF, QSizeF, Qt, QUrl
from PySide6.QtGui import QFont, QImage, QPageLayout, QPageSize, QPdfWriter, QTextDocument

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import Assessment
from reduction.plates.error_budget import error_budget
from reduction.plates.plate import now
from reduction.tables.export import review_state
from reduction.tables.output import replacing
from reduction.version import __version__
from widgets.basics.table import Cell, Column, KeyedRow, text_of
from widgets.basics.text import moment, number, plate_title, sign_off_lines
from widgets.basics.theme import palette_for
from widgets.pages.measure import frame_title
from widgets.plate.residual_plots import ResidualPlots, note_on_plots
from widgets.plate.results import (
    BUDGET_COLUMNS,
    GROUP_COLUMNS,
    PARTS_COLUMNS,
    STAR_COLUMNS,
    budget_rows,
    expected_rows,
    group_rows,
    parts_rows,
    star_rows,
)

_DOTS_PER_INCH = 96


def _marked(cell: str | Cell) -> str:
    """A value that does not count is put in brackets, which a copy in black and white still shows."""
    text = html.escape(text_of(cell)).replace(" ", "&nbsp;") if isinstance(cell, Cell) else html.escape(cell)
    tone = cell.tone if isinstance(cell, Cell) and text else ""
    return f"[{text}]" if tone == "muted" else f"<b>{text}</b>" if tone else text


def _as_note(cell: str | Cell) -> str | Cell:
    return cell._replace(tone="") if isinstance(cell, Cell) and cell.tone == "muted" else cell


def _table(columns: Sequence[Column], rows: Iterable[Sequence[str | Cell]]) -> str:
    def line(cells: Iterable[str | Cell], tag: str, shade: str) -> str:
        parts = (
            f'<{tag} align="{"right" if c.numeric else "left"}">{_marked(cell)}</{tag}>'
            for c, cell in zip(columns, cells, strict=True)
        )
        return f'<tr bgcolor="{shade}">{"".join(parts)}</tr>'

    body = "".join(line(cells, "td", "#f3f4f6" if i % 2 else "#ffffff") for i, cells in enumerate(rows))
    head = line((c.title for c in columns), "th", "#dfe3e8")
    return f'<table width="100%" cellspacing="0" cellpadding="1"><thead>{head}</thead>{body}</table>'


def _lines(texts: Iterable[str]) -> str:
    return "<p>" + "<br>".join(map(html.escape, texts)) + "</p>"


def _review(assessment: Assessment) -> list[str]:
    summary, lines = assessment.summary, []
    for star in dict.fromkeys([*(flag.star for flag in summary.flags), *summary.decisions]):
        parts = [f"{star or 'The plate'}: {review_state(summary, star)}."]
        if decision := summary.decisions.get(star):
            parts.append(
                f"{decision.who}, {moment(decision.when)}" + (f": “{decision.note}”." if decision.note else ".")
            )
        lines.append(" ".join([*parts, *(flag.text for flag in summary.flags if flag.star == star)]))
    lines += [f"{omission}." for omission in summary.omissions if omission.by_operator]
    if note := note_on_plots(assessment):
        lines.append(note)
    return [*(lines or ["No flags and no exclusions."]), *summary.notes]


def _record(assessment: Assessment, thresholds: Thresholds) -> list[str]:
    plate, seen = assessment.plate, assessment.plate.observation
    lines = [
        f"Instrument: {seen.instrument.name}. Stars: {seen.stars.name or 'no list'}. "
        f"Extra stars {'count' if seen.count_extra else 'do not count'}.",
        f"Clock dt_U: {number(seen.clock_s, 4) or '–'}. MJD: {number(assessment.summary.result.mjd, 4) or '–'}. "
        f"Flags at {thresholds.sigmas:g} σ of {thresholds.position_um:g} µm; passes within {thresholds.pass_um:g} µm.",
    ]
    for n in plate.used:
        frame, readings = plate.frames[n], plate.frame_readings(n)
        made = sorted({f"{r.how} by {r.who or 'an unnamed operator'}" for r in readings})
        lines.append(f"Frame {frame_title(plate, n)}, {len(readings)} readings: {', '.join(made)}.")
        if frame.is_scan:
            lines.append(f"{frame.dpi_x:g} dpi{', mirrored' * frame.mirrored}; SHA-256 {frame.sha256}")
    return [
        *lines,
        f"pztplate {__version__}, {moment(now())}. Method: doi:10.2312/ZIPE.1976.049.",
    ]


def report_html(assessment: Assessment, thresholds: Thresholds, width: float = 680) -> str:
    """The report's text. It refers to the picture "plots"."""
    plate, summary, reduction = assessment.plate, assessment.summary, assessment.reduction
    signed = sign_off_lines(None if summary.open_flags else plate.signed) or ["Not signed off."]
    basis, expected = expected_rows(assessment)
    errors = {line.key: line.cells[2:] for line in expected}
    star_columns = [
        Column("No."),
        STAR_COLUMNS[0],
        *STAR_COLUMNS[2:-1],
        Column("±z_m", "", True),
        Column("±t_m", "", True),
        STAR_COLUMNS[-1],
    ]
    stars = [
        [str(i), line.cells[0], *line.cells[2:-1], *errors.get(line.key, ("", "")), _as_note(line.cells[-1])]
        for i, line in enumerate(star_rows(assessment, None), 1)
    ]
    budget = error_budget(summary.sums, plate.observation.instrument)
    budget_lines: list[KeyedRow] = budget_rows(budget, budget)
    return "".join(
        [
            f"<h2>{html.escape(plate_title(plate))}</h2>",
            _lines([f"State: {summary.state}. The plate uses the {summary.result.method} method.", *signed]),
            _table(GROUP_COLUMNS, (line.cells for line in group_rows(reduction.published, reduction.rigorous))),
            _table(PARTS_COLUMNS, (line.cells for line in parts_rows(summary.parts))) if summary.parts else "",
            "<h3>Stars</h3>",
            _table(star_columns, stars),
            _lines([f"Values in [brackets] are not in the means. {basis}"]),
            f'<h3>Residuals</h3><p><img src="plots" width="{width:.0f}"></p>',
            _lines(["Bands: the mean error of one star, and the tolerance. Red: unreviewed. Hollow: not counted."]),
            "<h3>Review and exclusions</h3>",
            _lines(_review(assessment)),
            "<h3>Record</h3>",
            _lines(_record(assessment, thresholds)),
            '<h3 style="page-break-before: always">Error budget</h3>',
            _table(BUDGET_COLUMNS[:3] + BUDGET_COLUMNS[5:], ([*b.cells[:3], *b.cells[5:]] for b in budget_lines)),
            _lines(["Unreviewed and excluded stars are left out. A dash: not measured on this plate."]),
        ]
    )


def _plots(assessment: Assessment, thresholds: Thresholds) -> QImage:
    plots = ResidualPlots()
    palette = palette_for("light")
    palette.setColor(palette.ColorRole.Window, Qt.GlobalColor.white)
    plots.setPalette(palette)
    plots.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plots.setFixedSize(1000, 190)
    plots.show_plate(assessment, assessment.plate.used[0], thresholds.pass_um)
    plots.show()
    image = QImage(plots.size() * 3, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(3)
    plots.render(image)
    plots.close()
    plots.deleteLater()
    return image


def write_report(path: str | Path, assessment: Assessment, thresholds: Thresholds) -> None:
    """Write the report as an A4 PDF."""
    with replacing(path) as temporary:
        writer = QPdfWriter(str(temporary))
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        writer.setPageMargins(QMarginsF(16, 14, 16, 14), QPageLayout.Unit.Millimeter)
        writer.setResolution(_DOTS_PER_INCH)
        writer.setTitle(plate_title(assessment.plate))
        writer.setCreator(f"pztplate {__version__}")
        document, font = QTextDocument(), QFont()
        font.setPixelSize(11)
        document.setDefaultFont(font)
        document.setDefaultStyleSheet(
            "body, p, td, th, h2, h3 { color: black } td, th { padding: 1px 4px } table { margin: 8px 0 }"
        )
        document.setPageSize(QSizeF(writer.width(), writer.height()))
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl("plots"), _plots(assessment, thresholds))
        document.setHtml(report_html(assessment, thresholds, writer.width() - 12))
        document.print_(writer)
        del writer
        if b"%%EOF" not in temporary.read_bytes()[-32:]:  # Qt reports no failure to write
            raise InputError(f"Cannot write {path}: the disk is full or failed. Nothing was changed.")
