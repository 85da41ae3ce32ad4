"""Asks what a new programme is to be built for."""

from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number
from reduction.sky.programme import gaia_stars
from reduction.sky.selection import FAINTEST_MAG, programme_years
from reduction.sky.stars import StarList
from reduction.tube.instrument import Instrument
from widgets.dialogs.form import Form


class ProgrammeRequest(NamedTuple):
    """The arguments of `build_programme`."""

    instrument: Instrument
    first_year: int
    last_year: int | None
    catalogue: StarList | None
    faintest_mag: float


class ProgrammeForm(Form):
    """The years, the faintest magnitude and the catalogue: the bundled stars of either kind, or the `users_list`."""

    def __init__(self, parent: QWidget, instrument: Instrument, year: int, users_list: StarList | None) -> None:
        intro = (
            f"Chooses 24 groups of stars for {instrument.name}, one in each hour of right ascension, "
            "by the rules of the paper's chapter 5. No plate is changed."
        )
        super().__init__(parent, "Build a programme", intro, "Build")
        self._instrument = instrument
        self._catalogues = (None, gaia_stars(instrument), users_list)
        catalogue_names = ["The bundled Hipparcos stars", "The same, with motions from Hipparcos to Gaia"]
        if users_list:
            catalogue_names.append(users_list.name)
        self.year = self.field("Year", str(year))
        self.until = self.field("Until", hint="the last year, if it must hold for several")
        self.faintest = self.field("Faintest magnitude", f"{FAINTEST_MAG:g}")
        self.catalogue = self.choice("Choose from", catalogue_names)

    def value(self) -> ProgrammeRequest:
        first_year = self.require(self.year, _parse_year)
        last_year = self.read(self.until, _parse_year)
        programme_years(first_year, last_year)  # refuses impossible years while the form is still open
        return ProgrammeRequest(
            instrument=self._instrument,
            first_year=first_year,
            last_year=last_year,
            catalogue=self._catalogues[self.catalogue.currentIndex()],
            faintest_mag=self.require(self.faintest, parse_number),
        )


def _parse_year(text: str) -> int:
    year = parse_number(text)
    if year % 1:
        raise InputError("write a whole year, such as 1985.")
    return int(year)
