"""Naming from exact figures, with lists made to be ambiguous."""

from datetime import date

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.scan.naming.identification import name_figures
from reduction.scan.naming.unnamed_figures import UnnamedFigures
from reduction.sky.observation import Observation
from reduction.sky.stars import LARGEST_GROUP, Star, StarList
from reduction.tube.geometry import Placement, image_positions
from reduction.tube.instrument import MEAN_PER_SIDEREAL, potsdam

NIGHT = date(1973, 10, 4)
Z = [-610, 420, -95, 250, 770, -330]
T = [1.31, -0.77, 2.12, -1.58, 0.43, -2.26]


def name_exact_figures(z, t, stars):
    figures = UnnamedFigures(
        xy_mm=image_positions(z, t, potsdam()),
        log_light=np.zeros(len(z)),
        placement=Placement(),
        scatter_mm=np.full(2, 0.007),
        star_probability=np.ones(len(z)),
    )
    return name_figures(figures, NIGHT, Observation(NIGHT, stars=StarList("list", stars)))


def named(z, t, listed=None, lat_offset_arcsec=0):
    lat_deg = potsdam().lat_deg + lat_offset_arcsec / 3600
    stars = tuple(
        Star(f"S{i}", 15 + (200 * i + own_t) / MEAN_PER_SIDEREAL / 240, lat_deg - own_z / 3600, apparent=True)
        for i, (own_z, own_t) in enumerate(listed or zip(z, t, strict=True))
    )
    return name_exact_figures(z, t, stars)


def test_stars_at_one_zenith_distance_are_told_apart_by_time():
    naming = named([*Z, -420, 420], [*T, 0.1, 0.55])
    assert [(name.figure, name.star.name, name.exchanged) for name in naming.names] == [
        (i, f"S{i}", False) for i in range(8)
    ]
    assert (naming.mirroring_decided, naming.reverse_mirroring, naming.warnings) == (True, False, ())


def test_a_figure_that_fits_two_stars_is_left_out():
    naming = named(Z, T, [*zip(Z, T, strict=True), (Z[1], T[1])])
    assert [name.star.name for name in naming.names] == ["S0", "S2", "S3", "S4", "S5"]
    assert "may be S1 or S6" in naming.notes[1]


def test_two_figures_that_could_exchange_their_names_are_left_out():
    # The twins differ by whole seconds, which no list foretells, and by 0.1″, which is half an error.
    naming = named([*Z, 500, 500.1], [*T, 0.3, 2.3])
    assert [name.star.name for name in naming.names] == [f"S{i}" for i in range(6)]
    assert sum("may be S6 or S7" in note for note in naming.notes) == 2


def test_a_star_in_the_zenith_whose_rows_cannot_be_told_apart():
    naming = named([*Z, 0.3], [*T, 1.5])
    assert len(naming.names) == 6
    assert "S6 is left out: its two rows of images cannot be told apart." in naming.notes


def test_mirroring_that_the_times_cannot_show():
    naming = named(Z, [1, -1, 2, 0.5, -1.5, 3])
    assert (len(naming.names), naming.mirroring_decided) == (6, False)
    assert "mirrored" in naming.warnings[0].text


def test_a_list_that_fits_twice_is_ambiguous():
    with pytest.raises(InputError, match="ambiguous"):
        named(Z, T, [*zip(Z, T, strict=True)] * 2)


def test_a_rough_latitude_is_borne_and_reported():
    naming = named(Z, T, lat_offset_arcsec=20)
    assert len(naming.names) == 6
    assert "+20″" in naming.warnings[0].text


def test_length_of_the_rows_tells_north_from_south():
    """One figure that fits two listed stars in z_m and t_m alike: a southern one, and a northern one turned over."""
    naming = named([*Z, 500], [*T, 0.9], listed=[*zip(Z, T, strict=True), (500, 0.9), (-500, -0.9)])
    assert [name.star.name for name in naming.names] == [f"S{i}" for i in range(7)]


def from_catalogue(*added, group=None):
    """Name six stars 200 s apart and some more, each as (z_m, t_m, middle of its cycle), from a long list."""
    passages = [*zip(Z, T, range(0, 1200, 200), strict=True), *added]
    far_off = [(37 * i % 1700 - 850, 0.37 * i % 1, 9000 + 150 * i) for i in range(LARGEST_GROUP)]
    stars = tuple(
        Star(
            f"S{i}",
            15 + (cycle + t) / MEAN_PER_SIDEREAL / 240,
            potsdam().lat_deg - z / 3600,
            apparent=True,
            group=group,
        )
        for i, (z, t, cycle) in enumerate([*passages, *far_off])
    )
    z, t, _ = zip(*passages, strict=True)
    return name_exact_figures(z, t, stars)


def test_a_figure_that_fits_a_star_far_outside_the_field_gets_no_name():
    naming = from_catalogue((-1027, 1.85, 1400))
    assert (len(naming.names), naming.warnings) == (6, ())
    assert "it fits S6, but that star passes outside the instrument's field of ±15′" in naming.notes[0]


def test_a_star_just_outside_the_field_is_named_with_a_warning():
    naming = from_catalogue((-930, 1.85, 1400))
    assert (len(naming.names), [flag.star for flag in naming.warnings]) == (7, ["S6"])


@pytest.mark.parametrize(
    ("added", "group"),
    [
        pytest.param([(-1027, 1.85, 1400)], 1, id="of the others' group"),
        pytest.param([(-1027, 3.85, 400)], None, id="in another star's cycle"),
        pytest.param([(-1027, 1.85, 1400), (980, -0.31, 1600)], None, id="not the only one"),
    ],
)
def test_a_star_outside_the_field_is_named_where_it_has_a_reason_to_be_there(added, group):
    naming = from_catalogue(*added, group=group)
    assert (len(naming.names), naming.warnings) == (6 + len(added), ())


@pytest.mark.parametrize(("later_s", "warned"), [(0, []), (12, []), (20, ["S5", "S6"]), (100, ["S5", "S6"]), (120, [])])
def test_stars_whose_cycles_would_overlap_are_warned_of(later_s, warned):
    naming = from_catalogue((560, 1.85, 1000 + later_s))
    assert (len(naming.names), sorted(flag.star for flag in naming.warnings)) == (7, warned)
