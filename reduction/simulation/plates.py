"""Simulated readings of real stars, with their truth.

The station's true latitude and dU are what the IERS tables predict for the night. They and the stars' apparent places
give each star's z_m and t_m, and the exact geometry gives its four images. Image motion moves those, and an operator
sets on each twice. The reduction shares the places and the geometry, so these plates cannot test either; the plates in
tests/data/ were made without this program.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reduction.paper.clock import step_within, wrapped
from reduction.paper.rigorous import diurnal_aberration_s
from reduction.sky.observation import Observation
from reduction.sky.places import Transit, transits
from reduction.sky.stars import Star
from reduction.sky.station import predicted, usual
from reduction.tube.geometry import Placement, image_positions
from reduction.tube.instrument import MEAN_PER_SIDEREAL, SIDEREAL, Instrument
from reduction.tube.readings import IMAGES, Array, Reading

# Chosen by judgement.
_CYCLE_OFFSETS_S = (-2, 4)  # a cycle starts from −2 to +3 whole seconds off the nearest one
_SCALE_SCATTER = 2e-4  # of the focal length from plate to plate
_MOST_TURN_RAD = 0.0018  # on the measuring machine; the published method needs under 0.002
_MACHINE_ORIGIN_MM = (110.0, 95.0)
_PASSES = 2


@dataclass(frozen=True)
class SimulatedPlate:
    """A simulated plate. `images_mm` is [star, image, xy] in plate axes, with image motion but no setting error.

    `lat_deg` and `du_s` are the truth at the mean time of its stars.
    """

    observation: Observation
    stars: tuple[Star, ...]
    readings: tuple[Reading, ...]
    images_mm: Array
    z_m_arcsec: Array
    t_m_s: Array
    lat_deg: float
    du_s: float
    placement: Placement


def simulate_plate(
    observation: Observation,
    seed: int,
    *,
    stars: Sequence[Star] | None = None,
    motion_um: float = 6.0,
    setting_um: float = 2.0,
    lat_offset_arcsec: float | None = None,
    du_offset_s: float | None = None,
) -> SimulatedPlate:
    """Expose `stars` (default: the group's) under the IERS orientation of the night, and measure them twice.

    The station lies `lat_offset_arcsec` north of (φ), and its dU exceeds the IERS value by `du_offset_s`; by
    default both are its usual ones. A missing clock reading is drawn at random and returned in the plate's observation.
    On a sidereal cycle every star gets its own. The stars may be a whole night's, and UTC may step between them.
    """
    if observation.night is None:
        raise ValueError("A simulated plate needs a night.")
    random = np.random.default_rng(seed)
    instrument = observation.instrument
    exposed = tuple(observation.stars.expected(observation.group) if stars is None else stars)
    clock_s = round(float(random.random()), 4) if observation.clock_s is None else observation.clock_s

    star_transits = transits(exposed, observation.night, instrument)
    mean_mjd = float(np.mean([transit.mjd for transit in star_transits]))
    lat_deg, du_s = _true_lat_and_du(instrument, mean_mjd, lat_offset_arcsec, du_offset_s)
    z_m_arcsec = np.array([(lat_deg - transit.dec_deg) * 3600 for transit in star_transits])
    transit_utc_s = _transit_utc_s(star_transits, lat_deg, du_s)
    t_m_s = _draw_t_m_s(transit_utc_s, clock_s, instrument, random)

    scale = 1 + float(random.normal(0, _SCALE_SCATTER))
    images_mm = image_positions(z_m_arcsec, t_m_s, instrument, lat_deg) * scale
    images_mm += random.normal(0, motion_um / 1000, images_mm.shape)

    machine = Placement(float(random.uniform(-_MOST_TURN_RAD, _MOST_TURN_RAD)), 1.0, _MACHINE_ORIGIN_MM)
    setting_errors_mm = random.normal(0, setting_um / 1000, (len(exposed), len(IMAGES), _PASSES, 2))
    settings_mm = machine.to_frame(images_mm)[:, :, None] + setting_errors_mm
    star_clocks_s = ((t_m_s - transit_utc_s) % 1).tolist() if instrument.cycle == SIDEREAL else [None] * len(exposed)
    return SimulatedPlate(
        observation=replace(observation, clock_s=clock_s),
        stars=exposed,
        readings=tuple(_readings(exposed, settings_mm, star_clocks_s)),
        images_mm=images_mm,
        z_m_arcsec=z_m_arcsec,
        t_m_s=t_m_s,
        lat_deg=lat_deg,
        du_s=du_s,
        placement=replace(machine, scale=scale),
    )


def simulate_night(observation: Observation, groups: Sequence[int], seed: int) -> SimulatedPlate:
    """Expose several groups of the observation's star list on one plate."""
    stars = [star for group in groups for star in observation.stars.expected(group)]
    return simulate_plate(replace(observation, group=None), seed, stars=stars)


def _true_lat_and_du(
    instrument: Instrument, mjd: float, lat_offset_arcsec: float | None, du_offset_s: float | None
) -> tuple[float, float]:
    """Give the station's φ in degrees and its dU in seconds. Where the IERS tables lack one, it is the offset alone."""
    usual_offsets = usual(instrument)
    if lat_offset_arcsec is None:
        lat_offset_arcsec = usual_offsets.lat_arcsec
    if du_offset_s is None:
        du_offset_s = usual_offsets.du_s
    truth = predicted(instrument, mjd, usual_offsets._replace(du_s=du_offset_s, lat_arcsec=lat_offset_arcsec))
    lat_deg = np.nan_to_num(truth.lat_deg, nan=instrument.lat_deg + lat_offset_arcsec / 3600)
    return float(lat_deg), float(np.nan_to_num(truth.du_s, nan=du_offset_s))


def _transit_utc_s(star_transits: Sequence[Transit], lat_deg: float, du_s: float) -> Array:
    """Give the UTC at which each star is seen to transit. `du_s` holds at their mean time; UTC may step among them."""
    mjd = np.array([transit.mjd for transit in star_transits])
    step_mjd, step_s = step_within(mjd)
    steps_since_mean_time = (mjd >= step_mjd) - float(mjd.mean() >= step_mjd)
    seen_ut0_s = np.array([transit.t0_s + diurnal_aberration_s(lat_deg, transit.dec_deg) for transit in star_transits])
    return seen_ut0_s - (du_s + step_s * steps_since_mean_time)


def _draw_t_m_s(transit_utc_s: Array, clock_s: float, instrument: Instrument, random: np.random.Generator) -> Array:
    """Give each star's t_m. A cycle starts on a whole second of the clock that drives it, not always the nearest."""
    second_s = MEAN_PER_SIDEREAL if instrument.cycle == SIDEREAL else 1.0
    fractions = wrapped((transit_utc_s + clock_s) / second_s)
    return (fractions + random.integers(*_CYCLE_OFFSETS_S, len(fractions))) * second_s


def _readings(stars: Sequence[Star], settings_mm: Array, clocks_s: Sequence[float | None]) -> Iterator[Reading]:
    """Yield the readings for settings at [star, image, pass, xy]."""
    for star, star_settings, clock_s in zip(stars, settings_mm.tolist(), clocks_s, strict=True):
        for image, passes in zip(IMAGES, star_settings, strict=True):
            for pass_no, (x_mm, y_mm) in enumerate(passes, start=1):
                yield Reading(star.name, image, pass_no, x_mm, y_mm, clock_s=clock_s)
