"""A kind of table: its columns, the headings that name them, and the habits of typing that it allows."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from reduction.tables import headings as plain_words

BRACKETED = re.compile(r"(.{1,80})[(\[（]([^(\[（]{0,40})[)\]）]")
_UNIT_AFTER_COMMA = re.compile(r"(.{1,80})(?:, ?| in | ?/ ?)(m?s|mm|с|мм)\.?")

Meanings = list[str | None]  # of each column; None for one that is not used


def _key(heading: str) -> str:
    """A heading without case, spaces and punctuation. VizieR marks its own columns by a leading underscore."""
    return "_" * heading.startswith("_") + re.sub(r"[\W_]", "", plain_words.plain(heading))


def _by_key(columns: Mapping[str, str]) -> dict[str, str]:
    return {_key(word): name for name, others in columns.items() for word in (name, *others.split())}


def _named(heading: str, names: Mapping[str, str]) -> str | None:
    """The column that a heading names, with or without a unit in brackets."""
    bracketed = BRACKETED.fullmatch(heading)
    return names.get(_key(heading)) or (names.get(_key(bracketed[1])) if bracketed else None)


def words_and_unit(heading: str) -> tuple[str, str]:
    """Part a heading such as "Clock (s)" or "Clock, s" into its words and its unit, which may be empty."""
    parted = BRACKETED.fullmatch(heading) or _UNIT_AFTER_COMMA.fullmatch(heading)
    return (parted[1], parted[2]) if parted else (heading, "")


def column_keys(headings: Sequence[str]) -> list[str]:
    """Name each column for a plan: by its heading, as "x #2" if that is repeated, or as "#5" if it has none."""
    counts: Counter[str] = Counter()
    keys = []
    for number, heading in enumerate(headings, 1):
        words = " ".join(heading.split())
        counts[words] += 1
        if not words:
            keys.append(f"#{number}")
        else:
            keys.append(words if counts[words] == 1 else f"{words} #{counts[words]}")
    return keys


@dataclass(frozen=True)
class Layout:
    """A kind of table. `columns` gives each column's other headings, parted by spaces.

    A header must hold every column of one of the `forms`; `needs` says so in words. `full_rows` refuses a row that
    stops short, for tables in which shifted values would look right. `blank_rows` keeps rows of empty cells.
    `fallbacks` are headings that count only where a column has no other, and only the first of them.
    `keeps_faults` hands out a misshapen row, for `Row.check` to refuse, so that it need not spoil the whole table.
    """

    needs: str
    columns: Mapping[str, str]
    forms: Sequence[Sequence[str]]
    full_rows: bool = False
    blank_rows: bool = False
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    keeps_faults: bool = False
    table: str = ""  # which of a plan's TABLES it is
    words: Mapping[str, str] = field(default_factory=dict)  # a column's stems in `headings`; tried after the fallbacks
    refine: Callable[[Sequence[str], Meanings], Meanings] | None = None  # meanings that follow from several headings
    dittoed: Sequence[str] = ()  # where a ditto mark or a merged cell repeats the value above
    measured: Sequence[str] = ()  # the readings, by which check sums and forgotten columns are known
    captioned: Sequence[str] = ()  # may be stated in a row such as "Plate 12, night 4.10.1973"; the first must be
    dated: str = ""  # the column of dates

    @cached_property
    def _names(self) -> tuple[dict[str, str], dict[str, str]]:
        return _by_key(self.columns), _by_key(self.fallbacks)

    def meaning_called(self, word: str) -> str | None:
        """Find the column that a person means by a word, such as x_mm by "x"."""
        if word in self.columns or word in self.fallbacks or word in self.measured:
            return word
        return self._names[0].get(_key(word)) or self._names[1].get(_key(word))

    def _guessed(self, headings: Sequence[str], ucds: Sequence[str]) -> Meanings:
        proper, fallbacks = self._names
        names = [_named(heading, proper) for heading in headings]
        for words in (headings, ucds) if fallbacks else ():
            for place, word in enumerate(words):
                if names[place] is None and (name := _named(word, fallbacks)) and name not in names:
                    names[place] = name
        for name, stems in self.words.items():
            for place, heading in enumerate(headings):
                if names[place] is None and name not in names and plain_words.names(words_and_unit(heading)[0], stems):
                    names[place] = name
        return names

    def _chosen(self, headings: Sequence[str], chosen: Mapping[str, str]) -> dict[int, str | None]:
        """Find the meanings that a plan gives, by place. A meaning that only other tables have is left aside."""
        in_any_case = {key.casefold(): meaning for key, meaning in chosen.items()}
        by_place: dict[int, str | None] = {}
        for place, key in enumerate(column_keys(headings) if chosen else ()):
            meaning = chosen.get(key, in_any_case.get(key.casefold()))
            if meaning == "" or (meaning and self.meaning_called(meaning)):
                by_place[place] = self.meaning_called(meaning)
        return by_place

    def match(
        self, headings: Sequence[str], ucds: Sequence[str] = (), chosen: Mapping[str, str] | None = None
    ) -> Meanings:
        """The column that each heading names. `chosen` are a plan's columns, which go before any guess.

        A UCD, the astronomers' word for a column's meaning, serves as a fallback.
        """
        by_place = self._chosen(headings, chosen or {})
        open_headings = ["" if place in by_place else heading for place, heading in enumerate(headings)]
        names = [by_place.get(place, name) for place, name in enumerate(self._guessed(open_headings, ucds))]
        if self.refine:
            names = self.refine(headings, names)
        names = [None if name in by_place.values() else name for name in names]
        return [by_place.get(place, name) for place, name in enumerate(names)]

    def lacking(self, meanings: Sequence[str | None]) -> list[str]:
        """List the columns that the nearest form still lacks."""
        return min(([name for name in form if name not in meanings] for form in self.forms), key=len)

    def fit(
        self, headings: Sequence[str], ucds: Sequence[str] = (), chosen: Mapping[str, str] | None = None
    ) -> tuple[int, list[str]]:
        """How many columns the headings name, and those that they lack and that no caption can give."""
        meanings = self.match(headings, ucds, chosen)
        return len(set(meanings) - {None}), [name for name in self.lacking(meanings) if name not in self.captioned]
