import pytest
from hypothesis import given
from hypothesis import strategies as st

from reduction.basics.exceptions import InputError
from reduction.tables.grid import text_file
from reduction.tables.output import exact, table_lines
from reduction.tables.reading_rows import readings_of
from reduction.tables.readings import READINGS, parse_readings, read_points
from reduction.tables.table import TableReader
from reduction.tube.readings import Reading

LONG, WIDE = "star,image,pass,x_mm,y_mm\n", "star,x1,y1,x2,y2,x3,y3,x4,y4"
FOUR = [Reading("HIP 7", image, 1, image + 0.5, image + 10.25) for image in (1, 2, 3, 4)]
ROW = "HIP 7,1.5,11.25,2.5,12.25,3.5,13.25,4.5,14.25"


def test_one_row_a_star_with_passes_and_missing_images():
    got = parse_readings(f"{WIDE},pass\n{ROW},1\nhip7,,,2.75,12,-,-,,,2")
    assert got == [*FOUR, Reading("HIP 7", 2, 2, 2.75, 12)]


def test_the_pass_is_optional():
    assert parse_readings("star,image,x,y\nHIP 7,1,1.5,11.25") == FOUR[:1]


@pytest.mark.parametrize(("gap", "point"), [("\t", ","), (";", ","), (" ", ","), ("  ", "."), (",", "."), (", ", ".")])
def test_pasted_rows_need_no_header(gap, point):
    marks = str.maketrans({",": gap, ".": point})
    assert parse_readings(ROW.translate(marks)) == FOUR
    assert parse_readings("HIP 7,1,1,1.5,11.25\n\nHIP 7,2,1,2.5,12.25\n".translate(marks)) == FOUR[:2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LONG + "A,1,1,2,3\n\na,1,1,2,4", "line 4: A, image 1, pass 1 is read twice; .* duplicate of line 2"),
        (f"{WIDE}\n{ROW}\n{ROW}", "line 3: .* read twice.*column named pass"),
        (LONG + "A,1,1,NaN,3", 'line 2, column x_mm: "NaN" marks a value that is missing'),
        (LONG + "A,1,1,105493.4,139302", "line 2: 139302 mm .* micrometres"),
        ("star,image,x [µm],y [µm]\nA,1,2,3", "line 1: .* is in micrometres"),
        ("star,image,x (px),y (px)\nA,1,2,3", "lacks x_mm, y_mm"),
        ("star,image,x,y\n,,px,px\nA,1,2,3", "x_mm is in px"),
        ("star,image,x (cm),y (cm)\nA,1,2,3", "x_mm is in cm"),
        (LONG + "A,5,1,2,3", "line 2: image .* between 1 and 4"),
        (LONG + "A,1,1.5,2,3", "line 2: pass .* whole number"),
        (f"{WIDE}\nA,1,,,,,,,", "line 2: y1 is empty"),
        ("plate,star,image,x,y\n1,A,1,2,3\n2,B,1,2,3", "line 3: .* different plates never mix"),
        ("frame,star,image,x,y\n1,A,1,2,3\n2,B,1,2,3", "line 3: .* different frames never mix"),
        ("star,image,x,y,how\nA,1,2,3,guessed", "line 2: how is"),
        ("A 1.5 11.25 2.5 12.25", "Rows without a header are"),
        ("A 1 1 1.5 11.25 140 1063 0.4 0", "Rows without a header are"),
        ("1 2 1.5 11.25", "Rows without a header are"),
        ("A 1 1 1.5 11.25\nA 2 2.5 12.25", "line 2: expected the 5 values"),
    ],
)
def test_each_mistake_has_its_message(text, cause):
    with pytest.raises(InputError, match=f"^pasted text.*{cause}"):
        parse_readings(text)


NAMES = st.text("=+-@#'\",;|<b>ä1 ", min_size=1).map(str.strip).filter(bool)
MM = st.floats(-300, 300)


@given(NAMES, NAMES, st.tuples(MM, MM, MM, MM), st.booleans())
def test_written_readings_read_back_exactly(star, who, xy, german):
    when = "2024-01-02T03:04:05+00:00"
    columns = "star image pass x_mm y_mm x_px y_px how who when sigma_um view_deg view_mirrored".split()  # noqa: SIM905
    row = [star, 3, 2, *map(exact, xy), "centroid", who, when, exact(0.25), 180, 1]
    wanted = Reading(star, 3, 2, *xy, "centroid", who, when, 0.25, 180.0, True)
    assert parse_readings("".join(table_lines(columns, [row], german=german))) == [wanted]


@given(st.text('A1 2\t;,.-"#\n'))
def test_any_paste_gives_readings_or_a_message(text):
    try:
        assert parse_readings(text)
    except InputError as error:
        assert str(error).startswith("pasted text")


def test_a_misshapen_row_can_be_left_to_spoil_only_its_own_plate():
    table = TableReader(text_file(LONG + "HIP 7,1,1,1.5,11.25\nB,1,1,2,5,3", READINGS, "text"), READINGS).only_table()
    assert readings_of(table.rows[:1]) == FOUR[:1]
    with pytest.raises(InputError, match="line 3: the row has 6 cells"):
        readings_of(table.rows[1:])


def test_points_keep_their_empty_rows(tmp_path):
    (path := tmp_path / "at.csv").write_text("x_px,y_px\n,\n1.5,-2\n\n3,4\n,\n")
    assert read_points(path) == [None, (1.5, -2), (3, 4), None]


@pytest.mark.parametrize("again", ["", "〃", '""""', "dto."])
def test_a_name_on_a_stars_first_row_only(again):
    rows = "".join(f"{again if r.image > 1 else r.star},{r.image},1,{r.x_mm},{r.y_mm}\n" for r in FOUR)
    assert parse_readings(LONG + rows) == FOUR


def test_a_stars_own_clock_holds_for_all_its_readings():
    text = "star,image,x,y,clock_s\nA,1,2,3,\nA,2,2,3,0.25\nB,1,2,3,\nC,1,2,3,-0.5\n"
    assert [r.clock_s for r in parse_readings(text)] == [0.25, 0.25, None, -0.5]
    with pytest.raises(InputError, match=r"line 6: clock_s of C is 0\.5 here and -0\.5 above"):
        parse_readings(text + "C,2,2,3,0.5")


@pytest.mark.parametrize(
    ("header", "star"),
    [("Stern;Aufnahme;Messung;x in mm;y in mm", "HIP 32"), ("HIP;exposure;run;x;y", "32")],
)
def test_other_words_for_the_columns(header, star):
    [reading] = parse_readings(f"{header}\n{star};3;2;10,5;20,25\n")
    assert (reading.slot, reading.x_mm, reading.y_mm) == (("HIP 32", 3, 2), 10.5, 20.25)
