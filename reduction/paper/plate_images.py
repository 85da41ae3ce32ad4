"""What the reductions and the checks work on: a plate's images as one array, with each star's listed place.

The checks and the result ask for the same fit and the same adjustment of a sound plate, so both are remembered.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reduction.paper.clock import clock_readings_s
from reduction.paper.rigorous import Adjustment, AdjustmentStart, adjust
from reduction.paper.shared_errors import SharedError
from reduction.sky.observation import Observation
from reduction.tube.geometry import Placement, StarFit, fit_plates, image_counts
from reduction.tube.instrument import Instrument
from reduction.tube.readings import IMAGES, Array

Mask = NDArray[np.bool_]  # one truth value for each star of a plate
StarIndices = NDArray[np.intp]  # the indices of some of them

FEWEST_IMAGES = 3  # a star with fewer enters no adjustment and no result


@dataclass(frozen=True)
class PlateImages:
    """The images of a plate as [star, image, xy] in mm, with what the star list says of each star. NaN is unknown.

    `placement` is the rough one, and None until some star has three images. `labels` holds the number under which each
    of the four images was read: (2, 1, 4, 3) if the readings were numbered for the plate turned by half. `clocks` holds
    the dt_U of the stars that have their own. `mending_errors` are those of a deformation that was taken out of `xy`.
    """

    observation: Observation
    stars: list[str]
    xy: Array
    placement: Placement | None
    labels: tuple[int, ...]
    dec_deg: Array
    t0_s: Array
    mjd: Array
    clocks: Mapping[str, float]
    mending_errors: tuple[SharedError, ...] = ()
    _adjustments: dict[bytes, Adjustment] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        observation: Observation,
        stars: list[str],
        xy: Array,
        placement: Placement | None,
        *,
        clocks: Mapping[str, float],
        labels: tuple[int, ...] = IMAGES,
    ) -> "PlateImages":
        """Look the stars up in the observation's list."""
        dec_deg, t0_s, mjd = observation.places(stars)
        return cls(observation, stars, xy, placement, labels, dec_deg=dec_deg, t0_s=t0_s, mjd=mjd, clocks=clocks)

    @property
    def instrument(self) -> Instrument:
        """The observation's instrument."""
        return self.observation.instrument

    @cached_property
    def clock_s(self) -> Array:
        """Each star's dt_U: its own, or else the observation's."""
        return clock_readings_s(self.stars, self.clocks, self.observation)

    @cached_property
    def expected_z(self) -> Array:
        """The z_m to expect, in arcseconds: the adopted latitude less δ. The paper writes it (z_m)."""
        return (self.instrument.lat_deg - self.dec_deg) * 3600

    @cached_property
    def image_counts(self) -> NDArray[np.int_]:
        """How many images each star has."""
        return image_counts(self.xy)

    @cached_property
    def adjustable(self) -> Mask:
        """The stars that have images enough for the rigorous method."""
        return self.image_counts >= FEWEST_IMAGES

    @property
    def complete(self) -> Mask:
        """The stars that have all four images."""
        return self.image_counts == len(IMAGES)

    @cached_property
    def rough_fit(self) -> StarFit:
        """Each star's z_m, t_m and residuals in the placement, which the plate must have."""
        assert self.placement is not None
        [fit] = fit_plates([(self.xy, self.placement)], self.instrument)
        return fit

    def mask(self, names: Collection[str]) -> Mask:
        """Tell which stars are among `names`."""
        return np.array([star in names for star in self.stars], dtype=bool)

    def adjusted(self, used: Mask) -> Adjustment:
        """Adjust the plate to the `used` stars, unless that has been done."""
        key = used.tobytes()
        if key not in self._adjustments:
            [self._adjustments[key]] = adjust([self._start(used)], self.instrument)
        return self._adjustments[key]

    def _start(self, used: Mask) -> AdjustmentStart:
        assert self.placement is not None
        return AdjustmentStart(self.xy, self.placement, self.rough_fit, used, self.dec_deg)


@contextmanager
def unless_shapeless() -> Iterator[None]:
    """Give up an adjustment of readings that bear no likeness to a plate. The flags will say what is wrong."""
    with (
        suppress(np.linalg.LinAlgError, FloatingPointError),
        np.errstate(all="raise", under="ignore", invalid="ignore"),
    ):
        yield


def adjust_ahead(plates: Sequence[PlateImages], instrument: Instrument) -> None:
    """Work out for many plates at once the fit and the adjustment that a sound one will ask for.

    This only saves time. If one plate is shapeless, each is adjusted later by itself.
    """
    placed = [plate for plate in plates if plate.placement and plate.adjustable.any()]
    if len(placed) < 2:
        return
    fits = fit_plates([(plate.xy, plate.placement) for plate in placed if plate.placement], instrument)
    for plate, fit in zip(placed, fits, strict=True):
        vars(plate)["rough_fit"] = fit  # where `cached_property` keeps its value
    starts = [plate._start(plate.adjustable) for plate in placed]
    with unless_shapeless():
        for plate, adjustment in zip(placed, adjust(starts, instrument), strict=True):
            plate._adjustments[plate.adjustable.tobytes()] = adjustment
