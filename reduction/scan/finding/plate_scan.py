"""What every stage of the automatic measurement works on."""

from dataclasses import dataclass

from reduction.plates.frames import Frame
from reduction.scan.pixels.filters import Pixels
from reduction.tube.instrument import Instrument


@dataclass(frozen=True, eq=False)
class PlateScan:
    """The pixels of one scan, the frame that turns them into mm, and the tube that exposed the plate."""

    pixels: Pixels
    frame: Frame
    instrument: Instrument

    @property
    def states_resolution(self) -> bool:
        """Whether the frame has a dpi. Without one, spots can be detected but nothing can be measured."""
        return bool(self.frame.dpi_x and self.frame.dpi_y)
