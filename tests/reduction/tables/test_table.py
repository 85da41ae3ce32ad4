import io
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.tables import grid
from reduction.tables.groups import read_groups
from reduction.tables.log import read_log
from reduction.tables.readings import READINGS, parse_readings, read_points, read_readings
from reduction.tables.star_list import read_stars
from reduction.tables.table import TableReader, reader_of
from reduction.tube.readings import Reading

CLEAN = "star,image,pass,x_mm,y_mm\nHIP 7,1,1,105.25,-3.5\nMärz 2,4,2,7.0,139.125\n"
WANTED = [Reading("HIP 7", 1, 1, 105.25, -3.5), Reading("März 2", 4, 2, 7.0, 139.125)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "german": f"sep=;\nPlatte 412, 5. März\n\n{GERMAN};;;;\n".replace("\n", "\r\n").encode("cp1252"),
    "russian title": "Пластинка\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "old mac and dos": CLEAN.replace("\n", "\r") + "\x1a",
    "tabs": GERMAN.replace(";", "\t").replace("-", "−").replace(" ", "\xa0"),
    "capitals and spaces": CLEAN.replace(",", " , ").replace("star", "STAR").replace("x_mm", "X (mm)"),
    "quoted": 'star,image,pass,x,y\n"HIP 7" , 1,1,"105,25","-3,5"\n"März 2",4,2,7,"139,125"',
    "order and notes": 'y,note,x,pass,Bild,Stern\n-3.5,"two\n# lines",105.25,1,1,HIP 7\n139.125,,7,2,4.0,März 2',
    "comments": "# it's 5\" wide\n# " + CLEAN + '# HIP 9,1,1,"0,0\n',
    "header repeated": CLEAN.replace("März", "\ufeffstar,image,pass,x_mm,y_mm\nMärz"),
    "full width": CLEAN.replace("105.25", "１０５．２５")
    .replace("star", "ｓｔａｒ")
    .replace("x_mm", "x（mm）")
    .replace(",", "，"),
    "units in cells and a mean": CLEAN.replace("105.25", "105.25 mm") + "Mittel,1,1,56.125,67.8\n",
    "units row": CLEAN.replace("y_mm\n", "y_mm\n,,,mm,mm\n"),
    "markdown": "|star|image|pass|x|y|\n|:--|---|---|--:|--:|\n|HIP 7|1|1|105.25|-3.5|\n|März 2|4|2|7|139.125|",
    "gaps": "star    image  pass  x mm    y mm\n-----\nHIP 7   1  1  105,25  -3,5\nMärz 2  4  2  7  139,125",
    "single spaces": 'star image pass x (mm) y (mm)\nHIP 7 1 1 105.25 -3.5\n"März 2" 4 2 7 139.125',
    "flush left": "star   image pass x      y\nHIP 7  1          105.25 -3.5\nMärz 2 4     2    7      139.125",
    "flush right": "  star image pass      x    y\n HIP 7     1      105.25 -3.5\nMärz 2     4    2      7 139.125",
}


def saved(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


CELLS = [["Platte 412"], [], ["star", "image", "pass", "x", "y"], ["HIP 7", 1, 1, 105.25, -3.5]]


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it(tmp_path, form):
    assert read_readings(saved(tmp_path, FORMS[form])) == WANTED


REFUSED = {
    "is empty": " \n\n",
    'line 2: the header lacks star.* It has "Objekt", "Rechts", "Hoch". Readings need': "T\nObjekt;Rechts;Hoch\nA;1;2",
    'line 2, column x_mm: "1 cm"': "star,image,x,y\nA,1,1 cm,2",
    "has no header row": "HIP 7,1,1,105.25,-3.5",
    "line 2: the header lacks y_mm": "Platte\nstar;image;x_mm;why\n",
    "line 1: there are no rows": "star,image,x,y\n",
    '"x" and "x_mm" both name': "star,image,x,x_mm,y\nA,1,2,3,4",
    "line 4: the row has 7 cells.*decimal comma": CLEAN + "A,1,1,105,25,3,5",
    "line 4: a quotation mark": CLEAN + '"A,1,1,2,3\nB,1,1,2,3',
    "line 4: star runs over several lines": CLEAN + '"A\nB",3,1,2,3',
    "line 2: the values do not line up": "star image x y\nmy own 1 2.5 3.5",
    "line 4.*name or a comment": CLEAN + "#12,1,1,2,3",
    'line 3, column x_mm: "#DIV/0!"': "x,y,star,image\n1,2,A,1\n#DIV/0!,2,A,2",
    'line 2, column x_mm: "#####"': "x,y,star,image\n#####,2,A,1",
    "line 2: star is written in an unknown encoding": "star,image,x,y\nВега,1,2,3".encode("cp1251"),
    "line 4: star is written in an unknown": CLEAN.encode() + b"\xe4,1,1,2,3",
    "cut off": CLEAN.encode("utf-16")[:-1],
    "not a text table": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "not an .xlsx": b"PK\x03\x04 and no more",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_line_and_cause(tmp_path, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read_readings(saved(tmp_path, REFUSED[cause]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Вега", "cp1251"),
        ("Б 12", "cp1251"),
        ("Hvězda 1", "cp1250"),
        ("Łoś", "cp1250"),
        ("Hélène", "cp1252"),
        ("α Cyg", "cp1253"),
        ("Größe", "cp850"),
        ("März", "mac-roman"),
        ("水沢1", "cp932"),
    ],
)
def test_a_code_page_is_asked_for_and_then_used(tmp_path, name, encoding):
    path = saved(tmp_path, f"star,image,x,y\n{name},1,2,3".encode(encoding))
    with pytest.raises(decoding.EncodingError, match=r"line 2: star .*--encoding"):
        read_readings(path)
    assert read_readings(path, encoding)[0].star == name


def test_a_named_encoding_leaves_unicode_files_alone_and_must_exist(tmp_path):
    assert read_readings(saved(tmp_path, CLEAN), "windows-1251") == WANTED
    for name in ("klingon", "hex"):
        with pytest.raises(InputError, match="no known encoding"):
            read_readings(saved(tmp_path, FORMS["cp1252"]), name)


def test_an_angle_that_a_spreadsheet_shows_as_minutes_and_seconds(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["star", "ra_app", "dec_app"])
    book.active.append(["A", 15.5 / 24, (52 + 26 / 60 + 33.178 / 3600) / 24])
    book.active["B2"].number_format = book.active["C2"].number_format = "mm:ss.0"
    book.save(tmp_path / "times.xlsx")
    [star] = read_stars(tmp_path / "times.xlsx")
    assert (star.ra_deg, (star.dec_deg - 52) * 3600) == (232.5, pytest.approx(1593.178, abs=1e-4))


@pytest.mark.parametrize("form", ["utf-16", "german", "old mac and dos", "units row", "flush left", "order and notes"])
def test_a_long_table_is_streamed_to_the_same_rows(tmp_path, monkeypatch, form):
    path = saved(tmp_path, FORMS[form])
    whole = reader_of(path, READINGS).only_table()
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 40)
    monkeypatch.setattr(decoding, "file_bytes", None)
    monkeypatch.setattr(grid, "_ROWS_IN_HAND", 1)
    table, rows = next(TableReader(grid.open_streamed(path, READINGS), READINGS).sheets())
    assert (table.units, list(rows)) == (whole.units, whole.rows)


def test_a_text_that_is_no_table(tmp_path):
    text = "a =\xa01  # Пулково\rb = 2\r\n"
    assert decoding.read_text(saved(tmp_path, text.encode("utf-16"))) == "a = 1  # Пулково\nb = 2\n"
    assert decoding.read_text(saved(tmp_path, text.encode("cp1251"))).endswith("b = 2\n")
    with pytest.raises(decoding.EncodingError, match="line 1"):
        decoding.read_text(saved(tmp_path, text.replace("#", "").encode("cp1251")))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*gone\.csv"):
        read_readings(tmp_path / "gone.csv")


def test_a_workbook_is_searched_for_its_table(tmp_path):
    data = workbook(Notes=[["cloudy"]], Plate=[*CELLS, [], ["März 2", 4, 2, "7,0", 139.125]])
    assert read_readings(saved(tmp_path, data)) == WANTED


def test_a_workbook_with_two_tables_or_an_uncalculated_formula(tmp_path):
    with pytest.raises(InputError, match="several sheets: A, B"):
        read_readings(saved(tmp_path, workbook(A=CELLS, B=CELLS)))
    with pytest.raises(InputError, match=r'sheet A, row 5, column pass: "=1\+1"'):
        read_readings(saved(tmp_path, workbook(A=[*CELLS, ["B", 1, "=1+1", 2, 3]])))


def test_what_a_spreadsheet_made_of_dates_and_angles(tmp_path):
    [entry] = read_log(saved(tmp_path, workbook(A=[["scan", "night"], ["a.tif", date(1973, 10, 4)]])))
    assert entry.night == date(1973, 10, 4)
    rows = [["star", "ra", "dec", "mag"], [7, time(21, 41, 12, 600000), timedelta(hours=52, minutes=30)]]
    [star] = read_stars(saved(tmp_path, workbook(A=rows)))
    assert (star.name, star.ra_deg, star.dec_deg) == ("7", pytest.approx(325.3025), 52.5)


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="more than 1,048,576 lines"):
        parse_readings(CLEAN + "\n" * 2**20)
    monkeypatch.setattr(decoding, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="larger than 1 MB"):
        read_readings(saved(tmp_path, CLEAN + " " * 10**6))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("sheet.xml", " " * (10**6 + 1))
    with pytest.raises(InputError, match="unpacked, is larger than 1 MB"):
        read_readings(tmp_path / "big.xlsx")


SAMPLES = [
    (read_readings, CLEAN),
    (read_readings, FORMS["flush right"]),
    (read_readings, workbook(A=CELLS)),
    (read_points, "x_px,y_px\n1,2\n,\n"),
    (read_stars, "HIP;RArad;DErad;pmRA;pmDE;epoch\n;deg;deg;mas/yr;mas/yr;\n7;1.5;52 1 2;3;4;J2000\n"),
    (read_stars, "# Equinox B1950\nidentifier|coord1 (FK4,B1950/1950)|pm\nHIP 32|23 57 48 +51 39 40|1 2\n"),
    (read_groups, "mjd,group,du_s,lat_dms\n41349.83,7,-0.1,52:24:24.6\n"),
    (read_log, "scan,night,group,clock\na.tif,4.10.1973,22,0.5\n"),
]
SCRAPS = st.sampled_from([b"", b'"', b",", b";", b"\n", b"\r", b"\t", b"  ", b"#", b"-", b"e999"]) | st.binary(
    max_size=3
)


@pytest.mark.parametrize(("read", "sample"), SAMPLES, ids=range(len(SAMPLES)))
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), SCRAPS), min_size=1, max_size=4))
def test_a_mangled_table_is_read_or_refused_by_name(tmp_path_factory, read, sample, edits):
    data = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for share, length, scrap in edits:
        data[(at := int(share * len(data))) : at + length] = scrap
    try:
        read(saved(tmp_path_factory.getbasetemp(), bytes(data)))
    except InputError as error:
        assert "table.csv" in str(error)
