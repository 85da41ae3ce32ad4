import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.flags import plate_of
from benchmarks.group_errors import KINDS, group_of, trial
from reduction.group import reduce_group
from reduction.paper.shared_errors import OF_Z_M, SharedError, with_shared


@pytest.mark.parametrize("kind", KINDS)
def test_the_rigorous_errors_are_true(kind):
    rigorous, published = trial(kind, range(150))
    assert 0.8 < min(rigorous) < max(rigorous) < 1.25
    assert (min(published) > 1.5) == (kind == "one-sided")


def test_a_scale_error_by_hand():
    """Stars at 300″ and 500″, whose scale errs by 1e-4: their mean errs by 0.04″, and each by 0.01″ about it."""
    source = SharedError(np.array([[[300.0], [0.0]], [[500.0], [0.0]]]), np.array([[1e-8]]))
    assert source.variances(OF_Z_M, [True, True]) == pytest.approx((0.04**2, 2 * 0.01**2))
    assert with_shared(0.03, [source], OF_Z_M, [True, True]) == pytest.approx(0.05)
    in_scatter = source._replace(star_variances=(1e-4, 0.0))
    assert with_shared(0.03, [in_scatter], OF_Z_M, [True, True]) == pytest.approx(math.sqrt(0.05**2 - 0.01**2))
    assert with_shared(None, [source], OF_Z_M, [True, False]) is None


def test_the_published_errors_stay_the_papers_and_get_a_note_if_they_mislead():
    for kind, misleads in (("one-sided", True), ("whole", False)):
        plate = group_of(kind, 0)
        reduction = reduce_group(plate.readings, plate.observation)
        result = reduction.published
        assert result.lat_err_arcsec == pytest.approx(result.lat_one_arcsec / math.sqrt(result.n_lat))
        assert any("south of the zenith on average" in note for note in reduction.notes) == misleads
        rigorous = reduce_group(plate.readings, replace(plate.observation, method="rigorous"))
        assert not any("on average" in note for note in rigorous.notes)


def test_each_group_of_a_night_carries_its_own_share():
    plate = plate_of(1, 30)
    northern = {star.name for star, z_m in zip(plate.stars[:10], plate.z_m_arcsec, strict=False) if z_m < 200}
    observation = replace(plate.observation, method="rigorous")
    first, second, _ = reduce_group(plate.readings, observation, no_lat=northern).groups
    assert first.lat_err_arcsec > 1.05 * first.lat_one_arcsec / math.sqrt(first.n_lat)
    assert second.lat_err_arcsec < 1.05 * second.lat_one_arcsec / math.sqrt(second.n_lat)
