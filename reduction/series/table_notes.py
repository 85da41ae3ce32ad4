"""What the reader of each table of a series should be told."""

from collections.abc import Callable, Sequence

import numpy as np

from reduction.basics.messages import Message, note
from reduction.basics.notation import counted
from reduction.series.analysis import Analysis
from reduction.series.residuals import iers_coverage_notes
from reduction.series.source import instrument_labels, several_series_notes
from reduction.series.wording import concerning


def series_notes(table: str, analyses: Sequence[Analysis]) -> list[Message]:
    """Gather the notes on a table of several series, and on their sources.

    A note that is not true of every series names its instrument.
    """
    sources = [analysis.source for analysis in analyses]
    notes_by_series = [[*analysis.source.notes, *table_notes(table, analysis)] for analysis in analyses]
    messages = several_series_notes(sources)
    for label, notes in zip(instrument_labels(sources), notes_by_series, strict=True):
        for message in notes:
            true_of_all = all(message in others for others in notes_by_series)
            messages.append(message if true_of_all else concerning(label, message))
    return list(dict.fromkeys(messages))


def table_notes(table: str, analysis: Analysis) -> list[Message]:
    """Gather the notes on the table of that name, each once."""
    messages = list(analysis.residuals.notes)
    if table in _NOTES_BY_TABLE:
        messages += _NOTES_BY_TABLE[table](analysis)
    return list(dict.fromkeys(messages))


def applied_chain_notes(analysis: Analysis) -> list[Message]:
    """Say what the chain's corrections have done and what they have not, if they are applied."""
    if analysis.before is None:
        return []
    corrections, series = analysis.corrections, analysis.residuals
    if not corrections.corrects_groups:
        return [note("The chain gives no correction, so nothing is changed."), *_on_chain(analysis)]
    messages = [
        note(
            "The chain's corrections remove errors of the groups' star places, but also any change within the night "
            "that varies with the season. The errors of the corrected means and terms include the chain's own."
        )
    ]
    uncorrected_lat = np.isnan(corrections.lat_arcsec) & ~np.isnan(series.lat_offset_arcsec)
    uncorrected_time = np.isnan(corrections.du_s) & ~np.isnan(series.du_offset_s)
    n_uncorrected = int((uncorrected_lat | uncorrected_time).sum())
    if n_uncorrected:
        groups = counted(n_uncorrected, "group")
        messages.append(note(f"Not in the chain, and so left as observed in latitude or time: {groups}."))
    return [*messages, *corrections.notes]


def _on_offsets(analysis: Analysis) -> list[Message]:
    """Tell what bears on every table that is made from the groups' offsets."""
    return [*applied_chain_notes(analysis), *(step.message for step in analysis.steps)]


def _on_years(analysis: Analysis) -> list[Message]:
    by_year = [concerning(str(year.year), message) for year in analysis.years for message in year.notes]
    return [*_on_offsets(analysis), *by_year]


def _on_residuals(analysis: Analysis) -> list[Message]:
    return [*_on_offsets(analysis), *iers_coverage_notes(analysis.residuals)]


def _on_steps(analysis: Analysis) -> list[Message]:
    messages = _on_residuals(analysis)
    if not analysis.steps:
        messages.append(note("No step was found. A small one, or one near an end or in a wander, would be missed."))
    return messages


def _on_chain(analysis: Analysis) -> list[Message]:
    return [*analysis.corrections.notes, *iers_coverage_notes(analysis.residuals)]


def _on_corrections(analysis: Analysis) -> list[Message]:
    messages = _on_chain(analysis)
    if not analysis.corrections.stars:
        messages.append(
            note("The groups come without their stars, so there are only the group corrections of the chain.")
        )
    return messages


_NOTES_BY_TABLE: dict[str, Callable[[Analysis], list[Message]]] = {
    "years": _on_years,
    "residuals": _on_residuals,
    "steps": _on_steps,
    "chain": _on_chain,
    "corrections": _on_corrections,
}
