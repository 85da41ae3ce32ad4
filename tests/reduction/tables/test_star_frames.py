"""A list's system, equinox, epoch and motions. Astropy and ERFA make the places, which must come back."""

import io
import math
from dataclasses import replace
from datetime import date

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, GCRS, TETE, FK4NoETerms, SkyCoord
from astropy.table import Table
from astropy.time import Time

from reduction.basics.exceptions import InputError
from reduction.sky.equinox import at_epoch
from reduction.sky.places import transits
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import Star
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import potsdam

MAS = math.radians(1 / 3.6e6)
KNOWN = bundled_stars().expected(22)[:10]
UNKNOWN = tuple(replace(star, ra_deg=star.ra_deg - 3) for star in KNOWN)  # where Hipparcos has no stars


@pytest.fixture
def read(tmp_path):
    def read(table, kind="ascii.csv", above=""):
        if isinstance(table, Table):
            table.write(file := io.StringIO(), format=kind)
            table = file.getvalue()
        (tmp_path / "stars").write_text(above + table, encoding="utf-8")
        return read_stars(tmp_path / "stars")

    return read


def worst_mas(found, stars):
    """The largest error of a place in 1973."""
    found_in, true_in = ([at_epoch(star, 1973) for star in which] for which in (found, stars))
    angles = np.radians([(a.ra_deg, a.dec_deg, b.ra_deg, b.dec_deg) for a, b in zip(found_in, true_in, strict=True)])
    return erfa.seps(*angles.T).max() / MAS


def sky(stars, epoch, **more):
    ra, dec, pm_ra, pm_dec = np.array(
        [(s.ra_deg, s.dec_deg, s.pm_ra, s.pm_dec) for s in (at_epoch(s, epoch) for s in stars)]
    ).T
    return SkyCoord(ra * u.deg, dec * u.deg, pm_ra_cosdec=pm_ra * u.mas / u.yr, pm_dec=pm_dec * u.mas / u.yr, **more)


def names(stars):
    return [f"P{number}" for number in range(len(stars))]


def plain(place, ra="ra", dec="dec", **cells):
    values = (names(place), place.ra.deg, place.dec.deg, place.pm_ra_cosdec.value, place.pm_dec.value)
    table = Table(values, names=("star", ra, dec, "pmRA", "pmDE"))
    for column, cell in cells.items():
        table[column] = cell
    return table


def in_j1975(stars, epoch):
    return sky(stars, epoch).transform_to(FK5(equinox="J1975"))


@pytest.mark.parametrize("stars", [KNOWN, UNKNOWN])
@pytest.mark.parametrize(
    ("headings", "cells", "above"),
    [
        (("RA (J1975)", "Dec (J1975)"), {}, ""),
        (("RAJ1975", "DEJ1975"), {}, ""),
        (("RA (FK5 1975)", "Dec (FK5 1975)"), {}, ""),
        (("RA1975", "DE1975"), {}, "#Coosys\tJ2000:\teq_FK5 J2000\n#Coosys\tJ1975:\teq_FK5 J1975\n"),
        (("ra", "dec"), {}, "# Mean places, J1975.0\n"),
        (("ra", "dec"), {}, "# FK5, equinox 1975.0\n"),
        (("RA (FK5)", "Dec (FK5)"), {"equinox": "J1975"}, ""),
        (("ra", "dec"), {"equinox": 1975.0, "frame": "fk5"}, "# Equinox B1950\n"),
    ],
)
def test_the_equinox_j1975_wherever_it_stands(read, stars, headings, cells, above):
    found = read(plain(in_j1975(stars, 1975), *headings, **cells), above=above)
    assert worst_mas(found, stars) < 1
    [note] = [note for note in found.notes if "passed over" not in note]
    assert "taken as J1975 (FK5)" in note and "1975 is used" in note
    assert any("no epoch is stated" in text for _, text in found.warnings) == (stars is UNKNOWN)


def test_a_bare_year_that_is_the_epoch_is_found_out_or_asked_about(read):
    found = read(plain(sky(KNOWN, 1975), "RA (J1975)", "Dec (J1975)"))
    assert (worst_mas(found, KNOWN) < 1, found.warnings) == (True, ())
    assert "may also mean ICRS" in read(plain(sky(UNKNOWN, 1975), "RA (J1975)", "Dec (J1975)")).messages[0]
    found = read(plain(sky(UNKNOWN, 1975), "RA (ICRS, J1975)", "Dec (ICRS, J1975)"))
    assert (worst_mas(found, UNKNOWN) < 1, found.messages) == (True, [])


@pytest.mark.parametrize("epoch", [1991.25, 2000, 2016])
@pytest.mark.parametrize(
    ("frame", "within_mas"),
    [(FK5(), 1), (FK5(equinox="J1975"), 1), (FK4(), 50), (FK4(equinox="B1975"), 50), (FK4NoETerms(), 50)],
)
def test_astropys_frames_without_an_epoch(read, frame, within_mas, epoch):
    """In the FK4 astropy's motions are finite differences, good to about 1 mas a year."""
    found = read(Table({"star": names(KNOWN), "coord": sky(KNOWN, epoch).transform_to(frame)}), "ascii.ecsv")
    assert worst_mas(found, KNOWN) < within_mas
    assert f"{epoch:g} is used, which fits Hipparcos" in found.notes[0]


def test_a_wrong_epoch_beside_another_equinox_is_warned_of(read):
    found = read(plain(in_j1975(KNOWN, 2000), equinox="J1975", epoch=1975))
    assert "fit Hipparcos at the epoch 2000" in found.messages[0]


@pytest.mark.parametrize("frame", [GCRS(), TETE()])
def test_astropys_frames_of_date_are_refused(read, frame):
    with pytest.raises(InputError, match="astropy's frame"):
        read(Table({"star": ["A"], "coord": SkyCoord([10] * u.deg, [52] * u.deg, frame=frame)}), "ascii.ecsv")


def sao_columns(stars):
    """All that VizieR has of SAO stars, with the motions in seconds a year."""
    modern = sky(stars, 2000)
    icrs = (modern.ra.rad, modern.dec.rad, modern.pm_ra_cosdec.value * MAS / np.cos(modern.dec.rad))
    icrs += (modern.pm_dec.value * MAS,)
    fk4 = erfa.fk524(*erfa.h2fk5(*icrs, 0.01, 0.0))
    columns = {"SAO": np.arange(len(stars)) + 1}
    for (ra, dec), values in {
        ("RAB1950", "DEB1950"): fk4,
        ("RA2000", "DE2000"): icrs,
        ("_RAJ2000", "_DEJ2000"): icrs,
    }.items():
        columns |= {ra: np.degrees(values[0]), dec: np.degrees(values[1])}
    for (ra, dec), values in {("pmRA", "pmDE"): fk4, ("pmRA2000", "pmDE2000"): icrs}.items():
        columns |= {f"{ra} (s/a)": values[2] / MAS / 15e3, f"{dec} (arcsec/a)": values[3] / MAS / 1e3}
    return columns


@pytest.mark.parametrize("stars", [KNOWN, UNKNOWN])
@pytest.mark.parametrize(
    "chosen",
    [
        "_RAJ2000 RAB1950 pmRA",
        "RA2000 RAB1950 pmRA",
        "RA2000 RAB1950 pmRA pmRA2000",
        "RA2000 pmRA pmRA2000",
        "RAB1950 pmRA2000 pmRA",
        "_RAJ2000 pmRA",
        "RAB1950 pmRA2000",
    ],
)
def test_motions_go_with_their_own_place_or_are_converted(read, stars, chosen):
    wanted = {"SAO", *chosen.split(), *chosen.replace("RA", "DE").split()}
    found = read(Table({name: cells for name, cells in sao_columns(stars).items() if name.split()[0] in wanted}))
    assert worst_mas(found, stars) < 5


def test_fk4_motions_that_nothing_marks_are_found_by_hipparcos(read):
    columns = sao_columns(KNOWN)
    kept = {name: columns[name] for name in ("RA2000", "DE2000", "pmRA (s/a)", "pmDE (arcsec/a)")}
    found = read(Table({"star": names(KNOWN), **kept}))
    assert worst_mas(found, KNOWN) < 30  # the cosine of 2000 was used for a motion of 1950
    assert "read as the FK4's" in found.notes[0]


def test_a_distance_and_a_radial_velocity_carry_61_cygni_as_erfa_does(read):
    cygni = Star("61 Cyg A", 316.74848, 38.76386, 4164.2, 3249.6, epoch=2016.0)
    place = sky([cygni], 2016, distance=[3.4966] * u.pc, radial_velocity=[-65.97] * u.km / u.s, obstime=Time("J2016"))
    [star] = read(Table({"star": ["61 Cyg A"], "coord": place}), "ascii.ecsv")
    assert (star.parallax_mas, star.radial_velocity_km_s) == pytest.approx((285.99, -65.97), abs=0.01)

    then = place.apply_space_motion(Time("J1973.75"))[0]
    at_the_time = Star("then", then.ra.deg, then.dec.deg, then.pm_ra_cosdec.value, then.pm_dec.value, 286, 1973.75)
    without = replace(star, radial_velocity_km_s=0.0)
    got, true, dropped = transits([star, at_the_time, without], date(1973, 10, 1), potsdam())
    assert abs(got.dec_deg - true.dec_deg) * 3600 < 0.002 < 0.1 < abs(dropped.dec_deg - true.dec_deg) * 3600


@pytest.mark.parametrize(
    ("headings", "cells", "parallax_mas", "km_s", "said"),
    [
        ("distance (kpc),RV (m/s)", "0.1,-2000", 10, -2, ""),
        ("Plx,distance (pc),radial_velocity", "5,100,30", 5, 30, ""),
        ("distance (arcsec),rvz_radvel", "100,~", 0, 0, ""),
        ("distance,RV", "100,1", 0, 1, '"distance" is not used'),
        ("Plx,RV", "5,-12V", 5, 0, 'cells of "RV" that hold no usable number'),
    ],
)
def test_plain_columns_of_distance_and_radial_velocity(read, headings, cells, parallax_mas, km_s, said):
    found = read(f"star,ra,dec,epoch,{headings}\nA,100,52,1973,{cells}")
    [star] = found
    assert (star.parallax_mas, star.radial_velocity_km_s) == pytest.approx((parallax_mas, km_s))
    assert said in found.notes[0] and len(found.notes) == 1 + bool(said)
