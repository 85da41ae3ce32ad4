"""What can be done with the selected star on the measuring page."""

from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from app.session.document import Document
from app.session.measuring import Measuring
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.checks.fixes import Renumbering
from reduction.checks.kinds import FlagKind
from reduction.checks.sky import nearby_stars
from reduction.plates import edits
from reduction.scan.by_hand.attribution import candidates, is_provisional, provisional_name, with_marks_attributed
from reduction.scan.by_hand.double_measurement import Course
from reduction.tube.geometry import ROW_EXCHANGE
from reduction.tube.readings import IMAGES
from widgets.dialogs.prompts import StarForm, TextForm

# All three are chosen by judgement.
_NAMES_OFFERED = 40
_MISSES_QUOTED = 3
_PRECESSION_MARGIN_DEG = 0.3  # the list's places may be decades of precession away from the night


def _two_images(text: str) -> list[int]:
    """Read two different image numbers, whatever stands between them."""
    images = [int(character) for character in text if character in "1234"]
    if len(images) != 2 or images[0] == images[1]:
        raise InputError("Name two of the images 1 to 4, such as: 1 3")
    return images


@dataclass(eq=False)
class Stars:
    """Skipping, adding, naming and renumbering."""

    document: Document
    measuring: Measuring
    parent: QWidget

    def step(self, by: int) -> None:
        """Select the next or the previous star; if none is selected, the first or the last."""
        stars = self.document.plate.stars()
        if not stars:
            return
        selected = self.measuring.state.star
        place = (stars.index(selected) + by) % len(stars) if selected in stars else min(by, 0)
        self.measuring.choose(stars[place])

    def skip_star(self) -> None:
        """Leave the star out, or take it back in."""
        measuring = self.measuring
        plate = self.document.plate
        star = measuring.state.star if measuring.state.target else self.measuring.selected()
        what = f"{'Take back' if star in plate.skipped else 'Skip'} {star}"
        if rules := measuring.rules:
            measuring.apply(*rules.skip_star(plate, measuring.state.course, star), what)
            return
        self.document.edit(edits.skip_toggled(plate, star), what)
        following = plate.stars()[plate.stars().index(star) + 1 :]
        to_measure = [name for name in following if name not in plate.skipped]
        if star not in plate.skipped and to_measure:
            measuring.choose(to_measure[0])

    def add_star(self) -> None:
        """Add a star that is not in the group."""
        plate = self.document.plate
        instrument = plate.observation.instrument
        field_deg = instrument.field_arcmin / 60 + _PRECESSION_MARGIN_DEG
        nearby = nearby_stars(plate.observation, plate.stars())
        in_field = {star.name for star in nearby if abs(star.dec_deg - instrument.lat_deg) < field_deg}
        offered = [provisional_name(plate), *sorted(in_field - set(plate.stars()))]

        def take(name: str) -> None:
            added = edits.with_star(plate, name)
            self.document.edit(added, f"Add {name}", base=plate)
            self.measuring.choose(added.added[-1])

        intro = "Pick or type a star of the list. A star with any other name gets no latitude or dU until it is named."
        StarForm(self.parent, "Add a star", intro, offered).ask(take)

    def rename_star(self) -> None:
        """Ask which star this is."""
        star = self.measuring.selected()
        before = self.document.plate
        frame = self.document.frame
        fitting = candidates(before, frame, star)[:_NAMES_OFFERED]
        intro = "The listed stars are offered by how well their zenith distance fits."
        if fitting:
            misses = [f"{name} misses by {miss_arcsec:.1f}″" for miss_arcsec, name in fitting[:_MISSES_QUOTED]]
            intro += f" {', '.join(misses)}."

        def take(name: str) -> None:
            plate = edits.renamed(before, star, name)
            if plate != before and plate.frames[frame].is_scan:
                plate = with_marks_attributed(plate, frame, edits.listed_name(plate, name))
            self.measuring.apply(plate, self.measuring.state.course.towards(None), f"{star} is {name}", before)

        offered = [name for _, name in fitting]
        if not offered or not is_provisional(before, star):
            offered.insert(0, star)
        StarForm(self.parent, f"Name {star}", intro, offered).ask(take)

    def withdraw(self) -> None:
        """Withdraw the star's readings in this frame. They stay in the history."""
        star = self.measuring.selected()
        count = len(edits.slots(self.document.plate, self.document.frame, star))
        plate = edits.star_withdrawn(self.document.plate, self.document.frame, star)
        undo_hint = " Ctrl+Z takes that back." if plate != self.document.plate else ""
        self.measuring.apply(plate, Course(star), f"Withdraw the readings of {star}")
        self.document.say_stored(f"Withdrew {counted(count, 'reading')} of {star}.{undo_hint}")

    def exchange_rows(self) -> None:
        """Reverse the star's z_m and t_m."""
        star = self.measuring.selected()
        frame = self.document.frame
        plate = edits.renumbered(self.document.plate, frame, {star: ROW_EXCHANGE})
        self.document.edit(edits.with_frame_changed(plate, frame, settled=True), f"{star}: rows exchanged")

    def swap_images(self, star: str) -> None:
        """Mend two images that were read in the wrong order."""
        before = self.document.plate
        frame = self.document.frame

        def take(text: str) -> None:
            first, second = _two_images(text)
            order = list(range(len(IMAGES)))  # a renumbering counts from 0
            order[first - 1] = second - 1
            order[second - 1] = first - 1
            plate = edits.renumbered(before, frame, {star: tuple(order)})
            self.document.edit(plate, f"{star}: images {first} and {second} swapped", base=before)

        flags = [
            flag for flag in self.document.assessed.summary.flags if (flag.star, flag.kind) == (star, FlagKind.ORDER)
        ]
        swaps = [fix.first_swap for flag in flags for fix in flag.fixes if isinstance(fix, Renumbering)]
        offered = " ".join(map(str, swaps[0])) if swaps else ""
        intro = " ".join(flag.text for flag in flags)
        TextForm(self.parent, f"Swap two images of {star}", intro, "The two images", offered).ask(take)
