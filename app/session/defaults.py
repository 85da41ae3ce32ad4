"""What new work begins with."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

from app.session.document import Document
from reduction.sky.observation import Observation
from reduction.sky.options import OPTIONS
from reduction.sky.programme import bundled_stars


def archive_for(document: Document, file: Path | None) -> Path | None:
    """Say where new work on a file should go, if no archive is open or it would be lost among simulated plates."""
    summaries = document.summaries.values()
    only_simulated = bool(summaries) and all(summary.simulated for summary in summaries)
    if document.is_open and not only_simulated:
        return None
    folder = (file.parent if file else Path.cwd()).resolve()
    writable = os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222  # an administrator may write anywhere
    return (folder if writable else Path.home()) / "plates.pzt"


def leaving(document: Document) -> str:
    """Say what the user must know before new work takes the window away from the open archive, if it will."""
    if not document.is_open or archive_for(document, None) is None:
        return ""
    return f"The simulated plates stay in {document.archive.path.name}, which will be closed."


def last_night(document: Document) -> date | None:
    """Give the night of the real plate that was added last and has one."""
    dated = [summary for summary in document.summaries.values() if summary.night and not summary.simulated]
    return max(dated, key=lambda summary: summary.id).night if dated else None


def usual(document: Document) -> Observation:
    """Give the options with which a new plate begins: the inherited ones of the plate in hand, and else defaults."""
    if document.assessment is None:
        return Observation(stars=bundled_stars())
    last = document.plate.observation
    inherited = Observation(**{option.field: getattr(last, option.field) for option in OPTIONS if option.inherited})
    if any(star.apparent for star in last.stars):  # apparent places hold for one night only
        return replace(inherited, stars=bundled_stars(last.instrument))
    return inherited
