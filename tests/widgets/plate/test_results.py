from reduction.plates.assessment import assess
from tests.cases import Case, relabelled, shifted, typed_plate
from widgets.basics.table import KeyedTable
from widgets.plate.results import STAR_COLUMNS, star_rows


def test_the_values_of_faulty_stars_are_not_cut(qtbot):
    case = Case("exact")
    readings = shifted(case.readings, case.stars[6], 1, dx=100, dy=100)
    for star, order in zip(case.stars, [(3, 2, 1, 4), (1, 4, 3, 2), (3, 4, 1, 2)], strict=False):
        readings = relabelled(readings, order, star)
    qtbot.addWidget(table := KeyedTable(STAR_COLUMNS))
    table.set_rows(star_rows(assess(typed_plate("p", case.observation, readings)), 1))
    assert table.rows[0].cells[2].startswith("+157")
    assert table.rows[-1].cells[2] == "−1.423"
    assert all(table.sizeHintForColumn(n) <= table.columnWidth(n) for n in range(2, 8))
