"""A result among the plates of the neighbouring nights, as the reviewer sees it plotted."""

from datetime import date, timedelta

import pytest

from reduction.paper.results import GroupResult
from reduction.series.neighbours import Neighbours
from reduction.sky.earth import mjd_of
from reduction.sky.station import NO_OFFSETS, POTSDAM, predicted
from reduction.tube.instrument import potsdam

FIRST = date(1973, 3, 1)


def result(night, du_s, lat_arcsec):
    mjd = mjd_of(night) + 0.9
    iers = predicted(potsdam(), mjd, NO_OFFSETS)
    return GroupResult(mjd=mjd, du_s=float(iers.du_s) + du_s, lat_deg=float(iers.lat_deg) + lat_arcsec / 3600)


def station(n_nights, du_s=0.1):
    nights = [FIRST + timedelta(2 * i) for i in range(n_nights)]
    dated = [(night, result(night, du_s + 0.002 * (-1) ** i, 0.5)) for i, night in enumerate(nights)]
    return Neighbours(potsdam(), dated, plate_ids=range(100, 100 + n_nights))


def test_a_trial_result_stands_among_seven_nights_on_each_side():
    night = FIRST + timedelta(30)
    found = station(40).around(night, result(night, 0.191, 0.8), without_plate=115)
    assert [plate.plate_id for plate in found.plates] == [*range(108, 115), *range(116, 123)]
    assert found.plates[0].night == FIRST + timedelta(16)
    assert found.plates[0].du_s == pytest.approx(0.102)
    assert found.du.from_neighbours
    assert found.du.distance == pytest.approx(0.091, abs=0.0021)
    assert (found.lat.offset, found.lat.level) == pytest.approx((0.8, 0.5))


@pytest.mark.parametrize("n_nights", [0, 1, 3])
def test_with_too_few_nights_the_level_is_the_stations_usual_one(n_nights):
    found = station(n_nights).around(FIRST, result(FIRST, 0.05, 1.0))
    assert len(found.plates) == n_nights
    assert not found.lat.from_neighbours
    assert (found.du.level, found.du.scatter) == (POTSDAM.du_s, POTSDAM.du_scatter_s)
    assert found.lat.distance == pytest.approx(0.1)


def test_offsets_near_half_a_second_are_drawn_together():
    found = station(20, du_s=0.5).around(FIRST, result(FIRST, 0.51, 0.5))
    assert all(abs(plate.du_s - found.du.offset) < 0.013 for plate in found.plates)


def test_a_result_without_du_has_no_distance():
    found = station(20).around(FIRST, GroupResult(mjd=mjd_of(FIRST) + 0.9, lat_deg=52.407))
    assert found.du.offset is found.du.distance is None
    assert found.lat.offset is not None
