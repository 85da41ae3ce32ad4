"""From the images of a group to its latitude and dU, by either method: equation (28)."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.paper.affine import Distortion, fit_distortion
from reduction.paper.clock import iers_du_s, step_within, typical_fraction, without_step, wrapped
from reduction.paper.means import mean, mean_date, number, numbers, sky_means
from reduction.paper.published import DIURNAL_ABERRATION_S, reduce_published
from reduction.paper.results import GroupResult, Pair, StarResult
from reduction.paper.rigorous import Adjustment, Start, adjust, diurnal_aberration_s
from reduction.sky.observation import PUBLISHED, RIGOROUS, Observation
from reduction.sky.stars import EXTRA
from reduction.tube.geometry import Fit, Placement, fit_plates, turned
from reduction.tube.instrument import Instrument
from reduction.tube.readings import IMAGES, Array

Mask = NDArray[np.bool_]

_ALIGNED_RAD = 0.005  # a plate turned by more is aligned before the published formulas see it
_X_A = np.array([1.0, -1.0, -1.0, 1.0])  # the signs of images 1 to 4 in x_a and y_a (33)


@dataclass(frozen=True)
class Group:
    """The images of a plate as [star, image, xy] in mm, with what the star list says of each star. NaN is unknown.

    `labels` holds the number under which each of the four images was read: (2, 1, 4, 3) if the readings were
    numbered for the plate turned by half. `clocks` holds the dt_U of the stars that have their own.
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
    _adjustments: dict[bytes, Adjustment] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        observation: Observation,
        stars: list[str],
        xy: Array,
        placement: Placement | None,
        labels: tuple[int, ...],
        clocks: Mapping[str, float] | None = None,
    ) -> "Group":
        """Look the stars up in the observation's list."""
        return cls(observation, stars, xy, placement, labels, *observation.places(stars), clocks or {})

    @cached_property
    def clock_s(self) -> Array:
        """Each star's dt_U: its own, or else the observation's."""
        return np.array([self.clocks.get(star, self.observation.clock_s) for star in self.stars], dtype=float)

    @cached_property
    def expected_z(self) -> Array:
        """(z_m) in arcseconds."""
        return (self.observation.instrument.lat_deg - self.dec_deg) * 3600

    @cached_property
    def images(self) -> NDArray[np.int_]:
        """How many images each star has."""
        return (~np.isnan(self.xy[..., 0])).sum(1)

    def mask(self, names: Collection[str]) -> Mask:
        """Which stars are among `names`."""
        return np.array([star in names for star in self.stars], dtype=bool)

    @cached_property
    def rough_fit(self) -> Fit:
        """Each star's z_m, t_m and residuals in the placement, which the group must have."""
        assert self.placement is not None
        return fit_plates([(self.xy, self.placement)], self.observation.instrument)[0]

    def start(self, used: Mask) -> Start:
        """Where the adjustment of the `used` stars begins."""
        assert self.placement is not None
        return Start(self.xy, self.placement, self.rough_fit, used, self.dec_deg)

    def adjusted(self, used: Mask) -> Adjustment:
        """The adjustment of the `used` stars. On a sound plate the checks and the result ask for the same one."""
        if (key := used.tobytes()) not in self._adjustments:
            [self._adjustments[key]] = adjust([self.start(used)], self.observation.instrument)
        return self._adjustments[key]


@contextmanager
def unless_shapeless() -> Iterator[None]:
    """Give up an adjustment of readings that bear no likeness to a plate. The flags will say what is wrong."""
    with (
        suppress(np.linalg.LinAlgError, FloatingPointError),
        np.errstate(all="raise", under="ignore", invalid="ignore"),
    ):
        yield


def adjust_ahead(groups: Sequence[Group], instrument: Instrument) -> None:
    """Work out for many groups at once what a sound plate will ask for. This changes no result."""
    placed = [(group, group.placement) for group in groups if group.placement and group.images.max() >= 3]
    if len(placed) < 2:
        return
    for (group, _), fit in zip(placed, fit_plates([(g.xy, own) for g, own in placed], instrument), strict=True):
        vars(group)["rough_fit"] = fit
    starts = [group.start(group.images >= 3) for group, _ in placed]
    with unless_shapeless():
        for (group, _), start, found in zip(placed, starts, adjust(starts, instrument), strict=True):
            group._adjustments[start.used.tobytes()] = found


class _Measured(NamedTuple):
    """What a method finds for each star: its own θ and a_x, z_m and t_m, and its diurnal aberration."""

    theta_rad: Array
    a_x: Array
    z: Array
    t: Array
    aberration_s: Array | float
    residuals_um: list[tuple[Pair | None, ...]] | None = None


def _sky(group: Group, found: _Measured, in_time: Mask, in_lat: Mask, fitted: Distortion) -> dict[str, Any]:
    """Equation (28) for each star, and the group's means, as fields of a GroupResult."""
    observation = group.observation
    if not observation.count_extra:
        main = np.array([not (s := observation.stars.find(name)) or s.role != EXTRA for name in group.stars], bool)
        in_time, in_lat = in_time & main, in_lat & main
    lat = group.dec_deg + found.z / 3600
    du = group.t0_s + found.aberration_s - found.t + group.clock_s
    in_time, in_lat = in_time & np.isfinite(du), in_lat & np.isfinite(lat)
    if (mjd := mean_date(group.mjd, (in_time | in_lat).tolist())) is not None:
        du = _unwrapped(without_step(du, group.mjd, mjd), in_time, observation, mjd)
    columns = map(numbers, (found.theta_rad, found.a_x, found.z, found.t, lat, du))
    residuals = found.residuals_um or [()] * len(group.stars)
    stars = [
        StarResult(*row)
        for row in zip(group.stars, *columns, in_time.tolist(), in_lat.tolist(), residuals, strict=True)
    ]
    return {"mjd": mjd, "group": observation.group, **vars(fitted), **sky_means(stars, fitted)}


def _unwrapped(du: Array, in_time: Mask, observation: Observation, mjd: float) -> Array:
    """The stars' dU about each other, with the whole second that the user or the IERS gives."""
    if not (basis := in_time if in_time.any() else np.isfinite(du)).any():
        return du
    du = wrapped(du - (typical := typical_fraction(du[basis]))) + typical % 1
    near = observation.du_near_s if observation.du_near_s is not None else iers_du_s(observation, mjd)
    return du + round((near or 0.0) - fmean(du[basis].tolist()))


def part_result(group: Group, whole: GroupResult, rows: NDArray[np.intp], part_number: int | None) -> GroupResult:
    """The φ and dU of some of a plate's stars. θ, the scale and the origin stay those of the `whole` plate."""
    stars = [whole.stars[row] for row in rows.tolist()]
    mjd = mean_date(group.mjd[rows], [s.in_time or s.in_lat for s in stars])
    if mjd is not None and (step_s := step_taken_out(group, whole)):
        day = step_within(group.mjd)[0]
        back_s = step_s * ((mjd >= day) - ((whole.mjd or mjd) >= day))
        stars = [s if s.du_s is None else replace(s, du_s=s.du_s + back_s) for s in stars]
    return replace(whole, mjd=mjd, group=part_number, **sky_means(stars, Distortion()))


def step_taken_out(group: Group, result: GroupResult) -> float:
    """The step of UTC between the plate's stars, if the result had to allow for it; else zero."""
    day, step_s = step_within(group.mjd)
    if not step_s % 1:  # a leap second leaves no trace in the fractions
        return step_s
    du = group.t0_s + group.clock_s - np.array([star.t_m_s for star in result.stars], dtype=float)
    return 0.0 if np.array_equal(without_step(du, group.mjd, day), du, equal_nan=True) else step_s


def _empty(group: Group, method: str) -> GroupResult:
    nothing, nobody = np.full(len(group.stars), np.nan), np.zeros(len(group.stars), bool)
    found = _Measured(nothing, nothing, nothing, nothing, 0.0)
    return GroupResult(method, **_sky(group, found, nobody, nobody, Distortion()))


def _basis(usable: Mask, in_time: Mask, in_lat: Mask) -> Mask:
    """The stars that give θ and the scale: all that are not excluded from both results, while there are any."""
    counted = usable & (in_time | in_lat)
    return counted if counted.any() else usable


def solve_published(group: Group, in_time: Mask, in_lat: Mask) -> GroupResult:
    """The published method, for the stars that have all four images."""
    used = _basis(group.images == 4, in_time, in_lat)
    if group.placement is None or not used.any():
        return _empty(group, PUBLISHED)
    turn = group.placement.theta_rad if abs(group.placement.theta_rad) > _ALIGNED_RAD else 0.0
    found = reduce_published(turned(group.xy, -turn), group.expected_z, used, group.observation.instrument)
    own = _Measured(found.star_theta_rad + turn, found.star_a_x, found.z_m_arcsec, found.t_m_s, DIURNAL_ABERRATION_S)
    theta, theta_err, theta_one = mean(own.theta_rad[used].tolist())
    a_x, a_x_err, a_x_one = mean(own.a_x[used].tolist())
    return GroupResult(
        PUBLISHED,
        theta_rad=theta,
        theta_err_rad=theta_err,
        theta_one_rad=theta_one,
        a_x_mm_per_s=a_x,
        a_x_err_mm_per_s=a_x_err,
        a_x_one_mm_per_s=a_x_one,
        c_mm=number(found.c_mm),
        **_sky(group, own, in_time, in_lat, Distortion()),
    )


def solve_rigorous(group: Group, in_time: Mask, in_lat: Mask) -> GroupResult:
    """The rigorous method, for the stars that have at least three images; affine if the observation asks for it."""
    result = _adjusted(group, in_time, in_lat, Distortion())
    if not group.observation.affine or group.placement is None or result.theta_rad is None:
        return result
    if (distortion := fit_distortion(result, group.observation.instrument)) is None:
        return result
    axes = replace(group.placement, theta_rad=result.theta_rad)
    mended = replace(group, xy=axes.to_frame(distortion.remove(axes.to_plate(group.xy))))
    return _adjusted(mended, in_time, in_lat, distortion)


def _adjusted(group: Group, in_time: Mask, in_lat: Mask, fitted: Distortion) -> GroupResult:
    instrument, usable, found = group.observation.instrument, group.images >= 3, None
    if group.placement is not None and usable.any():
        with unless_shapeless():
            found = group.adjusted(_basis(usable, in_time, in_lat))
    if found is None:
        return _empty(group, RIGOROUS)
    a_x = instrument.a_x * found.placement.scale * math.cos(math.radians(found.lat_deg)) / math.cos(instrument.phi)
    span_mm = 4 * instrument.T * instrument.a_x
    # A star's own θ and a_x are those that would clear its x_a and y_a of residuals.
    stretch, turn = (_X_A @ found.residuals_mm).T / span_mm
    as_read = found.residuals_mm[:, [group.labels.index(image) for image in IMAGES]]
    residuals = np.where(usable[:, None, None], as_read * 1000, np.nan).tolist()
    own = _Measured(
        found.placement.theta_rad + turn,
        a_x * (1 + stretch),
        np.where(usable, found.z_m_arcsec, np.nan),
        np.where(usable, found.t_m_s, np.nan),
        np.array([diurnal_aberration_s(found.lat_deg, dec) for dec in group.dec_deg.tolist()]),
        [tuple([None if math.isnan(x) else (x, y) for x, y in left]) for left in residuals],
    )
    return GroupResult(
        RIGOROUS,
        theta_rad=found.placement.theta_rad,
        theta_err_rad=number(found.m0_mm * math.sqrt(abs(found.plate_cofactors[0, 0]))),
        theta_one_rad=number(2 * found.m0_mm / span_mm),
        a_x_mm_per_s=a_x,
        a_x_err_mm_per_s=number(a_x * found.m0_mm * math.sqrt(abs(found.plate_cofactors[1, 1]))),
        a_x_one_mm_per_s=number(a_x * 2 * found.m0_mm / span_mm),
        c_mm=instrument.c_mm * found.placement.scale,
        **_sky(group, own, in_time, in_lat, fitted),
    )
