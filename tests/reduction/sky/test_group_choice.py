from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from reduction.sky.group_choice import choose_stars
from reduction.sky.programme import table_1
from reduction.sky.stars import Star
from reduction.tube.instrument import potsdam


def chosen_of_two(apart_arcsec):
    """Offer two stars that transit ten minutes apart. The first is the brighter."""
    group = table_1()[0]
    ra_deg = group.ra_first_s / 240
    stars = [
        Star("bright", ra_deg, potsdam().lat_deg, apparent=True),
        Star("faint", ra_deg + 2.5, potsdam().lat_deg + apart_arcsec / 3600, apparent=True),
    ]
    return [star.name for star in choose_stars(stars, np.array([7.0, 8.0]), group, potsdam(), [date(1975, 1, 1)])]


def test_of_two_stars_within_ten_arcseconds_in_declination_only_the_brighter_is_chosen():
    assert chosen_of_two(9.9) == ["bright"]
    assert chosen_of_two(10.1) == ["bright", "faint"]


def test_a_choice_that_the_solver_did_not_finish_is_refused(monkeypatch):
    unfinished = SimpleNamespace(success=False, message="Gave up.", x=np.zeros(4))
    monkeypatch.setattr("scipy.optimize.milp", lambda *args, **kwargs: unfinished)
    with pytest.raises(RuntimeError, match="Gave up"):
        chosen_of_two(60)
