from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from reduction.paper.results import GroupResult, StarResult
from reduction.plates.assessment import assess
from reduction.series.analysis import analyse
from reduction.series.group_numbering import numbered_by_stars
from reduction.series.source import archive_sources, table_sources
from reduction.simulation.plates import simulate_night
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.selection import build_programme
from reduction.tables.export import groups_table
from reduction.tables.output import write_table
from reduction.tube.instrument import MEAN_PER_SIDEREAL, potsdam
from tests.cases import typed_plate


def seen(day, *which, kept=range(10)):
    stars = tuple(StarResult(f"{n}/{i}", lat_deg=52.4) for n in which for i in kept)
    return GroupResult(mjd=MEAN_PER_SIDEREAL * (42000 + day + which[0] / 12), lat_deg=52.4, stars=stars)


def test_clouded_groups_are_known_again_and_two_run_together_are_not():
    random = np.random.default_rng(4)
    true = random.choice([10, 11, 0, 1], 60).tolist()
    groups = [seen(day, n, kept=random.choice(10, random.integers(2, 11), replace=False)) for day, n in enumerate(true)]
    *found, merged, undated = numbered_by_stars([*groups, seen(70, 0, 1), replace(seen(71, 0), mjd=None)])
    assert [g.group for g in found] == [{10: 1, 11: 2, 0: 3, 1: 4}[n] for n in true]
    assert merged.group is None and undated.group is None


def test_whole_nights_with_only_an_instrument_are_chained_from_plates_and_from_their_table(tmp_path):
    south = replace(potsdam(), name="South", lat_deg=-35.32, lon_s=35761.4)
    programme, summaries = build_programme(south, 1975), []
    for i in range(3):
        truth = simulate_night(
            Observation(date(1975, 6, 2) + timedelta(i), stars=programme, instrument=south), (14, 16, 18), i
        )
        observation = replace(truth.observation, stars=bundled_stars(south))
        summaries.append(assess(typed_plate(str(i), observation, truth.readings)).summary)
    [source] = archive_sources("south.pzt", summaries)
    assert [g.group for g in source.groups] == [1, 2, 3] * 3
    assert "numbered here by their stars" in source.notes[-1].text
    chain = analyse(source).corrections.lat
    assert [(chain.nights[g], chain.links[g].value) for g in chain.links] == [(3, pytest.approx(0, abs=0.15))] * 2

    write_table(table := tmp_path / "groups.csv", *groups_table(summaries))
    [exported] = table_sources(table)
    assert [g.group for g in exported.groups] == [1, 2, 3] * 3
    links = analyse(exported).corrections.lat.links
    assert [links[g].value for g in chain.links] == pytest.approx([k.value for k in chain.links.values()], abs=0.03)
