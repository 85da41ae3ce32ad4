"""What every stage of the automatic measurement works on."""

from dataclasses import dataclass, replace

from reduction.plates.frames import Frame
from reduction.plates.outline import Outline
from reduction.scan.pixels.filters import Pixels
from reduction.tube.instrument import Instrument


@dataclass(frozen=True, eq=False)
class PlateScan:
    """The pixels of one scan, the frame that turns them into mm, and the tube that exposed the plate.

    If the frame has an outline, only that part is searched, but places count from the whole scan's first pixel.
    `refuted_dpi` is a resolution that was stated, and that the pattern did not fit.
    """

    pixels: Pixels
    frame: Frame
    instrument: Instrument
    refuted_dpi: float | None = None

    @property
    def states_resolution(self) -> bool:
        """Whether the frame has a dpi. Without one, the pattern must give the scale."""
        return bool(self.frame.dpi_x and self.frame.dpi_y)

    @property
    def area(self) -> Outline:
        """The part of the scan that is searched."""
        height, width = self.pixels.shape
        return (self.frame.outline or Outline(0, 0, width, height)).within(width, height)

    @property
    def area_pixels(self) -> Pixels:
        """A view of that part."""
        area = self.area
        return self.pixels[area.top : area.bottom, area.left : area.right]

    def within(self, outline: Outline) -> "PlateScan":
        """Take the same scan for one of its plates."""
        return replace(self, frame=replace(self.frame, outline=outline))

    def at_pattern_scale(self, dpi_x: float) -> "PlateScan":
        """Take the same scan at the resolution that the pattern gives. Its pixels keep their shape."""
        stated = self.frame
        frame = stated.with_pattern_scale(dpi_x)
        if not (stated.dpi_x and stated.dpi_y):
            return replace(self, frame=frame)
        refuted_dpi = self.refuted_dpi if stated.scale_from_pattern else stated.dpi_x
        return replace(self, frame=replace(frame, dpi_y=dpi_x * stated.dpi_y / stated.dpi_x), refuted_dpi=refuted_dpi)
