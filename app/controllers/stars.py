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
from reduction.scan.by_hand.attribution import candidates, is_provisional, provisional_name, sorted_out
from reduction.scan.by_hand.double_measurement import Course
from reduction.tube.geometry import ROW_EXCHANGE
from widgets.dialogs.prompts import StarForm, TextForm

_OFFERED = 40


@dataclass(eq=False)
class Stars:
    """Skipping, adding, naming and renumbering."""

    document: Document
    measuring: Measuring
    parent: QWidget

    def step(self, by: int) -> None:
        """Select the next or the previous star."""
        stars, star = self.document.plate.stars(), self.measuring.state.star
        if stars:
            self.measuring.choose(stars[(stars.index(star) + by) % len(stars) if star in stars else min(by, 0)])

    def skip_star(self) -> None:
        """Leave the star out, or take it back in."""
        measuring, plate = self.measuring, self.document.plate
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
        plate, seen = self.document.plate, self.document.plate.observation
        field_deg = seen.instrument.field_arcmin / 60 + 0.3  # the list's places may be decades of precession away
        near = [s for s in nearby_stars(seen, plate.stars()) if abs(s.dec_deg - seen.instrument.lat_deg) < field_deg]
        offered = [provisional_name(plate), *sorted({s.name for s in near} - set(plate.stars()))]

        def take(name: str) -> None:
            added = edits.with_star(plate, name)
            self.document.edit(added, f"Add {name}", base=plate)
            self.measuring.choose(added.added[-1])

        intro = "Pick or type a star of the list. A star with any other name gets no latitude or dU until it is named."
        StarForm(self.parent, "Add a star", intro, offered).ask(take)

    def rename_star(self) -> None:
        """Say which star this is."""
        star, before, frame = self.measuring.selected(), self.document.plate, self.document.frame
        fitting, measuring = candidates(before, frame, star)[:_OFFERED], self.measuring
        intro = "The listed stars are offered by how well their zenith distance fits."
        if fitting:
            intro += " " + ", ".join(f"{name} misses by {miss:.1f}″" for miss, name in fitting[:3]) + "."

        def take(name: str) -> None:
            if (plate := edits.renamed(before, star, name)) != before and plate.frames[frame].is_scan:
                plate = sorted_out(plate, frame, edits.listed_name(plate, name))
            measuring.apply(plate, measuring.state.course.towards(None), f"{star} is {name}", before)

        offered = [name for _, name in fitting]
        StarForm(
            self.parent,
            f"Name {star}",
            intro,
            offered if offered and is_provisional(before, star) else [star, *offered],
        ).ask(take)

    def withdraw(self) -> None:
        """Withdraw the star's readings in this frame. They stay in the history."""
        star = self.measuring.selected()
        count = len(edits.slots(self.document.plate, self.document.frame, star))
        plate = edits.star_withdrawn(self.document.plate, self.document.frame, star)
        back = " Ctrl+Z takes that back." * (plate != self.document.plate)
        self.measuring.apply(plate, Course(star), f"Withdraw the readings of {star}")
        self.document.say_stored(f"Withdrew {counted(count, 'reading')} of {star}.{back}")

    def exchange_rows(self) -> None:
        """Reverse the star's z_m and t_m."""
        star, frame = self.measuring.selected(), self.document.frame
        plate = edits.renumbered(self.document.plate, frame, {star: ROW_EXCHANGE})
        self.document.edit(edits.with_frame_changed(plate, frame, settled=True), f"{star}: rows exchanged")

    def swap_images(self, star: str) -> None:
        """Mend two images that were read in the wrong order."""
        before, frame = self.document.plate, self.document.frame

        def take(text: str) -> None:
            pair = [int(c) - 1 for c in text if c in "1234"]
            if len(pair) != 2 or pair[0] == pair[1]:
                raise InputError("Name two of the images 1 to 4, such as: 1 3")
            order = tuple({pair[0]: pair[1], pair[1]: pair[0]}.get(i, i) for i in range(4))
            what = f"{star}: images {pair[0] + 1} and {pair[1] + 1} swapped"
            self.document.edit(edits.renumbered(before, frame, {star: order}), what, base=before)

        flags = [
            flag for flag in self.document.assessed.summary.flags if (flag.star, flag.kind) == (star, FlagKind.ORDER)
        ]
        swaps = [fix.first_swap for flag in flags for fix in flag.fixes if isinstance(fix, Renumbering)]
        offered = " ".join(map(str, swaps[0])) if swaps else ""
        intro = " ".join(flag.text for flag in flags)
        TextForm(self.parent, f"Swap two images of {star}", intro, "The two images", offered).ask(take)
