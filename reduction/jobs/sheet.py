"""Measure the plates of a scan that may show several, and of its turned scan.

The plates are found once (`scan/finding/sheet.py`), and each is then measured under its own night. A plate *fits* a
night if its stars can be named and no finding calls the night or the group into question. Plates of one group differ
only by the fraction of a second, so it takes the clock reading to tell them apart. On a turned scan, a plate is known
by its figures, wherever it lies.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind, PlateDetail
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.plates.outline import Outline
from reduction.plates.plate import Plate
from reduction.scan.figure_naming import can_name
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.sheet import FoundPlate, find_plates, plates_in_outlines
from reduction.scan.measure import DONE_AFTER_PATTERN, ignore_progress, measure_patterns
from reduction.scan.pixels.filters import Pixels
from reduction.scan.scan_pair import likeness
from reduction.sky.observation import Observation
from reduction.tube.instrument import Instrument

_HOW_TO_CHOOSE = "Say which with --plate, or in the log's column place."


def measured_plate(name: str, observation: Observation, measurements: Sequence[Measurement], who: str = "") -> Plate:
    """Make a new plate of the measurement of one scan, or of a scan and its turned scan."""
    plate = Plate(name, observation)
    for measurement in measurements:
        plate, _ = edits.with_frame(plate, measurement.frame, turned_scan=bool(plate.used))
    for number, measurement in zip(plate.used, measurements, strict=True):
        plate = edits.with_measurement(plate, number, measurement, who)
    return plate


class Sheet:
    """One scan in memory, or a scan and its turned scan. `outlines`, by place, stand for the first scan's plates."""

    def __init__(
        self,
        pixels: Sequence[Pixels],
        frames: Sequence[Frame],
        instrument: Instrument,
        outlines: Mapping[int, Outline] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._scans = [PlateScan(*scan, instrument) for scan in zip(pixels, frames, strict=True)]
        self._outlines = outlines
        self._progress = progress or ignore_progress

    @cached_property
    def plates(self) -> list[FoundPlate]:
        """The plates of the first scan."""
        if self._outlines:
            return plates_in_outlines(self._scans[0], self._outlines, self._searching)
        return find_plates(self._scans[0], self._searching)

    @cached_property
    def _turned_plates(self) -> list[FoundPlate]:
        return find_plates(self._scans[1], lambda _: self._searching(1.0))

    def _searching(self, share_done: float) -> None:
        self._progress(DONE_AFTER_PATTERN * share_done)

    def measure(self, observation: Observation, place: int | None = None) -> list[Measurement]:
        """Measure the plate at a place, or else the one that fits the night. There is a measurement for each scan."""
        self._searching(0.0)
        if place is not None:
            return self._measure_at(self._plate_at(place), observation)
        if len(self.plates) == 1:
            return self._measure(self.plates[0], observation, self._progress)
        return self._measure_the_fitting(observation)

    def _plate_at(self, place: int) -> FoundPlate:
        for plate in self.plates:
            if (plate.frame.place or 1) == place:
                return plate
        count = "only one plate was" if len(self.plates) == 1 else f"{len(self.plates)} plates were"
        raise InputError(f"There is no plate {place} on the scan: {count} found.")

    def _measure(self, plate: FoundPlate, observation: Observation, progress: Progress) -> list[Measurement]:
        if plate.pattern is None:
            raise InputError(plate.refusal)
        patterns = [plate.pattern]
        if len(self._scans) > 1:
            patterns.append(self._turned_pattern(plate.pattern))
        return measure_patterns(patterns, observation, progress)

    def _turned_pattern(self, pattern: PlateFigures) -> PlateFigures:
        """Find a plate on the turned scan: the one most like it, unless that is still more like another plate."""
        candidates = [plate.pattern for plate in self._turned_plates if plate.pattern]
        if not candidates:
            raise InputError(f"Second scan: {self._turned_plates[0].refusal}")
        partner = max(candidates, key=lambda candidate: likeness(pattern, candidate))
        rivals = [plate.pattern for plate in self.plates if plate.pattern and plate.pattern is not pattern]
        if any(likeness(rival, partner) > likeness(pattern, partner) for rival in rivals):
            raise InputError("The plate was not found on the second scan.")
        return partner

    def _measure_at(self, plate: FoundPlate, observation: Observation) -> list[Measurement]:
        """Measure a given plate. If it does not fit the night and another does, say so."""
        if len(self.plates) == 1 or not can_name(observation):
            return self._measure(plate, observation, self._progress)
        try:
            measurements = self._measure(plate, observation, self._progress)
        except InputError as error:
            if doubt := self._doubt_of_place(plate, observation):
                raise InputError(doubt.text) from error
            raise
        doubt = None if _fits(measurements, observation) else self._doubt_of_place(plate, observation)
        if doubt is None:
            return measurements
        first, *others = measurements
        return [replace(first, warnings=(doubt, *first.warnings)), *others]

    def _doubt_of_place(self, plate: FoundPlate, observation: Observation) -> Flag | None:
        """Say which other plates fit the night that this one does not. None if there are none."""
        others = [other for other in self.plates if other is not plate]
        fitting = [found for found in self._measure_all(others, observation) if _fits(found, observation)]
        if not fitting:
            return None
        headline = (
            f"Plate {plate.frame.place} of the scan does not fit its night, but plate {_places(fitting, 'or')} does."
        )
        advice = f"Check where the plate of {observation.night} lay."
        return Flag.worded("", FlagKind.PLACE, headline, advice)

    def _measure_the_fitting(self, observation: Observation) -> list[Measurement]:
        shown = f"The scan shows {len(self.plates)} plates"
        if not can_name(observation):
            raise InputError(f"{shown}. {_HOW_TO_CHOOSE} Or give the night and a star list.")
        named = self._measure_all(self.plates, observation)
        if not named:
            raise InputError(
                f"{shown}, and none fits the star list on the night of {observation.night}. "
                "Check the night, the list and the instrument; --plate gives the reason for one plate."
            )
        fitting = [found for found in named if _fits(found, observation)] or named
        if len(fitting) > 1:
            raise InputError(f"{shown}, and {_places(fitting, 'and')} fit the night alike. {_HOW_TO_CHOOSE}")
        first, *others = fitting[0]
        note = f"{shown}. Plate {first.frame.place} fits the night, and is measured."
        return [replace(first, notes=(note, *first.notes)), *others]

    def _measure_all(self, plates: Sequence[FoundPlate], observation: Observation) -> list[list[Measurement]]:
        """Measure those of some plates that can be named under one observation."""
        named = []
        for index, plate in enumerate(plates):
            self._progress(DONE_AFTER_PATTERN + (1 - DONE_AFTER_PATTERN) * index / len(plates))
            with suppress(InputError):
                named.append(self._measure(plate, observation, ignore_progress))
        return named


def _fits(measurements: Sequence[Measurement], observation: Observation) -> bool:
    flags = assess(measured_plate("", observation, measurements)).summary.flags
    return not any(flag.traits.detail in (PlateDetail.NIGHT, PlateDetail.GROUP) for flag in flags)


def _places(plates: Sequence[Sequence[Measurement]], conjunction: str) -> str:
    return f" {conjunction} ".join(str(first.frame.place) for first, *_ in plates)
