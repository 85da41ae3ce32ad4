"""The headings of a row's coordinates, where several images or both settings stand side by side.

Such a heading is an axis with up to two counters, in any order and any style: "x1b", "Image 2 y", "II x 3", "y4′".
Over all the columns, the counter that takes four values is the image's, and the other is the setting's. Headings that
are repeated count on from left to right. If the counters fit no such scheme, no column is given a meaning.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from reduction.basics.notation import parse_roman
from reduction.tables import headings as words
from reduction.tube.readings import IMAGES

SECOND = "b"  # ends the name of a column of the second setting

_AXES = {"x": "x", "y": "y", "х": "x", "у": "y"}  # the last two are Cyrillic
_IDLE_WORDS = frozenset(("mm", "мм", "in", "st", "nd", "rd", "th", "е", "й", "coordinate", "koordinate"))
_COUNTING_WORDS = (
    "a а first erste erster первый первое первая",
    "b б second zweite zweiter второй второе вторая ' ′ ’ * bis again repeat wiederholung повтор",
    "c third dritte dritter '' ′′",
    "d fourth vierte vierter",
)
_COUNTS = {word: count for count, listed in enumerate(_COUNTING_WORDS, 1) for word in listed.split()}
_TOKEN = re.compile(r"\d{1,9}|[xyху](?=[abаб]\b|i+\b)|[^\W\d_]+|['′’*]+")


class _Coordinate(NamedTuple):
    axis: str
    counters: tuple[int, ...]


@lru_cache(maxsize=4096)
def _coordinate(heading: str) -> _Coordinate | None:
    axes = []
    counters = []
    for token in _TOKEN.findall(words.plain(heading)):
        if token in _AXES:
            axes.append(_AXES[token])
        elif token.isdecimal():
            counters.append(int(token))
        elif count := _COUNTS.get(token) or parse_roman(token):
            counters.append(count)
        elif token not in _IDLE_WORDS and words.telling_words(token) and not _names_counter(token):
            return None
    if len(counters) == 1 and counters[0] > 10:  # x12
        counters = list(divmod(counters[0], 10))
    return _Coordinate(axes[0], tuple(counters)) if len(axes) == 1 and len(counters) <= 2 else None


def _names_counter(word: str) -> bool:
    return words.is_word_for(f"{word}.", f"{words.IMAGE} {words.PASS} messung")


def is_coordinate(heading: str) -> bool:
    """Tell whether a heading is an axis, with or without counters."""
    return _coordinate(heading) is not None


def _images_and_settings(counters: Sequence[tuple[int, ...]]) -> list[tuple[int, tuple[int, ...]]] | None:
    """Part the counters of one axis's columns into the image, and what remains for the setting."""
    if not any(counters) and len(counters) == len(IMAGES):
        return [(image, ()) for image in IMAGES]
    image_first = [(found[0] if found else 0, found[1:]) for found in counters]
    image_last = [(found[-1] if found else 0, found[:-1]) for found in counters]
    fitting = [parted for parted in (image_first, image_last) if {image for image, _ in parted} - {0} == set(IMAGES)]
    return min(fitting, key=lambda parted: len({rest for _, rest in parted}), default=None)


def _axis_meanings(axis: str, counters: Sequence[tuple[int, ...]], has_image_column: bool) -> list[str | None]:
    parted = [(0, found) for found in counters] if has_image_column else _images_and_settings(counters)
    if parted is None:
        return [None] * len(counters)
    repeats: Counter[tuple[int, tuple[int, ...]]] = Counter()
    settings = []
    for image, rest in parted:
        settings.append((rest, repeats[image, rest]))
        repeats[image, rest] += 1
    complete = [setting for setting, count in Counter(settings).items() if has_image_column or count >= len(IMAGES)]
    endings = dict(zip(sorted(complete), ("", SECOND), strict=False))
    meanings: list[str | None] = []
    for (image, _), setting in zip(parted, settings, strict=True):
        if setting not in endings or not (image or has_image_column):
            meanings.append(None)
        elif has_image_column and not endings[setting]:
            meanings.append(f"{axis}_mm")
        else:
            meanings.append(f"{axis}{image or ''}{endings[setting]}")
    return meanings


def coordinate_meanings(headings: Sequence[str], found: Sequence[str | None]) -> list[str | None]:
    """Give the coordinates their meanings. `found` are the meanings that the headings have one by one."""
    coordinates = {place: parsed for place, heading in enumerate(headings) if (parsed := _coordinate(heading))}
    is_wide = all(f"x{image}" in found for image in IMAGES)
    has_image_column = "image" in found and not is_wide
    meanings = list(found)
    for axis in "xy":
        places = [place for place, coordinate in coordinates.items() if coordinate.axis == axis]
        counters = [coordinates[place].counters for place in places]
        if has_image_column and counters.count(()) > 1 and len({headings[place] for place in places}) > 1:
            return list(found)  # "x" beside "x_mm" is no second setting
        for place, meaning in zip(places, _axis_meanings(axis, counters, has_image_column), strict=True):
            meanings[place] = meaning or found[place]
    return _without_doubtful_seconds(meanings, found)


def _without_doubtful_seconds(meanings: Sequence[str | None], found: Sequence[str | None]) -> list[str | None]:
    """Take back a second setting that lacks its other axis, and all of them if a column says which pass a row is."""
    kept = list(meanings)
    for place, meaning in enumerate(meanings):
        if meaning and meaning != found[place] and meaning.endswith(SECOND):
            partner = meaning.translate(str.maketrans("xy", "yx"))
            if "pass" in found or partner not in meanings:
                kept[place] = found[place]
    return kept
