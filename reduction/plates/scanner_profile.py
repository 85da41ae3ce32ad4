"""Scanner profiles: the errors that a scanner or a camera repeats in every picture, and the file that keeps them.

`scan/calibration.py` makes a profile from the scan of a grid. It cannot mend a carriage that errs differently each run.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reduction.basics.decoding import legible
from reduction.basics.exceptions import InputError
from reduction.tube.readings import Array

# Guards against a mistyped file, chosen by judgement to lie far beyond any scanner.
_LARGEST_ERROR = 0.05  # of a scale, and of the skew in radians
_STEEPEST_UM_PER_MM = 500.0  # of a table
_LARGEST_BEND = 0.1  # of a camera's term, as a share of the picture's half diagonal
_LARGEST_NUMBER = 1e9

_POWERS = np.array([(degree - of_y, of_y) for degree in range(4) for of_y in range(degree + 1)])  # of x and y
_CAMERA_KEYS = ("centre_px", "bend_x_px", "bend_y_px", "grid_dpi")


@dataclass(frozen=True)
class ScannerProfile:
    """True millimetres from nominal ones, which count from the scan's first pixel.

    First `dx_um` at `x_mm` and `dy_um` at `y_mm` are interpolated and added; beyond a table its last value holds.
    Then x′ = x_scale · x + skew · y and y′ = y_scale · y. `rms_um` is what the profile left of its own grid.

    A camera's profile acts on the pixels instead, so that it holds whatever resolution the plate is given. It adds the
    `cubic_terms` of a pixel's place times `bend_x_px` and `bend_y_px`. That place counts from `centre_px`, in units of
    the centre's distance from the first pixel. `grid_dpi` is the resolution that the grid had there, and is not used.
    """

    name: str = ""
    x_scale: float = 1.0
    y_scale: float = 1.0
    skew_rad: float = 0.0
    x_mm: tuple[float, ...] = ()
    dx_um: tuple[float, ...] = ()
    y_mm: tuple[float, ...] = ()
    dy_um: tuple[float, ...] = ()
    rms_um: float = 0.0
    centre_px: tuple[float, ...] = ()
    bend_x_px: tuple[float, ...] = ()
    bend_y_px: tuple[float, ...] = ()
    grid_dpi: float = 0.0

    def __post_init__(self) -> None:
        if not all(abs(error) <= _LARGEST_ERROR for error in (self.x_scale - 1, self.y_scale - 1, self.skew_rad)):
            raise InputError(f"A profile's scales must lie within {_LARGEST_ERROR:g} of 1, and its skew as near to 0.")
        _check_table("x", self.x_mm, self.dx_um)
        _check_table("y", self.y_mm, self.dy_um)
        if self.centre_px or self.bend_x_px or self.bend_y_px:
            self._check_bend()

    def _check_bend(self) -> None:
        if len(self.centre_px) != 2 or {len(self.bend_x_px), len(self.bend_y_px)} != {len(_POWERS)}:
            raise InputError(f"A camera's profile needs 2 numbers in centre_px, and {len(_POWERS)} in each bend.")
        if max(map(abs, self.bend_x_px + self.bend_y_px)) >= _LARGEST_BEND * math.hypot(*self.centre_px):
            raise InputError("The profile bends the picture too much. Set the camera square to the grid.")

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "ScannerProfile":
        """Check and take what `dataclasses.asdict` gave, also after JSON. The scales and the skew are required."""
        if not isinstance(values, Mapping) or not {"x_scale", "y_scale", "skew_rad"} <= values.keys():
            raise InputError("A scanner profile needs x_scale, y_scale and skew_rad.")
        defaults = {field.name: field.default for field in fields(cls)}
        if unknown := sorted(values.keys() - defaults.keys()):
            raise InputError(f"A scanner profile has no {', '.join(unknown)}.")
        checked: dict[str, Any] = {}
        for key, value in values.items():
            if key == "name":
                checked[key] = legible(str(value))
            elif isinstance(defaults[key], tuple):
                if not isinstance(value, list | tuple) or not all(map(_is_number, value)):
                    raise InputError(f"A profile's {key} must be a list of numbers.")
                checked[key] = tuple(map(float, value))
            elif _is_number(value):
                checked[key] = float(value)
            else:
                raise InputError(f"A profile's {key} must be a number.")
        return cls(**checked)

    def straighten(self, xy_px: Array) -> Array:
        """Take a camera's bend out of pixels [..., xy]. A scanner's profile leaves them as they are."""
        if not self.centre_px:
            return xy_px
        terms = cubic_terms((xy_px - self.centre_px) / math.hypot(*self.centre_px))
        return np.asarray(xy_px + terms @ np.transpose([self.bend_x_px, self.bend_y_px]))

    def correct(self, xy_mm: ArrayLike) -> Array:
        """Turn nominal millimetres [..., xy] into true ones."""
        x, y = np.moveaxis(np.asarray(xy_mm, dtype=float), -1, 0)
        if self.x_mm:
            x = x + np.interp(x, self.x_mm, self.dx_um) / 1000
        if self.y_mm:
            y = y + np.interp(y, self.y_mm, self.dy_um) / 1000
        return np.stack([self.x_scale * x + self.skew_rad * y, self.y_scale * y], -1)


def cubic_terms(xy: Array) -> Array:
    """Evaluate 1, x, y, x², xy, y², x³, x²y, xy² and y³, from [..., xy] to [..., term]."""
    return np.asarray(np.prod(xy[..., None, :] ** _POWERS, axis=-1))


def _check_table(axis: str, places_mm: tuple[float, ...], shifts_um: tuple[float, ...]) -> None:
    if len(places_mm) != len(shifts_um) or not (np.diff(places_mm) > 0).all():
        raise InputError(f"A profile's {axis}_mm must rise, and have one d{axis}_um for each entry.")
    if (np.abs(np.diff(shifts_um)) > _STEEPEST_UM_PER_MM * np.diff(places_mm)).any():
        raise InputError(f"A profile's d{axis}_um changes too fast to be a scanner's error.")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST_NUMBER


def profile_text(profile: ScannerProfile) -> str:
    """Write the text of a profile file: JSON, one key a line."""
    values = {key: value for key, value in asdict(profile).items() if value or key not in _CAMERA_KEYS}
    lines = (f' "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in values.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_profile(path: str | Path) -> ScannerProfile:
    """Read a profile file."""
    try:
        return ScannerProfile.from_dict(json.loads(Path(path).read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(f"Cannot read the scanner profile {path}: {error.strerror}.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except ValueError as error:
        raise InputError(f"{path} is not a scanner profile: it is not JSON text.") from error
