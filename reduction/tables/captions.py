"""A row in words that opens a plate, such as "Plate 412, night 4./5.10.1973, group 22"."""

import re
from collections.abc import Sequence

from reduction.basics.notation import written_date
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


def caption_in(cells: Sequence[str], layout: Layout) -> dict[str, str]:
    """Read what a row states by label and value. It is a caption only if it names a plate, with a digit."""
    text = "\t".join(filter(None, cells))
    if not layout.captioned or len(text) > _LONGEST_CAPTION:
        return {}
    labels = [(word, name) for word in _WORD.finditer(text) if (name := _label(word[0], layout))]
    ends = [*(word.start() for word, _ in labels[1:]), len(text)]
    stated: dict[str, str] = {}
    for (word, name), end in zip(labels, ends, strict=False):
        if value := _value(text[word.end() : end], is_date=name == layout.dated):
            stated.setdefault(name, value)
    if not re.fullmatch(r"(\S{1,6} )?\S*\d\S*", stated.get(layout.captioned[0], "")):
        return {}
    unlabelled_dates = [part for part in _PART.split(text) if written_date(part).evenings]
    if len(unlabelled_dates) == 1:
        stated.setdefault(layout.dated, unlabelled_dates[0])
    return stated
