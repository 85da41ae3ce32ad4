"""Numbers and keys as the window and the report show them."""

import sys

from reduction.basics.notation import format_dms
from reduction.plates.checksums import star_list_sha256
from reduction.plates.history import thresholds_in_words
from reduction.plates.plate import Plate, SignOff
from reduction.sky.stars import StarList


def number(value: float | None, decimals: int, *, factor: float = 1.0, signed: bool = False) -> str:
    """A number with a true minus sign; nothing for None."""
    if value is None:
        return ""
    sign = "+" if signed else ""
    return f"{value * factor:{sign}z.{decimals}f}".replace("-", "−")


def latitude(lat_deg: float | None, decimals: int = 3) -> str:
    """Such as 52°24′24.800″."""
    if lat_deg is None:
        return ""
    degrees, minutes, seconds = format_dms(lat_deg, decimals).replace("-", "−").split(":")
    return f"{degrees}°{minutes}′{seconds}″"


def with_error(value: str, error: str, unit: str = "") -> str:
    """A value, its mean error if it has one, and their unit."""
    if not value:
        return ""
    return f"{value} ± {error}{unit}" if error else f"{value}{unit}"


def plate_title(plate: Plate) -> str:
    """A plate's name and circumstances on one line."""
    observation = plate.observation
    parts = [plate.name]
    if plate.simulated:
        parts.append("SIMULATED")
    if observation.night:
        parts.append(f"night of {observation.night}")
    if observation.group:
        parts.append(f"group {observation.group}")
    return " · ".join(parts)


def list_title(stars: StarList) -> str:
    """A star list's name, with what tells it from another of that name: its length, and its checksum as exported."""
    return f"{stars.name} · {len(stars)} stars · {star_list_sha256(stars)[:8]}" if len(stars) else "no list"


def native_keys(text: str) -> str:
    """A text with its keys as this system names them. On macOS Qt's Ctrl is the Command key."""
    if sys.platform != "darwin":
        return text
    return text.replace("Ctrl+Shift+", "⇧⌘").replace("Ctrl+", "⌘").replace("Shift+", "⇧")


def moment(when: str) -> str:
    """A stored time, for reading."""
    return when.replace("T", " ").replace("Z", " UTC")


def signed_for(signed: SignOff) -> str:
    """The results that were signed; nothing for a sign-off that did not record them."""
    groups = []
    for result in signed.results:
        lat = latitude(result.lat_deg)
        du = number(result.du_s, 4, signed=True)
        group = f"group {result.group}" if result.group and len(signed.results) > 1 else ""
        groups.append(", ".join(filter(None, [group, lat and f"φ {lat}", du and f"dU {du} s"])))
    return "; ".join(filter(None, groups))


def sign_off_lines(signed: SignOff | None) -> list[str]:
    """Who signed what, and under which thresholds."""
    if signed is None:
        return []
    signature = f"Signed off by {signed.who}, {moment(signed.when)}"
    if signed.version:
        signature += f" with pztplate {signed.version}"
    if results := signed_for(signed):
        signature += f", for {results}"
    if signed.thresholds:
        thresholds = f"Thresholds then: {thresholds_in_words(signed.thresholds)}."
    else:
        thresholds = "The thresholds and the result of this sign-off were not recorded."
    return [f"{signature}.", thresholds]
