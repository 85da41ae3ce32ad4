"""The steps by which a file becomes a frame, of a new plate or of one in the archive."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from app.session.document import Document
from app.session.jobs import Jobs, StoppedError
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.frames import Frame
from reduction.scan.pixels.loading import Loaded
from reduction.sky.observation import Observation
from widgets.dialogs.form import SCANS, choose_file

Result = TypeVar("Result")


def choose_scan(parent: QWidget, scans: ScanLoader, document: Document) -> Path | None:
    """Ask for a scan, beginning beside the one on show."""
    return choose_file(parent, "Open a scan", SCANS, scans.loaded.path.parent if scans.loaded else document.folder)


def when_loaded(jobs: Jobs, path: Path, work: Callable[[Progress], Result], then: Callable[[Result], object]) -> None:
    """Do the `work` of loading a scan in the background, and go on if the person still waits for it."""
    go_on = jobs.attention.guard(f"{path.name} is loaded.", then)
    jobs.start("new scan", f"Loading {path.name}", work, go_on, disposable=True)


def with_scale(
    jobs: Jobs,
    scan: Loaded,
    dpi: tuple[float, float] | None,
    observation: Observation,
    then: Callable[[Frame], object],
    failed: Callable[[InputError], object],
) -> None:
    """Hand on a frame of the scan with this resolution or, after a job, with the one that the stars' pattern gives.

    The views need a scale, so no plate takes a scan before it has one.
    """
    unscaled = Frame(str(scan.path), scan.sha256)
    if dpi:
        then(replace(unscaled, dpi_x=dpi[0], dpi_y=dpi[1]))
        return

    def work(progress: Progress) -> Frame:
        from reduction.jobs.automatic import measure_frames

        [measurement] = measure_frames([scan.pixels], [unscaled], observation, progress)
        return replace(unscaled, dpi_x=measurement.frame.dpi_x, dpi_y=measurement.frame.dpi_y, scale_from_pattern=True)

    name = scan.path.name
    go_on = jobs.attention.guard(f"The scale of {name} is found, but it is not stored yet.", then, holds_work=True)
    tell_failure = jobs.attention.guard(f"The scale of {name} was not found.", failed, holds_work=True)

    def refused(error: InputError) -> None:
        if not isinstance(error, StoppedError):
            tell_failure(error)

    jobs.start(f"scale {scan.sha256}", f"Finding the scale of {name}", work, go_on, refused)


def frame_of(scan: Loaded, scaled: Frame, scans: ScanLoader, document: Document) -> Frame:
    """Give a frame the path as the open archive stores it, and keep its pixels for showing."""
    scans.offer(scan)
    return replace(scaled, path=document.archive.stored_path(scan.path))
