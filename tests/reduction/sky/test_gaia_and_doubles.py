"""The Gaia motions and the marks of double stars, against values that the packing script did not make."""

from dataclasses import replace

import pytest

from reduction.sky.doubles import double_mark, star_notes
from reduction.sky.programme import bundled_kind, bundled_stars, for_instrument, gaia_stars
from reduction.sky.selection import build_programme
from reduction.sky.stars import Star, StarList
from reduction.tube.instrument import potsdam

SOUTH = replace(potsdam(), name="South", lat_deg=-35.32)


@pytest.mark.parametrize(("name", "motion"), [("HIP 32", (-1.589, -2.271)), ("HIP 83", (-3.848, -0.234))])
def test_a_motion_is_that_of_an_independent_match(name, motion):
    star = gaia_stars().find(name)
    assert (star.pm_ra, star.pm_dec) == pytest.approx(motion, abs=0.01)


@pytest.mark.parametrize("site", [potsdam(), SOUTH])
def test_only_the_motions_differ_and_a_star_without_a_match_keeps_its_own(site):
    unmatched = 0
    for gaia, hipparcos in zip(gaia_stars(site), bundled_stars(site), strict=True):
        if gaia.no_gaia_match:
            unmatched += 1
            assert replace(gaia, no_gaia_match=False) == hipparcos
        else:
            assert replace(gaia, pm_ra=hipparcos.pm_ra, pm_dec=hipparcos.pm_dec) == hipparcos
    assert 0 < unmatched < 0.2 * len(gaia_stars(site))


def test_a_bundled_list_is_known_and_follows_the_instrument():
    own = StarList("own", gaia_stars().stars[:3])
    kinds = [bundled_kind(stars, potsdam()) for stars in (bundled_stars(), gaia_stars(), own)]
    assert kinds == ["hipparcos", "gaia", None]
    assert for_instrument(gaia_stars(), potsdam(), SOUTH) == gaia_stars(SOUTH)
    assert for_instrument(own, potsdam(), SOUTH) is own


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("HIP 104032", "close pair, 1.9″ apart"),
        ("hip 32349", "close pair"),  # Sirius
        ("HIP 87937", "accelerating"),  # Barnard's star, by perspective
        ("HIP 91262", "None"),  # Vega
        ("HIP 11767", "None"),  # Polaris, beyond the bundled declinations
        ("HIP 999999", "None"),
        ("HD 104032", "None"),
    ],
)
def test_well_known_stars(name, mark):
    assert str(double_mark(name)) == mark


def test_a_plates_notes_name_its_stars_as_the_plate_does():
    own = StarList("own", (Star("PZT 7", 316.1, 52.4, other_names=("HIP 104032",)), Star("HIP 32", 0.1, 51.9)))
    [note] = star_notes(["pzt7", "HIP 32", "HIP 98055"], own)
    assert note.endswith(": pzt7 (close pair, 1.9″ apart).")
    assert star_notes(["HIP 32"], gaia_stars()) == []
    assert "keep Hipparcos's motion: HIP 104032." in star_notes(["HIP 32", "HIP 104032"], gaia_stars())[1]


def test_a_new_programme_avoids_the_doubles_that_the_bundled_groups_keep():
    pairs = {f"HIP {hip}" for hip in (18372, 35033, 91436, 98055, 104032)}
    assert all(bundled_stars().find(name).group for name in pairs)
    programme = build_programme(potsdam(), 1973)
    assert not any(star.name in pairs or double_mark(star) for star in programme)
    assert len(programme) > 200
