"""The habits of typing, and the account of whatever is left."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reduction import InputError, read_readings
from reduction.tables.groups import read_group_table
from reduction.tables.ledger import Ledger
from reduction.tables.log import read_log
from reduction.tables.plan import ReadingPlan
from reduction.tables.readings import read_plate_table
from reduction.tube.geometry import CrackLine
from tests.reduction.tables.typing_habits import (
    DETAILS,
    LOG,
    ROWS,
    STARS,
    WIDE,
    as_csv,
    by_slot,
    cells,
    plates_of,
    truth,
    typed,
    workbook,
)

HEADER = ["star", *WIDE]
LEDGER_HEADER = ["plate", "night", "group", "clock", *HEADER]
BOTH_SETTINGS = [[star, *cells(star), *cells(star, setting=2)] for star in STARS]
SCRAPS = ['"', '""', "'", ";", ",", "\t", " ", "\n", "#", "Total", "mean", "plate 9", "1.5", "x1", "-", "ä"]


def read(path):
    account = []
    return by_slot(read_readings(path, tell=account.extend)), account


@given(
    remarks=st.lists(st.lists(st.sampled_from(SCRAPS), max_size=3).map("".join), min_size=3, max_size=3),
    place=st.integers(0, len(HEADER)),
    delimiter=st.sampled_from([";", ",", "\t", None]),
)
def test_an_unused_cell_changes_no_record_or_its_row_is_named(tmp_path_factory, remarks, place, delimiter):
    rows = [[*row[:place], cell, *row[place:]] for row, cell in zip([HEADER, *ROWS], ["remark", *remarks], strict=True)]
    folder = tmp_path_factory.getbasetemp()
    try:
        found, account = read(typed(folder, rows, delimiter) if delimiter else as_csv(folder, rows))
    except InputError as error:
        assert ", line " in str(error)
        return
    is_commented_out = place == 0 and any(message.is_warning and "(line " in message.text for message in account)
    assert found == truth() or is_commented_out
    assert 'did not use the column "remark"' in account[-1].text


@pytest.mark.parametrize("delimiter", [";", ",", "\t", "  ", " "])
@pytest.mark.parametrize("ditto", ['"', "''", '-"-', "„", "do.", "-//-"])
def test_ditto_marks_in_used_and_unused_columns(tmp_path, ditto, delimiter):
    rows = [
        [star if image == 1 else ditto, str(image), *cells(star, [image]), ditto, ditto]
        for star in STARS
        for image in (1, 2, 3, 4)
    ]
    assert read(typed(tmp_path, [["star", "image", "x", "y", "by", "sky"], *rows], delimiter))[0] == truth()


def test_a_ditto_mark_is_never_a_measured_number(tmp_path):
    with pytest.raises(InputError, match="line 3, column y1"):
        read(typed(tmp_path, [HEADER, ROWS[0], [*ROWS[1][:2], '"', *ROWS[1][3:]]]))


@pytest.mark.parametrize(
    "styles", [("{}", "{}b"), ("{}", "{}"), ("{}", "{}'"), ("{} (I)", "{} (II)"), ("{}", "2nd {}"), ("{}_1", "{}_2")]
)
def test_settings_side_by_side(tmp_path, styles):
    header = ["star", *(style.format(name) for style in styles for name in WIDE)]
    assert read(typed(tmp_path, [header, *BOTH_SETTINGS])) == (truth((1, 2)), [])


@pytest.mark.parametrize(
    "header",
    [[["x", "y", "x", "y"]], [["x1", "y1", "x2", "y2"]], [["1. Messung", "", "2. Messung", ""], ["x", "y", "x", "y"]]],
)
def test_settings_side_by_side_in_a_row_for_each_image(tmp_path, header):
    top = [["Stern", "Bild", *header[0]], *(["", "", *row] for row in header[1:])]
    rows = [[star, str(n), *cells(star, [n]), *cells(star, [n], 2)] for star in STARS for n in (1, 2, 3, 4)]
    assert read(typed(tmp_path, [*top, *rows])) == (truth((1, 2)), [])


def test_the_upper_header_row_says_which_image_is_which(tmp_path):
    order = (1, 3, 2, 4)
    header = [["", *(cell for n in order for cell in (f"Изображение {n}", ""))], ["Звезда", *["х, мм", "у, мм"] * 4]]
    rows = [[star, *cells(star, order)] for star in STARS]
    assert read(workbook(tmp_path, {"A": [*header, *rows]})) == (truth(), [])


def test_roman_passes_and_an_image_on_its_first_row_only(tmp_path):
    rows = []
    for star in STARS:
        for image in (1, 2, 3, 4):
            rows += [[star, str(image), "I", *cells(star, [image])], ["", "", "II", *cells(star, [image], 2)]]
    assert read(typed(tmp_path, [["star", "image", "pass", "x", "y"], *rows])) == (truth((1, 2)), [])


def test_unused_columns_that_look_like_readings_are_a_warning(tmp_path):
    found, account = read(typed(tmp_path, [[*HEADER, *"ABCDEFGH"], *BOTH_SETTINGS]))
    assert found == truth()
    assert account[0].is_warning and '"A", "B"' in account[0].text


@pytest.mark.parametrize("label", ["Totals", "Σ", "Kontrollsumme", "Итого:", "Somme", ""])
def test_check_sums_under_any_label(tmp_path, label):
    sums = [f"{sum(float(row[place]) for row in ROWS):.4f}" for place in range(1, 9)]
    found, [line] = read(typed(tmp_path, [["Plate 412"], [*HEADER, "by"], *ROWS, [label, *sums]]))
    assert found == truth()
    assert line.text == 'Read 3 rows; passed over 1 title row, 1 row of sums; did not use the column "by".'


def test_an_exported_frame(tmp_path):
    rows = [[*row, "1", "1 2 3 4.5"] for row in ROWS]
    frame = read_plate_table(typed(tmp_path, [[*HEADER, "scale_from_pattern", "crack"], *rows])).frame
    assert (frame.scale_from_pattern, frame.crack) == (True, CrackLine((1, 2), (3, 4.5)))


def full_rows(*lines):
    return [[*line, *row] for line in lines for row in ROWS]


OPENED = {
    "in its columns": [LEDGER_HEADER, *(r for line in LOG for r in [line, *([""] * 4 + row for row in ROWS)])],
    "in words": [HEADER, *(r for x in LOG for r in [["Plate {}, night {}, group {}, clock {} s".format(*x)], *ROWS])],
    "above each header": [
        row
        for name, night, group, clock in LOG
        for row in [["Platte Nr.", name], ["Datum", night, "Gruppe", group], [f"Uhrstand: {clock}"], HEADER, *ROWS]
    ],
}


@pytest.mark.parametrize("way", OPENED)
def test_a_row_opens_each_plate(tmp_path, way):
    assert plates_of(typed(tmp_path, OPENED[way]))[0] == DETAILS


def test_a_bare_name_opens_each_plate(tmp_path):
    rows = [HEADER, *(row for line in LOG for row in [line[:1], *ROWS])]
    assert list(plates_of(typed(tmp_path, rows))[0]) == ["P1", "P2", "P3"]


def test_a_sheet_for_each_plate(tmp_path):
    sheets = {
        name: [["Night", night, "Group", group, "Clock", clock], HEADER, *ROWS] for name, night, group, clock in LOG
    }
    assert plates_of(workbook(tmp_path, sheets))[0] == DETAILS


def test_sheets_are_not_taken_for_plates_where_a_column_may_name_those(tmp_path):
    rows = [["Cliché", *HEADER], *([f"P{n // 9}", f"HIP {n}", *cells("HIP 7")] for n in range(18))]
    with pytest.raises(InputError, match=r'lacks plate.*"Cliché".*--column "HEADING=plate"'):
        Ledger(workbook(tmp_path, {"May": rows, "June": rows}))


def test_every_sheet_is_read_or_told_of(tmp_path):
    sheets = {
        "May": [LEDGER_HEADER, *full_rows(*LOG[:2])],
        "June": [["Cliché", *LEDGER_HEADER[1:]], *full_rows(LOG[2])],
        "July": full_rows(["P4", *LOG[2][1:]]),
        "Notes": [["cloudy"]],
        "Old": [LEDGER_HEADER, *full_rows(LOG[0])],
    }
    details, (lost, line) = plates_of(workbook(tmp_path, sheets, hidden=["Old"]))
    assert details == DETAILS
    assert lost.is_warning and '"July"' in lost.text
    assert line.text == 'Read 9 rows of 2 sheets; did not use the sheets "July", "Notes", "Old" (hidden).'


def test_one_name_in_two_spellings(tmp_path):
    rows = full_rows(*LOG)
    rows[1][0] = "p-01"
    rows[4][0] = "Р 2"  # Cyrillic
    details, [remark] = plates_of(typed(tmp_path, [LEDGER_HEADER, *rows]))
    assert details == DETAILS and '"P1" = "p-01"' in remark.text


@pytest.mark.parametrize(
    "header",
    [
        "Plate number;Date of observation;Star group;Clock reading (s)",
        "Nr. der Platte;Beobachtungsnacht;Gr.;Uhrablesung",
        "№ пластинки;Дата наблюдения;Номер группы;Отсчёт часов",
        "Plate;Observation;;\n;date;group;clock",
    ],
)
def test_a_log_in_plain_words_with_roman_groups(tmp_path, header):
    ledger = typed(tmp_path, [["plate", *HEADER], *full_rows(*(line[:1] for line in LOG))])
    lines = [[name, night, {"13": "XIII", "14": "XIV"}[group], clock] for name, night, group, clock in LOG]
    assert plates_of(ledger, typed(tmp_path, [[header], *lines], name="log.txt")) == (DETAILS, [])


def scans_log(tmp_path, nights, groups=None, **keywords):
    rows = [[f"{n}.tif", night, groups[n] if groups else ""] for n, night in enumerate(nights)]
    return read_log(typed(tmp_path, [["scan", "night", "group"], *rows]), **keywords)


def test_an_empty_night_is_the_one_above_unless_the_typist_repeats_nights(tmp_path):
    assert [entry.night.day for entry in scans_log(tmp_path, ["5.5.1972", "", "7.5.1972", ""])] == [5, 5, 7, 7]
    with pytest.raises(InputError, match="line 4: night is empty"):
        scans_log(tmp_path, ["5.5.1972", "5.5.1972", ""])


def test_an_empty_group_is_the_one_above_only_as_a_habit(tmp_path):
    nights = [f"{day}.5.1972" for day in (1, 2, 3, 4)]
    for groups, wanted in ((["7", "", "8", ""], [7, 7, 8, 8]), (["7", "8", "", "9"], [7, 8, None, 9])):
        assert [entry.group for entry in scans_log(tmp_path, nights, groups)] == wanted


def test_merged_cells_repeat_a_group_but_no_number(tmp_path):
    rows = [
        ["scan", "night", "group", "clock"],
        ["a", "1.5.1972", "7", "0.5"],
        ["b", "2.5.1972"],
        ["c", "3.5.1972", "8"],
    ]
    entries = read_log(workbook(tmp_path, {"Log": rows}, merged=["C2:C3", "D2:D3"]))
    assert [(entry.group, entry.clock_s) for entry in entries] == [(7, 0.5), (7, None), (8, None)]


@pytest.mark.parametrize(
    "nights",
    [
        ["4–5.10.1973"],
        ["4/5 October 1973"],
        ["October 4—5, 1973"],
        ["4-5/10/1973"],
        ["4/5-X-1973"],
        ["Thu 4 Oct 1973"],
        ["10/4/1973", "10/25/1973"],
        ["4/10/1973", "25/10/1973"],
        ["4.10.73", "1.1.1974"],
        ["2441960"],
        ["2441959.5"],
        ["2441960.35", "2441960.61"],
        ["MJD 41960.1", "MJD 41959.9"],
    ],
)
def test_a_date_is_read_as_its_column_shows(tmp_path, nights):
    assert scans_log(tmp_path, nights)[0].night == date(1973, 10, 4)


def test_the_night_of_a_julian_date_depends_on_the_longitude(tmp_path):
    found = [scans_log(tmp_path, ["2441959.95"], lon_s=lon_s)[0].night.day for lon_s in (33871, -18496)]
    assert found == [4, 3]  # 10:48 UT is the evening in Mizusawa, and before dawn in Washington


def test_what_no_row_settles_is_asked_once(tmp_path):
    nights = ["4/10/73", "5/10/73", "6/10/73"]
    with pytest.raises(InputError, match="--century 1900, and --dates day-first or --dates month-first") as refusal:
        scans_log(tmp_path, nights)
    assert "\n" not in str(refusal.value)
    for order, wanted in (("day-first", date(1973, 10, 4)), ("month-first", date(1973, 4, 10))):
        assert scans_log(tmp_path, nights, plan=ReadingPlan(dates=order, century=1900))[0].night == wanted


@pytest.mark.parametrize("nights", [["4/10/1973", "13/10/1973", "10/14/1973"], ["4/5.10"], ["Oct 14/15"]])
def test_no_date_is_made_up(tmp_path, nights):
    with pytest.raises(InputError, match="line 2, column night"):
        scans_log(tmp_path, nights, plan=ReadingPlan(century=1900))


def test_groups_with_julian_dates_on_two_sheets(tmp_path):
    sheets = {"A": [["JD", "Gruppe", "dU"], ["2441350.33", "VII", "-0.1"]], "B": [["mjd", "dU"], ["41389.8", "0.2"]]}
    groups = read_group_table(workbook(tmp_path, sheets)).groups
    assert [(group.mjd, group.group) for group in groups] == [(41349.83, 7), (41389.8, None)]


def test_a_star_in_composed_and_decomposed_letters_is_one_star(tmp_path):
    rows = [["star", "image", "x", "y"], ["März", "1", "2", "3"], ["Ma\u0308rz", "2", "2", "3"]]
    assert {reading.star for reading in read_readings(typed(tmp_path, rows))} == {"März"}


def test_a_long_ledger_is_streamed_past_the_rows_in_hand(tmp_path, monkeypatch):
    monkeypatch.setattr("reduction.basics.decoding.BLOCK_BYTES", 100)
    monkeypatch.setattr("reduction.tables.grid._ROWS_IN_HAND", 2)
    rows = [[name, f"5/{int(night[-2:])}/1972", *rest] for name, night, *rest in full_rows(*LOG)]
    assert plates_of(typed(tmp_path, [LEDGER_HEADER, *rows]))[0] == DETAILS  # only the last plate shows the order


def test_plain_words_name_no_column_whose_cells_say_otherwise(tmp_path):
    found, [line] = read(typed(tmp_path, [[*HEADER, "Setting", "Meas."], *([*row, "coarse", "AB"] for row in ROWS)]))
    assert found == truth() and '"Setting", "Meas."' in line.text


@pytest.mark.parametrize("delimiter", [",", "   "])
def test_a_first_column_headed_with_a_number_sign(tmp_path, delimiter):
    rows = [["#", *HEADER], *([str(number), *row] for number, row in enumerate(ROWS, 1))]
    assert read(typed(tmp_path, rows, delimiter))[0] == truth()


def test_each_page_repeats_its_title_and_header(tmp_path):
    headers = [LEDGER_HEADER, [heading.upper() for heading in LEDGER_HEADER], LEDGER_HEADER]
    rows = [row for page in range(3) for row in [[f"Ledger, page {page + 9}"], headers[page], *full_rows(LOG[page])]]
    details, [line] = plates_of(typed(tmp_path, rows))
    assert (details, line.text) == (DETAILS, "Read 9 rows; passed over 3 title rows, 2 repeated headers.")
