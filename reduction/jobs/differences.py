"""Where a stored plate disagrees with a log or a table that is read again, and the words for it."""

from dataclasses import dataclass
from typing import NamedTuple

from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD, OptionValues

LOG, TABLE = "the log", "the table"  # the sources that may disagree with the archive


class Difference(NamedTuple):
    """One thing on which the archive and a source disagree. None is a value that one of them lacks."""

    what: str
    stored: object
    given: object


def _shown(value: object) -> str:
    return "none" if value is None else str(value)


@dataclass(frozen=True)
class Disagreement:
    """All that differs of one plate. `more_readings` counts differing readings that are not listed."""

    differences: tuple[Difference, ...]
    source: str
    more_readings: int = 0

    def refusal(self, *, in_window: bool = False) -> str:
        """Say each difference with both values, and how to apply them."""
        listed = "; ".join(
            f"{difference.what} is {_shown(difference.stored)} in the archive "
            f"and {_shown(difference.given)} in {self.source}"
            for difference in self.differences
        )
        remedy = "The button below" if in_window else "--update"
        return f"It differs: {listed}. {remedy} applies {self.source}.{self._on_more_readings()}"

    def as_edit(self) -> str:
        """Say the differences as changes that were made, for the history."""
        listed = ", ".join(
            f"{difference.what} {_shown(difference.stored)} → {_shown(difference.given)}"
            for difference in self.differences
        )
        return f"{listed}.{self._on_more_readings()}"

    def _on_more_readings(self) -> str:
        return f" {self.more_readings} more readings differ." if self.more_readings else ""


def logged_differences(stored: Observation, logged: OptionValues) -> list[Difference]:
    """List the options that a log or a table states otherwise than the archive, by their columns."""
    return [
        Difference(OPTION_BY_FIELD[field].column, getattr(stored, field), value)
        for field, value in logged.items()
        if value != getattr(stored, field)
    ]
