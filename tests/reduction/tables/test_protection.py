import csv
import gzip
import io
import os

import pytest
from PIL import Image, PngImagePlugin

from reduction.basics.exceptions import InputError
from reduction.tables.output import table_lines, write_table, write_text
from reduction.tables.protection import FIGURE_MARK, check_output
from tests.cases import DATA


def picture(kind, **options):
    Image.new("L", (4, 4)).save(data := io.BytesIO(), kind, **options)
    return data.getvalue()


PRECIOUS = {kind: picture(kind) for kind in ("TIFF", "PNG", "JPEG", "PPM", "BMP")} | {
    "FITS": b"SIMPLE  =                    T",
    "packed FITS": gzip.compress(b"SIMPLE  =                    T"),
    "archive": (DATA / "format-1.pzt").read_bytes(),
}


@pytest.mark.parametrize("kind", PRECIOUS)
def test_scan_or_archive_is_known_by_its_content(tmp_path, kind):
    (path := tmp_path / "groups.csv").write_bytes(PRECIOUS[kind])
    for write in (check_output, lambda p: write_text(p, "x"), lambda p: write_table(p, ["x"], [])):
        with pytest.raises(InputError, match="never replaced"):
            write(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (PRECIOUS[kind], [path])


def test_input_is_known_under_another_name(tmp_path):
    (given := tmp_path / "readings.csv").write_text("star")
    os.link(given, tmp_path / "link.csv")
    with pytest.raises(InputError, match="an input"):
        check_output(tmp_path / "link.csv", ["none", given])


def test_archive_without_its_first_page_is_known_by_its_name(tmp_path):
    (path := tmp_path / "a.pzt").write_bytes(bytes(8192))
    with pytest.raises(InputError, match="an archive"):
        write_text(path, "x")


def test_earlier_exports_may_be_replaced(tmp_path):
    (mark := PngImagePlugin.PngInfo()).add_text(*FIGURE_MARK)
    for earlier in (b"P1,P2\n1,2\n", b"BMI,x\n", b"%PDF-1.4", b"", picture("PNG", pnginfo=mark)):
        (path := tmp_path / "out").write_bytes(earlier)
        check_output(path)
        write_text(path, "new")
        assert path.read_text() == "new"


@pytest.mark.parametrize("german", [False, True])
def test_lone_carriage_return_is_quoted(german):
    text = "".join(table_lines(["a", "b"], [["x\ry", "z\r"], ["p\nq", 1]], german=german))
    read = csv.reader(io.StringIO(text, newline=""), delimiter=";" if german else ",")
    assert list(read) == [["a", "b"], ["x\ry", "z\r"], ["p\nq", "1"]]
