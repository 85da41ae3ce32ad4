import pytest

from reduction.plates.assessment import assess
from tests.cases import Case, shifted, typed_plate

EXACT = Case("exact")


def flags_of(readings):
    return assess(typed_plate("p", EXACT.observation, readings)).summary.open_flags


@pytest.mark.parametrize("star", EXACT.stars)
def test_the_first_three_images_of_a_plate_are_not_called_misplaced(star):
    three = [reading for reading in EXACT.readings if reading.star == star and reading.image < 4]
    assert flags_of(three) == ()


def test_a_gross_error_among_the_first_three_images_is_still_told():
    star = EXACT.stars[0]
    three = [reading for reading in EXACT.readings if reading.star == star and reading.image < 4]
    assert flags_of(shifted(three, star, 1, dx=1.0))
