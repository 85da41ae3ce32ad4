"""The preview of a table, its plan, and the commands that take the plan."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.survival import command
from reduction import InputError
from reduction.archive.store import Archive
from reduction.tables.grid import open_table
from reduction.tables.log import details_of, read_plate_log
from reduction.tables.plan import ReadingPlan, parse_plan, plan_text
from reduction.tables.preview import KINDS, LEDGER, PLATE_LOG, preview_table
from tests.reduction.tables.typing_habits import DETAILS, LOG, ROWS, WIDE, plates_of, typed, workbook

CZECH = ["Deska", "Noc", "Skupina", "Hodiny", "Hvězda", *WIDE]
MEANINGS = ["plate", "night", "group", "clock", "star"]


def ledger_rows():
    return [[*line, *row] for line in LOG for row in ROWS]


def imported(path, *flags):
    archive = path.with_name("a.pzt")
    code, _, said = command("import", str(path), "--archive", str(archive), "--stars", "none", *flags)
    if not archive.exists():
        return code, said, []
    with Archive(archive) as opened:
        return code, said, [name for name, *_ in LOG if opened.named(name)]


@pytest.mark.parametrize("as_workbook", [False, True])
def test_an_unknown_language_is_read_with_a_plan_made_in_the_preview(tmp_path, as_workbook):
    rows = [["Měření desek"], [*CZECH[:5], *"ABCDEFGH"], *ledger_rows()]
    path = workbook(tmp_path, {"List1": rows}) if as_workbook else typed(tmp_path, rows)
    file = open_table(path, LEDGER.layout)
    preview = first = preview_table(file, LEDGER, ReadingPlan())
    assert (first.count, first.sheets[0].header_row, first.missing[:2]) == ("", 2, ["plate", "star"])
    for column, meaning in enumerate([*MEANINGS, *WIDE]):
        preview = preview_table(file, LEDGER, preview.with_meaning(0, column, meaning))
    assert (preview.count, preview.refusal, preview.key) == ("3 plates, 36 readings", "", first.key)
    assert plates_of(path, plan=preview.plan)[0] == DETAILS

    (tmp_path / "plan.toml").write_text(plan_text(preview.plan), encoding="utf-8")
    code, _, names = imported(path, "--plan", str(tmp_path / "plan.toml"))
    assert (code, names) == (0, ["P1", "P2", "P3"])


def test_a_table_without_a_header(tmp_path):
    path = typed(tmp_path, ledger_rows())
    columns = {f"#{number}": meaning for number, meaning in enumerate([*MEANINGS, *WIDE], 1)}
    assert plates_of(path, plan=ReadingPlan(header_rows=0, columns=columns))[0] == DETAILS


def test_a_refusal_names_the_option_that_mends_it(tmp_path):
    path = typed(tmp_path, [["Deska", *MEANINGS[1:], *WIDE], *ledger_rows()])
    code, said, _ = imported(path)
    assert code == 1 and all(part in said for part in ("lacks plate", '"Deska"', '--column "HEADING=plate"'))
    assert '"plait" is no meaning' in imported(path, "--column", "Deska=plait")[1]
    assert imported(path, "--column", "deska=plate")[::2] == (0, ["P1", "P2", "P3"])


def spoilt(tmp_path):
    rows = ledger_rows()
    rows[0][5] = "1O2.5"
    rows[0][8] = "?"
    rows[2][3] = "25"
    rows[7][6] = '"5'
    return typed(tmp_path, [["Title"], ["plate", "night", "group", "Uhr", "star", *WIDE], *rows, ["Total"]])


def test_an_import_lists_all_bad_cells_and_takes_the_whole_plates(tmp_path):
    code, said, names = imported(spoilt(tmp_path))
    assert (code, names) == (1, ["P2"])
    wanted = ("line 3, column x1", "line 3, column y2", "line 5: clock", 'headed "Uhr"', "line 10: a quotation mark")
    assert all(part in said for part in wanted)
    assert "Read 9 rows; passed over 1 title row, 1 row of sums." in said


def test_a_row_without_a_plate_fails_alone(tmp_path):
    code, said, names = imported(typed(tmp_path, [[*MEANINGS, *WIDE], ["", *ledger_rows()[0][1:]], *ledger_rows()]))
    assert (code, names) == (1, ["P1", "P2", "P3"]) and "line 2: plate is empty" in said


def test_the_preview_marks_rows_and_cells(tmp_path):
    preview = preview_table(open_table(spoilt(tmp_path), LEDGER.layout), LEDGER, ReadingPlan())
    [sheet] = preview.sheets
    assert preview.count == "1 plate (2 more cannot be read), 12 readings"
    assert [sheet.passed_over(row) for row in (0, 2, 11)] == ["title row", "", "row of sums"]
    assert [column for column in range(13) if sheet.doubt(2, column)] == [5, 8]
    assert "quotation mark" in sheet.doubt(9, 0)


def test_the_preview_asks_about_dates(tmp_path):
    file = open_table(typed(tmp_path, [["plate", "night"], ["P1", "4/10/73"]]), PLATE_LOG.layout)
    asking = preview_table(file, PLATE_LOG, ReadingPlan())
    assert asking.asks_century and asking.asks_date_order and asking.refusal
    answered = preview_table(file, PLATE_LOG, replace(asking.plan, dates="day-first", century=1900))
    assert (answered.count, answered.date_question) == ("1 plate", "")


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.title)
def test_no_choice_makes_the_preview_raise(tmp_path, kind):
    file = open_table(spoilt(tmp_path), kind.layout)
    plans = [ReadingPlan(header_row=row, header_rows=rows) for row in (None, 1, 12, 99) for rows in (None, 0, 3)]
    plans += [ReadingPlan(columns={"night": meaning}) for meaning in kind.meanings]
    for plan in plans:
        preview = preview_table(file, kind, plan, most_rows=5)
        assert bool(preview.count) != bool(preview.refusal)
        assert parse_plan(plan_text(preview.plan)) == preview.plan


@given(st.dictionaries(st.text(st.characters(codec="utf-8")), st.sampled_from(["", "star"])))
def test_any_heading_survives_the_plans_file(columns):
    plan = ReadingPlan(table="log", header_rows=0, carried=(), plate_from_sheet=False, columns=columns)
    assert parse_plan(plan_text(plan)) == plan


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[", "no reading plan"),
        ("colour = 1", 'no "colour"'),
        ("century = 19", "1900 or 2000"),
        ("columns = 1", "section"),
    ],
)
def test_a_faulty_plan_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_plan(text)


def test_the_manuals_plan(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    plan = parse_plan("\n".join(line for line in page.splitlines() if line.startswith("    ")))
    rows = [["Deska", "Noc"], ["P1", "4/10/1973"], ["P2", "4/10/1973"], ["P3", ""]]
    log = read_plate_log(workbook(tmp_path, {"Log": rows, "Draft": [rows[0], ["P9", "1/1/1970"]]}), plan=plan)
    assert [str(details_of(rows)["night"]) for rows in log.rows.values()] == ["1973-10-04"] * 3
