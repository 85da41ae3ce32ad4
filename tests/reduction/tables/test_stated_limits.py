"""Each limit of docs/formats.md, from just within and from just beyond."""

import struct
import zlib

import numpy as np
import pytest
import tifffile

from reduction import InputError, read_readings, read_stars
from reduction.scan.pixels.scan_file import scan_dpi
from tests.cases import DATA
from tests.commands import pztplate, write_rows
from tests.desk import read_csv

HEADER = "star,image,x_mm,y_mm\n"


def readings(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    return read_readings(tmp_path / "r.csv")


@pytest.mark.parametrize("row", ["A,1,{},5", "A,1,5,-{}"])
def test_a_coordinate_may_be_2000_mm(tmp_path, row):
    assert len(readings(tmp_path, HEADER + row.format(2000))) == 1
    with pytest.raises(InputError, match="line 2"):
        readings(tmp_path, HEADER + row.format(2000.1))


def test_the_header_stands_within_200_lines_not_counting_comments(tmp_path):
    assert len(readings(tmp_path, "# comment\n" * 300 + "Title\n" * 199 + HEADER + "A,1,5,5")) == 1
    with pytest.raises(InputError):
        readings(tmp_path, "Title\n" * 200 + HEADER + "A,1,5,5")


def test_a_table_may_have_100_mb(tmp_path):
    with (tmp_path / "r.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="100 MB"):
        read_readings(tmp_path / "r.csv")


def test_every_optional_column_of_the_readings_is_read(tmp_path):
    given = {"x_px": 12.5, "y_px": 34.5, "how": "hand", "who": "Ada", "when": "2001-02-03T04:05:06Z"}
    given |= {"sigma_um": 0.75, "view_deg": 180, "view_mirrored": 1, "blemished": 1, "clock_s": 0.25}
    row = {"star": "A", "image": 3, "pass": 2, "x_mm": 5, "y_mm": 6, **given}
    [reading] = read_readings(write_rows(tmp_path / "r.csv", [row]))
    assert {field: getattr(reading, field) for field in given} == given
    assert (reading.slot, reading.x_mm, reading.y_mm) == (("A", 3, 2), 5, 6)


def warned_stars(tmp_path, rows):
    """The stars that the list's reader doubts; "" stands for the whole list."""
    return [star for star, _ in read_stars(write_rows(tmp_path / "s.csv", rows)).warnings]


def moved_north(arcsec, stars):
    rows = read_csv(DATA / "exact" / "stars.csv")
    return [row | {"dec": float(row["dec"]) + arcsec / 3600 * (n < stars)} for n, row in enumerate(rows)]


def test_a_star_may_lie_2_arcseconds_from_its_hipparcos_namesake(tmp_path):
    assert [warned_stars(tmp_path, moved_north(arcsec, stars=1)) for arcsec in (1.9, 2.1)] == [[], ["HIP 107138"]]


def test_most_stars_may_lie_0_6_arcseconds_from_their_namesakes(tmp_path):
    assert [warned_stars(tmp_path, moved_north(arcsec, stars=10)) for arcsec in (0.55, 0.65)] == [[], [""]]


def test_an_apparent_place_may_lie_100_minutes_from_its_namesake(tmp_path):
    def apparent(arcmin):
        rows = moved_north(60 * arcmin, stars=1)
        return warned_stars(tmp_path, [{"star": r["star"], "ra_app": r["ra"], "dec_app": r["dec"]} for r in rows])

    assert (apparent(95), apparent(105)) == ([], ["HIP 107138"])


def test_places_up_to_the_epoch_1990_need_no_motions(tmp_path):
    found = [warned_stars(tmp_path, [{"star": "A", "ra": 42, "dec": -70, "epoch": year}]) for year in (1990, 1991)]
    assert found == [[], [""]]


@pytest.mark.parametrize(
    ("dpi", "questioned"),
    [
        *[(dpi, False) for dpi in ((600, 600), (25400, 25400), (1200, 4800))],
        *[(dpi, True) for dpi in ((590, 590), (25500, 25500), (4900, 1200))],
    ],
)
def test_which_resolutions_are_questioned(tmp_path, dpi, questioned):
    tifffile.imwrite(tmp_path / "s.tif", np.zeros((4, 4), np.uint8), resolution=dpi)
    assert bool(pztplate("info", tmp_path / "s.tif").messages) == questioned


@pytest.mark.parametrize(
    ("within", "beyond"),
    [((200_000, 10), (200_001, 10)), ((10, 200_000), (10, 200_001)), ((40_000, 25_000), (40_001, 25_000))],
)
def test_a_scan_may_have_1000_million_pixels_and_200000_on_a_side(tmp_path, within, beyond):
    def png_that_claims(width, height):
        chunks = [b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0), b"IDAT", b"IEND"]
        body = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
        (tmp_path / "s.png").write_bytes(b"\x89PNG\r\n\x1a\n" + body)
        return tmp_path / "s.png"

    assert scan_dpi(png_that_claims(*within)) == (None, None)
    with pytest.raises(InputError, match="pixels"):
        scan_dpi(png_that_claims(*beyond))
