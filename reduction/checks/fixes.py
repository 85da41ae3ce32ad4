"""The changes that would mend a finding, as data that the window can offer and apply."""

from dataclasses import dataclass
from datetime import date

from reduction.tube.geometry import CrackLine


@dataclass(frozen=True)
class OtherNight:
    """The stars fit this night."""

    night: date


@dataclass(frozen=True)
class OtherClockReading:
    """The stars fit this clock reading of the plate."""

    clock_s: float


@dataclass(frozen=True)
class OtherAlmanac:
    """The stars fit once S_0 is left out, and their apparent places are, or are not, said to be an old almanac's."""

    old_almanac: bool


@dataclass(frozen=True)
class Renumbering:
    """A star fits once its images are numbered anew. `moves` has (present number, right number), in rising order."""

    moves: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class NewSetting:
    """A star fits without this one image, so to measure it again is the whole mend."""

    image: int


@dataclass(frozen=True)
class AddTurnedScan:
    """A second scan, with the plate turned by so much, lets the sensor measure what the carriage measured badly."""

    turn_deg: int = 90


DetailFix = OtherNight | OtherClockReading | OtherAlmanac  # those that change a detail of the plate
Fix = DetailFix | Renumbering | NewSetting | AddTurnedScan | CrackLine  # the last is to be stored in the frame
