"""The columns of a star list under the headings that catalogue services give them, and their units."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from reduction.basics.notation import parse_degrees, parse_number, quoted, some
from reduction.tables.headings import GROUP, STAR
from reduction.tables.table import Layout, Row, Table

# Where a table has several of a kind, a row's first filled one counts. A star keeps its further names.
_NUMBERS = ("HD", "HR", "SAO", "FK5", "FK4", "PPM", "TYC", "UCAC4")
_RARER_NUMBERS = ("GC", "AGK3", "BD", "TIC")
_GAIA_NUMBERS = ("GaiaDR3", "GaiaEDR3", "GaiaDR2", "GaiaDR1")
NUMBERED = {"hip": "HIP", **{name: name for name in (*_NUMBERS, *_RARER_NUMBERS)}}  # the prefix of a bare number
_FIRST_NAMES = ("star", "name", "typed_id", "main_id", "designation", "source_id", "hip", *_NUMBERS, "TYC1")
NAMES = (*_FIRST_NAMES, "id", *_GAIA_NUMBERS, *_RARER_NUMBERS, "DM", "other_names")
MOTIONS = {"pm_ra": "pm_dec", "pmRA2000": "pmDE2000", "pmRA1950": "pmDE1950"}
MAGNITUDES = ("mag", "Hpmag", "Vmag", "Gmag", "VTmag")
PLACES = {
    "ra": "dec",
    "ra_app": "dec_app",
    "RAmdeg": "DEmdeg",  # Tycho-2's mean place, beside which its RA_ICRS has an epoch for each star
    "RArad": "DErad",
    "RA_ICRS": "DE_ICRS",
    "_RA.icrs": "_DE.icrs",
    "RAJ2000": "DEJ2000",
    "_RAJ2000": "_DEJ2000",
    "RA_d": "DEC_d",
    "RAhms": "DEdms",
    "ra_hours": "dec",
    "coord1": "coord1",  # SIMBAD's two coordinates in one cell
    "RAB1950": "DEB1950",
    "_RAB1950": "_DEB1950",
    "other_ra": "other_dec",
}
_PARTS = ("RAh", "RAm", "RAs", "DEd", "DEm", "DEs")  # as printed catalogues have them, the sign under "DE-"
PLACE_CELLS = (*PLACES, *PLACES.values(), *_PARTS)
_YEARS_OF_EQUINOX = [f"{letter}{year}" for year in range(1850, 2051, 5) for letter in ("", "J", "B")]


def _with_years(*stems: str) -> str:
    """Spell out headings such as RA1975 and DEJ1975. The year in them is read by `star_statements.py`."""
    return " ".join(f"{stem}{year}{tenth}" for stem in stems for year in _YEARS_OF_EQUINOX for tenth in ("", ".0"))


STARS = Layout(
    "A star list needs the columns star, ra and dec, or star, ra_app and dec_app.",
    {
        **dict.fromkeys((*_FIRST_NAMES, *PLACES, *PLACES.values(), "TYC2", "TYC3", "role", "pm"), ""),
        "star": "stern star_name sternname",
        "typed_id": "typed_ident user_specified_id",
        "main_id": "identifier",
        "designation": "DR2Name EDR3Name DR3Name",
        "source_id": "Source",
        "ra": "ra_deg ra_degrees rektaszension right_ascension",
        "dec": "dec_deg de DEdeg decl dec_degrees deklination declination",
        "DE_ICRS": "dec_icrs",
        "RAJ2000": "RA2000",
        "DEJ2000": "dec_j2000 DE2000 dec2000",
        "DErad": "dec_rad",
        "DEdms": "dec_dms",
        "RAB1950": "RA1950",
        "DEB1950": "DE1950 dec1950 dec_b1950",
        "pm_ra": "pm_ra_cosdec ra_mas_per_year",
        "pm_dec": "pmDE dec_mas_per_year",
        "parallax": "Plx parallax_mas plx_value parallaxe",
        "epoch": "ref_epoch epoche epoch_year",
        "mag": "magnitude helligkeit",
        "group": "gruppe",
    },
    [(name, *place) for name in NAMES for place in (*PLACES.items(), _PARTS)],
    full_rows=True,
    table="stars",
    words={
        "id": STAR,  # the last of the names, so that a catalogue's number still goes first
        "group": GROUP,
        "ra": "прямое восхождени",
        "dec": "склонени",
        "mag": "величин блеск größe groesse",
        "parallax": "параллакс",
        "epoch": "эпох",
        "equinox": "равноденстви",
    },
    dittoed=("group", "role", "epoch", "equinox", "frame"),
    fallbacks={
        **dict.fromkeys(("Hpmag", "VTmag", *_PARTS, *_RARER_NUMBERS, "DM", "no_gaia_match"), ""),
        **{name: f"{name[4:]} {name}_id {name}_source_id {name[4:]}_source_id" for name in _GAIA_NUMBERS},
        "source_id": "Gaia gaia_id gaia_source_id",
        "other_names": "ids all_ids aliases alias",
        "typed_id": "matched_id",
        "coord1": "coordinates koordinaten",
        "Vmag": "mag_v flux_v",
        "Gmag": "phot_g_mean_mag",
        "id": "nr no nummer object target meta.id;meta.main",
        "hip": "hip_id hip_no hipparcos",
        "ra": "alpha α coord.ra coords.ra skycoord.ra",
        "dec": "delta δ coord.dec coords.dec skycoord.dec",
        "other_ra": f"pos.eq.ra;meta.main {_with_years('RA', '_RA', 'alpha')}",
        "other_dec": f"pos.eq.dec;meta.main {_with_years('DE', '_DE', 'dec', 'delta')}",
        "pm_ra": "mu_ra mu_alpha μα mu_alpha_cos_delta pm_alpha eb_ra pos.pm;pos.eq.ra coord.pm_ra_cosdec",
        "pm_dec": "mu_dec mu_de mu_delta μδ pm_delta eb_dec eb_de eb_dekl pos.pm;pos.eq.dec coord.pm_dec",
        "pmRA2000": "pmRAJ2000",
        "pmDE2000": "pmDEJ2000 pmdec2000 pmdecJ2000",
        "pmRA1950": "pmRAB1950",
        "pmDE1950": "pmDEB1950 pmdec1950 pmdecB1950",
        "distance": "dist distance_pc entfernung coord.distance coords.distance skycoord.distance",
        "radial_velocity": "RV HRV RadVel Vrad Vr rvz_radvel rv_value dr2_radial_velocity RVDR2 radial_km_per_s "
        "radialgeschwindigkeit coord.radial_velocity coords.radial_velocity skycoord.radial_velocity",
        "parallax": "pos.parallax.trig pos.parallax",
        "equinox": "äquinoktium",
        "frame": "radesys",
    },
)

PARSECS = {"pc": 1, "kpc": 1000, "lyr": 0.306601, "ly": 0.306601, "au": 4.848137e-6}
KM_S = {
    **dict.fromkeys(("km/s", "km.s-1", "kms-1", "km.s**-1", "km/sec"), 1),
    **dict.fromkeys(("m/s", "m.s-1", "ms-1", "m.s**-1"), 1e-3),
}
_DEGREES = ("deg", "degree", "degrees", "grad", "°", "d:m:s", "dms", "dd:mm:ss", "°'arcsec", "°′arcsec")
_HOURS = ("h", "hour", "hours", "hourangle")
_FRAME = re.compile(r"icrs|fk[45]|\d{4}")  # what a heading's brackets may hold in place of a unit
_MAS = {"mas": 1, "marcsec": 1, "uas": 1e-3, "arcsec": 1e3, "as": 1e3, "deg": 3.6e6, "rad": math.degrees(3.6e6)}
_MAS_OF_TIME = {"s": 15e3, "ms": 15}
_YEARS = {
    **dict.fromkeys(("yr", "a", "y", "year", "jahr"), 1),
    **dict.fromkeys(("ha", "hyr", "cy", "cent", "century", "jh", "100a", "100yr"), 100),
}
_FACTOR = r"(?:10\*\*\(?([-+]?\d\d?)\)?|(\d{1,9}(?:\.\d+)?(?:e[-+]?\d\d?)?))?\.?"
_ANGLE = "|".join((*_MAS, *_MAS_OF_TIME))
_PER = "|".join(_YEARS)
_SMALL_ANGLE = re.compile(rf"{_FACTOR}({_ANGLE})(?:/({_PER})|[.*]?({_PER})(?:\*\*|\^)?\(?-1\)?)?")
_LIKE_MOTION = re.compile(r"^(pm|mu(?![a-z])|mu[_ ]?(ra|de|al)|[μµ]|eb(?![a-z]))|_pm|motion|eigenbew|per_?year", re.I)
_ABOUT_MOTION = re.compile(r"^[efnoqru]_|err|corr|cor$|sig|qual|bibcode|prec|flag|^pm$", re.I)


def _halves(row: Row, column: str) -> tuple[str, str]:
    words = row.text(column).split() if row.has(column) and row.text(column) != "No Coord." else []
    if len(words) % 2:
        raise row.error(f"{column} is {quoted(row.text(column))}; it must hold two values.")
    return " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])


def with_pairs_parted(table: Table) -> Table:
    """The table with SIMBAD's cells of two values, the place and the proper motion, as two columns each."""
    pairs = {"coord1": ("coord1", "coord2")} if "coord1" in table.headings else {}
    if "pm_ra" not in table.headings and any(len(row.cells.get("pm", "").split()) == 2 for row in table.rows):
        pairs["pm"] = ("pm_ra", "pm_dec")
    for column, parts in pairs.items():
        table = replace(
            table,
            headings=table.headings | dict.fromkeys(parts, table.headings[column]),
            units=table.units | (dict.fromkeys(parts, table.units[column]) if column in table.units else {}),
            rows=[replace(r, cells=r.cells | dict(zip(parts, _halves(r, column), strict=True))) for r in table.rows],
        )
    return table


def with_parts_joined(table: Table) -> Table:
    """The table with a place that has a column for each sexagesimal part as RAhms and DEdms."""
    if "RAhms" in table.headings or not set(_PARTS) <= table.headings.keys():
        return table
    signed = table.headings.get("dec", "").endswith("-")

    def joined(row: Row) -> Row:
        ra, dec = (" ".join(row.text(part) for part in parts if row.has(part)) for parts in (_PARTS[:3], _PARTS[3:]))
        if 0 < sum(map(row.has, _PARTS)) < len(_PARTS):
            raise row.error(f"a part of the place is missing; it needs {', '.join(_PARTS)}.")
        sign = row.text("dec") if signed else ""
        return replace(row, cells=row.cells | {"RAhms": ra, "DEdms": dec and sign + dec})

    headings = table.headings | {"RAhms": table.headings["RAh"], "DEdms": table.headings["DEd"]}
    described = table.described | {"RAhms": table.described["RAh"]}
    return replace(table, headings=headings, described=described, rows=list(map(joined, table.rows)))


def place_columns(table: Table) -> list[tuple[str, str]]:
    """The pairs of columns that hold a place, the best first."""
    return [(ra, "coord2" if ra == dec else dec) for ra, dec in PLACES.items() if {ra, dec} <= table.headings.keys()]


def angle_unit(table: Table, column: str) -> str | None:
    """The unit of a coordinate, if the file states one."""
    if (unit := table.units.get(column)) and not _FRAME.search(unit):
        return unit
    if column in ("RArad", "DErad"):  # degrees from VizieR, radians in the catalogue's own file
        return "rad" if all(abs(row.optional("DErad", -90, 90) or 0) <= math.pi / 2 for row in table.rows) else "deg"
    return "h" if column == "ra_hours" else None


def angle_parser(table: Table, column: str, hours: bool) -> Callable[[str], float]:
    """From a coordinate's cell to degrees. `hours` is for a right ascension."""
    unit = angle_unit(table, column)
    if unit == "rad":
        return lambda text: math.degrees(parse_number(text))
    if hours and unit in _HOURS:
        return lambda text: parse_degrees(f"{text}h" if re.fullmatch(r"[\d.,]+", text) else text, hours=True)
    if unit and unit not in (*_DEGREES, *(("h:m:s", "hms", "hh:mm:ss") if hours else ())):
        raise table.error(f"{column} is in {unit}; it must be in degrees or sexagesimal.")
    return partial(parse_degrees, hours=hours and unit not in _DEGREES)


def in_mas(unit: str, dec_deg: float | None, yearly: bool = True) -> float | None:
    """A unit in mas, or in mas a year; None if it is no such unit. Seconds of time need the declination."""
    if not (match := _SMALL_ANGLE.fullmatch(unit)) or bool(per := match[4] or match[5]) != yearly:
        return None
    factor = 10.0 ** int(match[1]) if match[1] else float(match[2] or 1)
    if match[3] in _MAS:
        return factor * _MAS[match[3]] / _YEARS.get(per, 1)
    if dec_deg is None:
        return None
    return factor * _MAS_OF_TIME[match[3]] * math.cos(math.radians(dec_deg)) / _YEARS.get(per, 1)


def small_angle(table: Table, row: Row, column: str, dec_deg: float | None) -> float:
    """A parallax in mas, or a proper motion in mas a year along a great circle; zero if there is none.

    The declination is given for a motion in right ascension, which may be in seconds of time.
    """
    yearly = column != "parallax"
    unit = table.units.get(column) or ("mas/yr" if yearly else "mas")
    if (scale := in_mas(unit, dec_deg, yearly)) is None:
        raise table.error(f"{column} is in {unit}; it must be in a unit such as {'mas/yr' if yearly else 'mas'}.")
    limits = (-20_000, 20_000) if yearly else (-1900, 1000)
    return row.optional(column, *limits, lambda text: parse_number(text) * scale) or 0.0


def is_in_time(table: Table, column: str) -> bool:
    """Tell whether a proper motion is stated to be in seconds of time, as in the old catalogues."""
    match = _SMALL_ANGLE.fullmatch(table.units.get(column, ""))
    return match is not None and match[3] in _MAS_OF_TIME


def has_motions(table: Table) -> bool:
    """Tell whether a table has the columns of any proper motion."""
    return any({ra, dec} <= table.headings.keys() for ra, dec in MOTIONS.items())


def require_whole_motions(table: Table) -> None:
    """Refuse a table that has only one of a proper motion's two columns, and no other motion."""
    for ra, dec in MOTIONS.items():
        if (ra in table.headings) != (dec in table.headings) and not has_motions(table):
            unread = some(unread_motions(table))
            advice = f" Rename {unread}." if unread else ""
            raise table.error(f"a proper motion needs both columns, {ra} and {dec}.{advice}")


def unread_motions(table: Table) -> list[str]:
    """The headings of unknown columns that look like a proper motion."""
    return [quoted(name) for name in table.unknown if _LIKE_MOTION.search(name) and not _ABOUT_MOTION.search(name)]
