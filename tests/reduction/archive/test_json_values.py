import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import pytest

from reduction.archive import codec, rows
from reduction.archive.json_values import restored, to_json
from reduction.archive.store import Archive
from reduction.basics.messages import Severity
from reduction.checks.fixes import Fix, OtherNight, Renumbering
from reduction.plates.checksums import star_list_sha256
from tests.cases import DATA


@dataclass(frozen=True)
class Grown:
    name: str
    night: date | None = None
    corners: tuple[tuple[float, float], ...] = ()
    span: tuple[date, int] | None = None
    severity: Severity = Severity.NOTE
    images: frozenset[int] = frozenset()
    fixes: Mapping[int, Fix] = field(default_factory=dict)

    @cached_property
    def shout(self):
        return self.name.upper()


def test_fields_of_every_known_type_come_back_and_cached_values_do_not():
    night = date(1973, 10, 4)
    fixes = {1: OtherNight(night), 2: Renumbering(((1, 2), (2, 1)))}
    record = Grown("a", night, ((1.0, 2.0),), (night, 3), Severity.WARNING, frozenset([4, 1]), fixes)
    assert record.shout == "A"
    assert restored(Grown, json.loads(to_json(record))) == record


def test_a_field_that_was_not_stored_takes_its_default():
    assert restored(Grown, {"name": "a"}) == Grown("a")


def test_a_type_that_cannot_come_back_is_refused_even_while_it_is_unused():
    @dataclass
    class Careless:
        values: list[float] | None = None

    with pytest.raises(NotImplementedError):
        restored(Careless, {})


def test_a_star_list_keeps_the_digest_and_the_checksum_that_its_release_gave_it():
    with Archive(DATA / "format-2-worked.pzt") as archive, archive.transaction() as db:
        digests = [digest for (digest,) in db.execute("SELECT digest FROM star_lists")]
        assert [rows.digest_of(codec.star_list_json(archive.star_list(digest))) for digest in digests] == digests
        assert star_list_sha256(archive.plate(1).observation.stars).startswith("777f5f319b07ce13")
