"""Catalogue exports as they come: several names, shared names, spoilt magnitudes, tables without places."""

import pytest

from reduction.archive.codec import star_list_from, star_list_json
from reduction.basics.exceptions import InputError
from reduction.sky.programme import gaia_stars
from reduction.sky.stars import Star, StarList
from reduction.tables.output import write_table
from reduction.tables.star_list import read_stars, star_rows

GAIA = "2163456789012345678"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "stars.csv").write_text(text, encoding="utf-8")
        return read_stars(tmp_path / "stars.csv")

    return read


@pytest.mark.parametrize(
    ("headings", "cells", "names"),
    [
        ("HD;Name;HR;BD", "172167;Vega;7001;+38 3238", ["Vega", "hd172167", "HR 7001", "BD+38 3238"]),
        ("main_id;ids", "* alf Lyr;NAME Vega|HD 172167|*   3 Lyr", ["* alf Lyr", "alf Lyr", "Vega", "3 Lyr"]),
        ("Name;TYC1;TYC2;TYC3", "Vega;3105;2070;1", ["Vega", "TYC 3105-2070-1"]),
        ("HIP;HD;BD", "91.262;172 167;38 323", ["HIP 91262", "HD 172167", "BD 38 323"]),
        ("GaiaDR2", GAIA, [GAIA, f"Gaia DR2 {GAIA}"]),
        ("designation", f"Gaia DR3 {GAIA}", [f"Gaia DR3 {GAIA}", GAIA]),
    ],
)
def test_a_star_is_found_by_any_of_its_names(read, headings, cells, names):
    stars = read(f"{headings};ra;dec\n{cells};279.2;38.8")
    assert [stars.find(name).name for name in names] == [names[0]] * len(names)


def test_stars_that_share_a_name_go_by_their_numbers(read):
    stars = read("Name,HR,HD,ra,dec\n99 Vol,1,7,101.1,-65.3\n99 Vol,2,7,101.2,-65.3\nalf Vol,3,8,120,-66")
    assert [star.names for star in stars] == [("HR 1",), ("HR 2",), ("alf Vol", "HD 8", "HR 3")]
    assert stars.find("99 Vol") is None and stars.find("HD 7") is None
    assert "99 Vol is HR 1 or HR 2" in stars.notes[0]
    with pytest.raises(InputError, match="line 3: 99 Vol is listed twice; it is on line 2"):
        read("Name,HR,ra,dec\n99 Vol,,101.1,-65.3\n99 Vol,2,101.2,-65.3")


def test_a_repeated_row_adds_its_names(read):
    [star] = read("Name,HD,ra,dec\nA,1,10,52\nA,2,10,52")
    assert star.names == ("A", "HD 1", "HD 2")


def test_a_wrong_hipparcos_number_warns_under_the_name_that_the_plate_uses(read):
    stars = read("Name,HIP,ra,dec,epoch\nPZT 1,32,10,52,1973")
    [(name, text)] = stars.warnings_for(["hip 32"])
    assert name == "hip 32" and "from that of Hipparcos" in text


@pytest.mark.parametrize("cell", ["var", "7.1-8.3", "7.2:", "<9", "99.9"])
def test_a_range_or_a_flag_spoils_only_its_magnitude(read, cell):
    stars = read(f"star,ra,dec,Vmag,Gmag\nA,10,52,{cell},\nB,11,52,{cell},8\nC,12,52,7,8")
    assert [star.mag for star in stars] == [None, 8, 7]
    assert stars.notes[0].endswith("left out: 2 (line 2, 3).")


def test_of_several_tables_the_one_with_places_is_read(read):
    without = "#Table\ta:\nHD\tra\tdec\tpmRA\tpmDE\n1\t\t\t3\t4\n\n#Table\tb:\nHD\tNote\n1\tdouble\n\n"
    assert read(f"{without}#Table\tc:\nHD\tra\tdec\n1\t10\t52\n").stars == (Star("HD 1", 10, 52),)


def test_all_that_a_star_carries_survives_a_table_and_an_archive(tmp_path):
    carried = Star("A", 10, 52, 1, 2, 100, radial_velocity_km_s=-30.5, other_names=("HD 1", "alf Lyr"))
    for stars in (StarList("list.csv", (carried,)), StarList("list.csv", gaia_stars().expected(1))):
        write_table(tmp_path / "list.csv", *star_rows(stars))
        assert read_stars(tmp_path / "list.csv") == stars == star_list_from(star_list_json(stars))


def test_a_typed_list_in_russian_with_dittos_and_an_unused_column(read):
    stars = read('Номер звезды;Прямое восхождение;Склонение;Эпоха;Группа;Спектр\n7;100;52;1973;5;K0\n8;101;52;";";A2')
    assert stars.stars == (Star("7", 100, 52, epoch=1973, group=5), Star("8", 101, 52, epoch=1973, group=5))
    assert 'did not use the column "Спектр"' in stars.notes[-1]
