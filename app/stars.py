"""What can be done with the selected star on the measuring page."""

from collections.abc import Callable
from dataclasses import replace

from app.part import Part
from reduction import edits
from reduction.geometry import ROW_EXCHANGE
from reduction.problems import InputError
from reduction.readings import IMAGES
from reduction.scan.sitting import Course, anew
from reduction.scan.sorting import candidates, provisional_name, sorted_out
from reduction.sky_checks import nearby_stars
from widgets.dialogs.small import StarForm, TextForm

_OFFERED = 40


class Stars(Part):
    """Skipping, adding, naming and measuring again."""

    def selected(self) -> str:
        """The selected star."""
        if (star := self.window.measuring.star) not in self.document.plate.stars():
            raise InputError("Select a star in the table first.")
        return star

    def step(self, by: int) -> None:
        """Select the next or the previous star."""
        stars, star = self.document.plate.stars(), self.window.measuring.star
        if stars:
            self.window.measuring.choose(stars[(stars.index(star) + by) % len(stars) if star in stars else min(by, 0)])

    def skip_star(self) -> None:
        """Leave the star out, or take it back in."""
        measuring, plate = self.window.measuring, self.document.plate
        star = measuring.star if measuring.target else self.selected()
        what = f"{'Take back' if star in plate.skipped else 'Skip'} {star}"
        if sitting := measuring.sitting:
            measuring.apply(*sitting.skip_star(plate, measuring.course, star), what)
        else:
            self.document.edit(replace(plate, skipped=plate.skipped ^ {star}), what)

    def remeasure(self, image: int | None = None, back: Callable[[], object] | None = None) -> None:
        """Measure one image or all four again, without sight of the old marks. They stand until new ones are made."""
        star = self.selected()
        if self.document.plate.frames[self.document.frame].is_scan:
            self.window.measuring.resume(anew(star, image), back)
        else:
            self.window.typing.conceal([(star, i, n) for i in ([image] if image else IMAGES) for n in (1, 2)], back)

    def add_star(self) -> None:
        """Add a star that is not in the group."""
        plate, seen = self.document.plate, self.document.plate.observation
        field_deg = seen.instrument.field_arcmin / 60 + 0.3  # the list's places may be decades of precession away
        near = [s for s in nearby_stars(seen, plate.stars()) if abs(s.dec_deg - seen.instrument.lat_deg) < field_deg]
        offered = [provisional_name(plate), *sorted({s.name for s in near} - set(plate.stars()))]

        def take(name: str) -> None:
            added = edits.with_star(self.document.plate, name)
            self.document.edit(added, f"Add {name}")
            self.window.measuring.choose(added.added[-1])

        intro = "Pick or type a star of the list. A star with any other name gets no latitude or dU until it is named."
        StarForm(self.window, "Add a star", intro, offered).ask(take)

    def rename_star(self) -> None:
        """Say which star this is."""
        star = self.selected()
        fitting = candidates(self.document.plate, self.document.frame, star)[:_OFFERED]
        intro = "The listed stars whose zenith distance fits best come first."
        if fitting:
            intro += " " + ", ".join(f"{name} misses by {miss:.1f}″" for miss, name in fitting[:3]) + "."

        def take(name: str) -> None:
            plate = edits.renamed(self.document.plate, star, name)
            if plate.frames[self.document.frame].is_scan:
                plate = sorted_out(plate, self.document.frame)
            self.window.measuring.apply(
                plate, Course(more_stars=self.window.measuring.course.more_stars), f"{star} is {name}"
            )

        StarForm(self.window, f"Name {star}", intro, [name for _, name in fitting] or [star]).ask(take)

    def withdraw(self) -> None:
        """Withdraw the star's readings in this frame. They stay in the history."""
        star = self.selected()
        plate = edits.without_star(self.document.plate, self.document.frame, star)
        self.window.measuring.apply(plate, Course(star), f"Withdraw the readings of {star}")

    def _renumber(self, order: tuple[int, ...], what: str) -> None:
        star = self.selected()
        self.document.edit(edits.renumbered(self.document.plate, self.document.frame, {star: order}), f"{star}: {what}")

    def exchange_rows(self) -> None:
        """Reverse the star's z_m and t_m."""
        self._renumber(ROW_EXCHANGE, "rows exchanged")

    def swap_images(self) -> None:
        """Mend two images that were read in the wrong order."""

        def take(text: str) -> None:
            pair = [int(c) - 1 for c in text if c in "1234"]
            if len(pair) != 2 or pair[0] == pair[1]:
                raise InputError("Name two of the images 1 to 4, such as: 1 3")
            order = tuple({pair[0]: pair[1], pair[1]: pair[0]}.get(i, i) for i in range(4))
            self._renumber(order, f"images {pair[0] + 1} and {pair[1] + 1} swapped")

        TextForm(self.window, f"Swap two images of {self.selected()}", "", "The two images").ask(take)
