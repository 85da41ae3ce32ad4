"""Where a stored plate disagrees with a batch or an import that is run again, and the words for it.

A plate's option is compared only if the log or the table states it, or the person gives it. What a person gives goes
before what a file states.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from reduction.basics.messages import Message, note
from reduction.plates.checksums import star_list_sha256
from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD, Option, OptionScope, OptionValues, implied_by, options_in
from reduction.sky.programme import bundled_kind, bundled_stars, for_instrument
from reduction.sky.stars import StarList
from reduction.tube.instrument import Instrument

LOG, TABLE = "the log", "the table"  # the files that may disagree with the archive
_OPTIONS = "the options"
_CHECKSUM_DIGITS = 8  # enough to tell two star lists of one name apart


class Difference(NamedTuple):
    """One thing on which the archive and a source disagree. None is a value that one of them lacks.

    `flag` is set if the source is no file but the options: it is the flag by which a command is given this one.
    """

    what: str
    stored: object
    given: object
    flag: str = ""


def _shown(value: object) -> str:
    return "none" if value is None else str(value)


@dataclass(frozen=True)
class Disagreement:
    """All that differs of one plate. `file` is LOG or TABLE; `more_readings` differ too, but are not listed."""

    differences: tuple[Difference, ...]
    file: str
    more_readings: int = 0

    def refusal(self, *, in_window: bool = False) -> str:
        """Say each difference with both values, and how to apply them."""
        clauses = []
        sources = []
        for what, stored, given, flag in self.differences:
            source = _OPTIONS if flag else self.file
            if source not in sources:
                sources.append(source)
            name = f"{what} ({flag})" if flag and not in_window else what
            clauses.append(f"{name} is {_shown(stored)} in the archive and {_shown(given)} in {source}")
        remedy = "The button below" if in_window else "--update"
        return f"It differs: {'; '.join(clauses)}. {remedy} applies {' and '.join(sources)}.{self._on_more_readings()}"

    def as_edit(self) -> str:
        """Say the differences as changes that were made, for the history."""
        listed = ", ".join(
            f"{difference.what} {_shown(difference.stored)} → {_shown(difference.given)}"
            for difference in self.differences
        )
        return f"{listed}.{self._on_more_readings()}"

    def _on_more_readings(self) -> str:
        return f" {self.more_readings} more readings differ." if self.more_readings else ""


class OptionChanges(NamedTuple):
    """The new `values` that an update would give a plate's options, the same as `differences`, and `remarks`."""

    values: OptionValues
    differences: list[Difference]
    remarks: tuple[Message, ...]


def compare_options(
    stored: Observation, logged: OptionValues, offered: Observation, given: Collection[str]
) -> OptionChanges:
    """Compare a stored plate's options with those that a file states and those that a person gives.

    `offered` is what a new plate would get beside the `logged` values. `given` names those of its fields that the
    person has set; the rest are defaults, or were taken over from the plate in hand, and make no difference.
    """
    asked = {**logged, **{field: value for field, value in vars(offered).items() if field in given}}
    changes = {field: value for field, value in asked.items() if _differs(getattr(stored, field), value)}
    for field, value in _consequences(stored, changes).items():
        if field not in asked and _differs(getattr(stored, field), value):
            changes[field] = value

    differences = []
    for field, new in changes.items():
        option = OPTION_BY_FIELD[field]
        old = getattr(stored, field)
        if field in logged and field not in given:
            differences.append(Difference(option.column, old, new))
        else:
            old_words, new_words = _told_from(option, old, new), _told_from(option, new, old)
            differences.append(Difference(option.label, old_words, new_words, option.flag))
    return OptionChanges(changes, differences, _on_unapplied(stored, offered, settled={*asked, *changes}))


def _differs(stored: Any, asked: Any) -> bool:
    """Compare two values of an option. A star list goes by its checksum, as in a result, and not by its file's name."""
    if isinstance(asked, StarList):
        return star_list_sha256(stored) != star_list_sha256(asked)
    return bool(stored != asked)


def _consequences(stored: Observation, changes: OptionValues) -> OptionValues:
    """Give the values that follow from some changes. The bundled stars are those of the instrument's zone."""
    consequences = implied_by(changes)
    if "instrument" in changes and bundled_kind(stored.stars, stored.instrument):
        consequences["stars"] = for_instrument(stored.stars, stored.instrument, changes["instrument"])
    return consequences


def _told_from(option: Option, value: Any, other: Any) -> str:
    """Put a value into words that tell it from another, though two star lists or instruments may have one name."""
    words = option.shown(value)
    if words != option.shown(other):
        return words
    if isinstance(value, StarList):
        return f"{words} (checksum {star_list_sha256(value)[:_CHECKSUM_DIGITS]})"
    if isinstance(value, Instrument):
        keys = [
            f"{key} = {_shown(constant)}" for key, constant in vars(value).items() if constant != getattr(other, key)
        ]
        return f"{words} ({', '.join(keys)})"
    return repr(value)


def _on_unapplied(stored: Observation, offered: Observation, settled: Collection[str]) -> tuple[Message, ...]:
    """Remark on values that the window took over from the plate in hand, and that a stored plate does not get."""
    defaults = Observation(stars=bundled_stars(offered.instrument))
    labels = []
    for option in options_in(OptionScope.STATION, OptionScope.METHOD):
        value = getattr(offered, option.field)
        taken_over = option.field not in settled and _differs(getattr(defaults, option.field), value)
        if taken_over and _differs(getattr(stored, option.field), value):
            labels.append(option.label)
    if not labels:
        return ()
    return (note(f"Kept as in the archive: {', '.join(labels)}. What you leave as offered holds for new plates only."),)
