"""What the automatic measurement of a scan hands to a plate."""

from dataclasses import dataclass
from typing import Any

from reduction.checks.flags import Flag
from reduction.plates.frames import Frame
from reduction.tube.readings import Reading

_FOUND_FIELDS = ("mirrored", "settled", "dpi_x", "dpi_y", "scale_from_pattern", "outline", "place")


@dataclass(frozen=True)
class Measurement:
    """A measured scan. `warnings` are doubts about the naming; `notes` say what was not found or left out.

    A doubt about one image is in its reading's `blemished`.
    `frame.settled` is False if the mirroring or the half turn could not be decided.
    """

    frame: Frame
    readings: tuple[Reading, ...]
    warnings: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def frame_findings(self) -> dict[str, Any]:
        """The fields of the frame that the measurement decides: how and where the plate lies, and its scale."""
        return {field: getattr(self.frame, field) for field in _FOUND_FIELDS}
