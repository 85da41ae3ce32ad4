"""The status line: what to do next, what has just happened, and the progress of work in the background."""

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QProgressBar, QToolButton, QWidget

from app.session.jobs import Jobs
from widgets.basics.layout import row
from widgets.basics.text import native_keys
from widgets.basics.theme import plain_label

_MARGIN_PX = 6
_GAP_PX = 12
_JOB_LABEL_PX = 240
_MOST_LINES = 4
_WRAPPED = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap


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
        self._grow()

    def say(self, news: str) -> None:
        """Say what has happened."""
        self.news = news
        self._grow()

    def texts(self) -> tuple[str, str]:
        """Give the advice and the news, with the keys as this system names them."""
        return native_keys(self.advice), native_keys(self.news)

    def cancel(self) -> None:
        """Cancel the job on show."""
        if self._jobs.running:
            self._jobs.cancel_by_user(list(self._jobs.running)[-1])

    def shrink(self) -> None:
        """Take just the height that the texts need. Otherwise the line only grows, so that the page stays still."""
        self.setFixedHeight(self._cancel.sizeHint().height())
        self._grow()

    def _bold(self) -> QFont:
        bold = QFont(self.font())
        bold.setBold(True)
        return bold

    def _boxes(self) -> tuple[QRect, QRect]:
        """Lay out the advice and the news from the top: side by side if they fit, else wrapped one above the other."""
        advice, news = self.texts()
        right = self.width() - _MARGIN_PX if self._job.isHidden() else self.width() - self._job_width() - _GAP_PX
        free = QRect(_MARGIN_PX, 0, max(right - _MARGIN_PX, 1), 0)
        advice_box = QFontMetrics(self._bold()).boundingRect(free, Qt.TextFlag.TextWordWrap, advice)
        news_box = self.fontMetrics().boundingRect(free, Qt.TextFlag.TextWordWrap, news)
        if not news or advice_box.width() + _GAP_PX + news_box.width() <= free.width():
            news_box.moveLeft(advice_box.right() + _GAP_PX)
        else:
            news_box.moveTop(advice_box.height())
        return advice_box, news_box

    def _job_width(self) -> int:
        return sum(widget.sizeHint().width() for widget in (self._job, self._cancel)) + self._bar.width() + _GAP_PX

    def _grow(self) -> None:
        advice_box, news_box = self._boxes()
        needed = min(advice_box.united(news_box).height(), _MOST_LINES * self.fontMetrics().lineSpacing())
        if needed > self.height():
            self.setFixedHeight(needed + 2)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            QTimer.singleShot(0, self, self.shrink)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint the texts. Labels would lay the line out anew several times in each key press."""
        advice_box, news_box = self._boxes()
        top = max(self.height() - advice_box.united(news_box).height(), 0) // 2
        with QPainter(self) as painter:
            for text, box, font in zip(self.texts(), (advice_box, news_box), (self._bold(), self.font()), strict=True):
                painter.setFont(font)
                painter.drawText(box.adjusted(0, top, 2, top), _WRAPPED, text)

    def _show_job(self) -> None:
        job = next(reversed(self._jobs.running.values()), None)
        for widget in (self._job, self._bar, self._cancel):
            widget.setVisible(job is not None)
        if job is not None:
            self._job.setText(
                self._job.fontMetrics().elidedText(job.label, Qt.TextElideMode.ElideMiddle, _JOB_LABEL_PX)
            )
            self._bar.setValue(round(job.share * 100))
        self._grow()
