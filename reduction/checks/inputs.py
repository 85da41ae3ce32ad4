"""The night, the clock, the almanac and the cycle, held against each other and against the sky."""

import math
from collections.abc import Collection, Mapping

from reduction.checks.agreement import Agreement, Evidence
from reduction.checks.almanac import sidereal_time_flags
from reduction.checks.causes import PLAIN, Cause, almanac_causes, likely_causes
from reduction.checks.flags import Flag, Thresholds
from reduction.paper.night_groups import parts_of
from reduction.paper.results import GroupResult
from reduction.paper.weights import STAR_ARCSEC
from reduction.sky.observation import Observation
from reduction.sky.station import UNKNOWN, Usual, usual
from reduction.tube.instrument import SIDEREAL, K

Findings = tuple[list[Flag], list[str]]  # warnings and notes

# In sigmas. Between doubt and warning lies a note, unless a plain slip explains the plate much better.
_DOUBT_DU, _DOUBT_LAT = 3.0, 3.5
_WARN_DU, _WARN_LAT = 3.75, 5.0
_MUCH_BETTER = 11.0
_SCATTER_S, _SCATTER_ARCSEC, _SCATTER_STARS = 0.12, 0.8, 5
_PLAIN_SLOPE = 0.0015  # 1.4″ at the edge of Potsdam's field
_USUAL = "the station's usual value"
_OTHER_SCALE = (
    "the instrument's interval_s is wrong, or the x and y scales differ. Correct the one; for the other, calibrate "
    "the scanner or reduce with 'affine'."
)


def check_inputs(
    observation: Observation,
    result: GroupResult,
    offsets: Usual | None = None,
    thresholds: Thresholds | None = None,
    *,
    clocks: Mapping[str, float] | None = None,
    left_out: Collection[str] = (),
) -> Findings:
    """Warnings and notes on what was given with a plate, with the likely cause. A sound plate costs no search.

    `result` is the whole plate's. It is judged against `offsets`, by default the station's usual ones. `clocks` are
    the stars' own readings; stars that are `left_out` are no evidence.
    """
    evidence = Evidence.of(observation, result, parts_of(observation, result), clocks or {}, left_out)
    return check_evidence(evidence, result, offsets or usual(observation.instrument), thresholds or Thresholds())


def check_evidence(evidence: Evidence, result: GroupResult, offsets: Usual, thresholds: Thresholds) -> Findings:
    """`check_inputs`, once the evidence is gathered."""
    if flags := sidereal_time_flags(evidence.observation):
        return flags, []
    slope = _latitude_slope(evidence, result)
    flags, notes = _cycle_findings(evidence, result, *slope)
    if flags or not evidence.stars:
        return flags, notes
    offsets = _widened(offsets, thresholds)
    found = evidence.agreement(offsets)
    flags, more = _sky_findings(evidence, offsets, found)
    if not flags and (flags := _slope_flags(*slope)):  # after the night, since a wrong year may feign a slope
        return flags, []
    return flags or _group_flags(evidence, found, thresholds), notes + more


def _widened(offsets: Usual, thresholds: Thresholds) -> Usual:
    """The thresholds are the limits at a station with unknown offsets. Changing them changes all limits alike."""
    du, lat = thresholds.du_s / _WARN_DU, thresholds.latitude_arcsec / _WARN_LAT
    return offsets._replace(
        du_scatter_s=offsets.du_scatter_s * du / UNKNOWN.du_scatter_s,
        lat_scatter_arcsec=offsets.lat_scatter_arcsec * lat / UNKNOWN.lat_scatter_arcsec,
    )


def _sky_findings(evidence: Evidence, offsets: Usual, found: Agreement) -> Findings:
    du, lat = found
    du_scatters = du.n >= _SCATTER_STARS and du.scatter > _SCATTER_S
    lat_scatters = lat.n >= _SCATTER_STARS and lat.scatter > _SCATTER_ARCSEC
    apart = [f"dU is {du.value:+.3f} s"] if du.sigmas > _DOUBT_DU and not du_scatters else []
    apart += [f"φ is {lat.value:+.2f}″"] if lat.sigmas > _DOUBT_LAT else []
    symptoms = [f"{' and '.join(apart)} from {_USUAL}"] if apart else []
    symptoms += [f"dU scatters by {du.scatter:.2f} s"] if du_scatters else []
    symptoms += [f"φ scatters by {lat.scatter:.1f}″"] if lat_scatters else []
    if not symptoms:
        better = [c for c in almanac_causes(evidence, found) if c.cost < found.misfit - 2]
        return [], [f"dU is {du.value:+.3f} s from {_USUAL}, which may be chance; or {c.text}." for c in better]
    said = ", and ".join(symptoms)
    causes = likely_causes(evidence, offsets, found)
    explained = any(c.rarity <= PLAIN and c.cost < found.misfit - _MUCH_BETTER for c in causes)
    if not (explained or du_scatters or du.sigmas > _WARN_DU or lat.sigmas > _WARN_LAT):
        doubt = (
            "which may be chance" if apart else "more than image motion explains; the places or the scale may be off"
        )
        return [], [f"{said}, {doubt}" + "".join(f"; or {cause.text}" for cause in causes) + "."]
    text = f"{said}. {_mend(causes) if causes else _suspects(evidence, found, du_scatters)}"
    if usual(evidence.observation.instrument) == UNKNOWN and not du_scatters:
        text += " The adopted place may be off instead: if all plates are alike, state the station's offsets."
    size, unit = (du.scatter, "s") if du_scatters else (du.value, "s") if du.sigmas > lat.sigmas else (lat.value, "″")
    return [Flag("", "date", text, size, unit, fixes=tuple(cause.fix for cause in causes if cause.fix))], []


def _mend(causes: list[Cause]) -> str:
    if len(causes) == 1:
        return f"The likely cause: {causes[0].text}. Check that against the records, and correct it."
    return f"Likely causes: {'; or '.join(c.text for c in causes)}. Check which the records bear out, and correct it."


def _suspects(evidence: Evidence, found: Agreement, du_scatters: bool) -> str:
    """What to look at when no single slip explains the plate."""
    if du_scatters and evidence.observation.instrument.cycle == SIDEREAL and not evidence.clocks:
        return "On a sidereal cycle each star has its own clock reading: give them in a column clock_s."
    if du_scatters:
        return "Check the night, the star list and the scan's skew, and whether each star has its own clock reading."
    if found.lat.sigmas > _DOUBT_LAT:
        return "Check the night, the star list and the instrument's latitude."
    return "Check the night (0.09 s a day), the clock reading and the instrument's longitude."


def _group_flags(evidence: Evidence, found: Agreement, thresholds: Thresholds) -> list[Flag]:
    """The groups of a night may truly differ, so one alone is held only to the wide limits."""
    flags = []
    for name, offset, limit, unit in (
        ("dU", found.du, thresholds.du_s, " s"),
        ("φ", found.lat, thresholds.latitude_arcsec, "″"),
    ):
        for row, apart in offset.groups if len(offset.groups) > 1 else ():
            if abs(size := offset.value + apart) > limit:
                text = (
                    f"In the group of {evidence.stars[row]}, {name} is {size:+.2f}{unit} from {_USUAL}. "
                    "Check its clock readings and places, and whether it was taken on the same night."
                )
                flags.append(Flag("", "date", text, size, unit.strip(), topic=evidence.stars[row]))
    return flags


def _cycle_findings(evidence: Evidence, result: GroupResult, slope: float, error: float) -> Findings:
    """The scale comes from T, so the wrong kind of second moves c by 0.27% one way, and every z_m the other."""
    instrument = evidence.observation.instrument
    stated, other, factor = ("sidereal", "mean", 1 / K) if instrument.cycle == SIDEREAL else ("mean", "sidereal", K)
    if result.c_mm is None or result.y_scale is not None:  # an affine adjustment has already mended z_m
        return [], []
    c_fits = abs(result.c_mm / instrument.c_mm / factor - 1) < 0.001
    cause = (
        f'as if the cycle were counted in {other} seconds, not {stated}. If so, give the instrument cycle = "{other}"'
    )
    if not abs(1 - factor) > 4 * error:
        return [], [f"c is {result.c_mm:.1f} mm, {cause}."] if c_fits and len(result.stars) >= 3 else []
    if abs(slope - (1 - factor)) > 3.5 * error or abs(slope) < 4 * error:
        return [], []
    text = f"{_every_z_m(slope)}, {cause}" + ("." if c_fits else f"; if not, {_OTHER_SCALE}")
    return [Flag("", "cycle", text, slope * 100, "%")], []


def _slope_flags(slope: float, error: float) -> list[Flag]:
    """A scale of z_m that is plainly wrong, though not by the kind of second."""
    if abs(slope) < max(_PLAIN_SLOPE, 5 * error):
        return []
    return [Flag("", "cycle", f"{_every_z_m(slope)}: {_OTHER_SCALE}", slope * 100, "%")]


def _every_z_m(slope: float) -> str:
    return f"Every z_m is {abs(slope):.2%} too {'large' if slope > 0 else 'small'}"


def _latitude_slope(evidence: Evidence, result: GroupResult) -> tuple[float, float]:
    """The slope of the stars' φ over z_m, and its error, which holds that of the plate's own scale."""
    instrument = evidence.observation.instrument
    lat = (evidence.places[0] - instrument.lat_deg) * 3600 + evidence.z_m_arcsec
    known = [pair for pair in zip(evidence.z_m_arcsec.tolist(), lat.tolist(), strict=True) if math.isfinite(pair[1])]
    if (n := len(known)) < 4:
        return 0.0, math.inf
    mean_z, mean_lat = (sum(own) / n for own in zip(*known, strict=True))
    known = [(z - mean_z, own - mean_lat) for z, own in known]
    squares = max(sum([z * z for z, _ in known]), 1.0)
    slope = sum([z * own for z, own in known]) / squares
    error = max(math.hypot(*[own - slope * z for z, own in known]) / math.sqrt(n - 2), STAR_ARCSEC) / math.sqrt(squares)
    return slope, math.hypot(error, (result.a_x_err_mm_per_s or 0.0) / instrument.a_x)
