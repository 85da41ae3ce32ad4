"""What a batch must know of the plates that an archive has, kept so that a look-up does not grow with the archive.

All plates are read once. After that only those are read again that the archive's history says have changed, whether
by this batch or by another program.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator

from reduction.archive.result_cache import summaries, summaries_of
from reduction.archive.store import Archive, ScanUse
from reduction.jobs.rescans import SAME_T_M_S
from reduction.plates.assessment import Summary

_FEWEST_ALIKE_STARS = 2  # derived: another scan of a plate has five of its stars, and half of those agree in t_m


class StoredPlates:
    """The summaries of an archive's plates, by id, name, night, transit times and scans."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._last_change = archive.last_change()
        self.summaries: dict[int, Summary] = {}
        self._ids_by_key: dict[Hashable, list[int]] = defaultdict(list)  # an id stays though its plate changes
        self._name_counts: Counter[str] = Counter()
        for summary in summaries(archive):
            self._enter(summary)
        for use in archive.scan_uses():
            self._ids_by_key[use.frame.sha256].append(use.plate_id)

    def catch_up(self) -> None:
        """Read the plates that have changed."""
        last_change = self._archive.last_change()
        changed_ids = self._archive.changed_since(self._last_change)
        self._last_change = last_change
        for plate_id in changed_ids:
            if outdated := self.summaries.pop(plate_id, None):
                self._name_counts[outdated.name] -= 1
                if not self._name_counts[outdated.name]:
                    del self._name_counts[outdated.name]
        for summary in summaries_of(self._archive, changed_ids):
            self._enter(summary)
            for frame in self._archive.plate(summary.id).frames.values():
                self._ids_by_key[frame.sha256].append(summary.id)

    def _enter(self, summary: Summary) -> None:
        self.summaries[summary.id] = summary
        self._name_counts[summary.name] += 1
        for key in (("name", summary.name), ("night", summary.night), *_transit_bins(summary)):
            self._ids_by_key[key].append(summary.id)

    @property
    def names(self) -> Collection[str]:
        """The names that are taken."""
        return self._name_counts.keys()

    def on_scan(self, sha256: str) -> Iterator[ScanUse]:
        """Yield the frames that use a scan."""
        for plate_id in self._current(self._ids_by_key.get(sha256, ())):
            for number, frame in self._archive.plate(plate_id).frames.items():
                if frame.sha256 == sha256:
                    yield ScanUse(plate_id, number, frame)

    def akin_to(self, new: Summary) -> list[Summary]:
        """List, oldest first, all plates that may be this one: by its name, its night, or the t_m of its stars."""
        alike_stars: Counter[int] = Counter()
        for star, t_m_bin in _transit_bins(new):
            for near_bin in (t_m_bin - 1, t_m_bin, t_m_bin + 1):
                alike_stars.update(self._ids_by_key.get((star, near_bin), ()))
        ids = [plate_id for plate_id, count in alike_stars.items() if count >= _FEWEST_ALIKE_STARS]
        ids += self._ids_by_key.get(("name", new.name), ())
        ids += self._ids_by_key.get(("night", new.night), ())
        return [self.summaries[plate_id] for plate_id in self._current(ids)]

    def _current(self, ids: Collection[int]) -> list[int]:
        return sorted(plate_id for plate_id in set(ids) if plate_id in self.summaries)


def _transit_bins(summary: Summary) -> Iterator[tuple[str, int]]:
    """Yield each star's name with its t_m, in steps so wide that two scans of a plate differ by one at most."""
    for star in summary.result.stars:
        if star.t_m_s is not None and math.isfinite(star.t_m_s):
            yield star.star, math.floor(star.t_m_s / SAME_T_M_S)
