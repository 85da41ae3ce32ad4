"""Check an archive as a whole: each plate against its neighbouring nights, and each star over all its nights."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from reduction.archive.result_cache import summaries as cached_summaries
from reduction.archive.store import Archive
from reduction.basics.progress import Progress
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.inputs import check_inputs
from reduction.checks.ranking import spoils_all_stars
from reduction.paper.clock import star_clocks
from reduction.plates.assessment import Summary, assess
from reduction.plates.plate import Plate
from reduction.series.neighbours import Neighbours
from reduction.series.star_errors import StarError, star_errors
from reduction.sky.station import usual

_DEFAULT = Thresholds()
_WORTH_A_LOOK = 2.5  # sigmas at the default thresholds; `check_inputs` says nothing below 3


def _station(summary: Summary) -> tuple[float, float, bool]:
    return summary.instrument.lat_deg, summary.instrument.lon_s, summary.simulated


def _is_dated(summary: Summary) -> bool:
    """Whether a plate has a night and a result, and no warning that makes the result meaningless."""
    lost = any(spoils_all_stars(flag) and flag.kind != "date" for flag in summary.open_flags)
    return summary.night is not None and summary.result.mjd is not None and not lost


class Survey:
    """What only the whole of an archive shows. The work to make it is linear in the number of plates.

    It is made from the summaries of `assess`, and adds its findings to such summaries, also to a later one of a plate.
    """

    def __init__(self, summaries: Iterable[Summary]) -> None:
        summaries, stations = list(summaries), dict[tuple[float, float, bool], list[Summary]]()
        for summary in filter(_is_dated, summaries):
            stations.setdefault(_station(summary), []).append(summary)
        self._neighbours = {
            station: Neighbours(own[0].instrument, ((s.night, s.result) for s in own if s.night))
            for station, own in stations.items()
        }
        self._star_errors: dict[str, list[StarError]] = {}
        for error in star_errors(summaries):
            self._star_errors.setdefault(error.star_list_sha256, []).append(error)

    def applied(self, summary: Summary, plate_of: Callable[[int], Plate]) -> Summary:
        """The summary with the archive's findings. `plate_of` gives a plate by its id; only suspects are asked for."""
        return self._with_star_errors(self._against_neighbours(summary, plate_of))

    def _against_neighbours(self, summary: Summary, plate_of: Callable[[int], Plate]) -> Summary:
        neighbours, limits = self._neighbours.get(_station(summary)), summary.thresholds
        if neighbours is None or summary.night is None or not _is_dated(summary):
            return summary
        if (held := neighbours.held(summary.night, summary.result, usual(summary.instrument))) is None:
            return summary
        offsets, du, lat = held
        sigmas = max(du * _DEFAULT.du_s / limits.du_s, lat * _DEFAULT.latitude_arcsec / limits.latitude_arcsec)
        if sigmas < _WORTH_A_LOOK and not summary.flags:
            return summary

        plate = plate_of(summary.id)
        reduction = assess(plate, limits).reduction
        clocks, suspect = star_clocks(reduction.readings), {flag.star for flag in reduction.flags}
        flags, _ = check_inputs(plate.observation, reduction.trusted, offsets, limits, clocks=clocks, left_out=suspect)
        found, alone = _date_flag(flags), _date_flag(summary.flags)
        if found:
            found = replace(found, text=f"Against the neighbouring nights, {found.text}", topic="neighbours")
        if alone:  # one fault is one finding, under the key by which the plate itself knows it
            agrees = replace(alone, text=f"{alone.text} The neighbouring nights are off the same way.")
            said = replace(alone, text=found.text).with_fixes(found.fixes) if found else None
            own = said or (agrees if sigmas < _WORTH_A_LOOK else alone)
            return summary.with_flags(
                *([own if flag == alone else flag for flag in some] for some in (summary.flags, summary.open_flags))
            )
        if found is None:
            return summary
        return summary.with_flags([*summary.flags, found], [*summary.open_flags, *[found] * (not plate.answers(found))])

    def _with_star_errors(self, summary: Summary) -> Summary:
        for error in self._star_errors.get(summary.star_list_sha256, ()):
            flags, waiting = summary.flags, tuple(flag for flag in summary.open_flags if not error.explains(flag))
            if summary.id == error.host:
                accepted = error.accepted or (error.flag.star, error.flag.key) in summary.accepted
                flags, waiting = (*flags, error.flag), waiting if accepted else (*waiting, error.flag)
            if (flags, waiting) != (summary.flags, summary.open_flags):
                note = f"{error.flag.star} is off alike on its other nights: that is an error of the star list."
                summary = replace(summary.with_flags(flags, waiting), notes=(*summary.notes, note))
        return summary


def _date_flag(flags: Iterable[Flag]) -> Flag | None:
    return next((flag for flag in flags if flag.kind == "date" and not flag.topic), None)


class Surveyed(NamedTuple):
    """Every plate's summary by its id, `alone` and `checked` with the findings of the `survey`."""

    alone: dict[int, Summary]
    checked: dict[int, Summary]
    survey: Survey


def surveyed(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> Surveyed:
    """Hold an archive's plates against each other. `known` are summaries of plates by themselves."""
    report = progress or (lambda _: None)
    alone = {s.id: s for s in cached_summaries(archive, lambda done: report(0.8 * done), known)}
    survey, found = Survey(alone.values()), dict[int, Summary]()
    for i, summary in alone.items():
        found[i] = survey.applied(summary, archive.plate)
        report(0.8 + 0.2 * len(found) / len(alone))
    return Surveyed(alone, found, survey)


def checked(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> list[Summary]:
    """The summary of every plate with the findings of the whole archive, oldest first."""
    return list(surveyed(archive, progress, known).checked.values())
