from dataclasses import replace

import pytest

from reduction.basics.bundled import bundled_path
from reduction.basics.exceptions import InputError
from reduction.basics.messages import note
from reduction.tables.groups import read_group_table
from reduction.tube.instrument import potsdam

HEADER = "Datum,mjd,group,du_s,lat_dms,method\n"
ROWS = (
    "1972-02-02,41349.83,7,-0.1094,52:24:24.677,published\n"
    "1972-02-02,41349.87,8,-0.1206,52:24:24.631,published\n"
    "1972-03-13,41389.80,9,-0.2441,52:24:24.623,published\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, instrument=None):
        (path := tmp_path / "groups.csv").write_text(text, encoding="utf-8")
        return read_group_table(path, instrument)

    return read


def test_potsdams_own_groups_need_no_remark():
    found = read_group_table(bundled_path("potsdam-1972-1974.csv"))
    assert (len(found.groups), found.notes, set(found.instruments)) == (264, (), {potsdam()})


@pytest.mark.parametrize(
    "again", [ROWS, ROWS.replace("41349.83,7,-0.1094", "41349.832,7,-0.10943"), ROWS.replace("7,publ", "9,rigor")]
)
def test_a_repeated_group_counts_once(read, again):
    found = read(HEADER + ROWS + again)
    assert found.groups == read(HEADER + ROWS).groups
    assert found.notes == (note("Rows that repeat an earlier group, which counts once: 3 (lines 5, 6, 7)."),)


def test_one_group_with_two_results_is_a_warning(read):
    [message] = read(HEADER + ROWS + "1972-02-02,41349.83,7,-0.2,52:24:24.9,published").notes
    assert message.is_warning and "line 5" in message.text


@pytest.mark.parametrize(
    "row",
    [
        "Mittel,41363.17,8,-0.158,52:24:24.644,",
        "Jahresmittel 1972:,,,-0.158,52:24:24.644,",
        ",Mean,,-0.158,52:24:24.644,",
        ",41363.17,,-0.158,52:24:24.644,average",
        ",41363.167,,-0.158,52:24:24.644,",
        "Summe,124089.5,24,-0.4741,,",
    ],
)
def test_a_row_of_means_is_no_group(read, row):
    found = read(HEADER + ROWS + row)
    assert len(found.groups) == 3
    assert found.notes == (note("Rows of means or sums, which are no groups: 1 (line 5)."),)


def test_a_slip_in_the_mjd_shows_against_the_date(read):
    assert str(read(HEADER + ROWS.replace("41389", "41398")).notes[0]).startswith("Warning: date and mjd disagree")


@pytest.mark.parametrize(
    ("latitude", "cause"), [("24:24.6", "spreadsheet"), ("-52:24:24.6", "sign"), ("39:08:03.4", "instrument file")]
)
def test_a_far_latitude_is_refused_with_its_cause(read, latitude, cause):
    with pytest.raises(InputError, match=f"line 4: lat_dms .* stands at 52:24.*{cause}"):
        read(HEADER + ROWS.replace("52:24:24.623", latitude))


def test_two_tubes_of_one_observatory_and_the_label_of_a_simulation(read):
    place = f"{potsdam().lat_deg},{potsdam().lon_s}"
    rows = "".join(f"41349.8,7,0.1,{name},{place},simulated\n" for name in ("I", "II"))
    found = read(f"mjd,group,du_s,instrument,instrument_lat_deg,instrument_lon_s,data\n{rows}")
    assert ([own.name for own in found.instruments], found.notes, found.simulated) == (["I", "II"], (), True)


def test_each_row_has_the_instrument_that_it_names_or_else_the_given_one(read):
    given = replace(potsdam(), name="Given", lat_deg=46.0)
    text = "mjd,lat_deg,instrument,instrument_lat_deg,instrument_lon_s\n41349.8,39.134,Own,39.1343,33871.4\n41350.8,46"
    own, other = read(text, given).instruments
    assert (own.name, own.lat_deg, own.lon_s, other) == ("Own", 39.1343, 33871.4, given)


@pytest.mark.parametrize("header", ["Datum,MJD,Gr.,dU,φ,method\n", "date,mjd,group,UT0−UTC (s),lat,method\n"])
def test_the_papers_own_headings(read, header):
    assert read(header + ROWS) == read(HEADER + ROWS)


def test_a_result_under_an_unknown_heading_is_not_dropped_in_silence(read):
    [message] = read(HEADER.replace("du_s", "Uhrstand") + ROWS).notes
    assert "no column du_s" in message.text and '"Uhrstand"' in message.text


@pytest.mark.parametrize("label", ["", "1972", "Feb."])
def test_a_row_that_may_be_a_mean_is_questioned(read, label):
    [message] = read(f"{HEADER}{ROWS}{label},41349.85,,-0.115,52:24:24.654,\n").notes
    assert str(message).startswith("Warning: rows without a day and a group") and "line 5" in message.text
