"""What can be done with the selected star on the measuring page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.session.document import Document
from app.session.measuring import Measuring
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.checks.fixes import Renumbering
from reduction.checks.sky import nearby_stars
from reduction.plates import edits
from reduction.scan.by_hand.attribution import candidates, is_provisional, provisional_name, with_marks_attributed
from reduction.scan.by_hand.double_measurement import Course
from reduction.tube.geometry import ROW_EXCHANGE
from reduction.tube.readings import IMAGES
from widgets.dialogs.prompts import StarForm, TextForm
from widgets.pages.tabs import Pages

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


def _completed(name: str, offered: Sequence[str]) -> str:
    """Give a bare number its catalogue, as in "HIP 24719", if just one of the offered stars has that number."""
    completions = [other for other in offered if other.endswith(f" {name}")]
    return completions[0] if len(completions) == 1 and name.isdecimal() and name not in offered else name


def _moves_in_words(moves: Sequence[tuple[int, int]]) -> str:
    if len(moves) == 2:
        return "images {} and {} swapped".format(*sorted(moves[0]))
    return "images renumbered, " + ", ".join(f"{present}→{right}" for present, right in moves)


@dataclass(eq=False)
class Stars:
    """Skipping, adding, naming and renumbering."""

    document: Document
    measuring: Measuring
    pages: Pages

    def step(self, by: int) -> None:
        """Select the next or the previous star; if none is selected, the first or the last."""
        stars = self.document.plate.stars()
        if not stars:
            return
        selected = self.measuring.state.star
        place = (stars.index(selected) + by) % len(stars) if selected in stars else min(by, 0)
        self.measuring.choose(stars[place])

    def _with_reason(self, star: str, question: str, take: Callable[[str], None]) -> None:
        """Ask why a star that has readings is taken out of the result. One that has none needs no reason."""
        if edits.slots(self.document.plate, self.document.frame, star):
            self.pages.reason_bar.ask_reason(question, take)
        else:
            take("")

    def skip_star(self) -> None:
        """Leave the star out, or take it back in."""
        measuring = self.measuring
        before = self.document.plate
        star = measuring.state.star if measuring.state.target else measuring.selected()
        step = f"{'Take back' if star in before.skipped else 'Skip'} {star}"

        def take(reason: str) -> None:
            what = f"{step}: {reason}" if reason else step
            who = self.document.who
            if rules := measuring.rules:
                plate, course = rules.skip_star(before, measuring.state.course, star, reason, who)
                measuring.apply(plate, course, what, before)
                return
            self.document.edit(edits.skip_toggled(before, star, reason=reason, who=who), what, base=before)
            following = before.stars()[before.stars().index(star) + 1 :]
            to_measure = [name for name in following if name not in before.skipped]
            if star not in before.skipped and to_measure:
                measuring.choose(to_measure[0])

        if star in before.skipped:
            take("")
        else:
            self._with_reason(star, f"{star} will be left out. Why?", take)

    def add_star(self) -> None:
        """Add a star that is not in the group."""
        plate = self.document.plate
        instrument = plate.observation.instrument
        field_deg = instrument.field_arcmin / 60 + _PRECESSION_MARGIN_DEG
        nearby = nearby_stars(plate.observation, plate.stars())
        in_field = {star.name for star in nearby if abs(star.dec_deg - instrument.lat_deg) < field_deg}
        offered = [provisional_name(plate), *sorted(in_field - set(plate.stars()))]

        def take(typed: str) -> None:
            name = _completed(typed, sorted(in_field))
            added = edits.with_star(plate, name)
            self.document.edit(added, f"Add {name}", base=plate)
            self.measuring.choose(added.added[-1])

        intro = "Pick or type a star of the list. A star with any other name gets no latitude or dU until it is named."
        StarForm(self.pages, "Add a star", intro, offered).ask(take)

    def rename_star(self, star: str) -> None:
        """Ask which star this is."""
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
        StarForm(self.pages, f"Name {star}", intro, offered).ask(take)

    def withdraw(self) -> None:
        """Withdraw the star's readings in this frame. They stay in the history."""
        star = self.measuring.selected()
        before = self.document.plate
        frame = self.document.frame
        readings = counted(len(edits.slots(before, frame, star)), "reading")

        def take(reason: str) -> None:
            plate = edits.star_withdrawn(before, frame, star, reason=reason, who=self.document.who)
            what = f"Withdraw the readings of {star}"
            self.measuring.apply(plate, Course(star), f"{what}: {reason}" if reason else what, before)
            undo_hint = " Ctrl+Z takes that back." if plate != before else ""
            self.document.say_stored(f"Withdrew {readings} of {star}.{undo_hint}")

        self._with_reason(star, f"{readings} of {star} will be withdrawn. Why?", take)

    def exchange_rows(self, star: str) -> None:
        """Reverse the star's z_m and t_m."""
        frame = self.document.frame
        plate = edits.renumbered(self.document.plate, frame, {star: ROW_EXCHANGE})
        self.document.edit(edits.with_frame_changed(plate, frame, settled=True), f"{star}: rows exchanged")

    def swap_images(self, star: str) -> None:
        """Mend images that were read in the wrong order: as the star's finding says, or else as the person does."""
        before = self.document.plate
        frame = self.document.frame

        def renumber(moves: Sequence[tuple[int, int]]) -> None:
            order = list(range(len(IMAGES)))  # a renumbering counts from 0
            for present, right in moves:
                order[right - 1] = present - 1
            plate = edits.renumbered(before, frame, {star: tuple(order)})
            self.document.edit(plate, f"{star}: {_moves_in_words(moves)}", base=before)

        def swap(text: str) -> None:
            first, second = _two_images(text)
            renumber([(first, second), (second, first)])

        fixes = [fix for flag in self.document.assessed.summary.open_flags if flag.star == star for fix in flag.fixes]
        if known := next((fix for fix in fixes if isinstance(fix, Renumbering)), None):
            renumber(known.moves)
        else:
            TextForm(self.pages, f"Swap two images of {star}", "", "The two images").ask(swap)
