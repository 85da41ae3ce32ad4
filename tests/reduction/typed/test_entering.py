"""The grid's transitions, without a window."""

from dataclasses import replace

import pytest

from reduction.basics.exceptions import InputError
from reduction.plates import edits
from reduction.sky.observation import Observation
from reduction.tube.readings import Reading
from reduction.typed import entering
from reduction.typed.cells import GridCell, lay_block, parse_block
from reduction.typed.state import TypingState
from tests.cases import typed_plate


def cell(star, image, axis="x", pass_no=1):
    return GridCell(star, image, pass_no, axis)


def star_of(name, passes=(1, 2), **more):
    return [Reading(name, image, n, 10.0 * image, 10.0 * image + 5, **more) for n in passes for image in (1, 2, 3, 4)]


class Sheet:
    """A plate with stars A and B, and a state that follows it."""

    def __init__(self, readings=()):
        self.plate = replace(typed_plate("p", Observation(), readings), added=("A", "B"))
        self.state = TypingState().following(self.plate, 1).starting()

    def change(self, plate):
        self.plate = plate
        self.state = self.state.following(plate, 1)

    def apply(self, entered):
        self.state, self.refusal = entered.state, entered.refusal
        self.change(edits.with_readings(self.plate, 1, entered.put, entered.emptied))

    def type(self, *texts):
        for text in texts:
            self.apply(entering.enter(self.state.typing(str(text))))

    def click(self, target):
        self.apply(entering.move_to(self.state, target))

    def pair(self, star, image, pass_no=1):
        reading = self.plate.readings.get((1, (star, image, pass_no)))
        return reading and (reading.x_mm, reading.y_mm)


def test_pairs_fill_the_rows_in_order_and_enter_passes_over_a_cell():
    sheet = Sheet()
    sheet.type(1.5, 2.5, "", "", 3.5, 4.5, 5.5, 6.5, 7.5, 8.5)
    assert [sheet.pair("A", image) for image in (1, 2, 3, 4)] == [(1.5, 2.5), None, (3.5, 4.5), (5.5, 6.5)]
    assert (sheet.pair("A", 1, pass_no=2), sheet.state.drafts) == ((7.5, 8.5), {})


def test_a_plate_starts_at_its_first_empty_cell_and_the_cursor_passes_over_stored_ones():
    sheet = Sheet([r for r in star_of("A") if r.slot not in {("A", 2, 1), ("A", 3, 2)}])
    sheet.type(1.5, 2.5, 3.5, 4.5, 5.5, 6.5)
    assert [sheet.pair("A", 2), sheet.pair("A", 3, 2), sheet.pair("B", 1)] == [(1.5, 2.5), (3.5, 4.5), (5.5, 6.5)]
    assert sheet.pair("A", 3) == (30, 35)


def test_a_skipped_star_is_passed_over():
    sheet = Sheet()
    sheet.change(edits.skip_toggled(sheet.plate, "A"))
    assert sheet.state.starting().cursor == cell("B", 1)


def test_on_a_full_plate_nothing_is_replaced_until_a_cell_is_chosen():
    sheet = Sheet(star_of("A") + star_of("B"))
    before = sheet.plate
    assert sheet.state.cursor_in_view is None
    sheet.type(10.001, 15.001, 20.001)
    assert sheet.plate == before and "click the cell" in sheet.refusal
    assert sheet.state.unstored() == {cell("A", 1): "10.001", cell("A", 1, "y"): "15.001", cell("A", 2): "20.001"}
    sheet.click(cell("A", 1))
    sheet.type("", "")
    assert (sheet.pair("A", 1), sheet.pair("A", 2)) == ((10.001, 15.001), (20, 25))


@pytest.mark.parametrize("slip", ["1658860", "16x.5", "nan", "1e999"])
def test_the_cursor_stays_on_a_refused_number(slip):
    sheet = Sheet()
    sheet.type(slip)
    assert sheet.state.unstored() == {cell("A", 1): slip} and sheet.refusal
    sheet.type(165.886, slip, 114.4545)
    assert (sheet.pair("A", 1), sheet.state.drafts) == ((165.886, 114.4545), {})


def test_enter_leads_on_from_a_replaced_reading_only_for_a_new_setting_on_the_next_image():
    sheet = Sheet(star_of("A") + star_of("B"))
    sheet.click(cell("A", 1))
    sheet.type(77.5, 88.5, 20.004, 24.997, 30.2, 35.001)
    assert [sheet.pair("A", image) for image in (1, 2, 3)] == [(77.5, 88.5), (20.004, 24.997), (30, 35)]
    assert sheet.state.unstored() == {cell("A", 3): "30.2", cell("A", 3, "y"): "35.001"}


def test_after_a_correction_the_cursor_returns_to_where_typing_had_come():
    sheet = Sheet()
    sheet.type(1.5, 2.5, 3.5, 4.5, 5.5, 6.5)
    sheet.click(cell("A", 1, "y"))
    sheet.type(2.6, 7.5, 8.5)
    assert [sheet.pair("A", image) for image in (1, 2, 3, 4)] == [(1.5, 2.6), (3.5, 4.5), (5.5, 6.5), (7.5, 8.5)]


@pytest.mark.parametrize("images", [(2,), (1, 2, 3, 4)])
def test_measuring_again_walks_only_its_own_cells(images):
    sheet = Sheet(star_of("A") + star_of("B"))
    sheet.state = sheet.state.retyping("A", images)
    assert sheet.state.value(cell("A", 2)) is None
    expected = {r.slot: (r.x_mm, r.y_mm) for r in sheet.plate.readings.values()}
    for pass_no in (1, 2):
        for image in images:
            expected["A", image, pass_no] = (image + 0.25, pass_no + 0.5)
            sheet.type(image + 0.25, pass_no + 0.5)
    sheet.type(99.5, 99.5)
    assert {r.slot: (r.x_mm, r.y_mm) for r in sheet.plate.readings.values()} == expected


def test_a_new_x_never_pairs_with_the_hidden_y():
    sheet = Sheet(star_of("A"))
    sheet.state = sheet.state.retyping("A", [2])
    sheet.type(20.01)
    assert sheet.pair("A", 2) == (20, 25)


def test_del_on_x_keeps_y_with_all_its_digits_and_the_stars_own_clock_reading():
    sheet = Sheet([*star_of("A", clock_s=0.25)[1:], Reading("A", 1, 1, 1.5, 114.454512345, clock_s=0.25)])
    sheet.click(cell("A", 1))
    sheet.apply(entering.clear(sheet.state, [cell("A", 1)]))
    assert sheet.pair("A", 1) is None
    sheet.type(2.5)
    assert (sheet.pair("A", 1), sheet.plate.readings[1, ("A", 1, 1)].clock_s) == ((2.5, 114.454512345), 0.25)
    assert sheet.state.cursor == cell("B", 1)


def test_del_on_a_draft_uncovers_the_stored_number():
    sheet = Sheet(star_of("A"))
    sheet.click(cell("A", 1))
    sheet.type("oops")
    sheet.apply(entering.clear(sheet.state, [cell("A", 1)]))
    assert (sheet.pair("A", 1), sheet.state.drafts) == ((10, 15), {})


def test_a_number_that_was_set_aside_joins_no_reading_by_itself():
    sheet = Sheet()
    sheet.state = sheet.state.typing("16").setting_aside()
    sheet.click(cell("A", 1, "y"))
    sheet.type(114.5)
    assert sheet.pair("A", 1) is None


@pytest.mark.parametrize("readings", [[], star_of("A", passes=[1])])
def test_cursor_entry_and_drafts_follow_a_renamed_star(readings):
    sheet = Sheet(readings)
    sheet.click(cell("A", 1, pass_no=2))
    sheet.type(1.5)
    sheet.state = sheet.state.typing("2.")
    sheet.change(edits.renamed(sheet.plate, "A", "C"))
    sheet.type(sheet.state.entry + "5")
    assert (sheet.pair("C", 1, pass_no=2), sheet.state.stars) == ((1.5, 2.5), ("C", "B"))


def test_numbers_meant_for_cells_that_others_have_filled_are_held_there():
    sheet = Sheet()
    sheet.type(1.5)
    sheet.change(edits.with_readings(sheet.plate, 1, [Reading("A", 2, 1, 20.0, 25.0)]))
    sheet.type(2.5, 20.001, 25.001, 5.5, 6.5)
    assert [sheet.pair("A", image) for image in (1, 2, 3)] == [(1.5, 2.5), (20, 25), (5.5, 6.5)]
    assert sheet.state.unstored() == {cell("A", 2): "20.001", cell("A", 2, "y"): "25.001"}


def test_a_star_that_leaves_the_plate_keeps_its_rows_while_it_has_a_draft():
    sheet = Sheet()
    sheet.type(1.5)
    sheet.change(replace(sheet.plate, added=("B",)))
    assert sheet.state.stars == ("B", "A")


def test_the_cursor_stands_after_a_pasted_block():
    sheet = Sheet()
    block = lay_block(sheet.state.stars, sheet.state.cursor, parse_block("1,5\t2,5\t\t\t3,5\t4,5\r\n"))
    sheet.apply(entering.paste(sheet.state, block))
    sheet.type(5.5, 6.5)
    assert [sheet.pair("A", image) for image in (1, 2, 3, 4)] == [(1.5, 2.5), None, (3.5, 4.5), (5.5, 6.5)]


def test_a_table_is_no_block_and_a_block_must_fit():
    assert [parse_block(text) for text in ("A 1.5 2.5", "1 1 1.5 2.5", "\t\n")] == [None] * 3
    with pytest.raises(InputError, match="do not fit"):
        lay_block(["A"], cell("A", 4, "y"), [["1.5", "2.5"]])
