"""Check an archive as a whole: each plate against its neighbouring nights, and each star over all its nights.

The inputs are the summaries of the plates by themselves. A plate that lies far from its station's neighbouring nights
is checked again with their dU and φ as the yardstick, which is much sharper than the IERS values. A star that is off
alike on all its nights gets one finding for the star list, in place of one on each plate. An archive with too few
nights gains no finding. `benchmarks/check.py` counts the slips that are found and the sound plates that are troubled.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from reduction.archive.result_cache import summaries as cached_summaries
from reduction.archive.store import Archive
from reduction.basics.progress import Progress, part_of
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.inputs import check_inputs
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import spoils_all_stars
from reduction.paper.clock import star_clocks
from reduction.plates.assessment import Summary, assess
from reduction.plates.plate import Plate
from reduction.series.neighbours import Neighbourhood, Neighbours
from reduction.series.star_errors import StarError, star_errors
from reduction.sky.station import Usual, usual

_DEFAULT_THRESHOLDS = Thresholds()
# A plate nearer to its neighbours is not reduced again. Derived: `check_inputs` says nothing below 3 sigmas.
_SUSPECT_SIGMAS = 2.5
_SHARE_OF_REDUCING = 0.8  # of a survey's progress bar


class _Station(NamedTuple):
    """Only plates that agree in all of these are neighbours."""

    lat_deg: float
    lon_s: float
    simulated: bool


def _station_of(summary: Summary) -> _Station:
    return _Station(summary.instrument.lat_deg, summary.instrument.lon_s, summary.simulated)


def _is_dated(summary: Summary) -> bool:
    """Tell whether a plate has a night and a result, and no warning that makes the result meaningless."""
    spoilt = any(spoils_all_stars(flag) and flag.kind != FlagKind.DATE for flag in summary.open_flags)
    return summary.night is not None and summary.result.mjd is not None and not spoilt


class ArchiveSurvey:
    """What only the whole of an archive shows. The work to make it is linear in the number of plates.

    It is made from the summaries of `assess`, and adds its findings to such summaries, also to a later one of a plate.
    """

    def __init__(self, summaries: Iterable[Summary]) -> None:
        summaries = list(summaries)
        plates_by_station: dict[_Station, list[Summary]] = {}
        for summary in filter(_is_dated, summaries):
            plates_by_station.setdefault(_station_of(summary), []).append(summary)
        self._neighbours: dict[_Station, Neighbours] = {}
        for station, plates in plates_by_station.items():
            dated = [(plate.night, plate.result) for plate in plates if plate.night]
            self._neighbours[station] = Neighbours(plates[0].instrument, dated, [plate.id for plate in plates])
        self._errors_by_star_list: dict[str, list[StarError]] = {}
        for error in star_errors(summaries):
            self._errors_by_star_list.setdefault(error.star_list_sha256, []).append(error)

    def applied(self, summary: Summary, plate_of: Callable[[int], Plate]) -> Summary:
        """Add the archive's findings to a summary. `plate_of` gives a plate by its id; only suspects are asked for."""
        summary = self._against_neighbours(summary, plate_of)
        for error in self._errors_by_star_list.get(summary.star_list_sha256, ()):
            summary = _with_star_error(summary, error)
        return summary

    def neighbourhood(self, summary: Summary) -> Neighbourhood | None:
        """Set a plate's result, or that of a trial edit of it, among its station's others. None without a night."""
        if summary.night is None:
            return None
        neighbours = self._neighbours.get(_station_of(summary)) or Neighbours(summary.instrument, ())
        return neighbours.around(summary.night, summary.result, without_plate=summary.id)

    def _against_neighbours(self, summary: Summary, plate_of: Callable[[int], Plate]) -> Summary:
        neighbours = self._neighbours.get(_station_of(summary))
        if neighbours is None or summary.night is None or not _is_dated(summary):
            return summary
        comparison = neighbours.compare(summary.night, summary.result, usual(summary.instrument))
        if comparison is None:
            return summary
        # Wider thresholds of the archive widen this limit in proportion.
        du_sigmas = comparison.du_sigmas * _DEFAULT_THRESHOLDS.du_s / summary.thresholds.du_s
        lat_sigmas = comparison.lat_sigmas * _DEFAULT_THRESHOLDS.latitude_arcsec / summary.thresholds.latitude_arcsec
        like_neighbours = max(du_sigmas, lat_sigmas) < _SUSPECT_SIGMAS
        if like_neighbours and not summary.flags:
            return summary

        plate = plate_of(summary.id)
        by_neighbours = _date_flag_against(comparison.usual, plate, summary.thresholds)
        by_itself = _date_flag(summary.flags)
        if by_itself and by_neighbours:  # one fault is one finding, under the key by which the plate itself knows it
            sharper = replace(by_itself, text=by_neighbours.text, headline=by_neighbours.headline).with_fixes(
                by_neighbours.fixes
            )
            return _with_flag_replaced(summary, by_itself, sharper)
        if by_itself and like_neighbours:
            shared = replace(by_itself, text=f"{by_itself.text} The neighbouring nights are off the same way.")
            return _with_flag_replaced(summary, by_itself, shared)
        if by_neighbours:
            open_flags = summary.open_flags if plate.answers(by_neighbours) else (*summary.open_flags, by_neighbours)
            return summary.with_flags((*summary.flags, by_neighbours), open_flags)
        return summary


def _date_flag(flags: Iterable[Flag]) -> Flag | None:
    """Find the warning that a plate's result does not fit its night and clock reading."""
    return next((flag for flag in flags if flag.kind == FlagKind.DATE and not flag.topic), None)


def _date_flag_against(yardstick: Usual, plate: Plate, thresholds: Thresholds) -> Flag | None:
    """Check a plate's night and clock reading against what its neighbours make usual."""
    reduction = assess(plate, thresholds).reduction
    flags, _ = check_inputs(
        plate.observation,
        reduction.trusted,
        yardstick,
        thresholds,
        clocks=star_clocks(reduction.readings),
        left_out={flag.star for flag in reduction.flags},
        yardstick="the neighbouring nights",
    )
    flag = _date_flag(flags)
    if flag is None:
        return None
    return replace(flag, topic="neighbours")


def _with_flag_replaced(summary: Summary, old: Flag, new: Flag) -> Summary:
    flags = [new if flag == old else flag for flag in summary.flags]
    open_flags = [new if flag == old else flag for flag in summary.open_flags]
    return summary.with_flags(flags, open_flags)


def _with_star_error(summary: Summary, error: StarError) -> Summary:
    """Close the plate's flags that an error of the star list explains. Its host plate gets the list's own finding."""
    flags = summary.flags
    open_flags = tuple(flag for flag in summary.open_flags if not error.explains(flag))
    if summary.id == error.host:
        flags += (error.flag,)
        accepted = error.accepted or (error.flag.star, error.flag.key) in summary.accepted
        if not accepted:
            open_flags += (error.flag,)
    if flags == summary.flags and open_flags == summary.open_flags:
        return summary
    note = f"{error.flag.star} is off alike on its other nights: that is an error of the star list."
    return replace(summary.with_flags(flags, open_flags), notes=(*summary.notes, note))


class Surveyed(NamedTuple):
    """Every plate's summary by its id, `alone` and `checked` with the findings of the `survey`."""

    alone: dict[int, Summary]
    checked: dict[int, Summary]
    survey: ArchiveSurvey


def surveyed(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> Surveyed:
    """Compare an archive's plates with each other. `known` are summaries of plates by themselves."""
    reducing = part_of(progress, 0, _SHARE_OF_REDUCING)
    comparing = part_of(progress, _SHARE_OF_REDUCING, 1)
    alone = {summary.id: summary for summary in cached_summaries(archive, reducing, known)}
    survey = ArchiveSurvey(alone.values())
    with_findings: dict[int, Summary] = {}
    for plate_id, summary in alone.items():
        with_findings[plate_id] = survey.applied(summary, archive.plate)
        comparing(len(with_findings) / len(alone))
    return Surveyed(alone, with_findings, survey)


def checked(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> list[Summary]:
    """Give the summary of every plate with the findings of the whole archive, oldest first."""
    return list(surveyed(archive, progress, known).checked.values())
