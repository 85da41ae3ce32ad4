"""What one heading, description, comment or cell says of a star list's system, equinox and epoch.

Only the words are read here; `star_frames.py` weighs the statements against each other.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from reduction.basics.notation import NARROW
from reduction.sky.equinox import ICRS, ReferenceSystem

# Hipparcos's and Gaia's. No catalogue has one of them as its equinox.
_SURVEY_EPOCHS = (1991.25, 2015.0, 2015.5, 2016.0)

_NUMBER = r"((?:1[89]|2[01])\d\d(?:[.,]\d+)?)(?![-+\d])"
_YEAR = rf"([JB]?){_NUMBER}"
_EPOCH_WORD = r"(?:EP|EPOCHE?|OBSTIME)"
_EQUINOX_WORD = r"(?:EQ|EQUINOX|ÄQUINOKTIUM)"
_IS = r"(?: (?:OF|IS))?[\s=:'\"]{0,20}"
_EPOCH = re.compile(rf"(?<![A-Z]){_EPOCH_WORD}(?: (?:AND|UND) {_EQUINOX_WORD})?{_IS}{_YEAR}")
_EQUINOX = re.compile(rf"(?<![A-Z]){_EQUINOX_WORD}(?: (?:AND|UND) {_EPOCH_WORD})?{_IS}{_YEAR}")
_LETTERED_YEAR = re.compile(rf"\b([JB]){_NUMBER}")
_SIMBAD = re.compile(rf"\((\w+), ?{_YEAR}/{_YEAR}\)")  # system, epoch and equinox
_YEAR_IN_HEADING = re.compile(rf"^(?:_?(?:PM_?)?RA|ALPHA|Α|RIGHT.ASCENSION|REKTASZENSION)[ _(\[]*(?:FK[45]\W*)?{_YEAR}")
_COOSYS = re.compile(r"#\s*Coosys\s+\S+:\s+(\S+)(?:\s+(\S+))?", re.IGNORECASE)
_SYSTEM_WORDS = {  # of several, the first counts
    ReferenceSystem.ICRS: re.compile("ICRS"),
    ReferenceSystem.FK5: re.compile("FK5"),
    ReferenceSystem.FK4_NO_E_TERMS: re.compile(r"FK4\W?(NO|WITHOUT)\W?E"),
    ReferenceSystem.FK4: re.compile("FK4"),
}


class Statement(NamedTuple):
    """What is stated of some places; None for what is not. `letter` is the equinox's: "J", "B" or "".

    `or_else` is the other meaning of words that have two: a bare J1975 is an equinox or an epoch.
    """

    system: ReferenceSystem | None = None
    equinox: float | None = None
    letter: str = ""
    epoch: float | None = None
    or_else: "Statement | None" = None


def _year(text: str) -> float:
    return float(text.replace(",", "."))


@lru_cache(maxsize=256)
def stated(text: str) -> Statement:
    """Read a description, a comment or a cell. Of several epochs none counts."""
    text = _SIMBAD.sub(r"\1 EPOCH \2\3 EQUINOX \4\5", text.upper())
    system = next((system for system, word in _SYSTEM_WORDS.items() if word.search(text)), None)
    epochs = {_year(year) for _, year in _EPOCH.findall(text)}
    named = _EQUINOX.search(text)
    if named:
        statement = _with_equinox(Statement(system, epoch=_only(epochs)), named[1], _year(named[2]))
    else:
        statement = _with_bare_years(system, epochs, _EPOCH.sub("", text))
    if "EQ_FK5" in text and statement.system is ReferenceSystem.FK5 and statement.equinox in (None, ICRS.year):
        return statement._replace(system=ReferenceSystem.ICRS)  # VizieR calls its ICRS places so
    return statement


def _only(years: set[float]) -> float | None:
    return next(iter(years)) if len(years) == 1 else None


def _with_equinox(statement: Statement, letter: str, year: float) -> Statement:
    """Add an equinox. Beside the word ICRS another than J2000 tells of a conversion, in either direction."""
    with_equinox = statement._replace(equinox=year, letter=letter)
    if statement.system is ReferenceSystem.ICRS and year != ICRS.year:
        return statement._replace(or_else=with_equinox._replace(system=None))
    return with_equinox


def _with_bare_years(system: ReferenceSystem | None, epochs: set[float], text: str) -> Statement:
    """Read years such as B1950 and J1975 that stand without the word equinox or epoch."""
    years = [(letter, _year(year)) for letter, year in _LETTERED_YEAR.findall(text)]
    besselian = [year for letter, year in years if letter == "B"]
    julian = {year for letter, year in years if letter == "J"}
    says_j2000 = ICRS.year in julian
    other = _only(julian - {ICRS.year})
    if other and (other in _SURVEY_EPOCHS or says_j2000 or system is ReferenceSystem.ICRS):
        epochs = epochs or {other}
        other = None

    plain = Statement(system, epoch=_only(epochs))
    if says_j2000:
        plain = _with_equinox(plain, "J", ICRS.year)
    if besselian and (says_j2000 or system in (ReferenceSystem.ICRS, ReferenceSystem.FK5)):
        return plain._replace(or_else=Statement(equinox=besselian[0], letter="B"))  # it tells of a conversion
    if besselian:
        return _with_equinox(plain, "B", besselian[0])
    if other:
        as_epoch = None if epochs else plain._replace(epoch=other)
        return _with_equinox(plain, "J", other)._replace(or_else=as_epoch)
    return plain


def stated_by_heading(heading: str) -> Statement:
    """Read a column's heading, in which a year needs no word: RA1950, RAJ2000, pmRA2000, RA (J1975)."""
    heading = heading.translate(NARROW).upper()
    found = _YEAR_IN_HEADING.match(heading)
    if not found:
        return stated(heading)
    letter, year = found.groups()
    if letter == "J" or _year(year) in _SURVEY_EPOCHS:
        return stated(f"{heading} J{year}")
    return stated(f"{heading} EQUINOX {letter}{year}")


def stated_by_preamble(lines: list[str], columns_equinox: float | None) -> list[Statement]:
    """Read the lines above a table. Of several of VizieR's Coosys lines, only that of the column's equinox counts."""
    systems = []
    comments = []
    for line in lines:
        if found := _COOSYS.match(line):
            systems.append(stated(f"{found[1]} equinox {found[2] or ''}"))
        else:
            comments.append(line)
    if len(set(systems)) > 1:
        systems = [system for system in systems if columns_equinox and system.equinox == columns_equinox]
    return [*systems, stated(" ".join(comments))]
