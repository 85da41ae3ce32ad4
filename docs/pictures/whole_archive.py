"""Photographs the Plates page on a simulated season with slips in its log."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from benchmarks.check import season
from docs.pictures._saving import save
from docs.pictures._window import give_name, opened
from reduction.archive.store import Archive

SLIPS = {"P4": -1, "P7": 31, "P11": 1}  # days


def make_archive(path: Path) -> Path:
    """Forty plates, three of them under a wrong night."""
    with Archive(path, create=True) as archive:
        for plate in season(2, rows=40):
            night = plate.observation.night + timedelta(SLIPS.get(plate.name, 0))
            archive.add(
                replace(plate, observation=replace(plate.observation, night=night), simulated=True), "simulation"
            )
    return path


def main() -> None:
    """Write the picture."""
    with opened(1280, 500) as (desk, folder):
        desk.open(make_archive(folder / "season.pzt"))
        give_name(desk)
        desk.click_row(desk.parts.pages.plates.table, 4)
        desk.settle()
        save(desk.window.grab(), "whole-archive")


if __name__ == "__main__":
    main()
