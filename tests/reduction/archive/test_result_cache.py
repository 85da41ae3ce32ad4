import gc

import pytest

from reduction.archive import result_cache
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.plates import assessment
from reduction.plates.plate import Plate


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_left_as_it_was(tmp_path, collecting):
    """The window keeps it off, since it must run in the window's own thread."""
    was = gc.isenabled()
    (gc.enable if collecting else gc.disable)()
    try:
        with Archive(tmp_path / "a.pzt", create=True) as archive:
            archive.add(Plate("one"), "")
            assert [summary.name for summary in summaries(archive)] == ["one"]
        assert gc.isenabled() == collecting
    finally:
        (gc.enable if was else gc.disable)()


def test_what_another_version_of_the_program_cached_is_not_served(tmp_path, monkeypatch):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(Plate("one"), "")
        with monkeypatch.context() as older_program:
            older_program.setattr(result_cache, "__version__", "0.0.0")
            older_program.setattr(result_cache, "_program_digest", result_cache._program_digest.__wrapped__)
            older_program.setattr(assessment, "NEW", "its own word")
            summaries(archive)
            older_program.setattr(result_cache, "assess_all", None)
            assert summaries(archive)[0].state == "its own word"
        assert summaries(archive)[0].state == "new"
