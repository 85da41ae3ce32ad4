"""Ten real stars, written as services and libraries write them. Astropy makes the files and the other frames."""

import gzip
import io
import math
import random
import re
from dataclasses import replace

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, SkyCoord
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from reduction.basics.exceptions import InputError
from reduction.sky.programme import bundled_stars
from reduction.tables.star_list import read_stars

STARS = bundled_stars().expected(22)[:10]
COS = np.cos(np.radians([star.dec_deg for star in STARS]))


def place(star, year):
    years = (year - star.epoch) / 3.6e6
    return star.ra_deg + years * star.pm_ra / math.cos(math.radians(star.dec_deg)), star.dec_deg + years * star.pm_dec


def table(epoch=2000.0, names=("star", "ra", "dec", "pmra", "pmdec"), numbered=False, stars=STARS):
    rows = [(f"P{n}" if numbered else s.name, *place(s, epoch), s.pm_ra, s.pm_dec) for n, s in enumerate(stars)]
    return Table(rows=rows, names=names)


def worst_mas(found, year=1973):
    """The largest error of a place in that year."""
    errors = np.array([np.subtract(place(a, year), place(b, year)) for a, b in zip(found, STARS, strict=True)])
    return np.hypot(errors[:, 0] * COS, errors[:, 1]).max() * 3.6e6


def as_bytes(content, kind="ascii.csv"):
    if isinstance(content, Table):
        content.write(file := io.BytesIO() if kind in ("fits", "votable") else io.StringIO(), format=kind)
        content = file.getvalue()
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def read(tmp_path):
    def read(content, kind="ascii.csv"):
        (path := tmp_path / "stars").write_bytes(as_bytes(content, kind))
        return read_stars(path)

    return read


def described():
    """A table whose names are no help, and which only its metadata make right."""
    own = table(1975.0, numbered=True)
    own["pmra"], own["pmdec"] = own["pmra"] / 1000 * u.arcsec / u.yr, own["pmdec"] * u.mas / u.yr
    own["plx"] = MaskedColumn(np.full(10, 0.02), mask=[True] + [False] * 9, unit="arcsec")
    own["epoch"] = 1975.0
    return own


@pytest.mark.parametrize("kind", ["votable", "fits", "ascii.ecsv", "ascii.ipac"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_formats_that_state_units(read, kind, pack):
    found = read(pack(as_bytes(described(), kind)))
    assert worst_mas(found) < 0.5
    assert ([star.parallax_mas for star in found][:2], found.messages) == ([0, 20], [])


@pytest.mark.parametrize(
    "kind", ["basic", "tab", "commented_header", "fixed_width", "fixed_width_two_line", "rst", "rdb"]
)
def test_astropys_plain_formats(read, kind):
    assert worst_mas(read(table(), f"ascii.{kind}")) < 0.5


def test_a_journals_byte_by_byte_table(read):
    own = described()
    own["coord"] = SkyCoord(own["ra"] * u.deg, own["dec"] * u.deg)
    assert worst_mas(read(own["star", "coord", "pmra", "pmdec", "epoch"], "ascii.mrt")) < 1


def test_topcats_boxed_text(read):
    header, *rows = as_bytes(table(), "ascii.fixed_width").decode().splitlines()
    rule = "".join("+" if mark == "|" else "-" for mark in header)
    assert worst_mas(read("\n".join([rule, header, rule, *rows, rule]))) < 0.5


@pytest.mark.parametrize("serial", ["tabledata", "binary2"])
def test_a_votable_by_its_ucds_and_coordinate_system(read, serial):
    own = table(1975.0, ("Nom", "a", "d", "ma", "md"), numbered=True)
    ucds = ("meta.id;meta.main", "pos.eq.ra;meta.main", "pos.eq.dec;meta.main", "pos.pm;pos.eq.ra", "pos.pm;pos.eq.dec")
    for column, ucd, unit in zip(own.itercols(), ucds, (None, "deg", "deg", "mas/yr", "mas/yr"), strict=True):
        column.meta["ucd"], column.unit = ucd, unit
    votable.from_table(own).to_xml(file := io.BytesIO(), tabledata_format=serial)
    systems = '<COOSYS ID="x" system="ICRS" epoch="J2000"/><COOSYS ID="c" system="ICRS" epoch="J1975.0"/>'
    text = file.getvalue().decode().replace("<TABLE>", f"{systems}<TABLE>").replace('name="a"', 'name="a" ref="c"')
    found = read(f"::script::::\n\nvotable open\n\n::data::::\n\n{text}")
    assert (worst_mas(found) < 0.5, found.messages) == (True, [])


def test_a_fits_file_of_several_tables_with_the_epoch_in_its_header(read):
    own = fits.table_to_hdu(table(1975.0, numbered=True))
    own.header["EPOCH"] = 1975.0
    fits.HDUList([fits.PrimaryHDU(), fits.table_to_hdu(Table({"note": [1]})), own]).writeto(file := io.BytesIO())
    found = read(file.getvalue())
    assert (worst_mas(found) < 0.5, found.messages) == (True, ['stars: Read 10 rows; did not use the sheet "table 1".'])


def sky(epoch):
    own, motion = table(epoch), u.mas / u.yr
    motions = {"pm_ra_cosdec": own["pmra"] * motion, "pm_dec": own["pmdec"] * motion}
    return SkyCoord(own["ra"] * u.deg, own["dec"] * u.deg, obstime=Time(epoch, format="jyear"), **motions)


def test_a_skycoord_of_another_equinox(read):
    moved = Table({"star": table()["star"], "coord": sky(1975.0).transform_to(FK5(equinox="J1975"))})
    found = read(moved, "ascii.ecsv")
    assert worst_mas(found) < 0.5
    assert not found.warnings


def in_fk4(year):
    """Places and motions in the FK4, the motions from places a century apart."""

    def at(epoch):
        own = table(epoch)
        frame = FK4(equinox=f"B{year}", obstime=f"B{epoch}")
        moved = SkyCoord(own["ra"] * u.deg, own["dec"] * u.deg).transform_to(frame)
        return moved.ra.deg, moved.dec.deg

    own, (ra, dec), (later_ra, later_dec) = table(), at(year), at(year + 100)
    own["ra"], own["dec"] = ra, dec
    own["pmra"], own["pmdec"] = (later_ra - ra) * np.cos(np.radians(dec)) * 36000, (later_dec - dec) * 36000
    return own


@pytest.mark.parametrize(
    ("year", "said"), [(1950, ""), (1950, "# Equinox and epoch B1950.0\n"), (1975, "Äquinoktium 1975.0\n")]
)
def test_fk4_places_are_converted_with_a_warning(read, year, said):
    found = read(said.encode() + as_bytes(in_fk4(year)))
    assert worst_mas(found) < 40
    [(star, text)] = found.warnings
    assert not star and f"B{year} (FK4)" in text


@pytest.mark.parametrize("headings", [("RA (B1950)", "Dec (B1950)"), ("RA1950", "DE1950"), ("RAB1950", "DEB1950")])
def test_a_heading_states_the_equinox(read, headings):
    (own := in_fk4(1950)).rename_columns(("ra", "dec"), headings)
    found = read(own)
    assert worst_mas(found) < 40
    assert "are of the equinox B1950" in found.messages[0]


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("epoch", [1991.25, 2000.0, 2016.0])
def test_hipparcos_shows_an_epoch_that_is_not_stated(read, epoch, numbered):
    found = read(table(epoch, numbered=numbered))
    assert ({star.epoch for star in found}, found.warnings) == ({epoch}, ())
    assert f"{epoch:g}" in found.notes[0]


def test_a_wrong_stated_epoch_is_kept_and_warned_of(read):
    (own := table(2016.0))["epoch"] = 2000.0
    found = read(own)
    assert found.stars[0].epoch == 2000
    assert "fit Hipparcos at the epoch 2016" in found.messages[0]


@pytest.mark.parametrize("numbered", [False, True])
def test_decimal_hours(read, numbered):
    own = table(numbered=numbered)
    own["ra"] /= 15
    found = read(own)
    assert (worst_mas(found) < 0.5, found.warnings) == (True, ())
    assert "as hours" in found.notes[0]


def test_small_right_ascensions_stay_degrees(read):
    first = bundled_stars().expected(1)
    found = read(table(1991.25, numbered=True, stars=first))
    assert [star.ra_deg for star in found] == [star.ra_deg for star in first]
    assert "hours" not in str(found.messages)


@pytest.mark.parametrize(
    ("unit", "mas"), [("arcsec/yr", 1000), ("arcsec/cy", 10), ("s/yr", 15000 * COS), ("s/cy", 150 * COS)]
)
def test_a_motions_unit_is_taken_from_the_heading_or_found_with_a_warning(read, unit, mas):
    own = table()
    own["pmra"] /= mas
    found = read(own)
    assert worst_mas(found) < 0.5
    assert f"read as {unit}" in found.messages[0]
    own.rename_column("pmra", f"pmra ({unit})")
    assert (worst_mas(found := read(own)) < 0.5, found.warnings) == (True, ())


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("star,ra,dec,motion_x,motion_y\nA,100,20,3,4", 'proper motion is not used: "motion_x", "motion_y"'),
        ("star,ra,dec\nA,100,20", "no proper motions"),
        ("star,ra,dec,pmra,pmdec\nA,100,20,30,40", "no epoch is stated, and 2000 is used.* 0.80″"),
        ("star,ra,dec,mu_ra,mu_dec,epoch\nA,100,20,30,40,2000", "pm_ra is read as mas/yr"),
        ("star,ra,dec,pmra,pmdec,epoch\nA,100,20,.1,0,2000\nB,101,20,.2,0,2000\nC,102,20,.1,0,2000", "too small"),
        ("star,ra,dec,epoch\nA,100,20,1950", "Add a column equinox"),
        ("star,ra_app,dec_app\nHIP 32,00:00:23,26:33.2", "HIP 32: .* 25° from"),
    ],
)
def test_what_cannot_be_settled_is_a_warning(read, text, said):
    assert re.match(f"Warning: .*{said}", read(text).messages[0])


def test_a_warning_of_one_star_concerns_only_its_plates(read):
    (own := table())["dec"][3] += 10 / 3600
    found, names = read(own), [star.name.lower() for star in STARS]
    assert found.warnings_for(names[:3]) == []
    [(star, text)] = found.warnings_for(names)
    assert star == names[3] and "10.0″" in text


def test_sound_lists_with_the_errors_of_an_old_catalogue_get_no_warning(read):
    noise = random.Random(1)
    for group in range(1, 25):
        sound = [
            replace(s, dec_deg=s.dec_deg + noise.gauss(0, 0.2) / 3600, pm_dec=s.pm_dec + noise.gauss(0, 4))
            for s in bundled_stars().expected(group)
        ]
        (own := table(1991.25, stars=sound))["epoch"] = 1991.25
        assert read(own).messages == []


def test_simbads_list_with_what_it_did_not_find(read):
    rows = [
        f"{n} |{s.name}|HD   {n}|* |{place(s, 2000)[0]:.8f} {place(s, 2000)[1]:+.8f}|{s.pm_ra} {s.pm_dec}|~|~|3"
        for n, s in enumerate(STARS, 1)
    ]
    header = "C.D.S.  -  SIMBAD4 rel 1.8\n\n# |typed ident|identifier|typ| coord1 (ICRS,J2000/2000) |pm|plx|Mag V|#bib"
    found = read("\n".join([header, "--|---|---", *rows, rows[0], "11|X|X|?|No Coord.|~ ~|~|~|0", "=" * 80]))
    assert (worst_mas(found) < 0.5, found.stars[0].name, found.warnings) == (True, STARS[0].name, ())
    assert "without a place are passed over: 1 (line 16)" in found.notes[0]


def test_skyfields_data_frame(read):
    own = table(1991.25, ("hip", "ra_degrees", "dec_degrees", "ra_mas_per_year", "dec_mas_per_year"))
    own["hip"], own["ra_hours"] = [f"{s.name[4:]}.0" for s in STARS], own["ra_degrees"] / 15
    own["epoch_year"] = 1991.25
    found = read(own)
    assert (worst_mas(found) < 0.5, found.stars[0].name, found.messages) == (True, STARS[0].name, [])


def test_viziers_several_tables_each_with_its_epoch(read):
    def part(own, said):
        return f"#Table\tT:\n#Column\tRA_ICRS\t(F12.8)\t{said}\n{as_bytes(own, 'ascii.tab').decode()}\n"

    names = ("HIP", "RA_ICRS", "DE_ICRS", "pmRA", "pmDE")
    text = part(table(2016, names)[:6], "(ICRS) at Ep=2016.0") + "#Table\tnotes:\nHIP\tText\n1\tdouble\n\n"
    found = read(text + part(table(1991.25, names)[4:], "ICRS, Epoch=J1991.25"))
    assert ([star.epoch for star in found], worst_mas(found) < 0.5) == ([2016] * 6 + [1991.25] * 4, True)


def test_a_votable_that_points_to_its_data_is_not_followed(read, tmp_path):
    stream = f'<STREAM href="{(tmp_path / "data").as_uri()}"/>'
    with pytest.raises(InputError, match="only points to its data"):
        read(f"<VOTABLE><RESOURCE><TABLE><DATA><BINARY>{stream}</BINARY></DATA></TABLE></RESOURCE></VOTABLE>")


@pytest.mark.parametrize("kind", ["votable", "fits", "ascii.ecsv", "ascii.ipac", "ascii.csv"])
def test_a_mangled_export_is_read_or_refused_by_name(read, kind):
    dice, sound = random.Random(kind), as_bytes(described()[:3], kind)
    marks = [place for place, byte in enumerate(sound) if byte not in b" \0"]
    for _ in range(25):
        data = bytearray(sound)
        for at in dice.sample(marks, 2):
            data[at] = dice.choice(b'0129-e. "<\n\xff')
        try:
            assert len(read(bytes(data[: dice.choice([None, None, dice.choice(marks)])])))
        except InputError as error:
            assert "stars" in str(error)


@pytest.mark.parametrize("numbered", [False, True])
def test_fk4_places_as_astropy_writes_them_have_modern_motions(read, numbered):
    own = table(2016.0, numbered=numbered)
    motions = {"pm_ra_cosdec": own["pmra"] * u.mas / u.yr, "pm_dec": own["pmdec"] * u.mas / u.yr}
    modern = SkyCoord(own["ra"] * u.deg, own["dec"] * u.deg, **motions, obstime=Time("J2016"))
    found = read(Table({"name": own["star"], "coord": modern.transform_to(FK4(equinox="B1950"))}), "ascii.ecsv")
    assert worst_mas(found, 2016) < 10
    assert worst_mas(found) < 50  # astropy's motions are finite differences, good to about 1 mas a year
    assert any("read as modern ones" in note for note in found.notes)


def test_fk4_places_by_the_iau_rules_come_back_to_hipparcos(read):
    own, mas = table(), math.radians(1 / 3.6e6)
    ra, dec = np.radians([own["ra"], own["dec"]])
    fk5 = erfa.h2fk5(ra, dec, np.array(own["pmra"]) * mas / np.cos(dec), np.array(own["pmdec"]) * mas, 0.01, 0.0)
    ra, dec, pm_ra, pm_dec, *_ = erfa.fk524(*fk5)
    own["ra"], own["dec"], own["equinox"] = np.degrees(ra), np.degrees(dec), "B1950"
    own["pmra"], own["pmdec"] = pm_ra * np.cos(dec) / mas, pm_dec / mas
    found = read(own)
    assert worst_mas(found) < 3
    [note] = found.notes
    assert "1950 is used, which fits Hipparcos" in note and "motions under pmra are read as B1950 (FK4)" in note


def test_further_headings(read):
    own = table(names=("matched_id", "ra", "dec", "EB RA", "EB Dekl"))
    own["coordinates"] = SkyCoord(own["ra"] * u.deg, own["dec"] * u.deg).to_string("hmsdms", precision=5)
    own["main_id"] = [f"HD {n}" for n in range(10)]
    own.remove_columns(["ra", "dec"])
    found = read(own)
    assert [star.name for star in found] == [star.name for star in STARS] and worst_mas(found) < 1
