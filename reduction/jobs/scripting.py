"""Whole jobs in one call, for scripts."""

from pathlib import Path

from reduction.group import Reduction
from reduction.plates.assessment import assess
from reduction.sky.observation import Observation
from reduction.tube.readings import Reading


def measure(
    scan: str | Path, observation: Observation, *, turned_scan: str | Path | None = None, dpi: float | None = None
) -> tuple[list[Reading], list[str]]:
    """Measure a scan automatically. Returns readings for `reduce_group`, and the doubts that a person must settle."""
    from reduction.jobs.automatic import measure_plate

    scans = [scan, turned_scan] if turned_scan else [scan]
    plate, _ = measure_plate(scans, observation, dpi=dpi)
    assessment = assess(plate)
    return list(assessment.reduction.readings), [str(flag) for flag in assessment.summary.flags]


def reduce_archive(path: str | Path) -> list[tuple[str, Reduction]]:
    """Give the name and reduction of each plate of an archive, under its reviewers' decisions. Nothing is written."""
    from reduction.archive.store import Archive

    with Archive(path) as archive:
        thresholds = archive.thresholds()
        return [(plate.name, assess(plate, thresholds).reduction) for plate in archive.plates()]
