"""Headings in plain words: English, German and Russian.

A heading names a thing if, apart from fillers such as "number" and "of", all its words are words for that thing. A word
may be inflected (звезды), joined to a filler (Plattennummer), or cut short with a point (Pl.). Any other word, as in
"Date measured", keeps the heading from naming anything.
"""

import re
import unicodedata
from functools import lru_cache

PLATE = "plate negative platte negativ пластинк пластин негатив"
NIGHT = "night date evening nacht datum abend ночь дат вечер"
GROUP = "group grp gruppe sterngruppe групп"
CLOCK = "clock chronometer dtu uhr uhrstand час хронометр"
STAR = "star stern звезд"
IMAGE = "image img exposure bild abbildung aufnahme belichtung изображени экспозици"
PASS = "pass setting run measurement durchgang einstellung прием наведени измерени установк"
SCAN = "scan file datei скан файл"

# How a cell begins in a column of numbers or dates. One that is named in plain words must have such a cell.
CELLS = {
    "pass": re.compile(r"([12](\.0)?|II?)\.?$", re.IGNORECASE),
    "image": re.compile(r"([1-4](\.0)?|I{1,3}|IV)\.?$", re.IGNORECASE),
    "group": re.compile(r"\d|[IVXХ]+\.?$", re.IGNORECASE),
    "clock": re.compile(r"[-+−]?(0|[.,]\d)"),
    "night": re.compile(r".*\d"),
}

_FILLER_WORDS = (
    "no nr num number name id of the s observation observing obs reading "
    "nummer bezeichnung der des beobachtung beobachtungs ablesung "
    "номер имя название наблюдения наблюдений отсчет показание показания"
)
_FILLERS = frozenset(_FILLER_WORDS.split())
_ENDINGS = ("", "n", "en", "es", "а", "ы", "и", "е", "я", "й", "ов")  # no English plural: "Stars" heads a count
_SHORTEST_ABBREVIATION = 2  # letters


def plain(heading: str) -> str:
    """Bring a heading to small letters of the usual forms."""
    return unicodedata.normalize("NFKC", heading).casefold().replace("ё", "е")


@lru_cache(maxsize=4096)
def is_word_for(word: str, stems: str) -> bool:
    """Tell whether a plain word, with its point if it has one, is a form of one of the stems."""
    bare = word.removesuffix(".")
    if bare != word and len(bare) >= _SHORTEST_ABBREVIATION and any(stem.startswith(bare) for stem in stems.split()):
        return True
    for form in (stem + ending for stem in stems.split() for ending in _ENDINGS):
        before, found, after = bare.partition(form)
        if found and all(part in _FILLERS for part in (before, after) if part) and after != "s":
            return True
    return False


def telling_words(heading: str) -> list[str]:
    """List a heading's words but for the fillers. A word keeps the point that follows it."""
    words = re.findall(r"[^\W_]+\.?", plain(heading).replace("dt_u", "dtu"))
    return [word for word in words if word.removesuffix(".") not in _FILLERS]


def names(heading: str, stems: str) -> bool:
    """Tell whether a heading names the thing that the stems are words for."""
    words = telling_words(heading)
    return bool(words) and all(is_word_for(word, stems) for word in words)
