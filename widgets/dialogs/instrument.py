"""The instrument, and its file."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from reduction.basics.notation import format_dms, format_hms, parse_degrees, parse_number, parse_time_s
from reduction.tables.output import write_text
from reduction.tube.instrument import CYCLES, Instrument, instrument_toml, potsdam, read_instrument
from widgets.basics.layout import row
from widgets.dialogs.form import Form, choose_file, choose_target, read_decoded, shown

_INTRO = "Every constant of the reduction follows from these. Each plate keeps a copy, which the next one starts with."
_ON_CYCLE = "Sidereal, if a sidereal clock drove the cycle. The wrong choice makes c 0.27% too large or small."
_NOT_STATED = "not known; at Potsdam's place, Potsdam's"


class InstrumentForm(Form):
    """Each field is explained beneath it."""

    def __init__(self, parent: QWidget, instrument: Instrument) -> None:
        super().__init__(parent, "Instrument", _INTRO)
        self.form.setVerticalSpacing(3)
        self.name = self.field("Name")
        self.explain("Named in exports. Plates of different instruments never share a series.")
        self.latitude = self.field("Latitude (φ), ° ′ ″", hint="52:24:24")
        self.explain("The station's adopted latitude, negative in the south. A few seconds of arc are near enough.")
        self.longitude = self.field("Longitude λ east, h m s", hint="0:52:25.200")
        self.explain("The adopted longitude in time, negative in the west. Its error goes straight into dU.")
        self.c = self.field("Imaging constant c, mm")
        self.explain("The focal length. Each plate measures it anew; this value finds and checks the images.")
        self.interval = self.field("Interval T, s")
        self.explain("From the start of one of a star's four exposures to the start of the next.")
        self.exposure = self.field("Exposure τ, s")
        self.explain("The length of one exposure, during which the plate follows the star.")
        self.cycle = self.choice("T and τ are in", [f"{cycle} seconds" for cycle in CYCLES])
        self.explain(_ON_CYCLE)
        self.field_size = self.field("Field, ± ′")
        self.explain("How far north and south of the zenith a star still falls on the plate.")
        self.du_offset = self.field("Usual offset of dU, s", hint=_NOT_STATED)
        self.explain("The station's dU less the IERS value. It sharpens the checks, and changes no result.")
        self.lat_offset = self.field("Usual offset of φ, ″", hint=_NOT_STATED)
        self.explain("The station's mean latitude less (φ), likewise.")
        files = self.push("Open file…", self._open), self.push("Save as file…", self._save)
        self.form.addRow("", row(*files, self.push("Potsdam", lambda: self._fill(potsdam())), None))
        self._fill(instrument)

    def _fill(self, instrument: Instrument) -> None:
        self.name.setText(instrument.name)
        self.latitude.setText(format_dms(instrument.lat_deg, 4))
        self.longitude.setText(format_hms(instrument.lon_s))
        self.cycle.setCurrentIndex(CYCLES.index(instrument.cycle))
        for edit, value in (
            (self.c, instrument.c_mm),
            (self.interval, instrument.interval_s),
            (self.exposure, instrument.exposure_s),
            (self.field_size, instrument.field_arcmin),
            (self.du_offset, instrument.du_offset_s),
            (self.lat_offset, instrument.lat_offset_arcsec),
        ):
            edit.setText(shown(value))

    def _open(self) -> None:
        if path := choose_file(self, "Open an instrument file", "Instruments (*.toml);;All files (*)"):
            read_decoded(self, lambda encoding: read_instrument(path, encoding), self._fill)

    def _save(self) -> None:
        text = instrument_toml(self.value())
        if path := choose_target(self, "Save the instrument", Path("instrument.toml"), renews_input=True):
            write_text(path, text)

    def value(self) -> Instrument:
        return Instrument(
            name=self.require(self.name, str.strip),
            lat_deg=self.require(self.latitude, parse_degrees),
            lon_s=self.require(self.longitude, parse_time_s),
            c_mm=self.require(self.c, parse_number),
            interval_s=self.require(self.interval, parse_number),
            exposure_s=self.require(self.exposure, parse_number),
            field_arcmin=self.require(self.field_size, parse_number),
            cycle=CYCLES[self.cycle.currentIndex()],
            du_offset_s=self.read(self.du_offset, parse_number),
            lat_offset_arcsec=self.read(self.lat_offset, parse_number),
        )
