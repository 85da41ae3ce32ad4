"""A column of dates, whose order of day and month and whose century are decided from all its cells together.

A cell with one sense keeps it. One with several takes the order that makes sense of every cell written like it. A
year of two digits takes the century of the column's full years. What remains open is a question for the plan.
"""

import math
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.notation import DATE_ORDERS, WrittenDate, parse_number, quoted, written_date
from reduction.tables.plan import ReadingPlan

JD_OF_MJD_ZERO = 2400000.5
_MJD_ZERO = date(1858, 11, 17)
_DAY_S = 86400
_JULIAN = re.compile(r"(?:(?:JD)? ?(?P<jd>2 ?4\d\d ?\d{3}(?:[.,]\d+)?)|MJD ?(?P<mjd>\d{5}(?:[.,]\d+)?))", re.IGNORECASE)


class DateQuestion(NamedTuple):
    """What no cell of a column settles, with a cell that shows it."""

    example: WrittenDate
    asks_order: bool
    asks_century: bool

    def __str__(self) -> str:
        doubts = []
        if self.asks_century:
            doubts.append("lacks the century")
        if self.asks_order:
            doubts.append(f"is ambiguous ({' or '.join(map(str, sorted(set(self.example.evenings.values()))))})")
        return f"{quoted(self.example.text)} {' and '.join(doubts)}, and the other rows do not settle it."

    def refusal(self) -> str:
        """Put the question, with the options that answer it."""
        options = []
        if self.asks_century:
            options.append("--century 1900")
        if self.asks_order:
            options.append(" or ".join(f"--dates {order}" for order in self.example.evenings))
        return f"{self} Give {', and '.join(options)}."


@dataclass(frozen=True)
class _Habits:
    orders: dict[str, set[str]]  # for each shape, those that make sense of all its cells
    century: int | None
    has_times: bool  # whether Julian dates are moments of the night, rather than whole days


def _mjd(cell: str) -> float | None:
    julian = _JULIAN.fullmatch(cell)
    if not julian:
        return None
    return (
        parse_number(julian["mjd"]) if julian["mjd"] else parse_number(julian["jd"].replace(" ", "")) - JD_OF_MJD_ZERO
    )


class DateColumn:
    """The dates of one table, on all its sheets. Every cell is added before the first is read."""

    def __init__(self, plan: ReadingPlan) -> None:
        self._plan = plan
        self._written: dict[str, WrittenDate] = {}

    def add(self, cell: str) -> None:
        """Take note of a cell."""
        if cell not in self._written:
            self._written[cell] = written_date(cell)

    @cached_property
    def _habits(self) -> _Habits:
        orders: dict[str, set[str]] = {}
        centuries = set()
        for written in self._written.values():
            if written.evenings:
                orders.setdefault(written.shape, set(DATE_ORDERS)).intersection_update(written.evenings)
            if not written.lacks_century:
                centuries |= {evening.year // 100 * 100 for evening in written.evenings.values()}
        fractions = {mjd % 1 for cell in self._written if (mjd := _mjd(cell)) is not None}
        century = self._plan.century or (centuries.pop() if len(centuries) == 1 else None)
        return _Habits(orders, century, has_times=fractions not in ({0.0}, {0.5}))

    def _senses(self, cell: str) -> tuple[WrittenDate, set[date]]:
        """Find the dates that a cell may still mean."""
        written = self._written.get(cell) or written_date(cell)
        if written.lacks_century and self._habits.century:
            written = written_date(cell, self._habits.century)
        for orders in ({self._plan.dates}, self._habits.orders.get(written.shape, set())):
            if senses := {evening for order, evening in written.evenings.items() if order in orders}:
                return written, senses
        return written, set(written.evenings.values())

    def _question_on(self, cell: str) -> DateQuestion | None:
        written, senses = self._senses(cell)
        question = DateQuestion(written, len(senses) > 1, written.lacks_century and not self._habits.century)
        return question if senses and (question.asks_order or question.asks_century) else None

    def question(self) -> DateQuestion | None:
        """Find what must be asked about the column, if anything."""
        questions = [question for cell in self._written if (question := self._question_on(cell))]
        if not questions:
            return None
        example = max(questions, key=lambda question: question.asks_order)
        return example._replace(asks_century=any(question.asks_century for question in questions))

    def is_mostly_open(self) -> bool:
        """Tell whether the question is one of the column's habit, rather than of a stray cell."""
        is_doubtful = [written.lacks_century or len(written.evenings) > 1 for written in self._written.values()]
        return 2 * sum(is_doubtful) > len(is_doubtful) and self.question() is not None

    def read(self, cell: str, lon_s: float = 0.0) -> date:
        """Read a cell as the evening's date. `lon_s`, the longitude east, finds the night of a Julian date."""
        if (mjd := _mjd(cell)) is not None:
            days = mjd + lon_s / _DAY_S - 0.5 if self._habits.has_times else mjd  # a night runs from noon to noon
            return _MJD_ZERO + timedelta(days=math.floor(days))
        if question := self._question_on(cell):
            raise InputError(question.refusal())
        written, senses = self._senses(cell)
        if not senses:
            raise written.refusal()
        return senses.pop()
