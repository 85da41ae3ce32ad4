"""Captions: rows in words that open a plate, such as "Plate 412, night 4./5.10.1973, group 22".

A caption may take several rows, and stand above the header or below it. Where a sheet has no column of plates and its
first row is a bare name, every row with nothing but a name of that shape is a caption too.
"""

import re
from collections.abc import Sequence

from reduction.basics.notation import parse_roman, written_date
from reduction.tables import headings
from reduction.tables.layout import Layout

_WORD = re.compile(r"dt_u|[^\W\d_]+\.?|№", re.IGNORECASE)
_LONGEST_CAPTION = 300  # characters
_PART = re.compile(r"\t|[;,] ")  # of a caption: a cell, or what a comma and a space part


def _label(word: str, layout: Layout) -> str | None:
    plain = headings.plain(word).replace("_", "")
    return next((name for name in layout.captioned if headings.is_word_for(plain, layout.words[name])), None)


def _value(text: str, is_date: bool) -> str:
    """Take the value from what follows a label: without "No." or a colon before it, and up to the next part."""
    text = text.strip(" \t:=#")
    while (word := _WORD.match(text)) and not headings.telling_words(word[0]) and len(word[0]) > 1:
        text = text[word.end() :].strip(" \t:=#")
    text = text.removeprefix("№").strip(" \t:,;")
    return text if is_date and written_date(text).evenings else _PART.split(text)[0].strip()


def _is_plausible(name: str, value: str, layout: Layout) -> bool:
    if name == layout.dated:
        return bool(written_date(value).evenings)
    return bool(re.fullmatch(r"(\S{1,6} )?\S*\d\S*( s)?", value) or (name == "group" and parse_roman(value)))


def labelled_in(cells: Sequence[str], layout: Layout) -> dict[str, str]:
    """Read what a row states by label and value, such as "Group: 22"."""
    text = "\t".join(filter(None, cells))
    if len(text) > _LONGEST_CAPTION:
        return {}
    labels = [(word, name) for word in _WORD.finditer(text) if (name := _label(word[0], layout))]
    ends = [*(word.start() for word, _ in labels[1:]), len(text)]
    stated: dict[str, str] = {}
    for (word, name), end in zip(labels, ends, strict=False):
        value = _value(text[word.end() : end], is_date=name == layout.dated)
        if _is_plausible(name, value, layout):
            stated.setdefault(name, value)
    return stated


def caption_in(cells: Sequence[str], layout: Layout) -> dict[str, str]:
    """Read a row whose first cell speaks of a plate, and that names it. A date in it needs no label."""
    filled = list(filter(None, cells))
    plate = layout.captioned[0]
    if not (filled and any(_label(word, layout) == plate for word in _WORD.findall(filled[0]))):
        return {}
    stated = labelled_in(filled, layout)
    dates = [part for part in _PART.split("\t".join(filled)) if written_date(part).evenings]
    if len(dates) == 1 and dates[0] != stated.get(plate):
        stated.setdefault(layout.dated, dates[0])
    return stated if plate in stated else {}


def further_caption_in(cells: Sequence[str], layout: Layout) -> dict[str, str]:
    """Read a row that goes on with a caption: its first cells state a night, a group or a clock reading."""
    filled = list(filter(None, cells))
    if not labelled_in(filled[:2], layout):
        return {}
    return {name: value for name, value in labelled_in(filled, layout).items() if name != layout.captioned[0]}


def bare_name_shape(cells: Sequence[str]) -> str:
    """Give the shape of a row that has nothing but a name with a number: "p0" for P124. Empty for any other row."""
    filled = list(filter(None, cells))
    if len(filled) != 1 or not re.fullmatch(r"[^\W\d]{0,6}\W?\d+[a-z]?", filled[0]):
        return ""
    return re.sub(r"\W?\d+[a-z]?", "0", filled[0]).casefold()
