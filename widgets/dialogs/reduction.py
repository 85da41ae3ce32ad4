"""The fields that several dialogs share: the resolution, the star list, the instrument and the method."""

from datetime import date

from PySide6.QtWidgets import QLineEdit

from reduction.basics.exceptions import InputError
from reduction.basics.messages import note
from reduction.basics.notation import parse_date, parse_number
from reduction.scan.pixels.reading import dpi_doubt
from reduction.sky.hipparcos import coverage_note
from reduction.sky.observation import METHODS, RIGOROUS, Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import StarList
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import Instrument
from widgets.basics.layout import row
from widgets.basics.text import list_title
from widgets.basics.theme import ToneLabel, plain_label
from widgets.dialogs.form import STAR_LISTS, Form, choose_file, read_decoded, shown
from widgets.dialogs.instrument import InstrumentForm

Dpi = tuple[float | None, float | None]


def parse_group(text: str) -> int:
    if (value := parse_number(text)) != int(value) or not 0 < value < 10000:
        raise InputError(f"{text} is not a group's number.")
    return int(value)


def parse_dpi(text: str) -> tuple[float, float]:
    """One resolution, or two such as 2400 x 4800."""
    values = [parse_number(part) for part in text.casefold().replace("×", "x").removesuffix("dpi").split("x")]
    if len(values) > 2 or not all(1 <= value <= 1e6 for value in values):
        raise InputError(f"{text} is not a resolution. Write 2400, or 2400 x 4800 if the two differ.")
    return values[0], values[-1]


def dpi_trouble(dpi: Dpi) -> str | None:
    return dpi_doubt(*dpi) or (None if all(dpi) else "The file does not state its resolution.")


def parse_night(text: str) -> date | None:
    return Observation(night=parse_date(text)).night


def parse_clock(text: str) -> float | None:
    return Observation(clock_s=parse_number(text)).clock_s


class ScanForm(Form):
    """A form that can ask for a scan's resolution."""

    dpi: QLineEdit | None = None

    def add_dpi(self, dpi: Dpi, trusted: bool = False, last: Dpi = (None, None)) -> None:
        """Offer the file's resolution or, if it has none or one that cannot be true, the `last` plate's."""
        doubt = None if trusted else dpi_trouble(dpi)
        text = " x ".join(dict.fromkeys(map(shown, last if doubt else dpi)))
        self.dpi = self.field("Resolution, dpi", text, "as set on the scanner")
        if doubt:
            self.form.addRow("", ToneLabel(doubt + " This is the last plate's." * bool(text)))

    def value(self) -> object:
        return self.dpi and self.require(self.dpi, parse_dpi)


class ReductionForm(ScanForm):
    """A form with the star list, the instrument and the method."""

    def add_reduction(self, observation: Observation) -> None:
        """Add those fields."""
        self._lists = [bundled_stars(observation.instrument), StarList()]
        if observation.stars not in self._lists:
            self._lists.append(observation.stars)
        names = [list_title(stars) if len(stars) else "None: only θ, a_x, z_m and t_m" for stars in self._lists]
        self.stars = self.choice(
            "Stars", names, self._lists.index(observation.stars), self.push("Open…", self._open_stars)
        )
        self.on_stars = self.remarks()
        self._instrument, self._instrument_name = observation.instrument, plain_label(observation.instrument.name)
        self.form.addRow("Instrument", row((self._instrument_name, 1), self.push("Edit…", self._edit_instrument)))
        self.on_instrument = self.remarks()
        self.stars.currentIndexChanged.connect(lambda _: self.check())
        self.method = self.choice("Method", [m.capitalize() for m in METHODS], METHODS.index(observation.method))
        self.affine = self.tick("Solve for unequal scales and skew (rigorous method)", observation.affine)
        self.extra = self.tick("Extra stars count in the means", observation.count_extra)
        self.affine.toggled.connect(lambda on: self.method.setCurrentIndex(METHODS.index(RIGOROUS)) if on else None)

    def check(self) -> None:
        """Say beneath each field what there is to say of it."""
        stars = self._lists[self.stars.currentIndex()]
        remarks = stars.remarks
        if self.stars.currentIndex() == 0 and (coverage := coverage_note(self._instrument)):
            remarks.append(note(coverage))
        self.on_stars.say(remarks)
        self.fit()

    def _open_stars(self) -> None:
        if path := choose_file(self, "Open a star list", STAR_LISTS):
            read_decoded(self, lambda encoding: read_stars(path, encoding), self._take_stars)

    def _take_stars(self, stars: StarList) -> None:
        self._lists.append(stars)
        self.stars.addItem(list_title(stars))
        self.stars.setCurrentIndex(len(self._lists) - 1)

    def _edit_instrument(self) -> None:
        InstrumentForm(self, self._instrument).ask(self._take_instrument)

    def _take_instrument(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._instrument_name.setText(instrument.name)
        self._lists[0] = bundled_stars(instrument)
        self.stars.setItemText(0, list_title(self._lists[0]))
        self.check()

    def observation(self) -> Observation:
        """What those fields say."""
        return Observation(
            stars=self._lists[self.stars.currentIndex()],
            instrument=self._instrument,
            method=METHODS[self.method.currentIndex()],
            affine=self.affine.isChecked(),
            count_extra=self.extra.isChecked(),
        )
