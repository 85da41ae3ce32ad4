"""The status line: what to do next, what has just happened, and the progress of work in the background."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QEnterEvent, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QProgressBar, QToolButton, QWidget

from app.session.jobs import Jobs
from widgets.basics.layout import row
from widgets.basics.text import native_keys
from widgets.basics.theme import plain_label, plain_tip

_MARGIN_PX = 6
_GAP_PX = 12
_NEWS_INDENT_PX = 10  # less than the gap that is kept for it, so that news which fits is not cut
_JOB_LABEL_PX = 240


def _draw_elided(painter: QPainter, area: QRect, text: str, width_px: int) -> int:
    """Draw as much of a text as fits a width, and return the width that it took."""
    shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, width_px)
    painter.drawText(area, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, shown)
    return painter.fontMetrics().horizontalAdvance(shown)


class StatusLine(QWidget):
    """News stays beside the advice until the user's next action."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self.advice = ""
        self.news = ""
        self._job = plain_label()
        self._bar = QProgressBar()
        self._cancel = QToolButton()
        self._bar.setFixedSize(110, 14)
        self._bar.setTextVisible(False)
        self._cancel.setText("Cancel")
        self._cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._cancel.clicked.connect(self.cancel)
        self.setLayout(row(None, self._job, self._bar, self._cancel))
        self.setFixedHeight(self._cancel.sizeHint().height())
        self.setContentsMargins(_MARGIN_PX, 0, _MARGIN_PX, 0)
        jobs.changed.connect(self._show_job)
        self._show_job()

    def advise(self, advice: str) -> None:
        """Say what to do next."""
        self.advice = advice
        self.update()

    def say(self, news: str) -> None:
        """Say what has happened."""
        self.news = news
        self.update()

    def texts(self) -> tuple[str, str]:
        """Give the advice and the news, with the keys as this system names them."""
        return native_keys(self.advice), native_keys(self.news)

    def cancel(self) -> None:
        """Cancel the job on show."""
        if self._jobs.running:
            self._jobs.cancel_by_user(list(self._jobs.running)[-1])

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint the texts. Labels would lay the line out anew several times in each key press."""
        advice, news = self.texts()
        bold = QFont(self.font())
        bold.setBold(True)
        free = self.rect().adjusted(_MARGIN_PX, 0, -_MARGIN_PX, 0)
        if not self._job.isHidden():
            free.setRight(self._job.x() - _GAP_PX)
        news_px = min(self.fontMetrics().horizontalAdvance(news) + _GAP_PX, free.width() // 2) if news else 0
        with QPainter(self) as painter:
            painter.setFont(bold)
            advice_px = _draw_elided(painter, free, advice, free.width() - news_px)
            free.setLeft(free.left() + advice_px + _NEWS_INDENT_PX)
            painter.setFont(self.font())
            _draw_elided(painter, free, news, free.width())

    def enterEvent(self, event: QEnterEvent) -> None:
        self.setToolTip(plain_tip("\n".join(self.texts()).strip()))

    def _show_job(self) -> None:
        job = next(reversed(self._jobs.running.values()), None)
        for widget in (self._job, self._bar, self._cancel):
            widget.setVisible(job is not None)
        if job is not None:
            self._job.setText(
                self._job.fontMetrics().elidedText(job.label, Qt.TextElideMode.ElideMiddle, _JOB_LABEL_PX)
            )
            self._bar.setValue(round(job.share * 100))
        self.update()
