"""Changes to a plate in plain words, for its history."""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from reduction.basics.notation import format_dms, format_hms
from reduction.checks.flags import Thresholds
from reduction.plates.checksums import star_list_sha256
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.sky.stars import StarList

# The name and the unit of each field that is not called as a person would call it.
_DETAILS = {
    "clock_s": ("clock reading", " s"),
    "stars": ("star list", ""),
    "sidereal_time_s": ("sidereal time", ""),
    "du_near_s": ("rough dU", " s"),
    "affine": ("unequal scales and skew solved", ""),
    "count_extra": ("extra stars counted", ""),
    "old_almanac": ("almanac before 1984", ""),
    "reversal_error_arcsec": ("reversal error", "″"),
}
_INSTRUMENT = {
    "name": ("instrument", ""),
    "lat_deg": ("latitude", ""),
    "lon_s": ("longitude", ""),
    "c_mm": ("focal length", " mm"),
    "interval_s": ("interval", " s"),
    "exposure_s": ("exposure", " s"),
    "field_arcmin": ("field", "′"),
    "du_offset_s": ("usual offset in dU", " s"),
    "lat_offset_arcsec": ("usual offset in φ", "″"),
}
_THRESHOLDS = {
    "pass_um": "passes within {} µm",
    "position_um": "error of a coordinate {} µm",
    "sigmas": "stars within {} σ",
    "scale_percent": "scale within {}%",
    "latitude_arcsec": "latitude within {}″",
    "du_s": "dU within {} s",
}
_SEXAGESIMAL = {"lat_deg": format_dms, "lon_s": format_hms, "sidereal_time_s": format_hms}

# Format 1 wrote fields and values as Python spells them.
_OLD_INSTRUMENT = r"Instrument\(name=.*?, field_arcmin=[^)]*\)"
_OLD_VALUE = r"True|False|none|[-+.e\d]+|\([^()]*\)"
_OLD_DETAIL = re.compile(
    rf"(?<=[:,] )(?:instrument ({_OLD_INSTRUMENT}) → ({_OLD_INSTRUMENT})"
    rf"|(\w+_s|affine|count_extra|simulated|dpi of frame \d+) ({_OLD_VALUE}) → ({_OLD_VALUE})|stars(?= .* → ))"
)


def _value(field: str, value: Any, unit: str) -> str:
    if value is None or value == "":
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return " × ".join(dict.fromkeys(_value(field, part, unit) for part in value))
    if field in _SEXAGESIMAL:
        return _SEXAGESIMAL[field](value, 4)
    return f"{value:.10g}{unit}" if isinstance(value, float | int) else str(value)


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], words: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    for field, value in new.items():
        if value != old.get(field):
            name, unit = words.get(field, (field.replace("_", " "), ""))
            yield f"{name} {_value(field, old.get(field), unit)} → {_value(field, value, unit)}"


def _details(plate: Plate, other: StarList) -> dict[str, Any]:
    """Two different star lists of one name are told apart by their checksums."""
    stars = plate.observation.stars
    alike = stars is not other and stars.name == other.name
    details = {"name": plate.name, "simulated": plate.simulated, **vars(plate.observation)}
    details["stars"] = f"{stars.name} (checksum {star_list_sha256(stars)[:8]})" if alike else stars.name
    del details["instrument"]
    return details | {f"dpi of frame {n}": (f.dpi_x, f.dpi_y) for n, f in plate.frames.items() if f.is_scan}


def differences(old: Plate, new: Plate) -> list[str]:
    """The details that differ between two snapshots, such as "clock reading 0.5118 s → 0.1518 s"."""
    was, now = old.observation, new.observation
    return [
        *_changes(_details(old, now.stars), _details(new, was.stars), _DETAILS),
        *_changes(vars(was.instrument), vars(now.instrument), _INSTRUMENT),
    ]


def options_text(observation: Observation) -> str:
    """The choices that bear on a result and are not the usual ones, beside the method."""
    named = ("night", "group", "clock_s", "stars", "instrument", "method")
    return "; ".join(
        f"{name} {_value(field, value, unit)}"
        for field, value in vars(observation).items()
        if field not in named and value != getattr(Observation, field)
        for name, unit in [_DETAILS.get(field, (field, ""))]
    )


def thresholds_in_words(thresholds: Thresholds) -> str:
    """The limits of the checks."""
    return ", ".join(_THRESHOLDS[field].format(f"{value:g}") for field, value in vars(thresholds).items())


def _old_value(text: str) -> Any:
    if not text.startswith("Instrument("):
        return None if text == "none" else ast.literal_eval(text)
    call = ast.parse(text, mode="eval").body
    return {word.arg: ast.literal_eval(word.value) for word in getattr(call, "keywords", ())}


def _reworded(match: re.Match[str]) -> str:
    with suppress(ValueError, SyntaxError, TypeError):  # a user's own text that only looks like it
        if match[1]:
            return ", ".join(_changes(_old_value(match[1]), _old_value(match[2]), _INSTRUMENT))
        if match[3] and (")" in match[5] or not match[3].startswith("dpi")):
            return ", ".join(_changes({match[3]: _old_value(match[4])}, {match[3]: _old_value(match[5])}, _DETAILS))
    return _DETAILS["stars"][0] if match[0] == "stars" else match[0]


def plain(what: str) -> str:
    """A line of history in today's words. Lines that are already plain stay as they are."""
    if what.startswith("Thresholds: "):
        return re.sub(
            r"(\w+) ([-+.e\d]+)", lambda m: _THRESHOLDS[m[1]].format(m[2]) if m[1] in _THRESHOLDS else m[0], what
        )
    return _OLD_DETAIL.sub(_reworded, what) if re.match(r"(Undo: |Redo: )?Details: ", what) else what
