"""Changes to a plate in plain words, for its history. Nothing is ever read back out of them.

The words for the fields of an observation are those of the table of options.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from reduction.basics.notation import format_dms, format_hms
from reduction.checks.flags import Thresholds
from reduction.plates.checksums import star_list_sha256
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD, OptionKind, OptionScope
from reduction.sky.stars import StarList


class _Wording(NamedTuple):
    label: str
    unit: str = ""


# An instrument's other fields go by their own names.
_INSTRUMENT_WORDS = {
    "name": _Wording("instrument"),
    "lat_deg": _Wording("latitude"),
    "lon_s": _Wording("longitude"),
    "c_mm": _Wording("focal length", " mm"),
    "interval_s": _Wording("interval", " s"),
    "exposure_s": _Wording("exposure", " s"),
    "field_arcmin": _Wording("field", "′"),
    "du_offset_s": _Wording("usual offset in dU", " s"),
    "lat_offset_arcsec": _Wording("usual offset in φ", "″"),
}
_SEXAGESIMAL = {"lat_deg": format_dms, "lon_s": format_hms}
_SEXAGESIMAL_DECIMALS = 4  # as in an instrument file
_CHECKSUM_DIGITS = 8  # chosen by judgement: enough to tell two lists apart by eye

THRESHOLD_PHRASES = {
    "pass_um": "passes within {} µm",
    "position_um": "error of a coordinate {} µm",
    "sigmas": "stars within {} σ",
    "scale_percent": "scale within {}%",
    "latitude_arcsec": "latitude within {}″",
    "du_s": "dU within {} s",
}

_OPTIONS = [OPTION_BY_FIELD[field.name] for field in fields(Observation)]  # in the order in which they are told
# Results have columns of their own for the log's values, the star list, the instrument and the method.
_DEFAULTS_OF_OTHER_OPTIONS = [
    (option, option.default)
    for option in _OPTIONS
    if option.scope is not OptionScope.LOG and option.kind is not OptionKind.FILE and option.field != "method"
]


def differences(old: Plate, new: Plate) -> list[str]:
    """List the details that differ between two snapshots, such as "clock reading 0.5118 s → 0.1518 s"."""
    lines = detail_change("name", old.name, new.name) + detail_change("simulated", old.simulated, new.simulated)
    for option in _OPTIONS:
        old_value = getattr(old.observation, option.field)
        new_value = getattr(new.observation, option.field)
        if option.field == "stars":
            lines += _star_list_change(old_value, new_value)
        elif option.field != "instrument":
            lines += detail_change(option.field, old_value, new_value)
    for number in new.frames:
        if new.frames[number].is_scan:
            lines += detail_change(f"dpi of frame {number}", _dpi(old, number), _dpi(new, number))
    return lines + instrument_changes(vars(old.observation.instrument), vars(new.observation.instrument))


def detail_change(name: str, old: Any, new: Any) -> list[str]:
    """Word the change of an option, given by its field, or of another detail, given by its label. No line if none."""
    if old == new:
        return []
    option = OPTION_BY_FIELD.get(name)
    if option is None:
        return [_arrow(name, _shown(old), _shown(new))]
    return [_arrow(option.label, option.shown(old), option.shown(new))]


def instrument_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Word the changes between two instruments, each given as its fields' values."""
    lines = []
    for field, new_value in new.items():
        old_value: Any = old.get(field)
        if new_value == old_value:
            continue
        label, unit = _INSTRUMENT_WORDS.get(field, _Wording(field.replace("_", " ")))
        if field in _SEXAGESIMAL:
            old_value = _SEXAGESIMAL[field](old_value, _SEXAGESIMAL_DECIMALS)
            new_value = _SEXAGESIMAL[field](new_value, _SEXAGESIMAL_DECIMALS)
        lines.append(_arrow(label, _shown(old_value, unit), _shown(new_value, unit)))
    return lines


def _star_list_change(old: StarList, new: StarList) -> list[str]:
    """Word a change of the list. Two different lists of one name are told apart by their checksums."""
    if old.name != new.name:
        return detail_change("stars", old, new)
    if old is new or star_list_sha256(old) == star_list_sha256(new):
        return []
    return [_arrow(OPTION_BY_FIELD["stars"].label, _with_checksum(old), _with_checksum(new))]


def _with_checksum(stars: StarList) -> str:
    return f"{stars.name} (checksum {star_list_sha256(stars)[:_CHECKSUM_DIGITS]})"


def _dpi(plate: Plate, number: int) -> tuple[float | None, float | None] | None:
    frame = plate.frames.get(number)
    return (frame.dpi_x, frame.dpi_y) if frame and frame.is_scan else None


def _arrow(label: str, old: str, new: str) -> str:
    return f"{label} {old} → {new}"


def _shown(value: Any, unit: str = "") -> str:
    if value is None or value == "":
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):  # a resolution along x and y, which is said once if they are equal
        return " × ".join(dict.fromkeys(_shown(part, unit) for part in value))
    return f"{value:.10g}{unit}" if isinstance(value, float | int) else str(value)


def options_text(observation: Observation) -> str:
    """Word the choices that bear on a result and are not the usual ones, beside the method."""
    phrases = []
    for option, default in _DEFAULTS_OF_OTHER_OPTIONS:
        value = getattr(observation, option.field)
        if value != default:
            phrases.append(f"{option.label} {option.shown(value)}")
    return "; ".join(phrases)


def thresholds_in_words(thresholds: Thresholds) -> str:
    """Word the limits of the checks."""
    return ", ".join(THRESHOLD_PHRASES[field].format(f"{value:g}") for field, value in vars(thresholds).items())
