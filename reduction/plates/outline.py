"""Where one plate lies on a scan that shows several."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Outline:
    """A rectangle of a scan's pixels. As in a slice, `right` and `bottom` are the first column and row beyond it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.right - self.left

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.bottom - self.top

    @property
    def middle_px(self) -> tuple[float, float]:
        """The x and y of its middle."""
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def contains(self, x_px: float, y_px: float) -> bool:
        """Tell whether a point lies within it."""
        return self.left <= x_px < self.right and self.top <= y_px < self.bottom

    def encloses(self, other: "Outline") -> bool:
        """Tell whether another, smaller outline lies wholly within it."""
        return (
            other != self and self.contains(other.left, other.top) and self.contains(other.right - 1, other.bottom - 1)
        )

    def is_same_plate(self, other: "Outline") -> bool:
        """Tell whether two outlines on one scan mean one plate, though one of them was drawn by hand."""
        return self.contains(*other.middle_px) and other.contains(*self.middle_px)

    def within(self, width: int, height: int) -> "Outline":
        """Cut off what lies beyond a scan of that size."""
        return Outline(
            left=min(max(self.left, 0), width),
            top=min(max(self.top, 0), height),
            right=min(max(self.right, 0), width),
            bottom=min(max(self.bottom, 0), height),
        )


def reading_order(outlines: Sequence[Outline]) -> list[Outline]:
    """Sort outlines as text is read. A plate is in the row of the topmost one if its middle lies beside that one."""
    waiting = sorted(outlines, key=lambda outline: outline.middle_px[1])
    ordered: list[Outline] = []
    while waiting:
        row = [outline for outline in waiting if outline.middle_px[1] <= waiting[0].bottom]
        ordered += sorted(row, key=lambda outline: outline.middle_px[0])
        waiting = waiting[len(row) :]
    return ordered
