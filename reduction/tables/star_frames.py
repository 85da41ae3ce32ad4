"""The epoch and equinox of a list's places, from wherever its file states them or its headings imply them."""

import re
from typing import NamedTuple

from reduction.basics.notation import NARROW, parse_number, quoted
from reduction.sky.equinox import J2000, Equinox
from reduction.sky.hipparcos import EPOCH as HIPPARCOS_EPOCH
from reduction.tables.table import Row, Table

_GAIA_EPOCHS = {"1": 2015.0, "2": 2015.5, "3": 2016.0}
_YEAR = r"([JB]?)((?:1[89]|2[01])\d\d(?:[.,]\d+)?)(?![-\d])"
_EPOCH_WORD, _EQUINOX_WORD = r"(?:ep|epoche?|obstime)", r"(?:eq|equinox|äquinoktium)"
_IS = r"(?: (?:of|is))?[\s=:'\"]{0,20}"
_EPOCH = re.compile(rf"(?<![a-z]){_EPOCH_WORD}(?: (?:and|und) {_EQUINOX_WORD})?{_IS}{_YEAR}", re.I)
_EQUINOX = re.compile(rf"(?<![a-z]){_EQUINOX_WORD}(?: (?:and|und) {_EPOCH_WORD})?{_IS}{_YEAR}", re.I)
_SIMBAD = re.compile(rf"\((\w+), ?{_YEAR}/{_YEAR}\)")  # frame, epoch and equinox
_NOT_EQUATORIAL = re.compile(r"\((gal|ecl|sgal)\b|^\W*(galactic|ecliptic)\W*$", re.I)
_FIRST_FK5_YEAR = 1984


class ReferenceFrame(NamedTuple):
    """What is stated of some places; None for what is not."""

    epoch: float | None = None
    equinox: Equinox | None = None

    def otherwise(self, other: "ReferenceFrame") -> "ReferenceFrame":
        """This, with the other's word on what this leaves open."""
        return ReferenceFrame(self.epoch or other.epoch, self.equinox or other.equinox)


def _year(text: str) -> float:
    return float(text.replace(",", "."))


def _equinox(text: str) -> Equinox | None:
    if "ICRS" in text:
        return J2000
    if found := _EQUINOX.search(text) or re.search(_YEAR.replace("[JB]?", r"\b[JB]"), _EPOCH.sub("", text)):
        year = _year(found[2])
        if found.re is not _EQUINOX and (found[1] == "J" or re.search("J2000|FK5", text)):
            return J2000  # a bare J1991.25 is an epoch, and a text with two equinoxes tells of a conversion
        return Equinox(year, "FK5" not in text and ("FK4" in text or (found[1] != "J" and year < _FIRST_FK5_YEAR)))
    return J2000 if "FK5" in text else Equinox(1950.0, fk4=True) if "FK4" in text else None


def stated(text: str) -> ReferenceFrame:
    """What a description, a comment or a heading says. Of several epochs none counts."""
    text = _SIMBAD.sub(r"\1 epoch \2\3 equinox \4\5", text).upper()
    epochs = {_year(year) for _, year in _EPOCH.findall(text)}
    if not epochs and not _EQUINOX.search(text):
        epochs = {_year(year) for year in re.findall(r"\bJ((?:19|20)\d\d(?:\.\d+)?)", text)} - {J2000.year}
    return ReferenceFrame(epochs.pop() if len(epochs) == 1 else None, _equinox(text))


def column_frame(table: Table, ra: str) -> ReferenceFrame:
    """What a column's own description and heading say. It overrules a column of epochs, which may be another's."""
    heading, described = table.headings[ra].translate(NARROW), table.described.get(ra, "")
    if _NOT_EQUATORIAL.search(heading):
        raise table.error(f"{quoted(heading)} holds no right ascension and declination. Export the places in the ICRS.")
    heading = re.sub(r"(?i)^(_?RA|ALPHA|Α)[ _(\[]*([JB]?\d{4}(\.\d+)?)", r"\1 equinox \2", heading)
    heading = re.sub(r"(?i)equinox (J(?!2000)\d)", r"epoch \1", heading)
    frame = stated(described).otherwise(stated(heading))
    computed = ra.startswith("_") or (ra in ("RAJ2000", "RAmdeg") and {"source_id", "TYC1"} & table.headings.keys())
    return frame.otherwise(ReferenceFrame((frame.equinox or J2000).year)) if computed else frame


def row_frame(row: Row) -> ReferenceFrame:
    """What a row says in its columns epoch, equinox and frame."""
    epoch = row.optional("epoch", 1800, 2200, lambda text: parse_number(text.lstrip("JjBb")))
    words = [f"{column} {row.text(column)}" for column in ("equinox", "frame") if row.has(column)]
    if not words:
        return ReferenceFrame(epoch)
    if (equinox := stated(" ".join(words)).equinox) is None and row.has("equinox"):
        raise row.error(f"equinox is {quoted(row.text('equinox'))}; it must be such as J2000 or B1950.")
    return ReferenceFrame(epoch, equinox)


def _is_gaia_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d{10,}|[\d.,]+[eE]\+?\d+", text))


def implied_epoch(table: Table, ra: str) -> tuple[float, str] | None:
    """The epoch of the catalogue whose headings these are, and its name. Gaia without a named release is DR3."""
    headings, first = table.headings, table.rows[0]
    if "main_id" in headings:
        return J2000.year, "SIMBAD"
    if ra not in ("ra", "RA_ICRS", "RArad", "RAhms", "other_ra"):
        return (J2000.year, f"a column {headings[ra]}") if ra in ("RAJ2000", "RAmdeg") else None
    release = re.search(r"DR([123])", headings.get("designation", "") + first.text("designation"), re.IGNORECASE)
    if release:
        return _GAIA_EPOCHS[release[1]], f"Gaia DR{release[1]}"
    if _is_gaia_number(first.text("source_id")) or (ra == "RA_ICRS" and {"source_id", "Gmag"} & headings.keys()):
        return _GAIA_EPOCHS["3"], "Gaia DR3"
    of_hipparcos = "hip" in headings or "Hpmag" in headings
    if ra == "RArad" or (of_hipparcos and (ra != "ra" or headings[ra].startswith(("RAdeg", "ra_degrees")))):
        return HIPPARCOS_EPOCH, "Hipparcos"
    return None
