"""Stage 4: have the figures of one scan, or those that two scans share, named from the star list.

`naming/` does the work, on positions and brightness alone. This module chooses the figures that it is shown, and
carries its answer back to the figures of each scan. Without a night or a star list nothing is named.

It fails with an InputError if fewer than two figures are left, if two scans do not match, or if the list does not fit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.scan.finding.figures import EVEN_ODDS_SCORE, Figures
from reduction.scan.finding.plate_figures import FEWEST_FIGURES, PlateFigures
from reduction.scan.finding.pose import TRUE_SCANNER_SCATTER_MM
from reduction.scan.naming.identification import Naming, name_figures
from reduction.scan.naming.priors import listed_share
from reduction.scan.naming.unnamed_figures import UnnamedFigures, measured_z_t
from reduction.scan.scan_pair import combined_positions, pair_figures
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.tube.geometry import rough_placement
from reduction.tube.readings import Array

# Chosen by judgement.
MOST_STARS = 200  # on one plate, listed or not; beyond it the faintest are passed over
_LIKELY_LISTED = 0.6  # the probability from which a figure is centred before the first naming
_MOST_CENTRED_FIRST = 12  # about a group


class NamedFigures(NamedTuple):
    """One scan's share of a naming. The indices in `naming` are those of `figures`, which come brightest first.

    `naming` is None if there is no night or no list. For a pair of scans it holds for the first scan's frame, and
    `mirrors_first_scan` marks a second scan that is the mirror image of the first. `xy_mm` is what the naming was
    shown: [figure, image, xy] of this scan, or of both scans combined.
    """

    figures: Figures
    xy_mm: Array
    naming: Naming | None
    mirrors_first_scan: bool = False

    @property
    def stars(self) -> list[Star]:
        """The stars that were named, in order of transit."""
        return [name.star for name in self.naming.names] if self.naming else []

    @property
    def missing_stars(self) -> tuple[Star, ...]:
        """The listed stars that may be on the plate, but have no figure."""
        return self.naming.stars_to_seek if self.naming else ()

    @property
    def frame_is_mirrored_wrongly(self) -> bool:
        """Whether this scan's frame probably needs its mirroring reversed."""
        first_is_wrong = self.naming is not None and self.naming.reverse_mirroring
        return first_is_wrong != self.mirrors_first_scan

    def with_names(self, frame_reversed: bool) -> Figures:
        """Pick the figures that have a name, in order of transit, with their rows ordered to give z_m its true sign.

        That order depends on the frame. `frame_reversed` asks for it in this scan's frame with its mirroring reversed.
        """
        names = self.naming.names if self.naming else ()
        mirrors_naming = frame_reversed != self.mirrors_first_scan
        named = self.figures.select(np.array([name.figure for name in names], int))
        return named.exchange_rows(np.array([name.exchanged != mirrors_naming for name in names], bool))


def can_name(observation: Observation) -> bool:
    """Tell whether the night and a star list are known."""
    return observation.night is not None and len(observation.stars) > 0


def likely_listed_figures(plate: PlateFigures) -> Figures:
    """Pick the brightest few figures that are probably listed stars, by their t_m and their light alone."""
    figures = _brightest(plate.figures)
    xy_mm = plate.scan.frame.to_mm(figures.xy_px)
    _, t_m_s = measured_z_t(xy_mm, plate.pose.placement, plate.scan.instrument).T
    probability = figures.star_probability * listed_share(t_m_s, figures.log_light)
    return figures.select(np.flatnonzero(probability > _LIKELY_LISTED)[:_MOST_CENTRED_FIRST])


def hopeful_figures(plate: PlateFigures, named: NamedFigures) -> Figures:
    """Pick the figures that are worth centring: those that may be listed stars, or all if nothing is named."""
    if named.naming is None:
        return _brightest(plate.figures)
    return named.figures.select(np.array(named.naming.figures_to_centre))


def name_stars(plates: Sequence[PlateFigures], observation: Observation) -> list[NamedFigures]:
    """Name the figures of one scan, or of two scans of one plate together. Return the share of each scan."""
    # A list weeds out the figures that are chance. Without one, their scores must.
    least_score = 0.0 if can_name(observation) else EVEN_ODDS_SCORE
    plates = [replace(plate, figures=_brightest(plate.figures, least_score)) for plate in plates]
    if any(len(plate.figures) < FEWEST_FIGURES for plate in plates):
        raise InputError(
            f"Fewer than {FEWEST_FIGURES} stars have images that can be centred. Measure the plate by hand."
        )

    if len(plates) == 1:
        (plate,) = plates
        xy_mm = plate.scan.frame.to_mm(plate.figures.xy_px)
        naming = _compare_with_list([plate.figures], xy_mm, plate.pose.scatter_mm, observation)
        return [NamedFigures(plate.figures, xy_mm, naming)]

    first, second = plates
    pairs = pair_figures(first, second)
    xy_mm = combined_positions(first, second, pairs)
    naming = _compare_with_list([pairs.first, pairs.second], xy_mm, np.full(2, TRUE_SCANNER_SCATTER_MM), observation)
    return [
        NamedFigures(pairs.first, xy_mm, naming),
        NamedFigures(pairs.second, xy_mm, naming, mirrors_first_scan=pairs.mirrored),
    ]


def _compare_with_list(
    on_scans: list[Figures], xy_mm: Array, scatter_mm: Array, observation: Observation
) -> Naming | None:
    """Compare figures with the list. `on_scans` holds the same figures as each scan shows them."""
    if observation.night is None or not can_name(observation):
        return None
    placement = rough_placement(xy_mm, observation.instrument)
    if placement is None:
        return None
    unnamed = UnnamedFigures(
        xy_mm=xy_mm,
        log_light=on_scans[0].log_light,
        placement=placement,
        scatter_mm=scatter_mm,
        star_probability=np.max([figures.star_probability for figures in on_scans], axis=0),
    )
    return name_figures(unnamed, observation.night, observation)


def _brightest(figures: Figures, least_score: float = 0.0) -> Figures:
    """Sort the figures by their light, the brightest first, and keep at most `MOST_STARS`."""
    order = np.argsort(-figures.log_light)
    order = order[figures.score[order] > least_score]
    return figures.select(order[:MOST_STARS])
